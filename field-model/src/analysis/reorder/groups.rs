//! Orders the blocks between those that must stay, so that nothing crosses from one group into another.

use std::ops::Range;

use super::moves;
use super::search::{self, Block, end};

/// What an order is to achieve.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Aim {
    /// Only the least size is wanted, not the order that has it.
    Size,
    /// The least size, with the fewest moves.
    FewestMoves,
    /// The least padding within each group, even where the whole gets no smaller; then the fewest moves.
    LeastWaste,
}

/// An order of all blocks.
pub(super) struct Arrangement {
    pub(super) order: Vec<usize>,
    /// For each block, whether it is one of those that move. It is filled in only if the aim is an order.
    pub(super) is_moved: Vec<bool>,
    pub(super) is_smallest: bool,
    pub(super) has_fewest_moves: bool,
}

/// The blocks of a type in their present order.
pub(super) struct Blocks<'a> {
    pub(super) blocks: &'a [Block],
    /// For each block, whether it stays, with nothing moving across it.
    pub(super) stays: &'a [bool],
    /// Where the first may go.
    pub(super) start: u64,
    /// What a byte counts in positions.
    pub(super) byte: u64,
    /// Turns the end of the last block into what an instance takes. It never falls as the end rises.
    pub(super) size: &'a dyn Fn(u64) -> u64,
}

impl Blocks<'_> {
    pub(super) fn arrange(&self, aim: Aim) -> Arrangement {
        let groups = self.groups();
        let mut arrangement = Arrangement {
            order: (0..self.blocks.len()).collect(),
            is_moved: vec![false; self.blocks.len()],
            is_smallest: true,
            has_fewest_moves: true,
        };
        // An earlier end is never worse, so the groups can be made small one by one.
        let mut cursor = self.start;
        let mut least_ends = Vec::with_capacity(groups.len());
        for group in &groups {
            if !self.stays[group.start] {
                let cost = |end: u64| match self.blocks.get(group.end) {
                    _ if aim == Aim::LeastWaste => end.div_ceil(self.byte),
                    Some(next) => next[0].after(end).0,
                    None => (self.size)(end),
                };
                let (order, is_smallest) =
                    search::smallest(&self.blocks[group.clone()], cursor, cost);
                arrangement.is_smallest &= is_smallest;
                arrangement.set(group, &order);
            }
            cursor = self.end_of(&arrangement.order[group.clone()], cursor);
            least_ends.push(cursor);
        }
        let deadlines = match aim {
            Aim::Size => return arrangement,
            Aim::FewestMoves => self.deadlines(&groups, &arrangement.order, &least_ends),
            Aim::LeastWaste => (least_ends.iter())
                .map(|end| end.div_ceil(self.byte).saturating_mul(self.byte))
                .collect(),
        };

        let mut cursor = self.start;
        for (group, deadline) in groups.iter().zip(deadlines) {
            if !self.stays[group.start] {
                let known = arrangement.order[group.clone()].iter();
                let known = known.map(|number| number - group.start).collect();
                let found = moves::fewest(&self.blocks[group.clone()], cursor, deadline, known);
                arrangement.set(group, &found.order);
                arrangement.is_moved[group.clone()].copy_from_slice(&found.is_moved);
                arrangement.has_fewest_moves &= found.is_fewest;
            }
            cursor = self.end_of(&arrangement.order[group.clone()], cursor);
        }
        arrangement
    }

    /// The runs of blocks that stay, and of those that may move.
    fn groups(&self) -> Vec<Range<usize>> {
        let mut groups = Vec::new();
        let mut start = 0;
        for run in self.stays.chunk_by(|one, next| one == next) {
            groups.push(start..start + run.len());
            start += run.len();
        }
        groups
    }

    pub(super) fn end_of(&self, order: &[usize], cursor: u64) -> u64 {
        let blocks = order.iter().map(|&number| &self.blocks[number]);
        blocks.fold(cursor, |cursor, block| end(block, cursor))
    }

    /// For each group, its latest end from which `order` still gives the least size.
    fn deadlines(&self, groups: &[Range<usize>], order: &[usize], least_ends: &[u64]) -> Vec<u64> {
        let mut deadlines = least_ends.to_vec();
        for number in (0..groups.len()).rev() {
            let least = least_ends[number];
            deadlines[number] = match groups.get(number + 1) {
                Some(next) => {
                    let deadline = deadlines[number + 1];
                    latest(least, |end| {
                        self.end_of(&order[next.clone()], end) <= deadline
                    })
                }
                None => {
                    let size = (self.size)(least);
                    latest(least, |end| (self.size)(end) <= size)
                }
            };
        }
        deadlines
    }
}

impl Arrangement {
    /// `order` counts from the first block of `group`.
    fn set(&mut self, group: &Range<usize>, order: &[usize]) {
        for (slot, number) in self.order[group.clone()].iter_mut().zip(order) {
            *slot = group.start + number;
        }
    }
}

/// The last position from `first` on that `is_in_time`. Once that is false, it stays so.
fn latest(first: u64, is_in_time: impl Fn(u64) -> bool) -> u64 {
    let (mut last, mut step) = (first, 1u64);
    while step < 1 << 62 && last.checked_add(step).is_some_and(&is_in_time) {
        last += step;
        step *= 2;
    }
    while step > 1 {
        step /= 2;
        if last.checked_add(step).is_some_and(&is_in_time) {
            last += step;
        }
    }
    last
}
