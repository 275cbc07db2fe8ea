//! Finds the order of blocks that ends soonest.

use foldhash::fast::RandomState;
use indexmap::IndexMap;
use smallvec::SmallVec;

use crate::layout::Item;
use crate::limits;

/// Items that move together and keep their order; at least one.
pub(super) type Block = SmallVec<[Item; 1]>;

pub(super) fn end(block: &Block, cursor: u64) -> u64 {
    block
        .iter()
        .fold(cursor, |cursor, item| item.after(cursor).1)
}

/// What its items take, without padding.
pub(super) fn size(block: &Block) -> u64 {
    let sizes = block.iter().map(|item| item.size);
    sizes.fold(0, u64::saturating_add)
}

pub(super) fn largest_alignment(blocks: &[Block]) -> u64 {
    let alignments = blocks.iter().flatten().map(|item| item.alignment);
    alignments.max().unwrap_or(1)
}

/// What the blocks that pad alike have in common, where no item needs more than `alignment`.
pub(super) fn class_of(block: &Block, alignment: u64) -> Block {
    let mut class = block.clone();
    for item in class.iter_mut().filter(|item| item.unit == 0) {
        item.size %= alignment;
    }
    class
}

/// An order of `blocks` from `start`, and whether no other costs less. `cost` is given the end of the last block.
pub(super) fn smallest(
    blocks: &[Block],
    start: u64,
    cost: impl Fn(u64) -> u64,
) -> (Vec<usize>, bool) {
    let cost_of = |order: &[usize]| {
        let blocks = order.iter().map(|&number| &blocks[number]);
        cost(blocks.fold(start, |cursor, block| end(block, cursor)))
    };
    let least = cost(blocks.iter().map(size).fold(start, u64::saturating_add));
    let mut best = Vec::from_iter(0..blocks.len());
    if cost_of(&best) == least {
        return (best, true);
    }
    let quick = greedy(blocks, start);
    if cost_of(&quick) < cost_of(&best) {
        best = quick;
    }
    if cost_of(&best) == least {
        return (best, true);
    }
    match exhaustive(blocks, start) {
        Some(searched) if cost_of(&searched) < cost_of(&best) => (searched, true),
        searched => (best, searched.is_some()),
    }
}

/// Always takes the most demanding block that needs no padding. From an aligned start this is the familiar order,
/// by falling alignment.
fn greedy(blocks: &[Block], mut cursor: u64) -> Vec<usize> {
    let alignments: SmallVec<[u64; 16]> = blocks.iter().map(|block| block[0].alignment).collect();
    let alignments = &alignments[..];
    let alignment = |number: usize| alignments[number];
    let mut sorted = Vec::from_iter(0..blocks.len());
    // Every type with padding comes here, so this sort is worth its own code.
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
fn exhaustive(blocks: &[Block], start: u64) -> Option<Vec<usize>> {
    let alignment = largest_alignment(blocks);
    let mut classes = IndexMap::<Block, Vec<usize>, RandomState>::default();
    for (number, block) in blocks.iter().enumerate() {
        let class = class_of(block, alignment);
        classes.entry(class).or_default().push(number);
    }
    // Blocks that start and end at the largest alignment can all follow the first of them, at no cost.
    let mut aligned = Vec::new();
    if let Some(class) = classes.get_mut(&Block::from([Item::new(alignment, 0)])) {
        aligned = class.clone();
        class.truncate(1);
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
    let mut order = Vec::with_capacity(blocks.len());
    let mut set = sets - 1;
    while set > 0 {
        let (_, last, rest) = best[set];
        if aligned.first() == Some(&last) {
            order.extend(aligned.iter().rev());
        } else {
            order.push(last);
        }
        set = rest;
    }
    order.reverse();
    Some(order)
}

#[cfg(test)]
pub(super) mod tests {
    use super::*;

    /// Up to six blocks of one or two items. Some are bit fields, with a bit for a position.
    pub(in crate::analysis::reorder) fn random_blocks(random: &mut fastrand::Rng) -> Vec<Block> {
        let mut blocks = vec![Block::new(); random.usize(1..7)];
        for block in &mut blocks {
            for _ in 0..random.usize(1..3) {
                let alignment = 1 << random.u32(0..4);
                block.push(match random.u8(..5) {
                    0 => Item {
                        alignment,
                        size: random.u64(1..=alignment),
                        unit: alignment,
                    },
                    _ => Item::new(alignment, alignment * random.u64(1..4)),
                });
            }
        }
        blocks
    }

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
            let blocks = random_blocks(&mut random);
            let start = random.u64(0..9);
            let (mut order, proven) = smallest(&blocks, start, |end| end.next_multiple_of(8));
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
