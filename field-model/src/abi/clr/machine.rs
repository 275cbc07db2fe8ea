//! What the layout rules need to know of the processor and the operating system.

use crate::{Runtime, Target};

/// A value that the garbage collector ignores and that has no parts. An enum counts as its underlying type.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Scalar {
    Bool,
    Char,
    Int8,
    Int16,
    Int32,
    Int64,
    Float32,
    Float64,
    NativeInt,
    Pointer,
    FunctionPointer,
}

/// A type of the core library that the runtime knows by name.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Intrinsic {
    /// `Int128`, `UInt128` or a hardware vector, with its size in bytes.
    Wide(u64),
    /// `System.Numerics.Vector<T>`.
    Vector,
    /// `System.Decimal`.
    Decimal,
}

/// A build of the runtime.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Machine {
    pub(crate) runtime: Runtime,
    pub(crate) target: Target,
    /// Only Windows has COM, and only there does `CharSet.Auto` mean UTF-16.
    pub(crate) windows: bool,
}

impl Machine {
    pub(crate) fn pointer(self) -> u64 {
        self.target.pointer_size().into()
    }

    /// .NET 10 changed the rules for explicit layout and for inline arrays.
    pub(crate) fn is_before_10(self) -> bool {
        matches!(self.runtime, Runtime::Net8 | Runtime::Net9)
    }

    pub(crate) fn is_mono(self) -> bool {
        self.runtime == Runtime::Mono
    }

    /// The two words that come before an object's fields.
    pub(crate) fn header(self) -> u64 {
        2 * self.pointer()
    }

    /// What an object with this many bytes of fields takes on the heap.
    pub(crate) fn heap_size(self, fields: u64) -> u64 {
        match self.runtime {
            Runtime::Mono => (self.header() + fields).next_multiple_of(8),
            _ => (self.header() + fields.max(1)).next_multiple_of(self.pointer()),
        }
    }

    /// Whether eight-byte values must be aligned to eight although the heap aligns to four.
    pub(crate) fn needs_align8(self) -> bool {
        self.target == Target::Arm32
    }

    /// The alignment of a scalar of this size. Only the System V ABI for x86 makes it less than the size.
    pub(crate) fn scalar_alignment(self, size: u64) -> u64 {
        if self.target == Target::X86 && !self.windows {
            size.min(4)
        } else {
            size
        }
    }

    pub(crate) fn size_of(self, scalar: Scalar) -> u64 {
        match scalar {
            Scalar::Bool | Scalar::Int8 => 1,
            Scalar::Char | Scalar::Int16 => 2,
            Scalar::Int32 | Scalar::Float32 => 4,
            Scalar::Int64 | Scalar::Float64 => 8,
            Scalar::NativeInt | Scalar::Pointer | Scalar::FunctionPointer => self.pointer(),
        }
    }

    /// The alignment that the target's ABI gives a type, whatever its fields need.
    pub(crate) fn alignment_of(self, intrinsic: Intrinsic) -> Option<u64> {
        let Intrinsic::Wide(size) = intrinsic else {
            return None;
        };
        Some(match self.target {
            Target::X64 | Target::X86 => size,
            Target::Arm64 => size.min(16),
            Target::Arm32 => 8,
        })
    }

    /// The size of `Vector<T>`. On x86 and x64 it follows the processor; this is its size on one that has AVX2.
    pub(crate) fn vector_size(self) -> u64 {
        match self.target {
            Target::X64 | Target::X86 => 32,
            Target::Arm64 | Target::Arm32 => 16,
        }
    }
}
