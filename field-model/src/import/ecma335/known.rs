//! The types of the core library that the runtime treats specially.

use ecma335_tables::signature::Primitive;

use crate::abi::clr::{Intrinsic, Machine, Scalar};
use crate::graph::Encoding;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Known {
    Object,
    String,
    StringBuilder,
    Array,
    Delegate,
    Handle,
    Guid,
    DateTime,
    /// It has a native form only as an argument.
    Argument,
    Intrinsic(Intrinsic),
    Primitive(Primitive),
    Native(Native),
}

/// A struct that stands for a C type. Each build of the core library gives it another field, and the build that was
/// found need not be the target's.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Native {
    Long,
    UnsignedLong,
    Float,
}

impl Native {
    pub(super) fn primitive(self, machine: Machine) -> Primitive {
        match self {
            Self::Long if machine.windows => Primitive::I4,
            Self::Long => Primitive::I,
            Self::UnsignedLong if machine.windows => Primitive::U4,
            Self::UnsignedLong => Primitive::U,
            Self::Float if machine.pointer() == 4 => Primitive::R4,
            Self::Float => Primitive::R8,
        }
    }
}

impl Known {
    pub(super) fn of(full_name: &[u8], machine: Machine) -> Option<Self> {
        let name = full_name.strip_prefix(b"System.")?;
        let known = Self::in_coreclr(name)?;
        let is_plain_to_mono = match known {
            Self::Array | Self::DateTime | Self::Intrinsic(_) => true,
            Self::Handle | Self::Argument => {
                !name.ends_with(b"SafeHandle") && !name.ends_with(b"HandleRef")
            }
            _ => false,
        };
        (!machine.is_mono() || !is_plain_to_mono).then_some(known)
    }

    /// `name` is without `System.`.
    fn in_coreclr(name: &[u8]) -> Option<Self> {
        Some(match name {
            b"Object" => Self::Object,
            b"String" => Self::String,
            b"Text.StringBuilder" => Self::StringBuilder,
            b"Array" => Self::Array,
            b"Delegate" | b"MulticastDelegate" => Self::Delegate,
            b"Runtime.InteropServices.SafeHandle" | b"Runtime.InteropServices.CriticalHandle" => {
                Self::Handle
            }
            b"Guid" => Self::Guid,
            b"DateTime" => Self::DateTime,
            b"Runtime.InteropServices.HandleRef"
            | b"Runtime.InteropServices.ArrayWithOffset"
            | b"ArgIterator"
            | b"RuntimeTypeHandle"
            | b"RuntimeFieldHandle"
            | b"RuntimeMethodHandle" => Self::Argument,
            b"Runtime.InteropServices.CLong" => Self::Native(Native::Long),
            b"Runtime.InteropServices.CULong" => Self::Native(Native::UnsignedLong),
            b"Runtime.InteropServices.NFloat" => Self::Native(Native::Float),
            b"Decimal" => Self::Intrinsic(Intrinsic::Decimal),
            b"Numerics.Vector`1" => Self::Intrinsic(Intrinsic::Vector),
            b"Runtime.Intrinsics.Vector64`1" => Self::Intrinsic(Intrinsic::Wide(8)),
            b"Int128" | b"UInt128" | b"Runtime.Intrinsics.Vector128`1" => {
                Self::Intrinsic(Intrinsic::Wide(16))
            }
            b"Runtime.Intrinsics.Vector256`1" => Self::Intrinsic(Intrinsic::Wide(32)),
            b"Runtime.Intrinsics.Vector512`1" => Self::Intrinsic(Intrinsic::Wide(64)),
            _ => Self::Primitive(
                PRIMITIVES
                    .iter()
                    .find(|entry| entry.0.name().as_bytes() == name)?
                    .0,
            ),
        })
    }
}

/// Each has a node from the start, whose id is its index here.
pub(super) const PRIMITIVES: [(Primitive, &str, Encoding, Option<Scalar>); 15] = [
    (Primitive::Void, "void", Encoding::Void, None),
    (
        Primitive::Boolean,
        "bool",
        Encoding::Bool,
        Some(Scalar::Bool),
    ),
    (Primitive::Char, "char", Encoding::Char, Some(Scalar::Char)),
    (
        Primitive::U1,
        "byte",
        Encoding::Unsigned,
        Some(Scalar::Int8),
    ),
    (Primitive::I1, "sbyte", Encoding::Signed, Some(Scalar::Int8)),
    (
        Primitive::I2,
        "short",
        Encoding::Signed,
        Some(Scalar::Int16),
    ),
    (
        Primitive::U2,
        "ushort",
        Encoding::Unsigned,
        Some(Scalar::Int16),
    ),
    (Primitive::I4, "int", Encoding::Signed, Some(Scalar::Int32)),
    (
        Primitive::U4,
        "uint",
        Encoding::Unsigned,
        Some(Scalar::Int32),
    ),
    (Primitive::I8, "long", Encoding::Signed, Some(Scalar::Int64)),
    (
        Primitive::U8,
        "ulong",
        Encoding::Unsigned,
        Some(Scalar::Int64),
    ),
    (
        Primitive::R4,
        "float",
        Encoding::Float,
        Some(Scalar::Float32),
    ),
    (
        Primitive::R8,
        "double",
        Encoding::Float,
        Some(Scalar::Float64),
    ),
    (
        Primitive::I,
        "nint",
        Encoding::Signed,
        Some(Scalar::NativeInt),
    ),
    (
        Primitive::U,
        "nuint",
        Encoding::Unsigned,
        Some(Scalar::NativeInt),
    ),
];

/// The fields of `System.Guid`, which COM fixes, so that Win32 metadata can be laid out without a core library.
pub(super) const GUID_FIELDS: [(&str, Primitive); 11] = [
    ("_a", Primitive::I4),
    ("_b", Primitive::I2),
    ("_c", Primitive::I2),
    ("_d", Primitive::U1),
    ("_e", Primitive::U1),
    ("_f", Primitive::U1),
    ("_g", Primitive::U1),
    ("_h", Primitive::U1),
    ("_i", Primitive::U1),
    ("_j", Primitive::U1),
    ("_k", Primitive::U1),
];
