//! Type indexes, and the primitive types that need no record.

use core::fmt;

/// The number of a type. From 0x1000 up it counts the records of a [`TypeStream`](crate::TypeStream).
///
/// A smaller one spells a [`Primitive`]: bits 0 to 7 give the type, and bits 8 to 10 make it a pointer to that type.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct TypeIndex(pub u32);

/// A built-in type, or a pointer to one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Primitive {
    /// The C++ spelling, without the `*` of a pointer.
    pub name: &'static str,
    /// The size in bytes of the named type; 0 for `void`.
    pub size: u8,
    /// How the named type's bits are read.
    pub kind: PrimitiveKind,
    /// The size of the pointer, if the index stands for a pointer to the named type.
    pub pointer_size: Option<u8>,
}

/// How the bits of a [`Primitive`] are read.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum PrimitiveKind {
    /// `void`, or the lack of a type.
    Void,
    /// `std::nullptr_t`. The index does not give its size, which is that of the machine's pointers.
    NullPointer,
    /// True or false.
    Bool,
    /// A signed integer; `HRESULT` is one.
    Signed,
    /// An unsigned integer.
    Unsigned,
    /// `char`, `wchar_t`, `char8_t`, `char16_t` or `char32_t`.
    Character,
    /// A floating-point number.
    Float,
    /// A pair of floating-point numbers.
    Complex,
}

impl Primitive {
    /// Whether the named type is an integer that can be negative. Plain `char` is, on every Windows target.
    pub fn is_signed(&self) -> bool {
        self.kind == PrimitiveKind::Signed || self.name == "char"
    }
}

impl TypeIndex {
    /// No type: an absent list or shape, or the `...` at the end of an argument list.
    #[doc(alias = "T_NOTYPE")]
    pub const NONE: Self = Self(0);
    /// `void`.
    pub const VOID: Self = Self(0x03);
    /// `char`.
    pub const CHAR: Self = Self(0x70);
    /// `int`.
    pub const INT: Self = Self(0x74);
    /// `unsigned int`.
    pub const UNSIGNED: Self = Self(0x75);
    /// `std::nullptr_t`, which took over the index of a 16-bit pointer to `void`.
    pub const NULLPTR: Self = Self(0x103);
    /// The index of a stream's first record.
    pub const FIRST_RECORD: Self = Self(0x1000);

    /// Whether this is [`TypeIndex::NONE`].
    #[inline]
    pub fn is_none(self) -> bool {
        self == Self::NONE
    }

    /// Whether it is below [`TypeIndex::FIRST_RECORD`], and so has no record.
    #[inline]
    pub fn is_primitive(self) -> bool {
        self < Self::FIRST_RECORD
    }

    /// The type that it spells, or `None` for the index of a record and for a primitive that is not known.
    pub fn primitive(self) -> Option<Primitive> {
        use PrimitiveKind::{Bool, Character, Complex, Float, NullPointer, Signed, Unsigned, Void};
        if self == Self::NULLPTR {
            return Some(Primitive {
                name: "std::nullptr_t",
                size: 0,
                kind: NullPointer,
                pointer_size: None,
            });
        }
        let pointer_size = match self.0 >> 8 {
            0 => None,
            1 => Some(2),
            2..=4 => Some(4),
            5 => Some(6),
            6 => Some(8),
            7 => Some(16),
            _ => return None,
        };
        let (name, size, kind) = match self.0 & 0xff {
            0x00 => ("<no type>", 0, Void),
            0x01 => ("<absolute symbol>", 0, Void),
            0x02 => ("<segment>", 0, Void),
            0x03 => ("void", 0, Void),
            0x04 => ("CURRENCY", 8, Signed),
            0x07 => ("<not translated>", 0, Void),
            0x08 => ("HRESULT", 4, Signed),
            0x10 => ("signed char", 1, Signed),
            0x11 => ("short", 2, Signed),
            0x12 => ("long", 4, Signed),
            0x13 => ("__int64", 8, Signed),
            0x14 => ("__int128", 16, Signed),
            0x20 => ("unsigned char", 1, Unsigned),
            0x21 => ("unsigned short", 2, Unsigned),
            0x22 => ("unsigned long", 4, Unsigned),
            0x23 => ("unsigned __int64", 8, Unsigned),
            0x24 => ("unsigned __int128", 16, Unsigned),
            0x30 => ("bool", 1, Bool),
            0x31 => ("__bool16", 2, Bool),
            0x32 => ("__bool32", 4, Bool),
            0x33 => ("__bool64", 8, Bool),
            0x34 => ("__bool128", 16, Bool),
            0x40 => ("float", 4, Float),
            0x41 => ("double", 8, Float),
            0x42 => ("long double", 10, Float),
            0x43 => ("__float128", 16, Float),
            0x44 => ("__float48", 6, Float),
            0x45 => ("float", 4, Float),
            0x46 => ("_Float16", 2, Float),
            0x50 => ("_Complex float", 8, Complex),
            0x51 => ("_Complex double", 16, Complex),
            0x52 => ("_Complex long double", 20, Complex),
            0x53 => ("_Complex __float128", 32, Complex),
            0x54 => ("_Complex __float48", 12, Complex),
            0x55 => ("_Complex float", 8, Complex),
            0x56 => ("_Complex _Float16", 4, Complex),
            0x68 => ("__int8", 1, Signed),
            0x69 => ("unsigned __int8", 1, Unsigned),
            0x70 => ("char", 1, Character),
            0x71 => ("wchar_t", 2, Character),
            0x72 => ("__int16", 2, Signed),
            0x73 => ("unsigned __int16", 2, Unsigned),
            0x74 => ("int", 4, Signed),
            0x75 => ("unsigned int", 4, Unsigned),
            0x76 => ("__int64", 8, Signed),
            0x77 => ("unsigned __int64", 8, Unsigned),
            0x78 => ("__int128", 16, Signed),
            0x79 => ("unsigned __int128", 16, Unsigned),
            0x7a => ("char16_t", 2, Character),
            0x7b => ("char32_t", 4, Character),
            0x7c => ("char8_t", 1, Character),
            _ => return None,
        };
        Some(Primitive {
            name,
            size,
            kind,
            pointer_size,
        })
    }

    /// What it points to, if it spells a pointer to a primitive.
    pub fn primitive_pointee(self) -> Option<Self> {
        self.primitive()?.pointer_size.map(|_| Self(self.0 & 0xff))
    }
}

impl fmt::Display for TypeIndex {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:#06x}", self.0)
    }
}

impl fmt::Debug for TypeIndex {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}
