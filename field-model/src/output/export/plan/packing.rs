//! Finds the least packing under which a compiler puts each member at its offset, and fills the gaps.
//!
//! Every gap becomes a member, so a compiler that aligns a type less strictly than is assumed here, as 32-bit Linux
//! does with `int64_t`, still gives the same layout.

use rayon::prelude::*;

use super::{Body, Content, Group, Item, Plan, Ty};
use crate::graph::Kind;

/// No scalar needs more, and `#pragma pack` takes no more.
const LARGEST_PACK: u64 = 16;

/// The most that every compiler takes for a type.
pub(super) const LARGEST_ALIGNMENT: u64 = 4096;

impl Plan<'_> {
    pub(super) fn pack(&mut self) {
        // Rust refuses a type with a raised alignment inside a packed one, and MSVC will not lower it. So the first
        // round finds the packed types, and the second, in which alignments can only fall, raises none inside them.
        let mut inside_packed = vec![false; self.records.len()];
        self.fit_all(&inside_packed);
        for &index in self.order.iter().rev() {
            let Some(body) = &self.records[index].body else {
                continue;
            };
            if body.pack.is_some() || inside_packed[index] {
                for item in body.group.leaves() {
                    if let Content::Field(field) = &item.content
                        && let Ty::Record(held) = field.ty.innermost()
                    {
                        inside_packed[*held] = true;
                    }
                }
            }
        }
        if self.defined().any(|(_, body)| body.align.is_some()) {
            self.fit_all(&inside_packed);
        }
        let bodies = self
            .records
            .par_iter_mut()
            .filter_map(|record| record.body.as_mut());
        bodies.for_each(|body| pad(&mut body.group, 0, body.size));
    }

    fn fit_all(&mut self, inside_packed: &[bool]) {
        let mut alignments = vec![1; self.records.len()];
        for position in 0..self.order.len() {
            let index = self.order[position];
            let record = &mut self.records[index];
            let Some(mut body) = record.body.take() else {
                continue;
            };
            // A .NET class is aligned by its place on the heap, and not by its fields.
            let definition = record
                .source
                .definition()
                .filter(|it| !record.as_base && it.kind() != Kind::Class);
            let stated = definition
                .and_then(|it| it.alignment())
                .filter(|stated| stated.is_power_of_two());
            let fitter = Fitter {
                plan: self,
                alignments: &alignments,
            };
            alignments[index] = fitter.choose(&mut body, stated, !inside_packed[index]);
            self.records[index].body = Some(body);
        }
    }
}

pub(super) struct Fitter<'a, 'g> {
    pub(super) plan: &'a Plan<'g>,
    /// Those of the records so far, by their indexes.
    pub(super) alignments: &'a [u64],
}

impl Fitter<'_, '_> {
    /// Sets the body's `pack` and `align`, and gives its alignment.
    pub(super) fn choose(&self, body: &mut Body<'_>, stated: Option<u64>, may_raise: bool) -> u64 {
        let Body { size, group, .. } = body;
        let packs = std::iter::successors(Some(LARGEST_PACK), |pack| {
            Some(pack / 2).filter(|&pack| pack > 0)
        });
        let fitting = std::iter::once(None)
            .chain(packs.map(Some))
            .find_map(|pack| {
                let (alignment, end) = self.fit(group, 0, pack.unwrap_or(u64::MAX))?;
                let fits = end <= *size
                    && *size % alignment == 0
                    && stated.is_none_or(|stated| alignment <= stated);
                fits.then_some((pack, alignment))
            });
        let (pack, alignment) = fitting.unwrap_or((Some(1), 1));
        body.pack = pack;
        body.align = stated.filter(|&stated| {
            may_raise
                && pack.is_none()
                && stated > alignment
                && stated <= LARGEST_ALIGNMENT
                && body.size.is_multiple_of(stated)
        });
        body.align.unwrap_or(alignment)
    }

    /// The alignment and the end of a group under `pack`, if all in it stays in place. It notes where groups end.
    pub(super) fn fit(&self, group: &mut Group<'_>, start: u64, pack: u64) -> Option<(u64, u64)> {
        let (mut alignment, mut end) = (1, start);
        for item in &mut group.items {
            let needed = match &mut item.content {
                Content::Field(field) => self.alignment(&field.ty).min(pack),
                Content::Unit(..) => (item.end - item.start).min(pack),
                Content::Padding(_) => 1,
                Content::Group(inner) => {
                    let (needed, inner_end) = self.fit(inner, item.start, pack)?;
                    item.end = inner_end;
                    needed
                }
            };
            if item.start % needed != 0 || !group.is_union && item.start < end {
                return None;
            }
            (alignment, end) = (alignment.max(needed), end.max(item.end));
        }
        // A struct is an arm of a union, whose own rounding covers it.
        Some((
            alignment,
            if group.is_union {
                end.checked_next_multiple_of(alignment)?
            } else {
                end
            },
        ))
    }

    fn alignment(&self, ty: &Ty) -> u64 {
        match ty.innermost() {
            Ty::Scalar(scalar) => scalar.size().into(),
            Ty::Enum(index) => self.plan.enums[*index].underlying.size().into(),
            Ty::Record(index) => self.alignments[*index],
            _ => self.plan.pointer_size.into(),
        }
    }
}

/// Fills the gaps of `group` between `start` and `end`.
pub(super) fn pad(group: &mut Group<'_>, start: u64, end: u64) {
    let padding = |start, end| Item {
        start,
        end,
        content: Content::Padding("".into()),
    };
    let gaps = group
        .items
        .windows(2)
        .filter(|pair| pair[0].end < pair[1].start)
        .count();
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
        items.push(padding(if group.is_union { start } else { cursor }, end));
    }
    items.shrink_to_fit();
    group.items = items;
}
