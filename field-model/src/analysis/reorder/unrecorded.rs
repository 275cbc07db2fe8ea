//! Types that have an `alignas` which the file does not record.

use foldhash::{HashMap, HashSet};

use crate::graph::{Definition, Member, MemberKind, TypeId};
use crate::layout::{Alignments, Padding, Placed};
use crate::{limits, parallel};

/// The types with more padding than their members call for, and those that hold them.
pub(super) struct OverAlignedTypes(HashSet<TypeId>);

impl OverAlignedTypes {
    /// `order` holds each definition after those that it holds.
    pub(super) fn among(mut order: Vec<Definition<'_>>, alignments: &Alignments) -> Self {
        order.retain(|definition| definition.alignment().is_none());
        let in_excess = parallel::map(&order, 256, |&definition| {
            has_excess_padding(definition, alignments)
        });
        let mut this = Self(HashSet::default());
        for (definition, is_in_excess) in order.into_iter().zip(in_excess) {
            if is_in_excess || !this.0.is_empty() && this.held_by(definition).next().is_some() {
                this.0.insert(definition.id());
            }
        }
        this
    }

    /// The members of `owner` that have such a type.
    pub(super) fn held_by<'g>(&self, owner: Definition<'g>) -> impl Iterator<Item = Member<'g>> {
        owner.members().filter(|member| {
            !self.0.is_empty()
                && member.kind().is_placed()
                && self.0.contains(&member.ty().innermost().id())
        })
    }

    /// The alignments that `members` prove for such types among them. An alignment divides its type's size, and is
    /// more than the hole before a field of that type; often only one power of two is both.
    pub(super) fn proven_by(&self, size: u64, members: &[Placed<'_>]) -> HashMap<TypeId, u64> {
        let mut proven = HashMap::default();
        // A type is padded by other rules around its virtual bases.
        let is_virtual = |placed: &Placed<'_>| placed.member.kind().is_virtual_part();
        if self.0.is_empty() || members.iter().any(is_virtual) {
            return proven;
        }
        let holes = Padding::of(size, members).holes;
        for placed in members {
            let ty = placed.member.ty().innermost();
            let size = ty.size().unwrap_or(0);
            if placed.member.kind() != MemberKind::Field || size == 0 || !self.0.contains(&ty.id())
            {
                continue;
            }
            let most = 1 << size.trailing_zeros();
            let hole = holes.binary_search_by_key(&placed.start, |hole| hole.offset + hole.size);
            if most <= limits::LARGEST_ALIGNMENT
                && hole.is_ok_and(|hole| (most / 2..most).contains(&holes[hole].size))
            {
                proven.insert(ty.id(), most);
            }
        }
        proven
    }
}

fn has_excess_padding(definition: Definition<'_>, alignments: &Alignments) -> bool {
    // Virtual and empty bases bring padding of their own.
    if definition
        .members()
        .any(|member| member.kind().is_placed() && member.kind() != MemberKind::Field)
    {
        return false;
    }
    let Ok((size, members)) = definition.placed() else {
        return false;
    };
    let padding = Padding::of(size, &members);
    let alignment = alignments.of(definition.ty());
    padding.tail >= alignment
        || padding.holes.iter().any(|hole| hole.size >= alignment)
        || members.is_empty() && size > 4
}
