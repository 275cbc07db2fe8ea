//! The handle to a named type, and the words that describe one.

use std::borrow::Cow;

use super::definition_data::NO_DETAILS;
use super::{
    Access, Cause, DefinitionData, Details, Graph, Language, Member, MemberData, MemberKind,
    Origin, Placement, Type, TypeId, Types,
};
use crate::keyword::keywords;

keywords! {
    /// The sorts of named type.
    pub enum Kind {
        /// A C, C++ or Rust struct, or a .NET value type.
        Struct = "struct",
        /// A class.
        Class = "class",
        /// A union. CodeView describes a Rust enum with data as one, too.
        Union = "union",
        /// An interface.
        Interface = "interface",
        /// An enumeration.
        Enum = "enum",
        /// A .NET delegate.
        Delegate = "delegate",
    }
}

bitflags::bitflags! {
    /// What a definition says of itself.
    #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
    pub struct TypeFlags: u32 {
        /// It is declared inside another type.
        const NESTED = 1;
        /// It cannot be instantiated.
        const ABSTRACT = 1 << 1;
        /// It cannot be derived from.
        const SEALED = 1 << 2;
        /// The compiler marked it as packed.
        const PACKED = 1 << 3;
        /// It is declared inside a function.
        const LOCAL = 1 << 4;
        /// It was written in Rust.
        const RUST = 1 << 5;
        /// .NET: it declares sequential layout. With neither this nor `EXPLICIT`, its layout is auto.
        const SEQUENTIAL = 1 << 6;
        /// .NET: it declares explicit layout.
        const EXPLICIT = 1 << 7;
        /// .NET: the runtime chose the order of its fields, whatever it declares.
        const REORDERED = 1 << 8;
        /// .NET: `CharSet.Unicode`.
        const UNICODE = 1 << 9;
        /// .NET: a `ref struct`.
        const BY_REF_LIKE = 1 << 10;
        /// .NET: `[Serializable]`.
        const SERIALIZABLE = 1 << 11;
        /// .NET: it declares extended layout. It is a `CStruct` with `SEQUENTIAL`, and a `CUnion` with `EXPLICIT`.
        const EXTENDED = 1 << 20;
    }
}

/// A struct, class, union, interface, enum or delegate in a [`Graph`].
#[derive(Clone, Copy)]
pub struct Definition<'g> {
    pub(super) ty: Type<'g>,
    pub(crate) data: &'g DefinitionData,
}

impl<'g> Definition<'g> {
    /// Its id, which [`Graph::get`] turns back into a handle.
    pub fn id(self) -> TypeId {
        self.ty.id
    }

    /// The same, as a [`Type`].
    pub fn ty(self) -> Type<'g> {
        self.ty
    }

    /// The graph that it is in.
    pub fn graph(self) -> &'g Graph {
        self.ty.graph
    }

    /// The record that it was read from.
    pub fn origin(self) -> Option<Origin<'g>> {
        self.ty.origin()
    }

    /// Its full name, with U+FFFD for bytes that are not UTF-8. Several definitions may have one name.
    pub fn name(self) -> Cow<'g, str> {
        self.graph().text(self.data.name)
    }

    /// Its full name, as the file has it.
    pub fn name_bytes(self) -> &'g [u8] {
        self.graph().bytes(self.data.name)
    }

    /// CodeView's decorated name for it, which tells apart types that have one name.
    pub fn unique_name(self) -> Option<Cow<'g, str>> {
        Some(self.graph().text(self.data.unique_name)).filter(|name| !name.is_empty())
    }

    /// Which sort of type it is.
    pub fn kind(self) -> Kind {
        self.data.kind
    }

    /// Who may use it.
    pub fn access(self) -> Access {
        self.data.access
    }

    /// What it says of itself.
    pub fn flags(self) -> TypeFlags {
        self.data.flags
    }

    /// The language that it was written in, as far as the format tells.
    pub fn language(self) -> Language {
        if self.flags().contains(TypeFlags::RUST) {
            Language::Rust
        } else {
            self.graph().language()
        }
    }

    /// The rules by which it was laid out, or `None` if the file does not tell.
    pub fn abi(self) -> Option<super::Abi> {
        if self.language() == Language::Rust {
            Some(super::Abi::Rust)
        } else {
            self.graph().abi()
        }
    }

    /// Where the source defines it, if the file says.
    pub fn source(self) -> Option<super::SourceLine<'g>> {
        self.data.source.read(self.graph())
    }

    /// How its size and offsets are known, or why they are not.
    pub fn placement(self) -> &'g Placement {
        &self.data.placement
    }

    /// Its size in bytes. For a .NET class this counts from the first byte after the method-table pointer.
    pub fn size(self) -> Option<u64> {
        self.ty.size()
    }

    /// The bytes that it takes as a base of another type: none if it is empty, and without its virtual bases.
    pub fn base_size(self) -> Option<u64> {
        self.own_base_size().or_else(|| self.size())
    }

    /// Its [`base_size`](Self::base_size), where that does not just follow from its size.
    pub(crate) fn own_base_size(self) -> Option<u64> {
        match self.class_layout() {
            Some(layout) => layout.base_size,
            None => self.details().base_size,
        }
    }

    /// Its alignment, where that is known. CodeView does not record one.
    pub fn alignment(self) -> Option<u64> {
        self.details().alignment
    }

    /// What a .NET or nanoFramework instance takes on the heap, header included.
    pub fn heap_size(self) -> Option<u64> {
        self.details().heap_size
    }

    /// For a .NET type, whether it is passed to native code unconverted; if not, the field that is the cause.
    pub fn blittable(self) -> Option<Result<(), &'g str>> {
        self.details()
            .blittable
            .as_ref()
            .map(|answer| answer.as_ref().copied().map_err(String::as_str))
    }

    /// Why some of its members are missing, if some are.
    pub fn incomplete(self) -> Option<&'g str> {
        self.details().incomplete.as_deref()
    }

    /// An enum's integer type.
    pub fn underlying(self) -> Option<Type<'g>> {
        self.graph().optional(self.data.underlying)
    }

    /// A .NET type's generic parameters.
    pub fn generic_parameters(self) -> Types<'g> {
        self.graph()
            .get(self.details().generic_parameters.unwrap_or(TypeId::NONE))
            .elements()
    }

    /// For an instance of a .NET generic type, the [`Shape::Instance`](super::Shape::Instance) with its arguments.
    pub fn instance(self) -> Option<Type<'g>> {
        self.details().instance.map(|id| self.graph().get(id))
    }

    /// Whether it is a Rust enum with data.
    pub(crate) fn has_variants(self) -> bool {
        !self.details().variants.is_empty()
    }

    /// Whether it has no byte layout to know, as opposed to one that is unknown.
    pub(crate) fn has_no_bytes(self) -> bool {
        self.placement()
            .reason()
            .is_some_and(|reason| reason.cause == Cause::NoByteLayout)
    }

    /// The `Pack` that it declares. 0 asks for the default.
    pub(crate) fn pack(self) -> Option<u64> {
        self.details().pack.filter(|&pack| pack > 0)
    }

    /// [`Self::incomplete`], as a reason that stands alone.
    pub(crate) fn missing_members(self) -> Option<String> {
        self.incomplete()
            .map(|why| format!("some members could not be read: {why}"))
    }

    /// Its quoted name with its record, which tells it from others of that name in a message.
    pub(crate) fn cited(self) -> String {
        match self.origin() {
            Some(origin) => format!("`{}` ({:#x})", self.name(), origin.record),
            None => format!("`{}`", self.name()),
        }
    }

    pub(crate) fn details(self) -> &'g Details {
        self.data.details.as_deref().unwrap_or(&NO_DETAILS)
    }

    /// All its own members, in the file's order.
    pub fn members(
        self,
    ) -> impl ExactSizeIterator<Item = Member<'g>> + DoubleEndedIterator + Clone + use<'g> {
        self.members_from(0)
    }

    /// Its members from position `first` on. Unlike skipping, this takes constant time.
    pub(crate) fn members_from(
        self,
        first: usize,
    ) -> impl ExactSizeIterator<Item = Member<'g>> + DoubleEndedIterator + Clone + use<'g> {
        Member::all_from(self.ty, self.member_data(), first)
    }

    /// Its members, with the offsets and slots that the ABI gives them.
    #[inline]
    pub(super) fn member_data(self) -> &'g [MemberData] {
        if self.data.has_open_members
            && let Some(layout) = self.class_layout()
            && let Some(members) = &layout.members
        {
            return members;
        }
        self.graph().members(self.data.members)
    }

    pub(crate) fn members_of(
        self,
        kinds: &'static [MemberKind],
    ) -> impl Iterator<Item = Member<'g>> + Clone + use<'g> {
        self.members()
            .filter(|member| kinds.contains(&member.kind()))
    }

    /// Its own instance fields, in the file's order.
    pub fn fields(self) -> impl Iterator<Item = Member<'g>> + Clone + use<'g> {
        self.members_of(&[MemberKind::Field])
    }

    /// Its direct bases, non-virtual and virtual.
    pub fn bases(self) -> impl Iterator<Item = Member<'g>> + Clone + use<'g> {
        self.members_of(&[MemberKind::Base, MemberKind::VirtualBase])
    }

    /// Its own methods, one for each overload.
    pub fn methods(self) -> impl Iterator<Item = Member<'g>> + Clone + use<'g> {
        self.members_of(&[MemberKind::Method])
    }

    /// An enum's named values.
    pub fn enumerators(self) -> impl Iterator<Item = Member<'g>> + Clone + use<'g> {
        self.members_of(&[MemberKind::Enumerator])
    }
}

impl std::fmt::Debug for Definition<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "Definition({} {:?})", self.kind(), self.name())
    }
}
