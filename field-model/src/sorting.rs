//! A stable sort that is compiled once.
//!
//! The standard sorts are compiled again for every type and closure, some 15 KB of code each. These sort positions
//! through `dyn Fn`, and then move the items. Use the standard ones for plain numbers, and where a profile asks.

use std::cmp::Ordering;

use rayon::prelude::*;

/// The sorts of a slice.
pub(crate) trait Sort<T> {
    /// As [`slice::sort_by`].
    fn order_by(&mut self, compare: impl Fn(&T, &T) -> Ordering);

    /// As [`slice::sort_by_key`].
    fn order_by_key<K: Ord>(&mut self, key: impl Fn(&T) -> K) {
        self.order_by(|left, right| key(left).cmp(&key(right)));
    }

    /// As [`slice::sort`].
    fn order(&mut self)
    where
        T: Ord,
    {
        self.order_by(T::cmp);
    }

    /// As [`slice::sort_by_cached_key`], on all cores if there are many items.
    fn order_by_cached_key<K: Ord + Sync>(&mut self, key: impl Fn(&T) -> K);
}

impl<T> Sort<T> for [T] {
    fn order_by(&mut self, compare: impl Fn(&T, &T) -> Ordering) {
        let sources = sorted_positions(self.len(), &|a, b| compare(&self[a], &self[b]));
        permute(sources, &mut |a, b| self.swap(a, b));
    }

    fn order_by_cached_key<K: Ord + Sync>(&mut self, key: impl Fn(&T) -> K) {
        let mut keys = Vec::with_capacity(self.len());
        for item in &*self {
            keys.push(key(item));
        }
        let sources = sorted_positions_on_all_cores(keys.len(), &|a, b| keys[a].cmp(&keys[b]));
        permute(sources, &mut |a, b| self.swap(a, b));
    }
}

/// A number that sorts as the start of `text` does. Before `text` in a key, it spares most looks at the text itself.
pub(crate) fn prefix(text: &[u8]) -> u128 {
    let mut start = [0; 16];
    let len = text.len().min(start.len());
    start[..len].copy_from_slice(&text[..len]);
    u128::from_be_bytes(start)
}

/// For each place, the position of the item that belongs there. Empty if all are in place, as they mostly are.
fn sorted_positions(len: usize, compare: &dyn Fn(usize, usize) -> Ordering) -> Vec<usize> {
    if (1..len).all(|position| compare(position - 1, position).is_le()) {
        return Vec::new();
    }
    let mut positions: Vec<usize> = (0..len).collect();
    positions.sort_by(|&a, &b| compare(a, b));
    positions
}

fn sorted_positions_on_all_cores(
    len: usize,
    compare: &(dyn Fn(usize, usize) -> Ordering + Sync),
) -> Vec<usize> {
    /// Fewer items are sorted before another thread has started.
    const MANY: usize = 4096;
    if len < MANY {
        return sorted_positions(len, compare);
    }
    let mut positions: Vec<usize> = (0..len).collect();
    positions.par_sort_by(|&a, &b| compare(a, b));
    positions
}

/// Brings the item at `sources[place]` to each place, one cycle of the permutation at a time.
fn permute(mut sources: Vec<usize>, swap: &mut dyn FnMut(usize, usize)) {
    for start in 0..sources.len() {
        let mut place = start;
        while sources[place] != start {
            let source = sources[place];
            swap(place, source);
            sources[place] = place;
            place = source;
        }
        sources[place] = place;
    }
}

#[cfg(test)]
mod tests {
    use super::Sort;

    #[test]
    fn agrees_with_the_standard_stable_sort() {
        let mut random = fastrand::Rng::with_seed(1);
        for len in (0..40).chain([5000]) {
            let items: Vec<(u8, usize)> = (0..len).map(|index| (random.u8(..9), index)).collect();
            let (mut expected, mut plain, mut cached) = (items.clone(), items.clone(), items);
            expected.sort_by_key(|item| item.0);
            plain.order_by_key(|item| item.0);
            cached.order_by_cached_key(|item| item.0);
            assert_eq!(plain, expected);
            assert_eq!(cached, expected);
        }
    }
}
