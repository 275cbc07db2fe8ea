//! What one field becomes for native code, by its type and its `MarshalAs`.

use super::{Blittable, Cause, Extent, Field, Intrinsic, Machine, Scalar, Shape, Storage};

// The values of `UnmanagedType`.
const BOOL: u8 = 0x02;
const I1: u8 = 0x03;
const U1: u8 = 0x04;
const I2: u8 = 0x05;
const U2: u8 = 0x06;
const I4: u8 = 0x07;
const U4: u8 = 0x08;
const I8: u8 = 0x09;
const U8: u8 = 0x0a;
const R4: u8 = 0x0b;
const R8: u8 = 0x0c;
const CURRENCY: u8 = 0x0f;
const BSTR: u8 = 0x13;
const LP_STR: u8 = 0x14;
const LP_WSTR: u8 = 0x15;
const LP_TSTR: u8 = 0x16;
const BY_VAL_TSTR: u8 = 0x17;
const IUNKNOWN: u8 = 0x19;
const IDISPATCH: u8 = 0x1a;
const STRUCT: u8 = 0x1b;
const INTERFACE: u8 = 0x1c;
const SAFE_ARRAY: u8 = 0x1d;
const BY_VAL_ARRAY: u8 = 0x1e;
const SYS_INT: u8 = 0x1f;
const SYS_UINT: u8 = 0x20;
const ANSI_BSTR: u8 = 0x23;
const TBSTR: u8 = 0x24;
const VARIANT_BOOL: u8 = 0x25;
const FUNCTION_PTR: u8 = 0x26;
const ERROR: u8 = 0x2d;
const LP_UTF8_STR: u8 = 0x30;
/// No `MarshalAs`.
const DEFAULT: u8 = 0x50;

/// The largest struct, by its managed size, that can be a field of a type that needs converting.
const MAX_NESTED_SIZE: u64 = 0xfff0;

/// A `MarshalAs` attribute.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct MarshalAs {
    /// The value of its `UnmanagedType`.
    pub(crate) kind: u8,
    /// `SizeConst`.
    pub(crate) count: u32,
    /// `ArraySubType`.
    pub(crate) element: Option<u8>,
}

/// A field's type, in the classes that the marshaller tells apart.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Marshalled<'a> {
    Scalar(Scalar),
    /// An array's element that points to this.
    PointerTo(Scalar),
    Decimal,
    DateTime,
    Struct(&'a Shape),
    /// A struct that has a native form only as an argument, such as `HandleRef`.
    ArgumentStruct(&'a Shape),
    String,
    Object,
    Delegate,
    /// A `SafeHandle` or a `CriticalHandle`.
    Handle,
    /// A class with sequential or explicit layout.
    LayoutClass,
    /// An interface, or a class with auto layout.
    ComObject,
    StringBuilder,
    /// `System.Array` itself.
    AnyArray,
    Array(&'a Marshalled<'a>),
    /// A `ref` field, a generic class, or as an array's element a generic struct that is not blittable.
    Never,
}

/// The native form of a field, or of one element of an inline array.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Unit {
    /// The same bits as in managed memory.
    Unchanged(Scalar),
    /// Another scalar: `BOOL` for a `bool`, `DATE` for a `DateTime`, a pointer for a delegate.
    Converted(Scalar),
    /// A pointer to text in units of this scalar.
    Text(Scalar),
    /// A pointer to the COM type of this name, which the runtime makes for the value.
    Com(&'static str),
    /// COM's `VARIANT`.
    Variant,
    /// The native layout of the field's own struct or class.
    Nested,
}

impl Unit {
    /// `None` for [`Unit::Nested`], which the caller lays out.
    pub(crate) fn extent(self, machine: Machine) -> Option<Extent> {
        match self {
            Self::Unchanged(scalar) | Self::Converted(scalar) => Some(Extent::scalar(machine.size_of(scalar))),
            Self::Text(_) | Self::Com(_) => Some(Extent::scalar(machine.pointer())),
            Self::Variant => Some(Extent { size: 8 + 2 * machine.pointer(), alignment: 8 }),
            Self::Nested => None,
        }
    }
}

/// The native form of a field.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Form {
    pub(crate) unit: Unit,
    /// The length of an inline string or array.
    pub(crate) count: Option<u32>,
}

const POINTER: Unit = Unit::Converted(Scalar::Pointer);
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

/// What a field's native form needs to know of the type that holds it.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Holder {
    /// Its characters are one byte wide.
    pub(crate) ansi: bool,
    pub(crate) is_blittable: bool,
}

/// What a field becomes.
pub(crate) fn native_form(
    machine: Machine,
    ty: Marshalled<'_>,
    marshal_as: Option<MarshalAs>,
    Holder { ansi, is_blittable }: Holder,
) -> Result<Form, Cause> {
    let MarshalAs { kind, count, element } = marshal_as.unwrap_or(MarshalAs { kind: DEFAULT, count: 0, element: None });
    let unit = match (ty, kind) {
        (Marshalled::Struct(shape), _) if shape.size > MAX_NESTED_SIZE && !is_blittable => {
            return Err(Cause::TooLargeToNest);
        }
        (Marshalled::String, BY_VAL_TSTR) => Unit::Converted(character(ansi)),
        (Marshalled::Array(&ty), BY_VAL_ARRAY) => element_unit(machine, ty, element.unwrap_or(DEFAULT), ansi)?,
        _ => return Ok(Form { unit: field_unit(machine, ty, kind, ansi)?, count: None }),
    };
    if count == 0 { Err(Cause::ZeroLength) } else { Ok(Form { unit, count: Some(count) }) }
}

fn field_unit(machine: Machine, ty: Marshalled<'_>, kind: u8, ansi: bool) -> Result<Unit, Cause> {
    Ok(match (ty, kind) {
        (Marshalled::Scalar(scalar), _) if keeps_bits(scalar, kind, ansi) => Unit::Unchanged(scalar),
        (Marshalled::Scalar(Scalar::Bool), DEFAULT | BOOL) => Unit::Converted(Scalar::Int32),
        (Marshalled::Scalar(Scalar::Bool), VARIANT_BOOL) => with_com(machine, Unit::Converted(Scalar::Int16))?,
        (Marshalled::Scalar(Scalar::Bool), I1 | U1) => Unit::Unchanged(Scalar::Bool),
        (Marshalled::Scalar(Scalar::Char), DEFAULT | I1 | U1) => Unit::Converted(Scalar::Int8),
        (Marshalled::Decimal, CURRENCY) => Unit::Converted(Scalar::Int64),
        (Marshalled::DateTime, DEFAULT | STRUCT) => Unit::Converted(Scalar::Float64),
        (Marshalled::Struct(Shape { has_layout: false, .. }), _) => return Err(Cause::AutoLayout),
        (Marshalled::Struct(_) | Marshalled::Decimal | Marshalled::LayoutClass, DEFAULT | STRUCT) => Unit::Nested,
        (Marshalled::String, DEFAULT) => Unit::Text(character(ansi)),
        (Marshalled::String, LP_STR | LP_UTF8_STR | ANSI_BSTR) => Unit::Text(Scalar::Int8),
        (Marshalled::String, LP_WSTR | LP_TSTR | BSTR | TBSTR) => Unit::Text(Scalar::Char),
        (Marshalled::Delegate, DEFAULT | FUNCTION_PTR) | (Marshalled::Handle, DEFAULT) => POINTER,
        (Marshalled::Object, STRUCT) => with_com(machine, Unit::Variant)?,
        (Marshalled::Object | Marshalled::Delegate, IDISPATCH) => with_com(machine, Unit::Com("IDispatch"))?,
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
fn element_unit(machine: Machine, element: Marshalled<'_>, kind: u8, ansi: bool) -> Result<Unit, Cause> {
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
        | (Marshalled::DateTime | Marshalled::Decimal, DEFAULT | STRUCT) => field_unit(machine, element, kind, ansi)?,
        (Marshalled::Object, IUNKNOWN) => UNKNOWN,
        (Marshalled::Decimal, CURRENCY) => with_com(machine, Unit::Converted(Scalar::Int64))?,
        (Marshalled::String | Marshalled::Object | Marshalled::DateTime | Marshalled::Decimal, _) => {
            return Err(Cause::BadMarshalAs);
        }
        (Marshalled::Struct(shape) | Marshalled::ArgumentStruct(shape), _) if shape.has_layout => Unit::Nested,
        (Marshalled::Struct(_) | Marshalled::ArgumentStruct(_), _) => return Err(Cause::AutoLayout),
        (Marshalled::Handle | Marshalled::Array(_) | Marshalled::Never, _) => return Err(Cause::NoNativeForm),
        _ => with_com(machine, UNKNOWN)?,
    })
}

fn character(ansi: bool) -> Scalar {
    if ansi { Scalar::Int8 } else { Scalar::Char }
}

fn with_com(machine: Machine, unit: Unit) -> Result<Unit, Cause> {
    if machine.windows { Ok(unit) } else { Err(Cause::NeedsCom) }
}
