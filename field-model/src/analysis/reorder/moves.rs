//! Of the orders that end in time, finds one that moves the fewest blocks.
//!
//! It goes through the blocks in their present order. Each is kept or taken out, and at each place blocks may be put
//! in. Blocks that pad alike are interchangeable, so all that matters of the way so far is the padding that it has
//! cost, and for each class how many more were put in than taken out.

use std::collections::VecDeque;

use foldhash::fast::RandomState;
use indexmap::IndexMap;

use super::search::{Block, class_of, end, largest_alignment, size};
use crate::budget::{Budget, Exhausted};
use crate::limits;

/// How many classes of blocks may move. The smallest blocks are chosen, as those fill holes.
const CLASSES: usize = 16;
/// How many ways are followed once there are too many to follow all.
const BEAM: usize = 48;

/// An order of blocks, and which of them were moved to get it.
pub(super) struct Moved {
    pub(super) order: Vec<usize>,
    /// For each block.
    pub(super) is_moved: Vec<bool>,
    /// Whether no order that ends in time moves fewer.
    pub(super) is_fewest: bool,
}

/// An order of `blocks` from `start` that ends by `deadline`. `known` is one that does.
pub(super) fn fewest(blocks: &[Block], start: u64, deadline: u64, known: Vec<usize>) -> Moved {
    let present_end = blocks.iter().fold(start, |at, block| end(block, at));
    if present_end <= deadline {
        return Moved {
            order: (0..blocks.len()).collect(),
            is_moved: vec![false; blocks.len()],
            is_fewest: true,
        };
    }
    let is_moved = outside_longest_run(&known);
    let known_moves = is_moved.iter().filter(|&&is_moved| is_moved).count();
    let most_moves = known_moves.min(i8::MAX as usize) as u8;
    let search = MoveSearch::new(blocks, start, deadline);
    // A move shifts what follows by less than four times the largest alignment, so more padding needs more moves.
    if (present_end - deadline) / 4 / search.alignment > u64::from(most_moves) {
        return Moved {
            order: known,
            is_moved,
            is_fewest: false,
        };
    }
    let allowance = blocks.len().saturating_mul(limits::REORDER_STEPS);

    let mut budget = Budget::new(allowance);
    for moves in 1..=most_moves {
        match search.run(moves, usize::MAX, &mut budget) {
            Ok(Some(steps)) => return search.replay(&steps, moves == 1 || search.moves_any),
            Ok(None) => {}
            Err(Exhausted) => break,
        }
    }
    match search.run(most_moves, BEAM, &mut Budget::new(allowance)) {
        Ok(Some(steps)) => search.replay(&steps, false),
        _ => Moved {
            order: known,
            is_moved,
            is_fewest: known_moves == 1,
        },
    }
}

/// For each block, whether it is outside a longest run of `order` that rises. Moving those gives that order.
fn outside_longest_run(order: &[usize]) -> Vec<bool> {
    // The last block of the best run of each length, and for each block the one before it in its run.
    let mut ends: Vec<usize> = Vec::new();
    let mut previous = vec![None; order.len()];
    for &block in order {
        let length = ends.partition_point(|&last| last < block);
        previous[block] = length.checked_sub(1).map(|shorter| ends[shorter]);
        match ends.get_mut(length) {
            Some(last) => *last = block,
            None => ends.push(block),
        }
    }
    let mut is_outside = vec![true; order.len()];
    for block in std::iter::successors(ends.last().copied(), |&block| previous[block]) {
        is_outside[block] = false;
    }
    is_outside
}

#[derive(Clone, Copy)]
enum Step {
    Keep,
    TakeOut,
    /// A block of this class.
    PutIn(u8),
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct State {
    /// For each class, how many more blocks were put in than taken out.
    balance: [i8; CLASSES],
    padding: u64,
}

/// One way to a [`State`].
#[derive(Clone, Copy)]
struct Way {
    /// Its last step, as a position in the trail.
    last: Option<usize>,
    /// Only its remainder by the largest alignment.
    cursor: u64,
    moves: u8,
    /// Decides between ways with as many moves: small blocks move, and towards the front.
    weight: u64,
}

impl Way {
    fn cost(&self) -> (u8, u64) {
        (self.moves, self.weight)
    }
}

type Layer = IndexMap<State, Way, RandomState>;

/// The steps of all ways, each with the position of the one before it.
type Trail = Vec<(Step, Option<usize>)>;

struct MoveSearch<'a> {
    blocks: &'a [Block],
    start: u64,
    /// The most padding with which an order ends in time.
    slack: u64,
    alignment: u64,
    /// The blocks of each class that may move.
    classes: Vec<Vec<usize>>,
    class_of: Vec<Option<usize>>,
    /// Whether every block is in one of `classes`.
    moves_any: bool,
}

impl<'a> MoveSearch<'a> {
    fn new(blocks: &'a [Block], start: u64, deadline: u64) -> Self {
        let alignment = largest_alignment(blocks);
        let mut by_class = IndexMap::<Block, Vec<usize>, RandomState>::default();
        let mut tight_end = start;
        for (number, block) in blocks.iter().enumerate() {
            let class = by_class.entry(class_of(block, alignment)).or_default();
            class.push(number);
            tight_end = tight_end.saturating_add(size(block));
        }
        let mut classes: Vec<_> = by_class.into_values().collect();
        classes.sort_by_key(|class| size(&blocks[class[0]]));
        let moves_any = classes.len() <= CLASSES;
        classes.truncate(CLASSES);
        let mut class_of = vec![None; blocks.len()];
        for (class, numbers) in classes.iter().enumerate() {
            for &number in numbers {
                class_of[number] = Some(class);
            }
        }
        Self {
            blocks,
            start,
            slack: deadline.saturating_sub(tight_end),
            alignment,
            classes,
            class_of,
            moves_any,
        }
    }

    /// The steps of the best way with at most `most_moves`, following at most `width` ways at a time.
    fn run(
        &self,
        most_moves: u8,
        width: usize,
        budget: &mut Budget,
    ) -> Result<Option<Vec<Step>>, Exhausted> {
        let mut trail = Trail::new();
        let mut layer = Layer::default();
        let state = State {
            balance: [0; CLASSES],
            padding: 0,
        };
        let way = Way {
            last: None,
            cursor: self.start % self.alignment,
            moves: 0,
            weight: 0,
        };
        layer.insert(state, way);
        let mut left = Vec::from_iter(self.classes.iter().map(Vec::len));
        for number in 0..=self.blocks.len() {
            let mut waiting: VecDeque<State> = layer.keys().copied().collect();
            while let Some(state) = waiting.pop_front()
                && layer.len() / 4 < width
            {
                budget.spend(left.len())?;
                for (class, &left) in left.iter().enumerate() {
                    let can_be_had = i64::from(state.balance[class]) < left as i64;
                    let put = self.put_in(class, state, layer[&state]);
                    if let Some((state, way)) = put.filter(|_| can_be_had)
                        && way.moves <= most_moves
                        && offer(&mut layer, &mut trail, state, way, Step::PutIn(class as u8))
                    {
                        waiting.push_back(state);
                    }
                }
            }
            if number == self.blocks.len() {
                break;
            }
            if layer.len() > width {
                layer.sort_by_cached_key(|state, way| (way.moves, state.padding, way.weight));
                layer.truncate(width);
            }
            if let Some(class) = self.class_of[number] {
                left[class] -= 1;
            }
            layer = self.pass(number, &layer, &left, most_moves, &mut trail);
        }

        let finished = layer
            .iter()
            .filter(|(state, _)| state.balance == [0; CLASSES]);
        let Some((_, best)) = finished.min_by_key(|(state, way)| (way.cost(), state.padding))
        else {
            return Ok(None);
        };
        let positions = std::iter::successors(best.last, |&position| trail[position].1);
        let mut steps: Vec<_> = positions.map(|position| trail[position].0).collect();
        steps.reverse();
        Ok(Some(steps))
    }

    /// The ways on from `layer` that keep the block `number` or take it out. `left` counts the blocks after it.
    fn pass(
        &self,
        number: usize,
        layer: &Layer,
        left: &[usize],
        most_moves: u8,
        trail: &mut Trail,
    ) -> Layer {
        let mut next = Layer::default();
        let class = self.class_of[number];
        for (&state, &way) in layer {
            let is_owed = class.is_some_and(|at| i64::from(state.balance[at]) > left[at] as i64);
            if !is_owed && let Some((state, way)) = self.place(number, state, way) {
                offer(&mut next, trail, state, way, Step::Keep);
            }
            let Some(class) = class else {
                continue;
            };
            let (mut state, mut way) = (state, way);
            if state.balance[class] <= 0 {
                way.moves += 1;
                way.weight += self.weight(class) + 1;
            }
            if way.moves <= most_moves {
                state.balance[class] -= 1;
                offer(&mut next, trail, state, way, Step::TakeOut);
            }
        }
        next
    }

    fn weight(&self, class: usize) -> u64 {
        2 * size(&self.blocks[self.classes[class][0]]).min(1 << 16)
    }

    fn put_in(&self, class: usize, state: State, way: Way) -> Option<(State, Way)> {
        let (mut state, mut way) = self.place(self.classes[class][0], state, way)?;
        if state.balance[class] >= 0 {
            way.moves += 1;
            way.weight += self.weight(class);
        }
        state.balance[class] = state.balance[class].checked_add(1)?;
        Some((state, way))
    }

    /// Places the block `number`, unless that takes too much padding.
    fn place(&self, number: usize, mut state: State, mut way: Way) -> Option<(State, Way)> {
        let block = &self.blocks[number];
        let end = end(block, way.cursor);
        let padding = (end - way.cursor).saturating_sub(size(block));
        state.padding = state.padding.saturating_add(padding);
        way.cursor = end % self.alignment;
        (state.padding <= self.slack).then_some((state, way))
    }

    fn replay(&self, steps: &[Step], is_fewest: bool) -> Moved {
        let mut is_moved = vec![false; self.blocks.len()];
        let mut taken = vec![VecDeque::new(); self.classes.len()];
        let passes = steps.iter().filter(|step| !matches!(step, Step::PutIn(_)));
        for (number, step) in passes.enumerate() {
            if let (Step::TakeOut, Some(class)) = (step, self.class_of[number]) {
                is_moved[number] = true;
                taken[class].push_back(number);
            }
        }
        let mut kept = (0..self.blocks.len()).filter(|&number| !is_moved[number]);
        let mut order = Vec::with_capacity(self.blocks.len());
        for step in steps {
            match *step {
                Step::Keep => order.extend(kept.next()),
                Step::PutIn(class) => order.extend(taken[usize::from(class)].pop_front()),
                Step::TakeOut => {}
            }
        }
        Moved {
            order,
            is_moved,
            is_fewest,
        }
    }
}

/// Records `way`, which goes on by `step`, if it is the best to `state`. Of equal ones, the one that puts a block in
/// last wins, so that a block follows the member whose hole it fills.
fn offer(layer: &mut Layer, trail: &mut Trail, state: State, way: Way, step: Step) -> bool {
    if let Some(known) = layer.get(&state) {
        let was_put_in = known
            .last
            .is_some_and(|last| matches!(trail[last].0, Step::PutIn(_)));
        let wins_ties = matches!(step, Step::PutIn(_)) && !was_put_in;
        if known.cost() < way.cost() || known.cost() == way.cost() && !wins_ties {
            return false;
        }
    }
    trail.push((step, way.last));
    let last = Some(trail.len() - 1);
    layer.insert(state, Way { last, ..way });
    true
}

#[cfg(test)]
mod tests {
    use super::super::search::tests::random_blocks;
    use super::*;

    fn permutations(count: usize) -> Vec<Vec<usize>> {
        let mut all = vec![Vec::new()];
        for number in 0..count {
            let mut longer = Vec::new();
            for order in &all {
                for position in 0..=number {
                    let mut order: Vec<usize> = order.clone();
                    order.insert(position, number);
                    longer.push(order);
                }
            }
            all = longer;
        }
        all
    }

    fn count(is_moved: &[bool]) -> usize {
        is_moved.iter().filter(|&&is_moved| is_moved).count()
    }

    #[test]
    fn no_permutation_that_is_as_small_moves_fewer() {
        let mut random = fastrand::Rng::with_seed(2);
        let mut most = 0;
        for _ in 0..200 {
            let (blocks, start) = (random_blocks(&mut random), random.u64(0..9));
            let end_of = |order: &[usize]| order.iter().fold(start, |at, &n| end(&blocks[n], at));
            let orders = permutations(blocks.len());
            let smallest = orders.iter().min_by_key(|order| end_of(order)).unwrap();
            let deadline = end_of(smallest).next_multiple_of(8);
            let in_time = orders.iter().filter(|order| end_of(order) <= deadline);
            let least = in_time.map(|order| count(&outside_longest_run(order)));

            let found = fewest(&blocks, start, deadline, smallest.clone());
            assert!(orders.contains(&found.order) && end_of(&found.order) <= deadline);
            assert_eq!(Some(count(&found.is_moved)), least.min(), "{blocks:?}");
            assert!(found.is_fewest);
            most = most.max(count(&found.is_moved));
        }
        assert!(most >= 3);
    }
}
