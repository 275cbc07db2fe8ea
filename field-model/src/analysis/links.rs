//! Links the items of two lists one to one, in rounds that go from strong evidence to weak.

use std::hash::Hash;

use foldhash::HashMap;

/// For each item of either list, its partner's place in the other.
pub(crate) struct Links {
    pub(crate) forward: Vec<Option<usize>>,
    pub(crate) backward: Vec<Option<usize>>,
}

impl Links {
    pub(crate) fn new(old: usize, new: usize) -> Self {
        Self {
            forward: vec![None; old],
            backward: vec![None; new],
        }
    }

    /// Links two items, unless either has a partner.
    pub(crate) fn link(&mut self, old: usize, new: usize) {
        if self.forward[old].is_none() && self.backward[new].is_none() {
            (self.forward[old], self.backward[new]) = (Some(new), Some(old));
        }
    }

    /// Links the free items that have equal keys. Those that share a key are linked in order.
    pub(crate) fn by<K: Hash + Eq>(
        &mut self,
        old: impl Fn(usize) -> Option<K>,
        new: impl Fn(usize) -> Option<K>,
    ) {
        let mut waiting = HashMap::<K, smallvec::SmallVec<[usize; 1]>>::default();
        for at in (0..self.backward.len())
            .rev()
            .filter(|&at| self.backward[at].is_none())
        {
            if let Some(key) = new(at) {
                waiting.entry(key).or_default().push(at);
            }
        }
        for at in 0..self.forward.len() {
            if self.forward[at].is_none()
                && let Some(partner) = old(at).and_then(|key| waiting.get_mut(&key)?.pop())
            {
                self.link(at, partner);
            }
        }
    }

    /// As [`by`](Self::by), for two lists whose items have their keys in the same way.
    pub(crate) fn by_key<T, K: Hash + Eq>(
        &mut self,
        old: &[T],
        new: &[T],
        key: impl Fn(&T) -> Option<K>,
    ) {
        self.by(|at| key(&old[at]), |at| key(&new[at]));
    }

    /// The old items without a partner.
    pub(crate) fn unlinked_old(&self) -> impl Iterator<Item = usize> {
        (0..self.forward.len()).filter(|&at| self.forward[at].is_none())
    }

    /// The new items without a partner.
    pub(crate) fn unlinked_new(&self) -> impl Iterator<Item = usize> {
        (0..self.backward.len()).filter(|&at| self.backward[at].is_none())
    }

    pub(crate) fn pairs(&self) -> impl Iterator<Item = (usize, usize)> {
        self.forward
            .iter()
            .enumerate()
            .filter_map(|(old, new)| Some((old, (*new)?)))
    }
}
