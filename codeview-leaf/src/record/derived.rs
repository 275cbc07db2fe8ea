//! Types made from one other type: pointers, qualified types, arrays, bit fields and aliases.

use super::Name;
use super::column::transparent;
use super::schema::records;
use crate::TypeIndex;

records! {
    /// `LF_POINTER`: a pointer, a reference or a pointer to a member.
    #[doc(alias = "LF_POINTER")]
    struct Pointer {
        /// What it points to.
        pointee: TypeIndex,
        /// Its mode, size and qualifiers.
        attributes: PointerAttributes,
        /// For a pointer to a member, the class.
        class: Option<TypeIndex> where PointerAttributes::is_to_member(attributes),
        /// For a pointer to a member, the inheritance that it allows for: single, multiple, virtual or any, as 1 to 4
        /// for data and 5 to 8 for functions. It is 0 if the class was incomplete.
        representation: Option<u16> where PointerAttributes::is_to_member(attributes),
    }

    /// `LF_MODIFIER`: a qualified type.
    #[doc(alias = "LF_MODIFIER")]
    struct Modifier {
        /// The type without the qualifiers.
        ty: TypeIndex,
        /// The qualifiers.
        qualifiers: Qualifiers,
    }

    /// `LF_ARRAY`: one dimension of an array. `int[3][5]` is an array of 60 bytes whose element is an array of 20.
    #[doc(alias = "LF_ARRAY")]
    struct Array<'a> {
        /// The element, which may be a forward reference.
        element: TypeIndex,
        /// The integer type that indexes it.
        index_type: TypeIndex,
        /// Its length in bytes, not in elements.
        size: u64,
        /// Its name, which is empty in C and C++.
        name: Name<'a>,
    }

    /// `LF_VECTOR`: a SIMD vector.
    #[doc(alias = "LF_VECTOR")]
    struct Vector<'a> {
        /// The element.
        element: TypeIndex,
        /// The number of elements.
        count: u32,
        /// Its length in bytes.
        size: u64,
        /// Its name.
        name: Name<'a>,
    }

    /// `LF_BITFIELD`: the type of a bit field.
    #[doc(alias = "LF_BITFIELD")]
    struct BitField {
        /// The declared type, which is also the storage unit.
        ty: TypeIndex,
        /// Its width in bits.
        width: u8,
        /// Its lowest bit, counted from the lowest of the unit.
        position: u8,
    }

    /// `LF_ALIAS`: another name for a type. C and C++ compilers put typedefs among the symbols instead.
    #[doc(alias = "LF_ALIAS")]
    struct Alias<'a> {
        /// The type.
        ty: TypeIndex,
        /// The other name.
        name: Name<'a>,
    }
}

/// The qualifiers of a [`Modifier`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Qualifiers(pub u16);

impl Qualifiers {
    /// `const`.
    #[inline]
    pub fn is_const(self) -> bool {
        self.0 & 1 != 0
    }

    /// `volatile`.
    #[inline]
    pub fn is_volatile(self) -> bool {
        self.0 & 2 != 0
    }

    /// `__unaligned`.
    #[inline]
    pub fn is_unaligned(self) -> bool {
        self.0 & 4 != 0
    }
}

/// The attributes of a [`Pointer`]: the address kind in bits 0 to 4, the mode in 5 to 7, the qualifiers of the pointer
/// itself in 9 to 12, and its size in 13 to 18.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct PointerAttributes(pub u32);

transparent!(Qualifiers, PointerAttributes);

/// What sort of thing a [`Pointer`] is.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum PointerMode {
    /// `T*`.
    Pointer,
    /// `T&`.
    Reference,
    /// `T Class::*`.
    DataMember,
    /// `T (Class::*)(...)`.
    MemberFunction,
    /// `T&&`.
    RvalueReference,
    /// A value that has no meaning yet.
    Reserved,
}

const NEAR_32: u32 = 0x0a;
const NEAR_64: u32 = 0x0c;

impl PointerAttributes {
    /// An unqualified pointer of 4 or 8 bytes.
    pub const fn new(mode: PointerMode, size: u8) -> Self {
        let kind = if size == 4 { NEAR_32 } else { NEAR_64 };
        Self(kind | (mode as u32) << 5 | (size as u32 & 0x3f) << 13)
    }

    /// What sort of thing it is.
    #[inline]
    pub fn mode(self) -> PointerMode {
        match self.0 >> 5 & 7 {
            0 => PointerMode::Pointer,
            1 => PointerMode::Reference,
            2 => PointerMode::DataMember,
            3 => PointerMode::MemberFunction,
            4 => PointerMode::RvalueReference,
            _ => PointerMode::Reserved,
        }
    }

    /// Whether it points to a member, data or function.
    #[inline]
    pub fn is_to_member(self) -> bool {
        matches!(
            self.mode(),
            PointerMode::DataMember | PointerMode::MemberFunction
        )
    }

    /// The size of a plain address of its kind, if that is a flat one of 32 or 64 bits.
    #[inline]
    pub fn address_size(self) -> Option<u8> {
        match self.0 & 0x1f {
            NEAR_32 => Some(4),
            NEAR_64 => Some(8),
            _ => None,
        }
    }

    /// `volatile`.
    #[inline]
    pub fn is_volatile(self) -> bool {
        self.0 & 1 << 9 != 0
    }

    /// `const`.
    #[inline]
    pub fn is_const(self) -> bool {
        self.0 & 1 << 10 != 0
    }

    /// `__unaligned`.
    #[inline]
    pub fn is_unaligned(self) -> bool {
        self.0 & 1 << 11 != 0
    }

    /// `__restrict`.
    #[inline]
    pub fn is_restrict(self) -> bool {
        self.0 & 1 << 12 != 0
    }

    /// Whether it is the `this` of a method that is qualified with `&`.
    #[inline]
    pub fn is_lvalue_this(self) -> bool {
        self.0 & 1 << 20 != 0
    }

    /// Whether it is the `this` of a method that is qualified with `&&`.
    #[inline]
    pub fn is_rvalue_this(self) -> bool {
        self.0 & 1 << 21 != 0
    }
}

impl Pointer {
    /// Its size in bytes: the recorded one or, where that is 0, the one that its kind and representation imply.
    pub fn size(&self) -> Option<u8> {
        let recorded = (self.attributes.0 >> 13 & 0x3f) as u8;
        if recorded != 0 {
            return Some(recorded);
        }
        let address = self.attributes.address_size()?;
        // A pointer to a member is an offset or an address, and then as many 32-bit adjustments as its class needs.
        match self.representation {
            None => Some(address),
            Some(1 | 2) => Some(4),
            Some(3) => Some(8),
            Some(4) => Some(12),
            Some(form @ 5..=8) => Some((address + 4 * (form as u8 - 5)).next_multiple_of(address)),
            Some(_) => None,
        }
    }
}
