//! Finds the types that hold a changed one, directly or not.

use super::pair::Pair;

/// For each pair, the pairs that hold it by value.
pub(super) struct Holders {
    of: Vec<Vec<usize>>,
    /// For each pair, the start of the last search that met it.
    visited: Vec<usize>,
}

impl Holders {
    pub(super) fn new(pairs: &[Pair<'_>]) -> Self {
        let mut of = vec![Vec::new(); pairs.len()];
        for (at, pair) in pairs.iter().enumerate() {
            for &held in &pair.holds {
                of[held].push(at);
            }
        }
        Self {
            of,
            visited: vec![usize::MAX; pairs.len()],
        }
    }

    pub(super) fn of(&self, pair: usize) -> &[usize] {
        &self.of[pair]
    }

    /// How many times one pair holds another.
    pub(super) fn link_count(&self) -> usize {
        self.of.iter().map(Vec::len).sum()
    }

    /// For each pair, whether it holds, at any depth, one for which `is_source` is true.
    pub(super) fn above(&self, pairs: &[Pair<'_>], is_source: fn(&Pair<'_>) -> bool) -> Vec<bool> {
        let mut is_marked = vec![false; pairs.len()];
        let mut pending: Vec<_> = (0..pairs.len())
            .filter(|&at| is_source(&pairs[at]))
            .collect();
        while let Some(at) = pending.pop() {
            for &holder in &self.of[at] {
                if !is_marked[holder] {
                    is_marked[holder] = true;
                    pending.push(holder);
                }
            }
        }
        is_marked
    }

    /// The pairs that hold `start`, each with its distance, and whether the search stopped after `limit` links.
    pub(super) fn breadth_first(
        &mut self,
        start: usize,
        limit: usize,
    ) -> (Vec<(usize, usize)>, bool) {
        self.visited[start] = start;
        let mut found = Vec::new();
        let (mut next, mut links) = (0, 0);
        let mut current = Some((start, 0));
        while let Some((at, distance)) = current {
            for &holder in &self.of[at] {
                if links == limit {
                    return (found, true);
                }
                links += 1;
                if self.visited[holder] != start {
                    self.visited[holder] = start;
                    found.push((holder, distance + 1));
                }
            }
            current = found.get(next).copied();
            next += 1;
        }
        (found, false)
    }
}
