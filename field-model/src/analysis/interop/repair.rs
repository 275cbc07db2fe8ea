//! Applies a fix to the C# fields in memory and lays them out again.
//!
//! One fault moves every field after it. Comparing again after the fix leaves only the faults that are independent.

use super::fields::{Field, Fields};
use super::sides::Sides;

/// What a piece of advice does to a C# type. The numbers are those of a C# field and of a native one.
#[derive(Clone, Copy)]
pub(super) enum Edit {
    /// Gives a field the native one's type.
    Retype(usize, usize),
    /// Adds the bytes of a native field from `from` on, before the C# fields at `before`.
    Insert {
        native: usize,
        from: u64,
        before: u64,
    },
    Remove(usize),
    /// Keeps one field for all the bit fields that share this native one's storage unit.
    MergeBits(usize),
    /// Puts the fields in the native order.
    Reorder,
    Pack(Option<u64>),
    /// Gives a field of an explicit layout the native one's offset.
    Move(usize, usize),
    /// Gives every field the native offset.
    MakeExplicit,
    /// Gives the type the native size.
    Resize,
}

/// The offsets of the type's own fields, with its size and alignment.
#[derive(PartialEq)]
pub(super) struct Arrangement {
    pub(super) starts: Vec<u64>,
    pub(super) size: u64,
    alignment: u64,
}

impl Fields<'_> {
    /// The runtime's layout of the fields under `pack`.
    pub(super) fn arrange(&self, pack: Option<u64>) -> Option<Arrangement> {
        let (mut starts, mut end, mut alignment) = (Vec::with_capacity(self.order.len()), 0u64, 1);
        for field in self.order.iter().map(|&at| &self.all[at]) {
            let needed = field.alignment.min(pack.unwrap_or(u64::MAX)).max(1);
            let start = if self.is_explicit {
                field.start
            } else {
                end.checked_next_multiple_of(needed)?
            };
            (end, alignment) = (
                end.max(start.checked_add(field.size())?),
                alignment.max(needed),
            );
            starts.push(start);
        }
        let size = match self.declared_size {
            Some(declared) => declared.max(end),
            None => end.checked_next_multiple_of(alignment)?.max(1),
        };
        Some(Arrangement {
            starts,
            size,
            alignment,
        })
    }

    /// Notes a `Size` that the source declares, and whether [`Self::arrange`] gives the layout that the type has.
    pub(super) fn start_repairs(&mut self) {
        let natural = self.arrange(self.pack);
        // A type that ends with its last field declares some size that is too small, and which one is not known.
        let end = self
            .order
            .iter()
            .map(|&at| self.all[at].end)
            .max()
            .unwrap_or(0);
        self.declared_size = natural
            .filter(|it| it.size != self.size)
            .map(|_| if self.size > end { self.size } else { 1 });
        let starts = Vec::from_iter(self.order.iter().map(|&at| self.all[at].start));
        self.is_predictable = self
            .arrange(self.pack)
            .is_some_and(|it| it.starts == starts && it.size == self.size);
    }

    /// Moves the type's own fields to `starts`, each with the fields within it.
    fn move_to(&mut self, starts: &[u64]) {
        let mut shifts = vec![0; self.all.len()];
        self.order
            .iter()
            .zip(starts)
            .for_each(|(&at, start)| shifts[at] = start.wrapping_sub(self.all[at].start));
        for field in &mut self.all {
            let (start, size) = (field.start.wrapping_add(shifts[field.root]), field.size());
            (field.start, field.end) = (start, start.saturating_add(size));
        }
    }

    /// Lays the fields out again, and tells whether the result can be trusted.
    pub(super) fn settle(&mut self) -> bool {
        let Some(arrangement) = self.arrange(self.pack).filter(|_| self.is_predictable) else {
            return false;
        };
        self.move_to(&arrangement.starts);
        (self.size, self.alignment) = (arrangement.size, arrangement.alignment);
        true
    }

    /// Hides the fields that opening this one gave.
    fn close(&mut self, at: usize) -> Vec<usize> {
        let inner: Vec<_> = (at + 1..self.all.len())
            .filter(|&inner| self.all[inner].root == at)
            .collect();
        inner
            .iter()
            .for_each(|&inner| self.all[inner].opened = true);
        self.all[at].opened = false;
        inner
    }
}

impl Sides<'_> {
    /// Returns false if what the edit does to the other fields cannot be told.
    pub(super) fn apply(&mut self, edit: Edit) -> bool {
        match edit {
            Edit::Retype(at, partner) => {
                let (own, other) = (&self.managed.all[at], &self.native.all[partner]);
                let (is_in_place, is_own) = (
                    (own.start, own.end) == (other.start, other.end),
                    own.root == at,
                );
                self.retype(at, partner);
                if !is_own || is_in_place && !self.managed.is_predictable {
                    return is_in_place;
                }
            }
            Edit::Insert {
                native,
                from,
                before,
            } => {
                if !self.insert(native, from, before) {
                    return false;
                }
            }
            Edit::Remove(at) if self.managed.all[at].root != at => return false,
            Edit::Remove(at) => self.remove(at),
            Edit::MergeBits(unit) => {
                let start = self.native.all[unit].start;
                let shares =
                    |field: &Field<'_>| field.member.bits().is_some() && field.start == start;
                let merged: Vec<_> = self
                    .links
                    .pairs()
                    .filter(|&(_, other)| shares(&self.native.all[other]))
                    .collect();
                if merged
                    .iter()
                    .any(|&(at, _)| self.managed.all[at].root != at)
                {
                    return false;
                }
                merged.iter().skip(1).for_each(|&(at, _)| self.remove(at));
                merged
                    .first()
                    .into_iter()
                    .for_each(|&(at, partner)| self.retype(at, partner));
            }
            Edit::Reorder => {
                let mut order: Vec<_> = self
                    .native_starts()
                    .into_iter()
                    .zip(self.managed.order.clone())
                    .collect();
                order.sort_by_key(|&(start, _)| start);
                self.managed.order = order.into_iter().map(|(_, at)| at).collect();
            }
            Edit::Pack(pack) => self.managed.pack = pack,
            Edit::Move(at, partner) => {
                let (own, other) = (&self.managed.all[at], &self.native.all[partner]);
                let (root, shift) = (own.root, other.start.wrapping_sub(own.start));
                let start = |&at: &usize| {
                    self.managed.all[at]
                        .start
                        .wrapping_add(if at == root { shift } else { 0 })
                };
                let starts: Vec<_> = self.managed.order.iter().map(start).collect();
                if own.start != self.managed.all[root].start {
                    return false;
                }
                self.managed.move_to(&starts);
            }
            Edit::MakeExplicit => {
                let starts = self.native_starts();
                self.managed.move_to(&starts);
                self.managed.is_explicit = true;
            }
            Edit::Resize => {
                (self.managed.size, self.managed.declared_size) =
                    (self.native.size, Some(self.native.size));
                return true;
            }
        }
        self.managed.settle()
    }

    fn unlink(&mut self, at: usize) {
        if let Some(partner) = self.links.forward[at].take() {
            self.links.backward[partner] = None;
        }
    }

    fn retype(&mut self, at: usize, partner: usize) {
        let (own, other) = (&self.managed.all[at], &self.native.all[partner]);
        self.managed.all[at] = Field {
            end: own.start.saturating_add(other.size()),
            member: own.member,
            parent: own.parent,
            root: own.root,
            start: own.start,
            found_at: own.found_at,
            is_repaired: true,
            ..other.clone()
        };
        self.links.link(at, partner);
    }

    fn remove(&mut self, at: usize) {
        self.managed
            .close(at)
            .into_iter()
            .chain([at])
            .for_each(|field| self.unlink(field));
        self.managed.all[at].opened = true;
        self.managed.order.retain(|&other| other != at);
    }

    fn insert(&mut self, native: usize, from: u64, before: u64) -> bool {
        let Fields {
            all,
            order,
            is_explicit,
            ..
        } = &self.managed;
        if !is_explicit
            && order
                .iter()
                .any(|&at| all[at].start < before && before < all[at].end)
        {
            return false;
        }
        let position = order
            .iter()
            .position(|&at| all[at].start >= before)
            .unwrap_or(order.len());
        let at = all.len();
        self.native.close(native);
        let other = &self.native.all[native];
        let is_whole = from == other.start;
        let (start, alignment) = (from, if is_whole { other.alignment } else { 1 });
        let field = Field {
            parent: None,
            root: at,
            start,
            found_at: start,
            alignment,
            is_repaired: true,
            ..other.clone()
        };
        self.managed.all.push(field);
        self.managed.order.insert(position, at);
        self.links.forward.push(None);
        if is_whole {
            self.links.link(at, native);
        }
        true
    }

    /// Where each of the type's own fields lies natively. One without a partner follows the field before it.
    fn native_starts(&self) -> Vec<u64> {
        let (own, mut starts) = (&self.managed.all, vec![None; self.managed.all.len()]);
        for (at, partner) in self.links.pairs() {
            let within = own[at].start.saturating_sub(own[own[at].root].start);
            starts[own[at].root]
                .get_or_insert(self.native.all[partner].start.saturating_sub(within));
        }
        let mut end = 0u64;
        let start = |&at: &usize| {
            let start = starts[at].unwrap_or(end);
            end = start.saturating_add(own[at].size());
            start
        };
        self.managed.order.iter().map(start).collect()
    }
}
