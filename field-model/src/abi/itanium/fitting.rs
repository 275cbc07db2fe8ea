//! Finds the layouts of a non-virtual part that fit its recorded offsets and size.
//!
//! Debug information holds no packing, no unnamed bit fields, not the end of an anonymous struct, and mostly no
//! `alignas`. Each step here replaces the layouts so far with all that they may become.

use smallvec::{SmallVec, smallvec};

use super::class::{Class, Classes, PrimaryBase};
use super::footprint::Footprint;
use crate::abi::assumptions::{Assumptions, alignments_up_to};
use crate::abi::classes::{Why, absent, alignment_of};
use crate::abi::rules::itanium::{self, RecordLayout, UNPACKED};
use crate::budget::Budget;
use crate::graph::{Encoding, Member, MemberFlags, Node, PointerKind};
use crate::limits;
use crate::sorting::Sort;

/// How far an unnamed bit field after a named one may reach: a change of unit, a unit, and the padding after it.
const UNNAMED_BYTES: u64 = 24;

/// The most alignment that fields and bases get.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Packing {
    fields: u64,
    pub(super) bases: u64,
}

impl Packing {
    /// Each `#pragma pack`; `__attribute__((packed))`, which leaves bases alone; and none.
    fn all() -> impl Iterator<Item = Self> {
        let pragmas = alignments_up_to(16).map(|pack| Self {
            fields: pack,
            bases: pack,
        });
        let attribute = Self {
            fields: 1,
            bases: UNPACKED,
        };
        let none = Self {
            fields: UNPACKED,
            bases: UNPACKED,
        };
        pragmas.chain([attribute, none])
    }
}

/// A layout that has got as far as some component.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct PartialLayout {
    pub(super) packing: Packing,
    pub(super) record: RecordLayout,
    pub(super) assumed: Assumptions,
}

impl PartialLayout {
    fn with_data(mut self, end: u64, alignment: u64) -> Self {
        self.record.add_data(end, alignment);
        self
    }

    fn with_alignment(self, alignment: u64) -> Self {
        self.with_data(0, alignment)
    }

    fn assuming(mut self, assumed: Assumptions) -> Self {
        self.assumed |= assumed;
        self
    }

    /// What it becomes if the next component of `class` is at `offset`. A packing of `pack` would have closed a hole of
    /// that size, unless something unnamed is in it, or the component moved away from an empty object of its own type.
    fn up_to(self, offset: u64, pack: u64, class: &Class<'_>) -> Self {
        let hole = offset.saturating_sub(self.record.data_size);
        let is_explained = hole < pack || (class.holds_empty && class.has_bases());
        self.assuming(Assumptions::UNNAMED_BIT_FIELD.when(!is_explained))
    }

    /// What it may become with `base` at `offset`: nothing, if that offset is not aligned.
    pub(super) fn with_base(
        self,
        base: &Class<'_>,
        footprint: Footprint,
        offset: u64,
    ) -> SmallVec<[Self; 2]> {
        let alignment = footprint.non_virtual_alignment.min(self.packing.bases);
        if !offset.is_multiple_of(alignment) {
            return SmallVec::new();
        }
        let mut layout = self.assuming(footprint.assumed);
        if base.is_empty {
            layout
                .record
                .add_empty_base(offset.saturating_add(base.size()), alignment);
        } else {
            let size = footprint.non_virtual_size.unwrap_or(0);
            layout
                .record
                .add_data(offset.saturating_add(size), alignment);
        }
        let mut layouts = smallvec![layout];
        if itanium::clang_ignores_pack(base.is_empty, offset)
            && alignment < footprint.non_virtual_alignment
        {
            layouts.push(layout.with_alignment(footprint.non_virtual_alignment));
        }
        layouts
    }
}

/// Each layout of the non-virtual part of `class` that makes at most `limit` kinds of assumption.
pub(super) fn non_virtual_layouts(
    classes: &Classes<'_>,
    class: &Class<'_>,
    limit: u32,
    budget: &mut Budget,
) -> Result<Vec<PartialLayout>, Why> {
    if class.size() >= 1 << 48 {
        return Err(format!("`{}` is too large to lay out", class.recorded.name()).into());
    }
    let mut fitter = Fitter {
        classes,
        class,
        limit,
        budget,
        layouts: Packing::all()
            .map(|packing| first_layout(classes, class, packing))
            .collect(),
    };
    fitter.add_bases()?;
    let widest_alignment = fitter.add_fields()?;
    fitter.add_unnamed_bit_fields()?;
    fitter.add_tail_of_anonymous_member(widest_alignment)?;
    fitter.add_alignas()?;
    Ok(fitter.layouts)
}

fn first_layout(classes: &Classes<'_>, class: &Class<'_>, packing: Packing) -> PartialLayout {
    let mut record = RecordLayout::EMPTY;
    if class.is_dynamic && class.primary_base.is_none() {
        let pointer_size = classes.pointer_size();
        let alignment = natural_alignment(classes, pointer_size);
        record.add_data(pointer_size, alignment.min(packing.fields));
    }
    let assumed = Assumptions::PACK.when(packing.fields != UNPACKED);
    PartialLayout {
        packing,
        record,
        assumed,
    }
}

struct Fitter<'a, 'g> {
    classes: &'a Classes<'g>,
    class: &'a Class<'g>,
    limit: u32,
    budget: &'a mut Budget,
    layouts: Vec<PartialLayout>,
}

impl<'a, 'g> Fitter<'a, 'g> {
    /// Goes on with those of `next` that are still possible.
    fn advance(&mut self, mut next: Vec<PartialLayout>) -> Result<(), Why> {
        self.budget.spend(next.len() + 1)?;
        let size = self.class.size();
        next.retain(|layout| layout.record.size <= size && layout.assumed.count() <= self.limit);
        next.order();
        next.dedup();
        self.layouts = next;
        Ok(())
    }

    /// The non-virtual bases and a primary virtual one, with their offsets, in the order of those.
    fn bases(&self) -> Result<Vec<(&'a Class<'g>, u64)>, Why> {
        let mut bases = Vec::new();
        if let Some(PrimaryBase {
            class,
            is_virtual: true,
        }) = self.class.primary_base
            && let Some(base) = self.classes.get(class)
        {
            bases.push((base, 0));
        }
        for member in self.class.recorded.non_virtual_bases() {
            let base = self
                .classes
                .held(member)
                .ok_or_else(|| absent(member.ty()))?;
            bases.push((base, member.offset().unwrap_or(u64::MAX)));
        }
        bases.order_by_key(|&(_, offset)| offset);
        Ok(bases)
    }

    /// The offsets of those `bases` and of those fields that surely start there and take room, in order.
    fn starts_of_data(&self, bases: &[(&Class<'_>, u64)]) -> Vec<u64> {
        let bases = bases.iter().filter(|(base, _)| !base.may_be_empty);
        let mut starts: Vec<_> = bases.map(|&(_, offset)| offset).collect();
        for field in self.class.recorded.fields() {
            if field.bits().is_none() && !self.classes.may_be_empty(field) {
                starts.extend(field.offset());
            }
        }
        starts.sort_unstable();
        starts
    }

    fn add_bases(&mut self) -> Result<(), Why> {
        let bases = self.bases()?;
        let starts = self.starts_of_data(&bases);
        for (base, offset) in bases {
            // A member in the tail of a base rules out the base's larger footprints.
            let room = match starts.get(starts.partition_point(|&start| start <= offset)) {
                Some(next_start) if !base.may_be_empty => next_start - offset,
                _ => u64::MAX,
            };
            let footprints = base.footprints_as_base()?;
            let mut next = Vec::new();
            for mut layout in self.layouts.iter().copied() {
                if !base.is_empty {
                    layout = layout.up_to(offset, layout.packing.bases, self.class);
                }
                for &footprint in footprints {
                    if footprint.non_virtual_size <= Some(room) {
                        next.extend(layout.with_base(base, footprint, offset));
                    }
                }
            }
            self.advance(next)?;
        }
        Ok(())
    }

    /// Returns the greatest alignment that any of them may have.
    fn add_fields(&mut self) -> Result<u64, Why> {
        let mut widest_alignment = 1;
        let mut fields = self.class.recorded.fields().peekable();
        while let Some(field) = fields.next() {
            let (Some(offset), Some(end)) = (field.offset(), self.classes.field_end(field)) else {
                return Err(absent(field.ty()));
            };
            let alignments = field_alignments(self.classes, field)?;
            for &(alignment, _) in &alignments {
                widest_alignment = widest_alignment.max(alignment);
            }
            let is_last = fields.peek().is_none();
            let overlapped_end = if is_last {
                self.end_if_overlapped(field, offset)
            } else {
                None
            };

            let mut next = Vec::new();
            for layout in &self.layouts {
                let layout = layout.up_to(offset, layout.packing.fields, self.class);
                for &(alignment, assumed) in &alignments {
                    let alignment = alignment.min(layout.packing.fields);
                    if !offset.is_multiple_of(alignment) {
                        continue;
                    }
                    let layout = layout.assuming(assumed);
                    next.push(layout.with_data(end, alignment));
                    if let Some(overlapped_end) = overlapped_end
                        && overlapped_end < end
                    {
                        let layout = layout.assuming(Assumptions::NO_UNIQUE_ADDRESS);
                        next.push(layout.with_data(overlapped_end, alignment));
                    }
                }
            }
            self.advance(next)?;
        }
        Ok(widest_alignment)
    }

    /// Where the data of a field of class type ends if it is `[[no_unique_address]]`: what follows may use its tail.
    fn end_if_overlapped(&self, field: Member<'_>, offset: u64) -> Option<u64> {
        let held = self.classes.get(field.ty().definition()?.id())?;
        if held.may_be_empty {
            return Some(0);
        }
        Some(offset.saturating_add(held.data_size))
    }

    fn add_unnamed_bit_fields(&mut self) -> Result<(), Why> {
        let Some(reach) = self.reach_of_unnamed_bit_fields() else {
            return Ok(());
        };
        let mut next = Vec::new();
        for &layout in &self.layouts {
            next.push(layout);
            let layout = layout.assuming(Assumptions::UNNAMED_BIT_FIELD);
            let data_size = layout.record.data_size;
            for alignment in alignments_up_to(8.min(layout.packing.fields)) {
                for end in data_size..=reach.max(data_size) {
                    next.push(layout.with_data(end, alignment));
                }
            }
        }
        self.advance(next)
    }

    /// How far the data may go if the class has unnamed bit fields, which is thought of only where it has named ones.
    fn reach_of_unnamed_bit_fields(&self) -> Option<u64> {
        let mut reach = None;
        let mut lowest_later_offset = u64::MAX;
        for (later_fields, field) in self.class.recorded.fields().rev().enumerate() {
            let offset = field.offset().unwrap_or(0);
            if field.bits().is_some() {
                // It may be the last of its struct if it is the last field, or a later one overlaps it.
                let may_be_last = later_fields == 0 || lowest_later_offset <= offset;
                let end = match self.classes.field_end(field) {
                    Some(end) if may_be_last => end.saturating_add(UNNAMED_BYTES),
                    _ => 0,
                };
                reach = reach.max(Some(end.min(self.class.size())));
            }
            if field.bits().is_none_or(|bits| bits.offset == 0) {
                lowest_later_offset = lowest_later_offset.min(offset);
            }
        }
        reach
    }

    /// The last fields may be those of an anonymous struct or union, whose tail padding is not used again.
    fn add_tail_of_anonymous_member(&mut self, widest_alignment: u64) -> Result<(), Why> {
        let mut next = Vec::new();
        for layout in &self.layouts {
            let most = widest_alignment
                .min(layout.record.alignment)
                .min(layout.packing.fields);
            for alignment in alignments_up_to(most) {
                next.push(layout.with_data(layout.record.data_size.next_multiple_of(alignment), 1));
            }
        }
        self.advance(next)
    }

    fn add_alignas(&mut self) -> Result<(), Why> {
        let recorded = self.class.recorded;
        let stated = stated_alignment(recorded.alignment());
        // An anonymous member's alignment is not kept even where the file records it.
        let may_be_unrecorded =
            !recorded.graph().records_alignment() || recorded.alignment().is_some();
        let most_of_class = if may_be_unrecorded {
            alignment_of(self.class.size())
        } else {
            0
        };
        let offsets = recorded.fields().filter_map(Member::offset);
        let most_of_field = offsets.map(alignment_of).max().unwrap_or(0);

        let mut next = Vec::new();
        for layout in &self.layouts {
            let layout = layout.with_alignment(stated);
            next.push(layout);
            for alignment in alignments_up_to(most_of_class) {
                let aligned = layout
                    .with_alignment(alignment)
                    .assuming(Assumptions::ALIGNAS);
                if alignment > layout.record.alignment {
                    next.push(aligned);
                }
                // It may be on a field of an anonymous member, which then has tail padding.
                let end = layout.record.data_size.next_multiple_of(alignment);
                if alignment <= most_of_field.min(layout.packing.fields)
                    && end > layout.record.data_size
                {
                    next.push(aligned.with_data(end, 1));
                }
            }
        }
        self.advance(next)
    }
}

fn stated_alignment(stated: Option<u64>) -> u64 {
    stated
        .filter(|stated| stated.is_power_of_two())
        .unwrap_or(1)
}

/// Each alignment that a field may have, with what that assumes.
fn field_alignments(
    classes: &Classes<'_>,
    field: Member<'_>,
) -> Result<SmallVec<[(u64, Assumptions); 4]>, Why> {
    let element = field.ty().innermost();
    let size = element.size().ok_or_else(|| absent(element))?;
    let certain = |alignment| (alignment, Assumptions::empty());
    let mut all: SmallVec<[_; 4]> = match classes.held(field).map(|held| &held.footprints) {
        Some(Some(Ok(footprints))) => footprints
            .iter()
            .map(|footprint| (footprint.alignment, footprint.assumed))
            .collect(),
        Some(_) => alignments_up_to(alignment_of(size)).map(certain).collect(),
        None => scalar_alignments(classes, field, size)
            .into_iter()
            .map(certain)
            .collect(),
    };
    if field.flags().contains(MemberFlags::UNKNOWN_ALIGNMENT) {
        let whole = field.size().unwrap_or(size);
        all.extend(alignments_up_to(alignment_of(whole)).map(certain));
    }
    let stated = stated_alignment(field.alignment());
    for (alignment, _) in &mut all {
        *alignment = stated.max(*alignment);
    }
    all.order();
    all.dedup();
    Ok(all)
}

/// The alignments that a field of scalars of `size` bytes may have. Where there is only one, it is given twice.
fn scalar_alignments(classes: &Classes<'_>, field: Member<'_>, size: u64) -> [u64; 2] {
    let natural = natural_alignment(classes, size);
    let starts_unit = field.bits().is_some_and(|bits| bits.offset == 0);
    match field.ty().innermost().node() {
        Node::Pointer {
            kind: PointerKind::Member,
            ..
        } => [natural_alignment(classes, classes.pointer_size()); 2],
        // A complex number is aligned to half its size, and on some processors so is a 128-bit one.
        Node::Primitive { encoding, .. } if size > 8 || encoding == Encoding::Other => {
            [natural, natural_alignment(classes, size.div_ceil(2))]
        }
        // On Windows a bit field adds no alignment to a union, and the first of a unit may be in an anonymous one.
        _ if starts_unit && classes.platform.has_whole_units => [1, natural],
        _ => [natural; 2],
    }
}

fn natural_alignment(classes: &Classes<'_>, size: u64) -> u64 {
    match alignment_of(size) {
        small @ ..=8 => small.min(classes.platform.scalar_alignment.into()),
        wide => wide.min(limits::LARGEST_ALIGNMENT),
    }
}
