//! Finds the least packing under which a compiler puts each member at its offset, and fills the gaps.
//!
//! Every gap becomes a member, so a compiler that aligns a type less strictly than is assumed here, as 32-bit Linux
//! does with `int64_t`, still gives the same layout.

use super::Plan;
use super::record::{Body, Content, Group, Item, Record};
use super::ty::Ty;
use crate::graph::Kind;

/// The packings to try, the least first. No scalar needs more than 16, and `#pragma pack` takes no more.
const PACKS: [Option<u64>; 6] = [None, Some(16), Some(8), Some(4), Some(2), Some(1)];

/// The most that every compiler takes for a type.
pub(super) const LARGEST_ALIGNMENT: u64 = 4096;

impl Plan<'_> {
    pub(super) fn pack(&mut self) {
        // Rust refuses a type with a raised alignment inside a packed one, and MSVC will not lower it. So the first
        // round finds the packed types, and the second, in which alignments can only fall, raises none inside them.
        self.pack_each(&vec![false; self.records.len()]);
        if self.defined().any(|(_, body)| body.align.is_some()) {
            self.pack_each(&self.inside_packed());
        }
        self.has_gaps = true;
    }

    /// For each record, whether a packed one holds it at any depth.
    fn inside_packed(&self) -> Vec<bool> {
        let mut inside_packed = vec![false; self.records.len()];
        for &index in self.order.iter().rev() {
            let Some(body) = &self.records[index].body else {
                continue;
            };
            if body.pack.is_none() && !inside_packed[index] {
                continue;
            }
            for (_, field) in body.group.fields() {
                if let Some(held) = field.ty.held_record() {
                    inside_packed[held] = true;
                }
            }
        }
        inside_packed
    }

    fn pack_each(&mut self, inside_packed: &[bool]) {
        let mut alignments = vec![1; self.records.len()];
        for position in 0..self.order.len() {
            let index = self.order[position];
            let Some(mut body) = self.records[index].body.take() else {
                continue;
            };
            let record = &self.records[index];
            // A .NET class is aligned by its place on the heap, and not by its fields.
            let stated = match record.source.definition() {
                Some(class) if class.kind() == Kind::Class => None,
                _ => stated_alignment(record),
            };
            let packer = Packer {
                plan: self,
                alignments: &alignments,
            };
            alignments[index] = packer.choose(&mut body, stated, !inside_packed[index]);
            self.records[index].body = Some(body);
        }
    }
}

/// The alignment that the file states for a record.
pub(super) fn stated_alignment(record: &Record<'_>) -> Option<u64> {
    if record.is_base_subobject {
        return None;
    }
    let stated = record.source.definition()?.alignment()?;
    stated.is_power_of_two().then_some(stated)
}

/// What a compiler makes of a group under some packing.
#[derive(Clone, Copy)]
pub(super) struct Packed {
    pub(super) alignment: u64,
    pub(super) end: u64,
}

pub(super) struct Packer<'a, 'g> {
    pub(super) plan: &'a Plan<'g>,
    /// Those of the records so far, by their indexes.
    pub(super) alignments: &'a [u64],
}

impl Packer<'_, '_> {
    /// Sets the body's `pack` and `align`, and gives its alignment.
    pub(super) fn choose(&self, body: &mut Body<'_>, stated: Option<u64>, may_raise: bool) -> u64 {
        let (pack, alignment) = self.least_packing(body, stated);
        body.pack = pack;
        body.align = None;
        if let Some(stated) = stated
            && may_raise
            && pack.is_none()
            && stated > alignment
            && stated <= LARGEST_ALIGNMENT
            && body.size.is_multiple_of(stated)
        {
            body.align = Some(stated);
            return stated;
        }
        alignment
    }

    /// The least packing that fits `body`, and the alignment that it has then.
    fn least_packing(&self, body: &mut Body<'_>, stated: Option<u64>) -> (Option<u64>, u64) {
        for pack in PACKS {
            if let Some(Packed { alignment, end }) = self.fit(&mut body.group, 0, pack)
                && end <= body.size
                && body.size.is_multiple_of(alignment)
                && stated.is_none_or(|stated| alignment <= stated)
            {
                return (pack, alignment);
            }
        }
        (Some(1), 1)
    }

    /// Lays out a group under `pack`. It is `None` if something would move. It notes where inner groups end.
    pub(super) fn fit(
        &self,
        group: &mut Group<'_>,
        start: u64,
        pack: Option<u64>,
    ) -> Option<Packed> {
        let cap = pack.unwrap_or(u64::MAX);
        let mut alignment = 1;
        let mut end = start;
        for item in &mut group.items {
            let needed = match &mut item.content {
                Content::Field(field) => self.alignment(&field.ty).min(cap),
                Content::BitFields(..) => (item.end - item.start).min(cap),
                Content::Padding(_) => 1,
                Content::Group(inner) => {
                    let packed = self.fit(inner, item.start, pack)?;
                    item.end = packed.end;
                    packed.alignment
                }
            };
            let overlaps = !group.is_union && item.start < end;
            if overlaps || !item.start.is_multiple_of(needed) {
                return None;
            }
            alignment = alignment.max(needed);
            end = end.max(item.end);
        }
        // A struct is an arm of a union, whose own rounding covers it.
        if group.is_union {
            end = end.checked_next_multiple_of(alignment)?;
        }
        Some(Packed { alignment, end })
    }

    fn alignment(&self, ty: &Ty) -> u64 {
        match *ty.innermost() {
            Ty::Scalar(scalar) => scalar.size().into(),
            Ty::Enum(index) => self.plan.enums[index].underlying.size().into(),
            Ty::Record(index) => self.alignments[index],
            _ => self.plan.pointer_size.into(),
        }
    }
}

/// Fills the gaps of `group` between `start` and `end`.
pub(super) fn pad(group: &mut Group<'_>, start: u64, end: u64) {
    let pairs = group.items.windows(2);
    let gaps = pairs.filter(|pair| pair[0].end < pair[1].start).count();
    let mut items = Vec::with_capacity(group.items.len() + gaps + 1);
    let mut cursor = start;
    for mut item in std::mem::take(&mut group.items) {
        if let Content::Group(inner) = &mut item.content {
            pad(inner, item.start, item.end);
        }
        if item.start > cursor {
            items.push(padding(cursor, item.start));
        }
        cursor = cursor.max(item.end);
        items.push(item);
    }
    if cursor < end {
        // The padding of a union is one more arm.
        let from = if group.is_union { start } else { cursor };
        items.push(padding(from, end));
    }
    group.items = items;
}

fn padding<'g>(start: u64, end: u64) -> Item<'g> {
    Item {
        start,
        end,
        content: Content::Padding("".into()),
    }
}
