//! The handle to a member, and the words that describe one.

use std::borrow::Cow;

use super::{Bits, Datum, MemberData, Node, Origin, Type};
use crate::keyword::keywords;

keywords! {
    /// The sorts of member.
    pub enum MemberKind {
        /// An instance field.
        Field = "field",
        /// A static field.
        StaticField = "static_field",
        /// A named constant, which takes no storage.
        Constant = "constant",
        /// A named value of an enum.
        Enumerator = "enumerator",
        /// A non-virtual base.
        Base = "base",
        /// A direct virtual base. Its offset holds only where the owner is the most derived type.
        VirtualBase = "virtual_base",
        /// A virtual base of a base. Its offset holds only where the owner is the most derived type.
        IndirectVirtualBase = "indirect_virtual_base",
        /// A .NET interface that the type implements.
        Interface = "interface",
        /// A pointer to a table of virtual methods, which the owner itself adds.
        VtablePointer = "vtable_pointer",
        /// A pointer to a table of virtual bases, which the owner itself adds.
        VirtualBasePointer = "virtual_base_pointer",
        /// The `vtordisp` word before a virtual base. It is there only where the owner is the most derived type.
        VirtualDisplacement = "virtual_displacement",
        /// One overload of a method.
        Method = "method",
        /// A type, or an alias of one, declared inside the owner.
        NestedType = "nested_type",
        /// A friend class or function.
        Friend = "friend",
    }
}

impl MemberKind {
    /// Whether it takes a place in an instance.
    pub fn is_placed(self) -> bool {
        matches!(
            self,
            Self::Field | Self::Base | Self::VtablePointer | Self::VirtualBasePointer
        ) || self.is_virtual_part()
    }

    /// Whether it is left out when its owner serves as a base.
    pub(crate) fn is_virtual_part(self) -> bool {
        matches!(
            self,
            Self::VirtualBase | Self::IndirectVirtualBase | Self::VirtualDisplacement
        )
    }

    /// Whether it is a base of any sort.
    pub(crate) fn is_base(self) -> bool {
        matches!(
            self,
            Self::Base | Self::VirtualBase | Self::IndirectVirtualBase
        )
    }
}

keywords! {
    /// Who may use a type or member.
    pub enum Access {
        /// The file does not say, or only the compiler may.
        Unspecified = "unspecified",
        /// Its owner.
        Private = "private",
        /// Its owner and derived types.
        Protected = "protected",
        /// Anyone.
        Public = "public",
        /// Its assembly.
        Internal = "internal",
        /// Its assembly, and derived types anywhere.
        ProtectedInternal = "protected internal",
        /// Derived types in its assembly.
        PrivateProtected = "private protected",
    }
}

bitflags::bitflags! {
    /// What a member says of itself.
    #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
    pub struct MemberFlags: u32 {
        /// A static method.
        const STATIC = 1;
        /// A virtual method.
        const VIRTUAL = 1 << 1;
        /// A virtual method that adds a slot, as opposed to an override.
        const NEW_SLOT = 1 << 2;
        /// A pure virtual or abstract method.
        const ABSTRACT = 1 << 3;
        /// A method that cannot be overridden.
        const SEALED = 1 << 4;
        /// The compiler made it.
        const GENERATED = 1 << 5;
        /// A .NET `readonly` field.
        const READONLY = 1 << 6;
        /// The field that tells the variants of a Rust enum apart.
        const TAG = 1 << 7;
        /// A field that may need more alignment than its type shows, such as a vector on which compilers differ.
        const UNKNOWN_ALIGNMENT = 1 << 8;
        /// A virtual base whose offset was worked out under the [`assumption`](Member::assumption) that it names.
        const ASSUMED = 1 << 16;
    }
}

/// The value of an enumerator or a constant.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Value<'g> {
    /// An integer, a character or a boolean, read through its type: wide enough for both `i64` and `u64`.
    Integer(i128),
    /// A floating-point number.
    Float(f64),
    /// A string.
    Text(Cow<'g, str>),
    /// A null reference.
    Null,
}

impl std::fmt::Display for Value<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Self::Integer(value) => write!(f, "{value}"),
            Self::Float(value) => write!(f, "{value:?}"),
            Self::Text(text) => write!(f, "{text:?}"),
            Self::Null => f.write_str("null"),
        }
    }
}

/// A field, base, method or other member of a [`Definition`](super::Definition).
#[derive(Clone, Copy)]
pub struct Member<'g> {
    pub(crate) owner: Type<'g>,
    pub(crate) data: &'g MemberData,
}

impl<'g> Member<'g> {
    /// The handles to `all` the members of `owner`, from position `first` on.
    #[inline]
    pub(super) fn all_from(
        owner: Type<'g>,
        all: &'g [MemberData],
        first: usize,
    ) -> impl ExactSizeIterator<Item = Self> + DoubleEndedIterator + Clone + use<'g> {
        all[first.min(all.len())..]
            .iter()
            .map(move |data| Self { owner, data })
    }

    /// Its name, with U+FFFD for bytes that are not UTF-8. A base and a hidden pointer have an empty one.
    pub fn name(self) -> Cow<'g, str> {
        self.owner.graph.text(self.data.name)
    }

    /// Its name, as the file has it.
    pub fn name_bytes(self) -> &'g [u8] {
        self.owner.graph.bytes(self.data.name)
    }

    /// What to call it in a report: its name, a base's type, or the compiler's word for a hidden member.
    pub fn label(self) -> Cow<'g, str> {
        match self.kind() {
            MemberKind::VtablePointer => "__vfptr".into(),
            MemberKind::VirtualBasePointer => "__vbptr".into(),
            MemberKind::VirtualDisplacement => "__vtordisp".into(),
            kind if kind.is_base() || kind == MemberKind::Interface => self.ty().to_string().into(),
            _ => self.name(),
        }
    }

    /// The type that declares it.
    pub fn owner(self) -> Type<'g> {
        self.owner
    }

    /// Which sort of member it is.
    pub fn kind(self) -> MemberKind {
        self.data.kind
    }

    /// Its type; for a method, its signature; for an enumerator, its enum.
    pub fn ty(self) -> Type<'g> {
        if self.kind() == MemberKind::Enumerator {
            self.owner
        } else {
            self.owner.graph.get(self.data.ty)
        }
    }

    /// Who may use it.
    pub fn access(self) -> Access {
        self.data.access
    }

    /// What it says of itself.
    pub fn flags(self) -> MemberFlags {
        self.data.flags
    }

    /// The row or field list that it was read from.
    pub fn origin(self) -> Option<Origin<'g>> {
        self.owner.graph.origin(
            self.owner.graph.nodes.get(self.owner.id.index())?.file,
            self.data.record,
        )
    }

    /// Its distance in bytes from the start of its owner; for a bit field, its storage unit's.
    pub fn offset(self) -> Option<u64> {
        match self.data.datum() {
            Datum::Offset(offset) => Some(offset),
            _ => None,
        }
    }

    /// The bytes that it takes; for a bit field, its storage unit's.
    pub fn size(self) -> Option<u64> {
        if self.kind().is_base() {
            self.ty().definition()?.base_size()
        } else {
            self.ty().size()
        }
    }

    /// For a bit field, its bits within the storage unit.
    pub fn bits(self) -> Option<Bits> {
        match self.ty().node() {
            Node::BitField { offset, width, .. } => Some(Bits { offset, width }),
            _ => None,
        }
    }

    /// A virtual method's slot in its vtable, a nanoFramework instance field's slot, or a static one's index.
    pub fn slot(self) -> Option<u32> {
        match self.data.datum() {
            Datum::Slot(slot) | Datum::VtableSlot { slot, .. } => Some(slot),
            _ => None,
        }
    }

    /// For a virtual method, the type that adds the pointer to the vtable which holds its [`slot`](Self::slot).
    pub fn vtable(self) -> Option<Type<'g>> {
        match self.data.datum() {
            Datum::VtableSlot { table, .. } => self.owner.graph.optional(table),
            _ => None,
        }
    }

    /// The value of an enumerator or a constant.
    pub fn value(self) -> Option<Value<'g>> {
        self.owner.graph.value(self.data.datum())
    }

    /// What its offset rests on, beside the file and the ABI. Only a virtual base has such an offset: no debug format
    /// records one, nor all the attributes that move it.
    pub fn assumption(self) -> Option<&'static str> {
        let what =
            "no two kinds of attribute, such as `#pragma pack` and `alignas`, hide each other";
        self.flags().contains(MemberFlags::ASSUMED).then_some(what)
    }

    /// Why its offset, slot or value is unknown, where the owner's [`Placement`](super::Placement) does not say.
    pub fn unknown(self) -> Option<Cow<'g, str>> {
        match self.data.datum() {
            Datum::Unknown(reason) => Some(self.owner.graph.text(reason)),
            Datum::Unsolved(position) => {
                let reasons = &self.owner.definition()?.class_layout()?.reasons;
                Some(Cow::Borrowed(reasons.get(position as usize)?))
            }
            _ => None,
        }
    }
}

impl std::fmt::Debug for Member<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "Member({} {:?})", self.kind(), self.label())
    }
}
