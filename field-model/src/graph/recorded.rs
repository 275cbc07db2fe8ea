//! A class as the file records it.

use std::borrow::Cow;

use super::{Datum, Definition, Graph, Kind, Member, MemberData, MemberKind, Type, TypeId};

/// A definition without what the [layouts](super::layouts) add. Reading it never starts a solver.
///
/// Its virtual bases have no offsets, and its virtual methods no slots. The [size](Member::size) of a base is not
/// recorded either, so a solver must not ask for it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct RecordedClass<'g>(Definition<'g>);

impl<'g> Definition<'g> {
    pub(crate) fn recorded(self) -> RecordedClass<'g> {
        RecordedClass(self)
    }
}

impl<'g> RecordedClass<'g> {
    pub(crate) fn id(self) -> TypeId {
        self.0.id()
    }

    pub(crate) fn ty(self) -> Type<'g> {
        self.0.ty()
    }

    pub(crate) fn graph(self) -> &'g Graph {
        self.0.graph()
    }

    pub(crate) fn name(self) -> Cow<'g, str> {
        self.0.name()
    }

    pub(crate) fn kind(self) -> Kind {
        self.0.kind()
    }

    pub(crate) fn size(self) -> Option<u64> {
        self.0.size()
    }

    pub(crate) fn alignment(self) -> Option<u64> {
        self.0.alignment()
    }

    pub(crate) fn is_incomplete(self) -> bool {
        self.0.incomplete().is_some()
    }

    pub(crate) fn member_data(self) -> &'g [MemberData] {
        self.graph().members(self.0.data.members)
    }

    pub(crate) fn members(
        self,
    ) -> impl ExactSizeIterator<Item = Member<'g>> + DoubleEndedIterator + Clone + use<'g> {
        self.members_from(0)
    }

    /// As [`Definition::members_from`].
    pub(crate) fn members_from(
        self,
        first: usize,
    ) -> impl ExactSizeIterator<Item = Member<'g>> + DoubleEndedIterator + Clone + use<'g> {
        Member::all_from(self.ty(), self.member_data(), first)
    }

    pub(crate) fn members_of(
        self,
        kinds: &'static [MemberKind],
    ) -> impl DoubleEndedIterator<Item = Member<'g>> + Clone + use<'g> {
        self.members()
            .filter(|member| kinds.contains(&member.kind()))
    }

    /// Whether it has a member of this kind.
    pub(crate) fn has(self, kind: MemberKind) -> bool {
        self.members().any(|member| member.kind() == kind)
    }

    pub(crate) fn fields(self) -> impl DoubleEndedIterator<Item = Member<'g>> + Clone + use<'g> {
        self.members_of(&[MemberKind::Field])
    }

    pub(crate) fn methods(self) -> impl Iterator<Item = Member<'g>> + Clone + use<'g> {
        self.members_of(&[MemberKind::Method])
    }

    /// Its direct bases, virtual or not.
    pub(crate) fn bases(self) -> impl Iterator<Item = Member<'g>> + Clone + use<'g> {
        self.members_of(&[MemberKind::Base, MemberKind::VirtualBase])
    }

    pub(crate) fn non_virtual_bases(self) -> impl Iterator<Item = Member<'g>> + Clone + use<'g> {
        self.members_of(&[MemberKind::Base])
    }

    /// The virtual bases that the file lists for it, direct or not. Some indirect ones may be left out.
    pub(crate) fn virtual_bases(self) -> impl Iterator<Item = Member<'g>> + Clone + use<'g> {
        self.members_of(&[MemberKind::VirtualBase, MemberKind::IndirectVirtualBase])
    }
}

/// What only a recorded member has.
impl Member<'_> {
    /// For a virtual base, the index of its entry in Microsoft's vbtable.
    pub(crate) fn vbtable_index(self) -> Option<u32> {
        match self.data.datum() {
            Datum::VbtableIndex(index) => Some(index),
            _ => None,
        }
    }

    /// For a virtual base in the Itanium ABI, how many bytes before a vtable's address its offset lies.
    pub(crate) fn vbase_offset_position(self) -> Option<u32> {
        match self.data.datum() {
            Datum::VbaseOffsetPosition(bytes) => Some(bytes),
            _ => None,
        }
    }

    /// For a method that CodeView marks as introducing, the bytes before it in its vtable.
    pub(crate) fn vtable_offset(self) -> Option<u32> {
        match self.data.datum() {
            Datum::VtableOffset(offset) => Some(offset),
            _ => None,
        }
    }

    /// For a virtual method, its index in its class's primary vtable, where DWARF gives that.
    pub(crate) fn vtable_index(self) -> Option<u32> {
        match self.data.datum() {
            Datum::VtableIndex(index) => Some(index),
            _ => None,
        }
    }
}
