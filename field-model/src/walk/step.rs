//! One step from an object to something directly inside it.

use std::borrow::Cow;

use crate::graph::{Definition, Member, Variant};

/// How a [`Subobject`](super::Subobject) is reached from the one that it lies in.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Step<'g> {
    /// A base, a field or a hidden pointer.
    Member(Member<'g>),
    /// A variant of a Rust enum. It starts where the enum does, and its fields are inside it.
    Variant(Variant<'g>),
    /// The element of an array that has this index.
    Element(u64),
}

impl<'g> Step<'g> {
    /// The member, if it is one.
    pub fn member(self) -> Option<Member<'g>> {
        match self {
            Self::Member(member) => Some(member),
            Self::Variant(_) | Self::Element(_) => None,
        }
    }

    /// What a path calls it: a member's [label](Member::label), a variant's name, or `[3]`.
    pub fn label(self) -> Cow<'g, str> {
        match self {
            Self::Member(member) => member.label(),
            Self::Variant(variant) => variant.name(),
            Self::Element(index) => format!("[{index}]").into(),
        }
    }

    /// The definition that declares the member or the variant.
    pub(crate) fn owner(self) -> Option<Definition<'g>> {
        match self {
            Self::Member(member) => member.owner().definition(),
            Self::Variant(variant) => Some(variant.owner()),
            Self::Element(_) => None,
        }
    }

    pub(crate) fn is_base(self) -> bool {
        matches!(self, Self::Member(member) if member.kind().is_base())
    }

    pub(crate) fn is_element(self) -> bool {
        matches!(self, Self::Element(_))
    }

    /// Adds it to a path, which may end in `->`.
    pub(super) fn append_to(self, path: &mut String) {
        if !self.is_element() && !path.is_empty() && !path.ends_with([':', '>']) {
            path.push('.');
        }
        path.push_str(&self.label());
        if self.is_base() {
            path.push_str("::");
        }
    }
}
