//! The native forms of fields, and the native layout of a type.

use super::machine::{Machine, Scalar};
use super::refusal::{Cause, Refusal};
use super::shape::{Extent, Shape};

/// A field's type, in the classes that the marshaller tells apart.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Marshalled<'a> {
    Scalar(Scalar),
    /// An array's element that points to this.
    PointerTo(Scalar),
    Decimal,
    DateTime,
    Guid,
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
    /// Bytes of no simple type, such as COM's `VARIANT`.
    Bytes(Extent),
    /// The native layout of the field's own struct or class.
    Nested,
}

impl Unit {
    /// COM's `VARIANT`, as CoreCLR has it.
    pub(crate) fn variant(machine: Machine) -> Self {
        Self::Bytes(Extent {
            size: 8 + 2 * machine.pointer(),
            alignment: 8,
        })
    }

    /// `None` for [`Unit::Nested`], which the caller lays out.
    pub(crate) fn extent(self, machine: Machine) -> Option<Extent> {
        match self {
            Self::Unchanged(scalar) | Self::Converted(scalar) => Some(Extent::of(scalar, machine)),
            Self::Text(_) | Self::Com(_) => Some(Extent::scalar(machine.pointer())),
            Self::Bytes(extent) => Some(extent),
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

impl Form {
    pub(crate) fn single(unit: Unit) -> Self {
        Self { unit, count: None }
    }

    /// A string or an array that lies in place.
    pub(crate) fn inline(unit: Unit, count: u32) -> Self {
        let count = Some(count);
        Self { unit, count }
    }
}

/// How a value of a call is declared.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Passing {
    Value,
    /// `ref`, `in` or `out`.
    Reference,
    Result,
}

/// The native form of a parameter or result.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Argument {
    Value(Unit),
    /// A pointer to an array's elements, or to the fields of an object.
    AddressOf(Unit),
}

/// What a field's native form needs to know of the type that holds it.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Holder {
    /// Its characters are one byte wide.
    pub(crate) ansi: bool,
    pub(crate) is_blittable: bool,
}

/// An instance field in its native form.
#[derive(Clone, Copy, Debug)]
pub(crate) struct NativeField {
    pub(crate) extent: Result<Extent, Cause>,
    /// `FieldOffset`.
    pub(crate) offset: Option<u32>,
}

/// A type's native layout.
#[derive(Clone, Copy, Debug)]
pub(crate) struct NativeShape {
    pub(crate) extent: Extent,
    /// What the types that embed this one take it to be.
    pub(crate) as_field: Extent,
    /// A field, perhaps inherited, has no native form. The runtime then refuses this type, yet counts the field as
    /// one byte and goes on, so that a type which embeds this one still has a size.
    pub(crate) refusal: Option<Refusal>,
    pub(crate) zero_sized: bool,
}

impl NativeShape {
    /// The layout of a type that native code sees as it is.
    pub(crate) fn unconverted(managed: &Shape) -> Self {
        let extent = Extent {
            size: managed.size,
            alignment: managed.alignment,
        };
        Self {
            extent,
            as_field: extent,
            refusal: None,
            zero_sized: managed.zero_sized,
        }
    }

    /// The bytes that come before the fields of a derived class.
    pub(crate) fn size_as_base(&self) -> u64 {
        if self.zero_sized { 0 } else { self.extent.size }
    }
}
