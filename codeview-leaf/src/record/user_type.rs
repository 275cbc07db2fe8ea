//! Classes, unions and enums.
//!
//! A record may only refer to earlier ones, so most types appear twice: as a forward reference, which other records
//! use, and as a definition. The unique name (the mangled one) ties the two together.

use alloc::vec::Vec;

use super::Name;
use super::column::{Column, Narrow, Parsed, Wide, Written, fits, put, read};
use super::schema::{records, wire_form};
use crate::{Leaf, TypeIndex};

bitflags::bitflags! {
    /// The flags of a class, union or enum. Only `LF_CLASS2` and its kin have room for more than 16.
    #[doc(alias = "CV_prop_t")]
    #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
    pub struct Properties: u32 {
        /// It is packed. Compilers do not set this reliably.
        const PACKED = 0x0001;
        /// It has a constructor or a destructor.
        const HAS_CONSTRUCTOR = 0x0002;
        /// It overloads an operator.
        const HAS_OPERATORS = 0x0004;
        /// It is declared in another type.
        const NESTED = 0x0008;
        /// It declares other types.
        const HAS_NESTED = 0x0010;
        /// It overloads assignment.
        const HAS_ASSIGNMENT = 0x0020;
        /// It has a conversion operator.
        const HAS_CONVERSION = 0x0040;
        /// This record only names the type: it has no size and no members.
        const FORWARD_REFERENCE = 0x0080;
        /// It is declared in a function.
        const SCOPED = 0x0100;
        /// A unique name follows the name.
        const HAS_UNIQUE_NAME = 0x0200;
        /// It is `final`.
        const SEALED = 0x0400;
        /// It holds only `float`s. With `HFA_DOUBLE`, only vectors of one type.
        const HFA_FLOAT = 0x0800;
        /// It holds only `double`s.
        const HFA_DOUBLE = 0x1000;
        /// It is built into the compiler, like `__m128`.
        const INTRINSIC = 0x2000;
        /// It is a C++/CLI or C++/CX `ref class`. With `VALUE_CLASS`, an `interface class`.
        const REF_CLASS = 0x4000;
        /// It is a C++/CLI or C++/CX `value class`.
        const VALUE_CLASS = 0x8000;
    }
}

impl<'a> Column<'a> for Properties {
    #[inline(always)]
    fn parse(input: &'a [u8], leaf: Leaf) -> Parsed<'a, Self> {
        read::<u16>(input, leaf).map(|(rest, bits)| (rest, Self::from_bits_retain(bits.into())))
    }

    fn write(self, leaf: Leaf, out: &mut Vec<u8>) -> Written {
        fits(leaf, self.bits() <= 0xffff)?;
        put(self.bits() as u16, leaf, out)
    }
}

impl<'a> Column<'a, Wide> for Properties {
    #[inline(always)]
    fn parse(input: &'a [u8], leaf: Leaf) -> Parsed<'a, Self> {
        read(input, leaf).map(|(rest, bits)| (rest, Self::from_bits_retain(bits)))
    }

    fn write(self, leaf: Leaf, out: &mut Vec<u8>) -> Written {
        put(self.bits(), leaf, out)
    }
}

/// The keyword of a [`Class`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum ClassKind {
    /// `struct`.
    #[default]
    Struct,
    /// `class`.
    Class,
    /// `__interface`.
    Interface,
}

impl ClassKind {
    #[inline(always)]
    fn of(leaf: Leaf) -> Self {
        match leaf {
            Leaf::LF_CLASS | Leaf::LF_CLASS2 | Leaf::LF_CLASS_ST => Self::Class,
            Leaf::LF_INTERFACE | Leaf::LF_INTERFACE2 => Self::Interface,
            _ => Self::Struct,
        }
    }
}

/// It takes no bytes: the leaf gives it.
impl<'a> Column<'a> for ClassKind {
    #[inline(always)]
    fn parse(input: &'a [u8], leaf: Leaf) -> Parsed<'a, Self> {
        Ok((input, Self::of(leaf)))
    }

    fn write(self, leaf: Leaf, _: &mut Vec<u8>) -> Written {
        fits(leaf, self == Self::of(leaf))
    }
}

#[inline(always)]
fn has_unique_name(properties: Properties) -> bool {
    properties.contains(Properties::HAS_UNIQUE_NAME)
}

records! {
    /// `LF_STRUCTURE`, `LF_CLASS` or `LF_INTERFACE`.
    #[doc(alias = "LF_STRUCTURE", alias = "LF_CLASS", alias = "LF_INTERFACE", alias = "LF_STRUCTURE2")]
    struct Class<'a> {
        /// Its keyword.
        kind: ClassKind,
        /// The number of members, each overload counted. It overflows in large types, so do not rely on it.
        count: u64 as Narrow,
        /// Its flags.
        properties: Properties,
        /// Its [`FieldList`](super::FieldList), or none.
        fields: TypeIndex,
        /// A list of the classes derived from it. Today's compilers write none.
        derived: TypeIndex,
        /// Its [`VtableShape`](super::VtableShape), or none.
        vtable_shape: TypeIndex,
        /// Its size in bytes; 0 in a forward reference.
        size: u64,
        /// Its name, with the namespaces and types around it.
        name: Name<'a>,
        /// Its mangled name.
        unique_name: Option<Name<'a>> where has_unique_name(properties),
    }

    /// `LF_UNION`.
    #[doc(alias = "LF_UNION", alias = "LF_UNION2")]
    struct Union<'a> {
        /// The number of members.
        count: u64 as Narrow,
        /// Its flags.
        properties: Properties,
        /// Its [`FieldList`](super::FieldList), or none.
        fields: TypeIndex,
        /// Its size in bytes; 0 in a forward reference.
        size: u64,
        /// Its name, with the namespaces and types around it.
        name: Name<'a>,
        /// Its mangled name.
        unique_name: Option<Name<'a>> where has_unique_name(properties),
    }

    /// `LF_ENUM`.
    #[doc(alias = "LF_ENUM")]
    struct Enum<'a> {
        /// The number of enumerators.
        count: u64 as Narrow,
        /// Its flags.
        properties: Properties,
        /// The integer type that gives it its size and sign.
        underlying: TypeIndex,
        /// Its [`FieldList`](super::FieldList), or none.
        fields: TypeIndex,
        /// Its name, with the namespaces and types around it.
        name: Name<'a>,
        /// Its mangled name.
        unique_name: Option<Name<'a>> where has_unique_name(properties),
    }
}

// In `LF_CLASS2` and its kin the properties have 32 bits and come first, and the count is a numeric leaf.
wire_form! {
    Class<'a> as Wide {
        kind, properties as Wide, fields, derived, vtable_shape, count, size, name,
        unique_name where has_unique_name(properties),
    }
}

wire_form! {
    Union<'a> as Wide { properties as Wide, fields, count, size, name, unique_name where has_unique_name(properties), }
}

/// The keyword of a [`UserType`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum UserTypeKind {
    /// `struct`.
    Struct,
    /// `class`.
    Class,
    /// `__interface`.
    Interface,
    /// `union`.
    Union,
    /// `enum`.
    Enum,
}

/// What a [`Class`], a [`Union`] and an [`Enum`] have in common.
#[doc(alias = "UDT")]
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct UserType<'a> {
    /// Its keyword.
    pub kind: UserTypeKind,
    /// Its flags.
    pub properties: Properties,
    /// Its [`FieldList`](super::FieldList), or none.
    pub fields: TypeIndex,
    /// Its size in bytes. It is 0 in a forward reference, and in an enum, whose size is that of `underlying`.
    pub size: u64,
    /// The underlying type of an enum; none for the other kinds.
    pub underlying: TypeIndex,
    /// Its name, with the namespaces and types around it.
    pub name: Name<'a>,
    /// Its mangled name.
    pub unique_name: Option<Name<'a>>,
}

impl UserType<'_> {
    /// Whether this record only names the type.
    #[inline]
    pub fn is_forward_reference(&self) -> bool {
        self.properties.contains(Properties::FORWARD_REFERENCE)
    }

    /// Whether its name is the placeholder that compilers give to every type that has none.
    pub fn is_anonymous(&self) -> bool {
        is_placeholder(self.name.0)
    }
}

pub(crate) fn is_placeholder(name: &[u8]) -> bool {
    let scope = name
        .strip_suffix(b"<unnamed-tag>")
        .or_else(|| name.strip_suffix(b"__unnamed"));
    scope.is_some_and(|scope| scope.is_empty() || scope.ends_with(b"::"))
}

impl<'a> From<Class<'a>> for UserType<'a> {
    #[inline]
    fn from(
        Class {
            kind,
            properties,
            fields,
            size,
            name,
            unique_name,
            ..
        }: Class<'a>,
    ) -> Self {
        let kind = match kind {
            ClassKind::Struct => UserTypeKind::Struct,
            ClassKind::Class => UserTypeKind::Class,
            ClassKind::Interface => UserTypeKind::Interface,
        };
        Self {
            kind,
            properties,
            fields,
            size,
            underlying: TypeIndex::NONE,
            name,
            unique_name,
        }
    }
}

impl<'a> From<Union<'a>> for UserType<'a> {
    #[inline]
    fn from(
        Union {
            properties,
            fields,
            size,
            name,
            unique_name,
            ..
        }: Union<'a>,
    ) -> Self {
        Self {
            kind: UserTypeKind::Union,
            properties,
            fields,
            size,
            underlying: TypeIndex::NONE,
            name,
            unique_name,
        }
    }
}

impl<'a> From<Enum<'a>> for UserType<'a> {
    #[inline]
    fn from(
        Enum {
            properties,
            fields,
            underlying,
            name,
            unique_name,
            ..
        }: Enum<'a>,
    ) -> Self {
        Self {
            kind: UserTypeKind::Enum,
            properties,
            fields,
            size: 0,
            underlying,
            name,
            unique_name,
        }
    }
}
