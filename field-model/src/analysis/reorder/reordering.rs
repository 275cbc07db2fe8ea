//! The answer: a type in another order, and the moves that lead there.

use std::fmt;

use super::groups::Arrangement;
use crate::graph::Member;
use crate::layout::Placed;

/// A type with its fields in the order that makes it smallest. If no order is smaller, it is the present one.
#[derive(Clone, Debug)]
pub struct Reordering<'g> {
    pub(crate) members: Vec<Placed<'g>>,
    pub(super) size: u64,
    pub(super) saved: u64,
    pub(super) heap_size: Option<u64>,
    pub(super) is_smallest: bool,
    pub(super) moves: Vec<Move<'g>>,
    pub(super) has_fewest_moves: bool,
    pub(super) has_constructor: bool,
    pub(super) joined_bit_fields: Option<[Member<'g>; 2]>,
    pub(super) anchors: Anchors<'g>,
    pub(super) assumptions: Vec<String>,
}

/// The members that stay because of what the source meant by them.
#[derive(Clone, Debug, Default)]
pub(super) struct Anchors<'g> {
    pub(super) parent: Option<Member<'g>>,
    pub(super) group_starts: Vec<Member<'g>>,
    pub(super) written_padding: Option<Member<'g>>,
}

impl<'g> Reordering<'g> {
    /// The present order.
    pub(super) fn unchanged(size: u64, members: Vec<Placed<'g>>) -> Self {
        Self {
            members,
            size,
            saved: 0,
            heap_size: None,
            is_smallest: true,
            moves: Vec::new(),
            has_fewest_moves: true,
            has_constructor: false,
            joined_bit_fields: None,
            anchors: Anchors::default(),
            assumptions: Vec::new(),
        }
    }

    /// The size in this order.
    pub fn size(&self) -> u64 {
        self.size
    }

    /// The bytes that it saves. For a .NET class, those that the heap gives back.
    pub fn saved(&self) -> u64 {
        self.saved
    }

    /// For a .NET class that it makes smaller, what an instance then takes on the heap.
    pub fn heap_size(&self) -> Option<u64> {
        self.heap_size
    }

    /// Whether no order is smaller. It is false only where there were too many orders to try.
    pub fn is_smallest(&self) -> bool {
        self.is_smallest
    }

    /// The edits that give this order, to be made one after another.
    pub fn moves(&self) -> &[Move<'g>] {
        &self.moves
    }

    /// Whether no group gets as small with fewer moves. It is false only where there were too many ways to try.
    pub fn has_fewest_moves(&self) -> bool {
        self.has_fewest_moves
    }

    /// Whether the type is a C++ class with a constructor, which initialises the fields in the order of their
    /// declarations. [`Move::passed`] says how that changes.
    pub fn changes_initialisation(&self) -> bool {
        self.has_constructor && !self.moves.is_empty()
    }

    /// Two bit fields that were apart and are side by side in this order. A write to one may then rewrite the other.
    pub fn joined_bit_fields(&self) -> Option<[Member<'g>; 2]> {
        self.joined_bit_fields
    }

    /// The first member of a C struct, if that is a struct too. It stays first, as code may cast between the two.
    pub fn parent(&self) -> Option<Member<'g>> {
        self.anchors.parent
    }

    /// The members that are over-aligned or have no size. Each starts a group, and nothing crosses between groups.
    pub fn group_starts(&self) -> &[Member<'g>] {
        &self.anchors.group_starts
    }

    /// The last member that looks like padding which was written on purpose, such as `pad` or `Reserved1`. It and all
    /// before it keep their offsets.
    pub fn written_padding(&self) -> Option<Member<'g>> {
        self.anchors.written_padding
    }

    /// What must be true of the source for this order to be legal and harmless, where the file cannot tell.
    pub fn assumptions(&self) -> &[String] {
        &self.assumptions
    }

    /// Bases, hidden pointers and fields, each with its new offset.
    pub fn members(&self) -> impl Iterator<Item = (u64, Member<'g>)> {
        self.members
            .iter()
            .map(|placed| (placed.offset(), placed.member))
    }
}

/// Fields that move as one: a single field, a run of bit fields, or an anonymous union. It displays as a phrase.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct FieldRun<'g> {
    /// Its first field.
    pub first: Member<'g>,
    /// Its last field.
    pub last: Member<'g>,
    /// Whether it is an anonymous union.
    pub is_union: bool,
}

impl fmt::Display for FieldRun<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (first, last) = (self.first.name(), self.last.name());
        if self.is_union {
            write!(f, "the union with `{first}`")
        } else if self.first == self.last {
            write!(f, "`{first}`")
        } else {
            write!(f, "the bit fields `{first}` to `{last}`")
        }
    }
}

/// One edit of a declaration. It displays as ``move `z` after `a` ``.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Move<'g> {
    /// What moves.
    pub fields: FieldRun<'g>,
    /// What it goes beside.
    pub beside: FieldRun<'g>,
    /// Whether it goes before that, and not after it. Only a move to the front does.
    pub is_before: bool,
    /// The first and the last of the fields that it passes, among those that do not move.
    pub passed: Option<(Member<'g>, Member<'g>)>,
    /// Whether it moves towards the front.
    pub is_earlier: bool,
}

impl fmt::Display for Move<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let side = if self.is_before { "before" } else { "after" };
        write!(f, "move {} {side} {}", self.fields, self.beside)
    }
}

/// The edits that put `runs` in the order of `arrangement`.
pub(super) fn moves<'g>(runs: &[FieldRun<'g>], arrangement: &Arrangement) -> Vec<Move<'g>> {
    let Arrangement {
        order, is_moved, ..
    } = arrangement;
    let kept = Vec::from_iter((0..runs.len()).filter(|&number| !is_moved[number]));
    let mut moves = Vec::new();
    let mut kept_before = 0;
    for (position, &number) in order.iter().enumerate() {
        if !is_moved[number] {
            kept_before += 1;
            continue;
        }
        let was_before = kept.partition_point(|&other| other < number);
        let passed = &kept[kept_before.min(was_before)..kept_before.max(was_before)];
        let beside = match position {
            0 => kept.first().copied().unwrap_or(number),
            _ => order[position - 1],
        };
        moves.push(Move {
            fields: runs[number],
            beside: runs[beside],
            is_before: position == 0,
            passed: (passed.first().zip(passed.last()))
                .map(|(&first, &last)| (runs[first].first, runs[last].last)),
            is_earlier: kept_before < was_before,
        });
    }
    moves
}
