//! The members of a field list.
//!
//! A member is its leaf and its columns, with no length, so a reader must know every kind to reach the next.

use alloc::vec::Vec;

use super::column::{Column, Narrow, Padded, Parsed, Written, fits, put, read};
use super::schema::{leaves, records, wire_form};
use super::{Attributes, Name, Numeric};
use crate::{Leaf, TypeIndex};

leaves! {
    /// One entry of a [`FieldList`](super::FieldList).
    // A whole word for the tag keeps it apart from the columns, so that a `match` on a fresh member costs nothing.
    #[repr(u64)]
    enum Member<'a> {
        /// A non-static data member.
        Data(DataMember<'a>) = LF_MEMBER | LF_MEMBER_ST,
        /// A static data member.
        Static(StaticMember<'a>) = LF_STMEMBER | LF_STMEMBER_ST,
        /// A named value of an enum.
        Enumerator(Enumerator<'a>) = LF_ENUMERATE | LF_ENUMERATE_ST,
        /// A base that is not virtual.
        Base(BaseClass) = LF_BCLASS | LF_BINTERFACE,
        /// A virtual base, direct or inherited.
        VirtualBase(VirtualBase) = LF_VBCLASS | LF_IVBCLASS,
        /// The pointer to the vtable, at offset 0.
        VtablePointer(VtablePointer) = LF_VFUNCTAB,
        /// A pointer to a vtable at another offset.
        VtablePointerAt(VtablePointerAt) = LF_VFUNCOFF,
        /// A method that has no overloads.
        Method(Method<'a>) = LF_ONEMETHOD | LF_ONEMETHOD_ST,
        /// All the methods of one name.
        Overloads(Overloads<'a>) = LF_METHOD | LF_METHOD_ST,
        /// A nested type or typedef.
        Nested(NestedType<'a>) = LF_NESTTYPE | LF_NESTTYPEEX | LF_NESTTYPE_ST | LF_NESTTYPEEX_ST,
        /// A friend class.
        FriendClass(FriendClass) = LF_FRIENDCLS | LF_FRIENDCLS_16T as Narrow,
        /// A friend function.
        FriendFunction(FriendFunction<'a>) = LF_FRIENDFCN | LF_FRIENDFCN_ST,
        /// A change to the access of an inherited member.
        AccessChange(AccessChange<'a>) = LF_MEMBERMODIFY | LF_MEMBERMODIFY_ST,
        /// The list goes on in another record. [`TypeStream::members`](crate::TypeStream::members) follows these.
        Continuation(Continuation) = LF_INDEX,
    }
}

records! {
    /// `LF_MEMBER`: a non-static data member.
    #[doc(alias = "LF_MEMBER")]
    struct DataMember<'a> {
        /// Its access.
        attributes: Attributes,
        /// Its type. That of a bit field is a [`BitField`](super::BitField) record.
        ty: TypeIndex,
        /// Bytes from the start of the type. For a bit field, to the start of its storage unit.
        offset: u64,
        /// Its name.
        name: Name<'a>,
    }

    /// `LF_STMEMBER`: a static data member.
    #[doc(alias = "LF_STMEMBER")]
    struct StaticMember<'a> {
        /// Its access.
        attributes: Attributes,
        /// Its type.
        ty: TypeIndex,
        /// Its name.
        name: Name<'a>,
    }

    /// `LF_ENUMERATE`: a named value of an enum.
    #[doc(alias = "LF_ENUMERATE")]
    struct Enumerator<'a> {
        /// Its access.
        attributes: Attributes,
        /// Its value, which need not have the width or the sign of the enum. See [`Numeric::read_as`].
        value: Numeric<'a>,
        /// Its name.
        name: Name<'a>,
    }

    /// `LF_BCLASS`: a base that is not virtual.
    #[doc(alias = "LF_BCLASS", alias = "LF_BINTERFACE")]
    struct BaseClass {
        /// Whether the leaf is `LF_BINTERFACE`.
        is_interface: bool as FromLeaf,
        /// The access of the inheritance.
        attributes: Attributes,
        /// The base.
        ty: TypeIndex,
        /// Bytes from the start of the derived type.
        offset: u64,
    }

    /// `LF_VBCLASS`: a virtual base. Its offset depends on the most derived type, so it is not recorded.
    #[doc(alias = "LF_VBCLASS", alias = "LF_IVBCLASS")]
    struct VirtualBase {
        /// Whether it is the base of a base (`LF_IVBCLASS`).
        is_indirect: bool as FromLeaf,
        /// The access of the inheritance.
        attributes: Attributes,
        /// The base.
        ty: TypeIndex,
        /// The type of the pointer to the table of virtual bases.
        pointer_type: TypeIndex,
        /// The offset of that pointer in the derived type.
        pointer_offset: u64,
        /// The entry of that table which holds the base's offset, counted from 1.
        table_index: u64,
    }

    /// `LF_VFUNCTAB`: the pointer to the vtable, in a type that does not inherit one.
    #[doc(alias = "LF_VFUNCTAB")]
    struct VtablePointer {
        /// A pointer to a [`VtableShape`](super::VtableShape).
        ty: TypeIndex as Padded,
    }

    /// `LF_VFUNCOFF`: a pointer to a vtable, with its offset.
    #[doc(alias = "LF_VFUNCOFF")]
    struct VtablePointerAt {
        /// The type of the pointer.
        ty: TypeIndex as Padded,
        /// Bytes from the start of the type.
        offset: u32,
    }

    /// `LF_ONEMETHOD`: a method that has no overloads.
    #[doc(alias = "LF_ONEMETHOD")]
    struct Method<'a> {
        /// Its access, and whether it is virtual or static.
        attributes: Attributes,
        /// A [`MemberFunction`](super::MemberFunction).
        ty: TypeIndex,
        /// The byte offset of its slot in the vtable, if it takes a new one.
        vtable_offset: Option<u32> where Attributes::introduces_virtual(attributes),
        /// Its name.
        name: Name<'a>,
    }

    /// `LF_METHOD`: all the methods of one name.
    #[doc(alias = "LF_METHOD")]
    struct Overloads<'a> {
        /// How many there are.
        count: u16,
        /// A [`MethodList`](super::MethodList).
        list: TypeIndex,
        /// The name that they share.
        name: Name<'a>,
    }

    /// `LF_NESTTYPE`: a nested type or typedef.
    #[doc(alias = "LF_NESTTYPE", alias = "LF_NESTEDTYPE", alias = "LF_NESTTYPEEX", alias = "LF_NESTEDTYPEX")]
    struct NestedType<'a> {
        /// Its access in `LF_NESTTYPEEX`; zero in `LF_NESTTYPE`, which has padding here.
        attributes: Attributes as ExtendedOnly,
        /// The type.
        ty: TypeIndex,
        /// Its name within the outer type.
        name: Name<'a>,
    }

    /// `LF_FRIENDCLS`: a friend class. Leaf 0x140a has a 32-bit index after padding; 0x040b has a 16-bit one.
    #[doc(alias = "LF_FRIENDCLS")]
    struct FriendClass {
        /// The friend.
        ty: TypeIndex as Padded,
    }

    /// `LF_FRIENDFCN`: a friend function.
    #[doc(alias = "LF_FRIENDFCN")]
    struct FriendFunction<'a> {
        /// Its type.
        ty: TypeIndex as Padded,
        /// Its name.
        name: Name<'a>,
    }

    /// `LF_MEMBERMODIFY`: a change to the access of an inherited member.
    #[doc(alias = "LF_MEMBERMODIFY")]
    struct AccessChange<'a> {
        /// The new access.
        attributes: Attributes,
        /// The base that declares the member.
        base: TypeIndex,
        /// The member's name.
        name: Name<'a>,
    }

    /// `LF_INDEX`: a record holds under 64 KiB, so a longer list goes on in another.
    #[doc(alias = "LF_INDEX")]
    struct Continuation {
        /// The [`FieldList`](super::FieldList) with the members that come next.
        list: TypeIndex as Padded,
    }
}

wire_form! { FriendClass as Narrow { ty as Narrow, } }

impl<'a> Member<'a> {
    /// The name, for the kinds that have one.
    #[inline]
    pub fn name(&self) -> Option<Name<'a>> {
        match *self {
            Self::Data(DataMember { name, .. })
            | Self::Static(StaticMember { name, .. })
            | Self::Enumerator(Enumerator { name, .. })
            | Self::Method(Method { name, .. })
            | Self::Overloads(Overloads { name, .. })
            | Self::Nested(NestedType { name, .. })
            | Self::FriendFunction(FriendFunction { name, .. })
            | Self::AccessChange(AccessChange { name, .. }) => Some(name),
            _ => None,
        }
    }
}

/// A flag that takes no bytes: it tells the rarer of two leaves with the same columns.
struct FromLeaf;

impl<'a> Column<'a, FromLeaf> for bool {
    #[inline(always)]
    fn parse(input: &'a [u8], leaf: Leaf) -> Parsed<'a, Self> {
        Ok((
            input,
            matches!(leaf, Leaf::LF_BINTERFACE | Leaf::LF_IVBCLASS),
        ))
    }

    fn write(self, leaf: Leaf, _: &mut Vec<u8>) -> Written {
        fits(
            leaf,
            self == matches!(leaf, Leaf::LF_BINTERFACE | Leaf::LF_IVBCLASS),
        )
    }
}

/// Attributes in the extended form of a nested type, and padding in the plain one.
struct ExtendedOnly;

impl<'a> Column<'a, ExtendedOnly> for Attributes {
    #[inline(always)]
    fn parse(input: &'a [u8], leaf: Leaf) -> Parsed<'a, Self> {
        let (rest, attributes) = read(input, leaf)?;
        Ok((
            rest,
            if matches!(leaf, Leaf::LF_NESTTYPEEX | Leaf::LF_NESTTYPEEX_ST) {
                attributes
            } else {
                Self(0)
            },
        ))
    }

    fn write(self, leaf: Leaf, out: &mut Vec<u8>) -> Written {
        fits(
            leaf,
            self.0 == 0 || matches!(leaf, Leaf::LF_NESTTYPEEX | Leaf::LF_NESTTYPEEX_ST),
        )?;
        put(self, leaf, out)
    }
}
