//! What a type's source says, as far as its layout depends on it.

use super::{MarshalAs, Shape};

/// `LayoutKind`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Mode {
    #[default]
    Auto,
    Sequential,
    Explicit,
}

/// How a type's characters and strings are marshalled.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum CharSet {
    #[default]
    Ansi,
    Unicode,
    Auto,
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

/// A struct or class, without its fields.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Declaration {
    pub(crate) is_value: bool,

    /// A `ref struct`.
    pub(crate) by_ref_like: bool,
    pub(crate) mode: Mode,
    pub(crate) char_set: CharSet,
    /// `Pack`; 0 if none is given.
    pub(crate) pack: u16,
    /// `Size`; 0 if none is given.
    pub(crate) size: u32,
    /// The argument of `InlineArray`.
    pub(crate) inline_length: Option<i32>,
    pub(crate) intrinsic: Option<Intrinsic>,
    /// Precompiled code leaves the gap after a base class empty if another assembly could change that base's size.
    pub(crate) aligns_base: bool,
}

impl Declaration {
    /// The most that any field is aligned to.
    pub(super) fn packing(&self) -> u64 {
        // Large enough to leave every type its own alignment.
        const DEFAULT: u64 = 64;
        if self.pack == 0 { DEFAULT } else { self.pack.into() }
    }

    pub(crate) fn is_ansi(&self, windows: bool) -> bool {
        match self.char_set {
            CharSet::Ansi => true,
            CharSet::Unicode => false,
            CharSet::Auto => !windows,
        }
    }
}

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

/// What a field holds.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Storage<'a> {
    Scalar(Scalar),
    /// A reference to an object.
    Reference,
    /// A `ref` field.
    ByRef,
    /// A struct, in place.
    Value(&'a Shape),
}

/// An instance field.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Field<'a> {
    pub(crate) storage: Storage<'a>,
    /// `FieldOffset`.
    pub(crate) offset: Option<u32>,
    pub(crate) marshal_as: Option<MarshalAs>,
}
