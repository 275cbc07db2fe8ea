//! The steps down from a type, and the limit on how many one question may take.

use std::borrow::Cow;

use crate::graph::{Binding, Definition, Member, MemberFlags, Type, Variant};
use crate::{Error, ErrorKind, Result, limits};

/// One step down from a type: a member, or a variant of a Rust enum.
#[derive(Clone, Copy)]
pub(super) enum Step<'g> {
    Member(Member<'g>),
    Variant(Variant<'g>),
}

impl<'g> Step<'g> {
    pub(super) fn all(owner: Definition<'g>) -> impl Iterator<Item = Self> + Clone {
        let variants = owner.variants().len();
        let counts = move |member: &Member<'_>| {
            member.kind().is_placed()
                && (variants == 0 || member.flags().contains(MemberFlags::TAG))
        };
        owner
            .members()
            .filter(counts)
            .map(Self::Member)
            .chain(owner.variants().map(Self::Variant))
    }

    pub(super) fn member(self) -> Option<Member<'g>> {
        match self {
            Self::Member(member) => Some(member),
            Self::Variant(_) => None,
        }
    }

    pub(super) fn label(self) -> Cow<'g, str> {
        match self {
            Self::Member(member) => member.label(),
            Self::Variant(variant) => variant.name(),
        }
    }

    pub(super) fn ty(self) -> Type<'g> {
        match self {
            Self::Member(member) => member.ty(),
            Self::Variant(variant) => variant.payload(),
        }
    }

    pub(super) fn offset(self) -> Option<u64> {
        self.member().map_or(Some(0), Member::offset)
    }

    pub(super) fn size(self) -> Option<u64> {
        self.member().map_or_else(|| self.ty().size(), Member::size)
    }

    pub(super) fn is_base(self) -> bool {
        self.member().is_some_and(|member| member.kind().is_base())
    }

    pub(super) fn is_virtual_part(self) -> bool {
        self.member()
            .is_some_and(|member| member.kind().is_virtual_part())
    }
}

/// It is an error if `root` has no offsets at all.
pub(super) fn require_offsets(root: Definition<'_>) -> Result<()> {
    match root.placement().reason() {
        Some(_) if root.graph().binding() == Binding::Slot => Err(root.no_layout(
            "a nanoFramework field has a slot and no offset; `show` lists the slots".to_owned(),
        )),
        Some(reason) if root.members().all(|member| member.offset().is_none()) => {
            Err(root.no_layout(reason.message.clone()))
        }
        _ => Ok(()),
    }
}

/// Counts the members that one question has looked at.
pub(super) struct Budget<'g> {
    pub(super) root: Type<'g>,
    left: usize,
}

impl<'g> Budget<'g> {
    pub(super) fn new(root: Type<'g>) -> Self {
        Self {
            root,
            left: limits::LOCATE_STEPS,
        }
    }

    pub(super) fn enter(&mut self, owner: Definition<'_>) -> Result<()> {
        // Entering a type costs memory too, so it counts for more than a member does.
        self.left = self
            .left
            .checked_sub(owner.members().len() + 16)
            .ok_or_else(|| self.exhausted())?;
        Ok(())
    }

    pub(super) fn exhausted(&self) -> Error {
        let cause = format!(
            "`{}` holds itself, or has more ways down than the limit allows",
            self.root
        );
        Error::in_file(ErrorKind::Malformed, self.root.graph().path(), cause)
    }
}
