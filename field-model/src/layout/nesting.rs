//! Rebuilds anonymous unions and structs from a flat list of members.
//!
//! A compiler lists the members of an anonymous union among its owner's, in the order of the source. The list is cut
//! wherever all that comes before ends ahead of all that follows. What cannot be cut is a union, and a new arm starts
//! at each member that goes back to the union's first byte. Sources that differ only in members at a union's end
//! give the same list; any of them has the same offsets.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::alignment::Alignments;
use super::placed::Placed;
use crate::graph::{Definition, Kind, Language, MemberKind};
use crate::limits;

/// A piece of a type's layout.
#[derive(Debug)]
pub(crate) enum Part<'g> {
    /// A field, a base or a hidden pointer.
    Member(Placed<'g>),
    /// Bit fields that follow each other in one storage unit, or in one run of bytes if they were narrowed; at least one.
    Unit(Vec<Placed<'g>>),
    /// Parts that follow each other, as one arm of a union.
    Struct(Group<'g>),
    /// Arms that overlap. An arm that starts late is a [`Part::Struct`] that starts with the union.
    Union(Group<'g>),
}

/// Parts, and the bytes that they span. `end` is that of the last byte used: it is not rounded up.
#[derive(Debug)]
pub(crate) struct Group<'g> {
    pub(crate) start: u64,
    pub(crate) end: u64,
    pub(crate) parts: Vec<Part<'g>>,
}

impl<'g> Part<'g> {
    pub(crate) fn start(&self) -> u64 {
        match self {
            Self::Member(placed) => placed.start,
            Self::Unit(fields) => fields[0].start,
            Self::Struct(group) | Self::Union(group) => group.start,
        }
    }

    pub(crate) fn end(&self) -> u64 {
        match self {
            Self::Member(placed) => placed.end,
            Self::Unit(fields) => fields[fields.len() - 1].end,
            Self::Struct(group) | Self::Union(group) => group.end,
        }
    }

    /// What it would need, were its owner not packed.
    pub(crate) fn alignment(&self, alignments: &Alignments) -> u64 {
        match self {
            Self::Member(placed) => alignments.of_member(placed.member),
            Self::Unit(fields) => alignments.of_member(fields[0].member),
            Self::Struct(group) | Self::Union(group) => group
                .parts
                .iter()
                .map(|part| part.alignment(alignments))
                .max()
                .unwrap_or(1),
        }
    }

    /// Its members, in order.
    pub(crate) fn members(&self, each: &mut impl FnMut(Placed<'g>)) {
        match self {
            Self::Member(placed) => each(*placed),
            Self::Unit(fields) => fields.iter().copied().for_each(each),
            Self::Struct(group) | Self::Union(group) => {
                group.parts.iter().for_each(|part| part.members(each))
            }
        }
    }

    /// Whether it is made of fields, as opposed to a base or a hidden pointer.
    pub(crate) fn is_field(&self) -> bool {
        !matches!(self, Self::Member(placed) if placed.member.kind() != MemberKind::Field)
    }
}

impl<'g> Group<'g> {
    fn new(start: u64, parts: Vec<Part<'g>>) -> Self {
        Self {
            start,
            end: parts.iter().map(Part::end).max().unwrap_or(start),
            parts,
        }
    }
}

/// The parts of `owner`, made from its `members` in the file's order. Those of a union are its arms; those of any
/// other type follow each other without overlap.
pub(crate) fn parts<'g>(
    owner: Definition<'g>,
    members: &[Placed<'g>],
    alignments: &Alignments,
) -> Vec<Part<'g>> {
    let mut leaves = leaves(members);
    // Most types list their members in order, and none overlap.
    if owner.kind() != Kind::Union
        && leaves.is_sorted_by(|a, b| a.start() < b.start() && a.end() <= b.start())
    {
        return leaves;
    }
    let pack = alignments.of(owner.ty());
    let alignment_of = |part: &Part<'_>| part.alignment(alignments).min(pack);
    // Only in C and C++ does the order of declaration follow the order in memory.
    let depth = if owner.language() == Language::Cpp {
        0
    } else {
        limits::UNION_DEPTH
    };
    if owner.kind() == Kind::Union {
        return arms(0, leaves, &alignment_of, depth);
    }
    let mut spans: Vec<_> = leaves
        .iter()
        .map(|leaf| (leaf.start(), leaf.end()))
        .collect();
    spans.sort_unstable();
    if depth > 0 || spans.windows(2).all(|pair| pair[0].1 <= pair[1].0) {
        leaves.sort_by_key(|leaf| (leaf.start(), leaf.end() > leaf.start()));
    } else {
        // Fields keep their order. Bases and hidden pointers are listed in another, so they go by offset.
        let first_field = leaves
            .iter()
            .filter(|leaf| leaf.is_field())
            .map(Part::start)
            .min()
            .unwrap_or(0);
        leaves.sort_by_key(|leaf| match leaf.is_field() {
            true => (1, 0, 0),
            false => (
                if leaf.start() <= first_field { 0 } else { 2 },
                leaf.start(),
                leaf.end(),
            ),
        });
    }
    sequence(leaves, &alignment_of, depth)
}

/// Members, with each run of bit fields in one storage unit joined.
fn leaves<'g>(members: &[Placed<'g>]) -> Vec<Part<'g>> {
    let continues = |before: &Placed<'_>, after: &Placed<'_>| {
        let is_adjacent = match after.unit {
            Some(_) => after.start <= before.end,
            None => (before.start, before.end) == (after.start, after.end),
        };
        is_adjacent
            && before
                .bits()
                .zip(after.bits())
                .is_some_and(|(before, after)| before.end <= after.start)
    };
    let leaf = |run: &[Placed<'g>]| {
        if run[0].member.bits().is_some() {
            Part::Unit(run.to_vec())
        } else {
            Part::Member(run[0])
        }
    };
    let mut leaves = Vec::with_capacity(members.len());
    leaves.extend(members.chunk_by(continues).map(leaf));
    leaves
}

type AlignmentOf<'a> = &'a dyn Fn(&Part<'_>) -> u64;

fn sequence<'g>(
    leaves: Vec<Part<'g>>,
    alignment_of: AlignmentOf<'_>,
    depth: usize,
) -> Vec<Part<'g>> {
    // For each leaf, the lowest start of those after it.
    let mut later = vec![u64::MAX; leaves.len()];
    for at in (1..leaves.len()).rev() {
        later[at - 1] = later[at].min(leaves[at].start());
    }
    let (mut parts, mut open) = (Vec::new(), Vec::new());
    let (mut start, mut end, mut alignment) = (u64::MAX, 0, 1);
    for (leaf, later) in leaves.into_iter().zip(later) {
        (start, end) = (start.min(leaf.start()), end.max(leaf.end()));
        alignment = alignment.max(alignment_of(&leaf));
        open.push(leaf);
        // A union is padded to its alignment, so a member that starts within that padding is inside the union.
        let padded = if open.len() > 1 && start % alignment == 0 {
            end.checked_next_multiple_of(alignment)
        } else {
            None
        };
        if padded.unwrap_or(end) > later {
            continue;
        }
        if open.len() == 1 {
            parts.append(&mut open);
        } else {
            parts.push(Part::Union(Group::new(
                start,
                arms(start, std::mem::take(&mut open), alignment_of, depth + 1),
            )));
        }
        (start, end, alignment) = (u64::MAX, 0, 1);
    }
    parts
}

fn arms<'g>(
    start: u64,
    leaves: Vec<Part<'g>>,
    alignment_of: AlignmentOf<'_>,
    depth: usize,
) -> Vec<Part<'g>> {
    let wrap = |mut parts: Vec<Part<'g>>| match &parts[..] {
        [only] if only.start() == start => parts.remove(0),
        _ => Part::Struct(Group::new(start, parts)),
    };
    if depth >= limits::UNION_DEPTH || !leaves.iter().skip(1).any(|leaf| leaf.start() == start) {
        return packed_arms(leaves).into_iter().map(wrap).collect();
    }
    let mut arms: Vec<Vec<Part<'g>>> = Vec::new();
    for leaf in leaves {
        match arms.last_mut() {
            Some(arm) if leaf.start() > start => arm.push(leaf),
            _ => arms.push(vec![leaf]),
        }
    }
    arms.into_iter()
        .map(|arm| wrap(sequence(arm, alignment_of, depth)))
        .collect()
}

/// The fewest arms in which no leaves overlap, for overlaps that no nesting in the source explains.
fn packed_arms(mut leaves: Vec<Part<'_>>) -> Vec<Vec<Part<'_>>> {
    leaves.sort_by_key(Part::start);
    let mut arms: Vec<Vec<Part<'_>>> = Vec::new();
    let mut ends: BinaryHeap<Reverse<(u64, usize)>> = BinaryHeap::new();
    for leaf in leaves {
        let free = ends
            .peek()
            .is_some_and(|Reverse((end, _))| *end <= leaf.start())
            .then(|| ends.pop())
            .flatten();
        let arm = free.map_or(arms.len(), |Reverse((_, arm))| arm);
        if arm == arms.len() {
            arms.push(Vec::new());
        }
        ends.push(Reverse((leaf.end(), arm)));
        arms[arm].push(leaf);
    }
    arms
}
