//! What a type's source says, as far as its layout depends on it.

use super::machine::Intrinsic;

/// `LayoutKind`, or the kind of an extended layout.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Mode {
    #[default]
    Auto,
    Sequential,
    Explicit,
    /// `ExtendedLayoutKind.CStruct`.
    CStruct,
    /// `ExtendedLayoutKind.CUnion`.
    CUnion,
}

/// How a type's characters and strings are marshalled.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum CharSet {
    #[default]
    Ansi,
    Unicode,
    Auto,
}

impl CharSet {
    /// Whether characters are one byte wide.
    pub(crate) fn is_ansi(self, windows: bool) -> bool {
        match self {
            Self::Ansi => true,
            Self::Unicode => false,
            Self::Auto => !windows,
        }
    }
}

/// A struct or class, without its fields.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Declaration {
    pub(crate) is_value: bool,
    pub(crate) is_generic: bool,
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
    /// ECMA-335 II.22.8 allows 0 and the powers of two up to 128.
    pub(crate) fn has_valid_pack(&self) -> bool {
        self.packing().is_power_of_two() && self.pack <= 128
    }

    /// How many times it holds its fields: more than once only if it is an inline array.
    pub(crate) fn element_count(&self) -> u64 {
        self.inline_length
            .map_or(1, |length| length.unsigned_abs().into())
    }

    /// The most that any field is aligned to.
    pub(crate) fn packing(&self) -> u64 {
        // Large enough to leave every type its own alignment.
        const DEFAULT: u64 = 64;
        if self.pack == 0 {
            DEFAULT
        } else {
            self.pack.into()
        }
    }
}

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

impl MarshalAs {
    /// What a field or parameter without the attribute has.
    pub(crate) const DEFAULT: Self = Self {
        kind: super::unmanaged_type::DEFAULT,
        count: 0,
        element: None,
    };
}
