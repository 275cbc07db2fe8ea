//! What one field becomes for native code, by its type and its `MarshalAs`.

use crate::abi::clr::unmanaged_type::*;
use crate::abi::clr::{
    Blittable, Cause, Field, Form, Holder, Intrinsic, Machine, MarshalAs, Marshalled, Scalar,
    Shape, Storage, Unit,
};

/// The largest struct, by its managed size, that can be a field of a type that needs converting.
const MAX_NESTED_SIZE: u64 = 0xfff0;

pub(super) const POINTER: Unit = Unit::Converted(Scalar::Pointer);
const UNKNOWN: Unit = Unit::Com("IUnknown");
const DESCRIPTOR: Unit = Unit::Com("SAFEARRAY");

fn kind_of(marshal_as: Option<MarshalAs>) -> u8 {
    marshal_as.map_or(DEFAULT, |marshal_as| marshal_as.kind)
}

/// Whether a scalar keeps its bits under this `UnmanagedType`.
fn keeps_bits(scalar: Scalar, kind: u8, ansi: bool) -> bool {
    match scalar {
        Scalar::Bool => false,
        Scalar::Char => matches!(kind, I2 | U2) || (kind == DEFAULT && !ansi),
        Scalar::Int8 => matches!(kind, DEFAULT | I1 | U1),
        Scalar::Int16 => matches!(kind, DEFAULT | I2 | U2),
        Scalar::Int32 => matches!(kind, DEFAULT | I4 | U4 | ERROR),
        Scalar::Int64 => matches!(kind, DEFAULT | I8 | U8),
        Scalar::Float32 => matches!(kind, DEFAULT | R4),
        Scalar::Float64 => matches!(kind, DEFAULT | R8),
        Scalar::NativeInt => matches!(kind, DEFAULT | SYS_INT | SYS_UINT),
        Scalar::Pointer => kind == DEFAULT,
        Scalar::FunctionPointer => matches!(kind, DEFAULT | FUNCTION_PTR),
    }
}

pub(super) fn is_blittable(field: &Field<'_>, ansi: bool) -> bool {
    let kind = kind_of(field.marshal_as);
    match field.storage {
        Storage::Scalar(scalar) => keeps_bits(scalar, kind, ansi),
        Storage::Reference | Storage::ByRef => false,
        // A decimal is blittable alone, but never as a field.
        Storage::Value(shape) => {
            matches!(kind, DEFAULT | STRUCT)
                && shape.blittable == Blittable::Yes
                && shape.intrinsic != Some(Intrinsic::Decimal)
        }
    }
}

/// What a field becomes.
pub(crate) fn native_form(
    machine: Machine,
    ty: Marshalled<'_>,
    marshal_as: Option<MarshalAs>,
    Holder { ansi, is_blittable }: Holder,
) -> Result<Form, Cause> {
    let MarshalAs {
        kind,
        count,
        element,
    } = marshal_as.unwrap_or(MarshalAs {
        kind: DEFAULT,
        count: 0,
        element: None,
    });
    let unit = match (ty, kind) {
        (Marshalled::Struct(shape), _) if shape.size > MAX_NESTED_SIZE && !is_blittable => {
            return Err(Cause::TooLargeToNest);
        }
        (Marshalled::String, BY_VAL_TSTR) => Unit::Converted(character(ansi)),
        (Marshalled::Array(&ty), BY_VAL_ARRAY) => {
            element_unit(machine, ty, element.unwrap_or(DEFAULT), ansi)?
        }
        _ => {
            return Ok(Form {
                unit: field_unit(machine, ty, kind, ansi)?,
                count: None,
            });
        }
    };
    if count == 0 {
        Err(Cause::ZeroLength)
    } else {
        Ok(Form {
            unit,
            count: Some(count),
        })
    }
}

pub(super) fn field_unit(
    machine: Machine,
    ty: Marshalled<'_>,
    kind: u8,
    ansi: bool,
) -> Result<Unit, Cause> {
    Ok(match (ty, kind) {
        (Marshalled::Scalar(scalar), _) if keeps_bits(scalar, kind, ansi) => {
            Unit::Unchanged(scalar)
        }
        (Marshalled::Scalar(Scalar::Bool), DEFAULT | BOOL) => Unit::Converted(Scalar::Int32),
        (Marshalled::Scalar(Scalar::Bool), VARIANT_BOOL) => {
            with_com(machine, Unit::Converted(Scalar::Int16))?
        }
        (Marshalled::Scalar(Scalar::Bool), I1 | U1) => Unit::Unchanged(Scalar::Bool),
        (Marshalled::Scalar(Scalar::Char), DEFAULT | I1 | U1) => Unit::Converted(Scalar::Int8),
        (Marshalled::Decimal, CURRENCY) => Unit::Converted(Scalar::Int64),
        (Marshalled::DateTime, DEFAULT | STRUCT) => Unit::Converted(Scalar::Float64),
        (
            Marshalled::Struct(Shape {
                has_layout: false, ..
            }),
            _,
        ) => return Err(Cause::AutoLayout),
        (
            Marshalled::Struct(_)
            | Marshalled::Guid
            | Marshalled::Decimal
            | Marshalled::LayoutClass,
            DEFAULT | STRUCT,
        ) => Unit::Nested,
        (Marshalled::String, DEFAULT) => Unit::Text(character(ansi)),
        (Marshalled::String, LP_STR | LP_UTF8_STR | ANSI_BSTR) => Unit::Text(Scalar::Int8),
        (Marshalled::String, LP_WSTR | LP_TSTR | BSTR | TBSTR) => Unit::Text(Scalar::Char),
        (Marshalled::Delegate, DEFAULT | FUNCTION_PTR) | (Marshalled::Handle, DEFAULT) => POINTER,
        (Marshalled::Object, STRUCT) => with_com(machine, Unit::variant(machine))?,
        (Marshalled::Object | Marshalled::Delegate, IDISPATCH) => {
            with_com(machine, Unit::Com("IDispatch"))?
        }
        (Marshalled::Object, DEFAULT | INTERFACE | IUNKNOWN)
        | (Marshalled::ComObject | Marshalled::AnyArray, DEFAULT | INTERFACE)
        | (Marshalled::Handle | Marshalled::LayoutClass | Marshalled::StringBuilder, INTERFACE) => {
            with_com(machine, UNKNOWN)?
        }
        (Marshalled::AnyArray, SAFE_ARRAY) => with_com(machine, DESCRIPTOR)?,
        (Marshalled::Array(_), DEFAULT) if !machine.windows => return Err(Cause::ArrayNotInline),
        (Marshalled::Array(&element), DEFAULT | SAFE_ARRAY) => {
            element_unit(machine, element, DEFAULT, ansi)?;
            with_com(machine, DESCRIPTOR)?
        }
        (Marshalled::Never | Marshalled::ArgumentStruct(_) | Marshalled::StringBuilder, _) => {
            return Err(Cause::NoNativeForm);
        }
        _ => return Err(Cause::BadMarshalAs),
    })
}

/// What one element of an inline array becomes. For scalars, an `ArraySubType` that makes no sense is ignored.
pub(super) fn element_unit(
    machine: Machine,
    element: Marshalled<'_>,
    kind: u8,
    ansi: bool,
) -> Result<Unit, Cause> {
    Ok(match (element, kind) {
        (Marshalled::Scalar(scalar), _) => match (scalar, kind) {
            (Scalar::Bool, I1 | U1) | (Scalar::Char, I2 | U2) => Unit::Unchanged(scalar),
            (Scalar::Bool, VARIANT_BOOL) if machine.windows => Unit::Converted(Scalar::Int16),
            (Scalar::Bool, _) => Unit::Converted(Scalar::Int32),
            (Scalar::Char, _) if ansi || matches!(kind, I1 | U1) => Unit::Converted(Scalar::Int8),
            (Scalar::FunctionPointer, _) => with_com(machine, POINTER)?,
            _ => Unit::Unchanged(scalar),
        },
        (Marshalled::PointerTo(Scalar::Bool), _) => Unit::Converted(Scalar::Int32),
        (Marshalled::PointerTo(Scalar::Char), _) => Unit::Converted(Scalar::Int8),
        (Marshalled::PointerTo(scalar), _) => Unit::Converted(scalar),
        (Marshalled::String, DEFAULT | BSTR | LP_STR | LP_WSTR | LP_TSTR)
        | (Marshalled::Object, DEFAULT | STRUCT | INTERFACE | IDISPATCH)
        | (Marshalled::DateTime | Marshalled::Decimal, DEFAULT | STRUCT) => {
            field_unit(machine, element, kind, ansi)?
        }
        (Marshalled::Guid, _) => Unit::Nested,
        (Marshalled::Object, IUNKNOWN) => UNKNOWN,
        (Marshalled::Decimal, CURRENCY) => with_com(machine, Unit::Converted(Scalar::Int64))?,
        (
            Marshalled::String | Marshalled::Object | Marshalled::DateTime | Marshalled::Decimal,
            _,
        ) => {
            return Err(Cause::BadMarshalAs);
        }
        (Marshalled::Struct(shape) | Marshalled::ArgumentStruct(shape), _) if shape.has_layout => {
            Unit::Nested
        }
        (Marshalled::Struct(_) | Marshalled::ArgumentStruct(_), _) => {
            return Err(Cause::AutoLayout);
        }
        (Marshalled::Handle | Marshalled::Array(_) | Marshalled::Never, _) => {
            return Err(Cause::NoNativeForm);
        }
        _ => with_com(machine, UNKNOWN)?,
    })
}

fn character(ansi: bool) -> Scalar {
    if ansi { Scalar::Int8 } else { Scalar::Char }
}

pub(super) fn with_com(machine: Machine, unit: Unit) -> Result<Unit, Cause> {
    if machine.windows {
        Ok(unit)
    } else {
        Err(Cause::NeedsCom)
    }
}
