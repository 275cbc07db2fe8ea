//! A place in an object, and the places directly inside it.

use super::step::Step;
use crate::graph::{
    Definition, Kind, Member, MemberFlags, MemberKind, Shape, Type, TypeId, Variant,
};

/// An object, or a base, member, variant or element at any depth inside it.
#[derive(Clone, Copy, Debug)]
pub struct Subobject<'g> {
    ty: Type<'g>,
    step: Option<Step<'g>>,
    depth: usize,
    /// For a base, the most derived object that it is a base of, whose class decides where the virtual bases are. For
    /// anything else, its own type.
    complete: Type<'g>,
    /// The offset of `complete` in the outermost object.
    complete_offset: Option<u64>,
    /// The virtual base of `complete` that it is or lies in, if the offset of that is yet to be looked up.
    virtual_base: Option<TypeId>,
    /// Its offset in `virtual_base`, or else in `complete`.
    relative_offset: Option<u64>,
}

impl<'g> Subobject<'g> {
    /// A whole object of type `ty`, at offset 0.
    pub(crate) fn new(ty: Type<'g>) -> Self {
        Self {
            ty,
            step: None,
            depth: 0,
            complete: ty,
            complete_offset: Some(0),
            virtual_base: None,
            relative_offset: Some(0),
        }
    }

    /// A member on its own, at offset 0. If it is a base, it is without its virtual bases.
    pub(crate) fn of_member(member: Member<'g>) -> Self {
        Self {
            step: Some(Step::Member(member)),
            ..Self::new(member.ty())
        }
    }

    /// Its type, as it was declared.
    pub fn ty(&self) -> Type<'g> {
        self.ty
    }

    /// How it is reached from the subobject that it lies in. The outermost object has no step.
    pub fn step(&self) -> Option<Step<'g>> {
        self.step
    }

    /// The base, field or hidden pointer that it is, if it is one.
    pub fn member(&self) -> Option<Member<'g>> {
        self.step?.member()
    }

    /// Whether it is a base, and so has its virtual bases elsewhere in the object.
    pub fn is_base(&self) -> bool {
        self.step.is_some_and(Step::is_base)
    }

    /// How many steps lead to it from the outermost object.
    pub fn depth(&self) -> usize {
        self.depth
    }

    /// Its distance in bytes from the start of the outermost object; for a bit field, that of its storage unit. It is
    /// `None` if a member on the way has no known offset.
    pub fn offset(&self) -> Option<u64> {
        let start = match self.virtual_base {
            Some(base) => virtual_base_offset(self.complete.definition()?, base)?,
            None => 0,
        };
        add(add(self.complete_offset, Some(start)), self.relative_offset)
    }

    /// The bytes that it takes: for a bit field those of its storage unit, and for a base not those of virtual bases.
    pub fn size(&self) -> Option<u64> {
        match self.member() {
            Some(member) => member.size(),
            None => self.ty.size(),
        }
    }

    /// Its struct, class or union. An enum is a plain number, with nothing inside it.
    pub(crate) fn record(&self) -> Option<Definition<'g>> {
        self.ty
            .definition()
            .filter(|definition| definition.kind() != Kind::Enum)
    }

    /// In a [walk of bases](Self::base_subobjects), the virtual base that it is or lies in, if there is one.
    pub(crate) fn virtual_base(&self) -> Option<TypeId> {
        self.virtual_base
    }

    /// In a walk of bases, its offset in its [`virtual_base`](Self::virtual_base), or else in the most derived object.
    /// Unlike [`offset`](Self::offset), it needs no virtual base to be laid out.
    pub(crate) fn relative_offset(&self) -> Option<u64> {
        self.relative_offset
    }

    /// For a base, the class of the most derived object. For anything else, its own.
    pub(crate) fn complete_class(&self) -> Option<Definition<'g>> {
        self.complete.definition()
    }

    /// Whether a member of its type takes a place inside it. A base leaves its virtual bases to the most derived object.
    pub(crate) fn stores(&self, member: Member<'_>) -> bool {
        let kind = member.kind();
        kind.is_placed() && !(self.is_base() && kind.is_virtual_part())
    }

    /// The members of its type that it [stores](Self::stores), for a caller that opens one level at a time.
    pub(crate) fn stored_members(self) -> impl Iterator<Item = Member<'g>> {
        let members = self
            .ty
            .definition()
            .into_iter()
            .flat_map(Definition::members);
        members.filter(move |&member| self.stores(member))
    }

    /// Whether a member of `record`, its type, is one of its children. The fields of a Rust enum lie in its variants,
    /// but for the tag.
    pub(super) fn has_child(&self, record: Definition<'_>, member: Member<'_>) -> bool {
        self.stores(member) && (!record.has_variants() || member.flags().contains(MemberFlags::TAG))
    }

    /// The members and variants directly inside it, in the order of a walk. An array has [elements](Self::element).
    pub(crate) fn children(self) -> impl Iterator<Item = Self> + Clone {
        let parent = self.resolved();
        self.record().into_iter().flat_map(move |record| {
            let members = record
                .members()
                .filter(move |&member| parent.has_child(record, member))
                .map(move |member| parent.child(member));
            members.chain(
                record
                    .variants()
                    .map(move |variant| parent.variant(variant)),
            )
        })
    }

    /// A member of its type. The virtual base of a base is found in the most derived object.
    pub(crate) fn child(&self, member: Member<'g>) -> Self {
        let kind = member.kind();
        if self.is_base() && kind.is_virtual_part() {
            return if kind.is_base() {
                self.direct_base(member)
            } else {
                self.inner(member.ty(), Step::Member(member), None)
            };
        }
        if !kind.is_base() {
            return self.inner(member.ty(), Step::Member(member), member.offset());
        }
        Self {
            ty: member.ty(),
            step: Some(Step::Member(member)),
            depth: self.depth + 1,
            relative_offset: add(self.relative_offset, member.offset()),
            ..*self
        }
    }

    /// As [`child`](Self::child) for a base, without asking where a virtual one lies. A base for which the file gives no
    /// offset is a start to count from too.
    pub(super) fn direct_base(&self, base: Member<'g>) -> Self {
        if base.kind() == MemberKind::Base && base.offset().is_some() {
            return self.child(base);
        }
        Self {
            ty: base.ty(),
            step: Some(Step::Member(base)),
            depth: self.depth + 1,
            virtual_base: Some(base.ty().storage().id()),
            relative_offset: Some(0),
            ..*self
        }
    }

    /// A variant of its type.
    pub(crate) fn variant(&self, variant: Variant<'g>) -> Self {
        self.inner(variant.payload(), Step::Variant(variant), Some(0))
    }

    /// The one with this index, in a row of objects of type `element` that starts where it does.
    pub(crate) fn element(&self, element: Type<'g>, index: u64) -> Self {
        let distance = element.size().and_then(|size| size.checked_mul(index));
        self.inner(element, Step::Element(index), distance)
    }

    /// If it is an array, the type of its elements and, if that is known, their number.
    pub(crate) fn array(&self) -> Option<(Type<'g>, Option<u64>)> {
        match self.ty.storage().shape() {
            Shape::Array { element, count } => Some((element, count)),
            _ => None,
        }
    }

    /// The same place, as the outermost object of a walk. It keeps its offset.
    pub(super) fn at_depth_zero(self) -> Self {
        Self { depth: 0, ..self }
    }

    /// The same, with its virtual base looked up once for all its children.
    pub(super) fn resolved(self) -> Self {
        let Some(base) = self.virtual_base else {
            return self;
        };
        let start = self
            .complete_class()
            .and_then(|class| virtual_base_offset(class, base));
        Self {
            virtual_base: None,
            relative_offset: add(start, self.relative_offset),
            ..self
        }
    }

    /// A complete object that lies `distance` bytes into it.
    fn inner(&self, ty: Type<'g>, step: Step<'g>, distance: Option<u64>) -> Self {
        Self {
            step: Some(step),
            depth: self.depth + 1,
            complete_offset: add(self.offset(), distance),
            ..Self::new(ty)
        }
    }
}

fn add(first: Option<u64>, second: Option<u64>) -> Option<u64> {
    first?.checked_add(second?)
}

fn virtual_base_offset(class: Definition<'_>, base: TypeId) -> Option<u64> {
    class
        .members_of(&[MemberKind::VirtualBase, MemberKind::IndirectVirtualBase])
        .find(|member| member.ty().storage().id() == base)?
        .offset()
}
