//! What one field becomes for native code, by its type and its `MarshalAs`.

use crate::abi::clr::unmanaged_type::*;
use crate::abi::clr::{
    Blittable, Cause, Field, Form, Holder, Intrinsic, Machine, MarshalAs, Marshalled, Scalar,
    Storage, Unit,
};

/// The largest struct, by its managed size, that can be a field of a type that needs converting.
const MAX_NESTED_SIZE: u64 = 0xfff0;

pub(super) const POINTER: Unit = Unit::Converted(Scalar::Pointer);
const IUNKNOWN_POINTER: Unit = Unit::Com("IUnknown");
const SAFE_ARRAY_POINTER: Unit = Unit::Com("SAFEARRAY");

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
    let kind = field.marshal_as.unwrap_or(MarshalAs::DEFAULT).kind;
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
    holder: Holder,
) -> Result<Form, Cause> {
    if let Marshalled::Struct(shape) = ty
        && shape.size > MAX_NESTED_SIZE
        && !holder.is_blittable
    {
        return Err(Cause::TooLargeToNest);
    }
    let MarshalAs {
        kind,
        count,
        element,
    } = marshal_as.unwrap_or(MarshalAs::DEFAULT);
    let unit = match (ty, kind) {
        (Marshalled::String, BY_VAL_TSTR) => Unit::Converted(character(holder.ansi)),
        (Marshalled::Array(&ty), BY_VAL_ARRAY) => {
            element_unit(machine, ty, element.unwrap_or(DEFAULT), holder.ansi)?
        }
        _ => return field_unit(machine, ty, kind, holder.ansi).map(Form::single),
    };
    if count == 0 {
        return Err(Cause::ZeroLength);
    }
    Ok(Form::inline(unit, count))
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
        (Marshalled::Struct(shape), _) if !shape.has_layout => return Err(Cause::AutoLayout),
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
            with_com(machine, IUNKNOWN_POINTER)?
        }
        (Marshalled::AnyArray, SAFE_ARRAY) => with_com(machine, SAFE_ARRAY_POINTER)?,
        (Marshalled::Array(_), DEFAULT) if !machine.windows => return Err(Cause::ArrayNotInline),
        (Marshalled::Array(&element), DEFAULT | SAFE_ARRAY) => {
            element_unit(machine, element, DEFAULT, ansi)?;
            with_com(machine, SAFE_ARRAY_POINTER)?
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
        (Marshalled::Object, IUNKNOWN) => IUNKNOWN_POINTER,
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
        _ => with_com(machine, IUNKNOWN_POINTER)?,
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

/// The rules are those of .NET's documentation of type marshalling, and of ECMA-335 II.7.4.
#[cfg(test)]
mod tests {
    use super::*;
    use crate::Runtime;
    use crate::abi::clr::testing::x64;

    /// The bytes that a field takes for native code.
    fn size(
        ty: Marshalled<'_>,
        kind: u8,
        count: u32,
        ansi: bool,
        windows: bool,
    ) -> Result<u64, Cause> {
        let machine = Machine {
            windows,
            ..x64(Runtime::Net10)
        };
        let marshal_as = MarshalAs {
            kind,
            count,
            element: None,
        };
        let holder = Holder {
            ansi,
            is_blittable: false,
        };
        let form = native_form(machine, ty, Some(marshal_as), holder)?;
        Ok(form.unit.extent(machine).unwrap().size * u64::from(form.count.unwrap_or(1)))
    }

    #[test]
    fn a_bool_is_a_win32_bool_unless_it_says_otherwise() {
        let bool_as =
            |kind, windows| size(Marshalled::Scalar(Scalar::Bool), kind, 0, true, windows);
        assert_eq!(bool_as(DEFAULT, false), Ok(4));
        assert_eq!(bool_as(U1, false), Ok(1));
        assert_eq!(bool_as(VARIANT_BOOL, true), Ok(2));
        assert_eq!(bool_as(VARIANT_BOOL, false), Err(Cause::NeedsCom));
    }

    #[test]
    fn characters_follow_the_character_set_of_their_type() {
        for (ansi, width) in [(true, 1), (false, 2)] {
            let char = Marshalled::Scalar(Scalar::Char);
            assert_eq!(size(char, DEFAULT, 0, ansi, false), Ok(width));
            assert_eq!(
                size(Marshalled::String, BY_VAL_TSTR, 260, ansi, false),
                Ok(260 * width)
            );
            assert_eq!(size(Marshalled::String, DEFAULT, 0, ansi, false), Ok(8));
        }
    }

    #[test]
    fn an_array_lies_in_place_only_with_a_length() {
        let array = Marshalled::Array(&Marshalled::Scalar(Scalar::Int32));
        assert_eq!(size(array, BY_VAL_ARRAY, 4, true, false), Ok(16));
        assert_eq!(
            size(array, BY_VAL_ARRAY, 0, true, false),
            Err(Cause::ZeroLength)
        );
        assert_eq!(
            size(array, DEFAULT, 0, true, false),
            Err(Cause::ArrayNotInline)
        );
    }

    #[test]
    fn a_number_cannot_be_marshalled_at_another_width() {
        let int = Marshalled::Scalar(Scalar::Int32);
        assert_eq!(size(int, U4, 0, true, false), Ok(4));
        assert_eq!(size(int, I2, 0, true, false), Err(Cause::BadMarshalAs));
    }
}
