//! Applies a fix to the C# fields in memory and lays them out again.
//!
//! One fault moves every field after it. Comparing again after the fix leaves only the faults that are independent.

use super::field::Field;
use super::fields::Fields;
use super::sides::Sides;

/// What a piece of advice does to a C# type. The indexes are those of a C# field and of a native one.
#[derive(Clone, Copy)]
pub(super) enum Edit {
    /// Gives a field the native one's type.
    Retype(usize, usize),
    /// Does that, and removes the padding fields whose bytes the field takes.
    Widen(usize, usize),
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
pub(super) struct Arrangement {
    pub(super) starts: Vec<u64>,
    pub(super) size: u64,
    alignment: u64,
}

impl Fields<'_> {
    /// The runtime's layout of the fields under `pack`.
    pub(super) fn arrange(&self, pack: Option<u64>) -> Option<Arrangement> {
        let mut starts = Vec::with_capacity(self.order.len());
        let mut end = 0u64;
        let mut alignment = 1;
        for field in self.roots() {
            let needed = field.alignment.min(pack.unwrap_or(u64::MAX)).max(1);
            let start = if self.is_explicit {
                field.start
            } else {
                end.checked_next_multiple_of(needed)?
            };
            end = end.max(start.checked_add(field.size())?);
            alignment = alignment.max(needed);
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
        if let Some(natural) = self.arrange(self.pack)
            && natural.size != self.size
        {
            // A type that ends with its last field declares some size that is too small, and which one is not known.
            let end = self.roots().map(|field| field.end).max().unwrap_or(0);
            self.declared_size = Some(if self.size > end { self.size } else { 1 });
        }
        if let Some(arranged) = self.arrange(self.pack) {
            self.is_predictable = arranged.starts == self.starts() && arranged.size == self.size;
        }
    }

    /// Where the type's own fields are now.
    fn starts(&self) -> Vec<u64> {
        self.roots().map(|field| field.start).collect()
    }

    /// Moves the type's own fields to `starts`, each with the fields within it.
    fn move_to(&mut self, starts: &[u64]) {
        let mut shifts = vec![0; self.all.len()];
        for (&root, start) in self.order.iter().zip(starts) {
            shifts[root] = start.wrapping_sub(self.all[root].start);
        }
        for field in &mut self.all {
            let size = field.size();
            field.start = field.start.wrapping_add(shifts[field.root]);
            field.end = field.start.saturating_add(size);
        }
    }

    /// Lays the fields out again, and tells whether the result can be trusted.
    pub(super) fn settle(&mut self) -> bool {
        if !self.is_predictable {
            return false;
        }
        let Some(arrangement) = self.arrange(self.pack) else {
            return false;
        };
        self.move_to(&arrangement.starts);
        self.size = arrangement.size;
        self.alignment = arrangement.alignment;
        true
    }

    /// Hides the fields that opening this one gave, and returns them.
    fn close(&mut self, index: usize) -> Vec<usize> {
        let mut hidden = Vec::new();
        for inner in index + 1..self.all.len() {
            if self.all[inner].root == index {
                self.all[inner].is_opened = true;
                hidden.push(inner);
            }
        }
        self.all[index].is_opened = false;
        hidden
    }
}

/// Each method that returns a `bool` returns false if what it does to the other fields cannot be told.
impl Sides<'_> {
    pub(super) fn apply(&mut self, edit: Edit) -> bool {
        match edit {
            Edit::Retype(index, partner) => {
                let (managed, native) = self.fields(index, partner);
                let moves_nothing = managed.range() == native.range();
                self.retype(index, partner);
                if !self.managed.is_root(index) || !self.managed.is_predictable {
                    return moves_nothing;
                }
                self.managed.settle()
            }
            Edit::Widen(index, partner) => {
                for filler in self.fillers_within(index, partner) {
                    self.remove(filler);
                }
                self.apply(Edit::Retype(index, partner))
            }
            Edit::Insert {
                native,
                from,
                before,
            } => self.insert(native, from, before) && self.managed.settle(),
            Edit::Remove(index) => self.remove(index) && self.managed.settle(),
            Edit::MergeBits(unit) => self.merge_bit_fields(unit) && self.managed.settle(),
            Edit::Reorder => {
                self.reorder();
                self.managed.settle()
            }
            Edit::Pack(pack) => {
                self.managed.pack = pack;
                self.managed.settle()
            }
            Edit::Move(index, partner) => self.move_field(index, partner) && self.managed.settle(),
            Edit::MakeExplicit => {
                self.managed.move_to(&self.native_starts());
                self.managed.is_explicit = true;
                self.managed.settle()
            }
            Edit::Resize => {
                self.managed.size = self.native.size;
                self.managed.declared_size = Some(self.native.size);
                true
            }
        }
    }

    /// The padding fields that follow one of the type's own fields, in the bytes of its wider partner.
    pub(super) fn fillers_within(&self, index: usize, partner: usize) -> Vec<usize> {
        let (managed, native) = self.fields(index, partner);
        let mut fillers = Vec::new();
        if !self.managed.is_root(index) || managed.start != native.start {
            return fillers;
        }
        for (other, field) in self.unmatched_managed() {
            let is_within = managed.end <= field.start && field.end <= native.end;
            if is_within && field.is_filler() && self.managed.is_root(other) {
                fillers.push(other);
            }
        }
        fillers
    }

    fn retype(&mut self, index: usize, partner: usize) {
        let (managed, native) = self.fields(index, partner);
        self.managed.all[index] = Field {
            end: managed.start.saturating_add(native.size()),
            member: managed.member,
            parent: managed.parent,
            root: managed.root,
            start: managed.start,
            original_start: managed.original_start,
            is_repaired: true,
            ..native.clone()
        };
        self.links.link(index, partner);
    }

    fn remove(&mut self, index: usize) -> bool {
        if !self.managed.is_root(index) {
            return false;
        }
        for inner in self.managed.close(index) {
            self.unlink(inner);
        }
        self.unlink(index);
        self.managed.all[index].is_opened = true;
        self.managed.order.retain(|&other| other != index);
        true
    }

    /// Keeps the first of the C# fields whose partners are bit fields in the storage unit of `unit`.
    fn merge_bit_fields(&mut self, unit: usize) -> bool {
        let start = self.native.all[unit].start;
        let mut merged = Vec::from_iter(self.links.pairs());
        merged.retain(|&(_, partner)| {
            let native = &self.native.all[partner];
            native.is_bit_field() && native.start == start
        });
        if merged
            .iter()
            .any(|&(index, _)| !self.managed.is_root(index))
        {
            return false;
        }
        if let Some((&(first, partner), others)) = merged.split_first() {
            for &(index, _) in others {
                self.remove(index);
            }
            self.retype(first, partner);
        }
        true
    }

    fn reorder(&mut self) {
        let starts = self.native_starts().into_iter();
        let mut order = Vec::from_iter(starts.zip(self.managed.order.iter().copied()));
        order.sort_by_key(|&(start, _)| start);
        self.managed.order = order.into_iter().map(|(_, root)| root).collect();
    }

    /// Moves the root of a field, if the field is at its start.
    fn move_field(&mut self, index: usize, partner: usize) -> bool {
        let (managed, native) = self.fields(index, partner);
        if managed.start != self.managed.all[managed.root].start {
            return false;
        }
        let mut starts = self.managed.starts();
        for (start, &root) in starts.iter_mut().zip(&self.managed.order) {
            if root == managed.root {
                *start = native.start;
            }
        }
        self.managed.move_to(&starts);
        true
    }

    fn insert(&mut self, missing: usize, from: u64, before: u64) -> bool {
        let managed = &self.managed;
        let splits_field = managed
            .roots()
            .any(|field| field.start < before && before < field.end);
        if splits_field && !managed.is_explicit {
            return false;
        }
        let position = managed
            .roots()
            .take_while(|field| field.start < before)
            .count();
        let index = managed.all.len();
        self.native.close(missing);
        let native = &self.native.all[missing];
        let is_whole = from == native.start;
        self.managed.all.push(Field {
            parent: None,
            root: index,
            start: from,
            original_start: from,
            alignment: if is_whole { native.alignment } else { 1 },
            is_repaired: true,
            ..native.clone()
        });
        self.managed.order.insert(position, index);
        self.links.forward.push(None);
        if is_whole {
            self.links.link(index, missing);
        }
        true
    }

    /// Where each of the type's own fields lies natively. One without a partner follows the field before it.
    fn native_starts(&self) -> Vec<u64> {
        let mut known = vec![None; self.managed.all.len()];
        for (index, partner) in self.links.pairs() {
            let (managed, native) = self.fields(index, partner);
            let start = native
                .start
                .saturating_sub(self.managed.offset_in_root(index));
            known[managed.root].get_or_insert(start);
        }
        let mut starts = Vec::with_capacity(self.managed.order.len());
        let mut end = 0u64;
        for &root in &self.managed.order {
            let start = known[root].unwrap_or(end);
            end = start.saturating_add(self.managed.all[root].size());
            starts.push(start);
        }
        starts
    }
}
