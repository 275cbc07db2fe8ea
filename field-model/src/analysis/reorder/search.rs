//! Finds the order of blocks that ends soonest.

use indexmap::IndexMap;
use smallvec::SmallVec;

use crate::limits;

/// Something that is placed at the next multiple of its alignment. All items count bytes, or all count bits.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Item {
    pub(super) alignment: u64,
    pub(super) size: u64,
    /// For a bit field, the size of its type, and otherwise 0. It moves on only if it would leave an aligned one.
    pub(super) unit: u64,
}

impl Item {
    pub(super) fn new(alignment: u64, size: u64) -> Self {
        Self {
            alignment,
            size,
            unit: 0,
        }
    }

    /// Where it starts and ends, if it follows `cursor`.
    pub(super) fn after(self, cursor: u64) -> (u64, u64) {
        // Alignments are powers of two, which spares a division.
        if self.unit > 0 && (cursor & (self.alignment - 1)).saturating_add(self.size) <= self.unit {
            return (cursor, cursor.saturating_add(self.size));
        }
        let start = cursor
            .checked_add(self.alignment - 1)
            .map_or(u64::MAX, |sum| sum & !(self.alignment - 1));
        (start, start.saturating_add(self.size))
    }
}

/// Items that move together and keep their order; at least one.
pub(super) type Block = SmallVec<[Item; 1]>;

fn end(block: &Block, cursor: u64) -> u64 {
    block
        .iter()
        .fold(cursor, |cursor, item| item.after(cursor).1)
}

/// An order of `blocks` from `start`, and whether no other gives a smaller size. `size` turns the end of the last
/// block into the size of the whole, and `alignment` is a multiple of every item's.
pub(super) fn smallest(
    blocks: &[Block],
    start: u64,
    alignment: u64,
    size: impl Fn(u64) -> u64,
) -> (Vec<usize>, bool) {
    let quick = greedy(blocks, start);
    let size_of = |order: &[usize]| {
        size(
            order
                .iter()
                .fold(start, |cursor, &block| end(&blocks[block], cursor)),
        )
    };
    let without_holes = blocks
        .iter()
        .flatten()
        .fold(start, |cursor, item| cursor.saturating_add(item.size));
    if size_of(&quick) == size(without_holes) {
        return (quick, true);
    }
    match exhaustive(blocks, start, alignment) {
        Some(best) if size_of(&best) < size_of(&quick) => (best, true),
        searched => (quick, searched.is_some()),
    }
}

/// Always takes the most demanding block that needs no padding. From an aligned start this is the familiar order,
/// by falling alignment.
fn greedy(blocks: &[Block], mut cursor: u64) -> Vec<usize> {
    let alignment = |number: usize| blocks[number][0].alignment;
    let mut sorted = Vec::from_iter(0..blocks.len());
    sorted.sort_by_key(|&number| alignment(number));
    let mut waiting: SmallVec<[&[usize]; 8]> = sorted
        .chunk_by(|&a, &b| alignment(a) == alignment(b))
        .collect();
    let mut order = Vec::with_capacity(blocks.len());
    while !waiting.is_empty() {
        let at = waiting
            .iter()
            .rposition(|alike| cursor & (alignment(alike[0]) - 1) == 0)
            .unwrap_or(0);
        let next = waiting[at][0];
        waiting[at] = &waiting[at][1..];
        if waiting[at].is_empty() {
            waiting.remove(at);
        }
        cursor = end(&blocks[next], cursor);
        order.push(next);
    }
    order
}

/// An earlier cursor is never worse, so for each set of blocks only its earliest end matters; and blocks that pad
/// alike are interchangeable, so a set is a count for each class. `None` if there are too many sets.
fn exhaustive(blocks: &[Block], start: u64, alignment: u64) -> Option<Vec<usize>> {
    let mut classes = IndexMap::<Block, Vec<usize>>::new();
    for (number, block) in blocks.iter().enumerate() {
        let class = block
            .iter()
            .map(|item| Item {
                size: if item.unit > 0 {
                    item.size
                } else {
                    item.size % alignment
                },
                ..*item
            })
            .collect();
        classes.entry(class).or_default().push(number);
    }
    // A set is a number whose digits are the counts; `strides` holds the value of each digit.
    let (mut strides, mut sets) = (Vec::new(), 1usize);
    for members in classes.values() {
        strides.push(sets);
        sets = sets
            .checked_mul(members.len() + 1)
            .filter(|&sets| sets <= limits::REORDER_STATES)?;
    }
    // For each set: its earliest end, its last block, and the set without that block.
    let mut best = vec![(start, 0, 0)];
    for set in 1..sets {
        let ways = classes
            .values()
            .zip(&strides)
            .filter_map(|(members, stride)| {
                let last = members[(set / stride % (members.len() + 1)).checked_sub(1)?];
                Some((end(&blocks[last], best[set - stride].0), last, set - stride))
            });
        best.push(ways.min_by_key(|&(end, last, _)| (end, std::cmp::Reverse(last)))?);
    }
    let steps = std::iter::successors(Some(sets - 1), |&set| Some(best[set].2)).take(blocks.len());
    let mut order: Vec<_> = steps.map(|set| best[set].1).collect();
    order.reverse();
    Some(order)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn least_end(blocks: &[Block], cursor: u64) -> u64 {
        let first = |at: usize| {
            least_end(
                &[&blocks[..at], &blocks[at + 1..]].concat(),
                end(&blocks[at], cursor),
            )
        };
        (0..blocks.len()).map(first).min().unwrap_or(cursor)
    }

    #[test]
    fn no_permutation_is_smaller() {
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..300 {
            let item = |random: &mut fastrand::Rng| {
                let alignment = 1 << random.u32(0..4);
                Item::new(alignment, alignment * random.u64(1..4))
            };
            let block = |random: &mut fastrand::Rng| {
                (0..random.usize(1..3)).map(|_| item(random)).collect()
            };
            let blocks: Vec<Block> = (0..random.usize(1..7))
                .map(|_| block(&mut random))
                .collect();
            let start = random.u64(0..9);
            let (mut order, proven) = smallest(&blocks, start, 8, |end| end.next_multiple_of(8));
            let found = order
                .iter()
                .fold(start, |cursor, &block| end(&blocks[block], cursor));
            assert!(proven);
            assert_eq!(
                found.next_multiple_of(8),
                least_end(&blocks, start).next_multiple_of(8),
                "{start} {blocks:?}"
            );
            order.sort_unstable();
            assert!(order.into_iter().eq(0..blocks.len()));
        }
    }
}
