//! Finds the layouts of a non-virtual part that fit its recorded offsets and size.

use super::footprint::{self, Footprint, KINDS_OF_ASSUMPTION, PartialLayout, simplify};
use super::outline::{Component, Outline};
use crate::abi::assumptions::{Assumptions, alignments_up_to};
use crate::abi::classes::alignment_of;
use crate::abi::rules::msvc::{RecordLayout, UNPACKED, align};

/// Few classes have more layouts of their non-virtual part.
const USUAL_LAYOUTS: usize = 24;

/// The footprints of a class without virtual bases. The work is added to `steps`.
pub(super) fn footprints(outline: &Outline, steps: &mut usize) -> Vec<Footprint> {
    for limit in 1..=KINDS_OF_ASSUMPTION {
        let mut footprints = Vec::new();
        for start in non_virtual_layouts(outline, limit, steps) {
            for layout in with_class_alignments(outline, start) {
                if layout.assumed.count() <= limit {
                    footprints.extend(layout.finish(layout.record.end, outline.size));
                }
            }
        }
        if let Some(simplest) = footprint::settled(&footprints, limit) {
            return footprint::keep_plausible(footprints, &simplest);
        }
    }
    // Something that is not recorded fills it: a vector type, unnamed bit fields, or a compiler's own rules.
    let mut footprints = Vec::new();
    for alignment in alignments_up_to(alignment_of(outline.size)) {
        footprints.push(Footprint::certain(outline.size, alignment, 0));
        footprints.push(Footprint::certain(outline.size, alignment, alignment));
    }
    footprints
}

/// `layout`, and what it becomes with each `alignas` that the class itself may have.
pub(super) fn with_class_alignments(
    outline: &Outline,
    layout: PartialLayout,
) -> impl Iterator<Item = PartialLayout> + use<> {
    let higher = alignments_up_to(alignment_of(outline.size))
        .filter(move |&alignment| alignment > layout.record.required_alignment)
        .map(move |alignment| with_class_alignment(layout, alignment));
    std::iter::once(layout).chain(higher)
}

fn with_class_alignment(mut layout: PartialLayout, alignment: u64) -> PartialLayout {
    layout.record.required_alignment = alignment;
    layout.assuming(Assumptions::ALIGNAS)
}

/// Each layout that the class may have before its virtual bases are added, with at most `limit` kinds of assumption.
pub(super) fn non_virtual_layouts(
    outline: &Outline,
    limit: u32,
    steps: &mut usize,
) -> Vec<PartialLayout> {
    let mut all = Vec::with_capacity(USUAL_LAYOUTS);
    let mut fitter = Fitter {
        outline,
        limit,
        pack: UNPACKED,
        layouts: Vec::with_capacity(USUAL_LAYOUTS),
    };
    // A packing that is wider than a pointer has no effect.
    for pack in alignments_up_to(outline.pointer_size).chain([UNPACKED]) {
        let pointer_alignment = outline.pointer_size.min(pack);
        if outline
            .own_vbptr
            .is_none_or(|offset| offset.is_multiple_of(pointer_alignment))
        {
            fitter.fit(pack, steps);
            all.extend(&fitter.layouts);
        }
    }
    all
}

/// Finds the layouts under one packing at a time.
struct Fitter<'a> {
    outline: &'a Outline,
    limit: u32,
    pack: u64,
    layouts: Vec<PartialLayout>,
}

impl Fitter<'_> {
    fn fit(&mut self, pack: u64, steps: &mut usize) {
        let outline = self.outline;
        self.pack = pack;
        self.layouts.clear();
        self.layouts.push(PartialLayout {
            record: RecordLayout::new(pack, outline.pointer_size),
            assumed: Assumptions::PACK.when(pack != UNPACKED),
        });
        for component in &outline.components {
            self.add_component(component, steps);
            if self.layouts.is_empty() {
                return;
            }
        }
        self.add_unrecorded_fields();
        for layout in &mut self.layouts {
            add_hidden_pointers(outline, &mut layout.record);
            layout.record.end_non_virtual_part();
        }
        self.layouts.retain(|layout| {
            layout.record.end <= outline.size && layout.assumed.count() <= self.limit
        });
        *steps += self.layouts.len();
        simplify(&mut self.layouts);
    }

    /// Replaces each layout with one for each footprint of `component` that its offset allows.
    fn add_component(&mut self, component: &Component, steps: &mut usize) {
        let (before, limit) = (self.layouts.len(), self.limit);
        let footprints = self.outline.footprints_of(component);
        let Some((&last, others)) = footprints.split_last() else {
            return self.layouts.clear();
        };
        for &footprint in others {
            if !allows_offset(component, footprint, self.pack) {
                continue;
            }
            for position in 0..before {
                let mut layout = self.layouts[position].assuming(footprint.assumed);
                if layout.assumed.count() <= limit {
                    extend(&mut layout, component, footprint);
                    self.layouts.push(layout);
                }
            }
        }
        // Most components have one footprint, for which the layouts are changed where they lie.
        if allows_offset(component, last, self.pack) {
            for layout in &mut self.layouts[..before] {
                extend(layout, component, last);
            }
            if !last.assumed.is_empty() {
                self.layouts
                    .retain(|layout| layout.assumed.count() <= limit);
            }
        } else {
            self.layouts.drain(..before);
        }
        *steps += self.layouts.len();
        if self.layouts.len() > before {
            simplify(&mut self.layouts);
        }
    }

    /// Adds what `alignas` on a field, anonymous members and unnamed bit fields may have done.
    fn add_unrecorded_fields(&mut self) {
        let outline = self.outline;
        let fields = outline
            .components
            .iter()
            .filter(|component| !component.is_base);
        let Some(most) = fields
            .map(|field| alignment_of(field.offset | outline.size))
            .max()
        else {
            return;
        };
        self.add_variants(Assumptions::ALIGNAS, |layout, variants| {
            with_aligned_field(layout, most, variants)
        });
        self.add_variants(Assumptions::empty(), with_anonymous_member);
        if outline.has_bit_fields {
            self.add_variants(Assumptions::UNNAMED_BIT_FIELD, with_unnamed_bit_field);
        }
        // Packing would have closed a wider hole, unless something unnamed is in it.
        for layout in &mut self.layouts {
            if outline.widest_hole >= self.pack.max(layout.record.required_alignment) {
                layout.assumed |= Assumptions::UNNAMED_BIT_FIELD;
            }
        }
    }

    /// Has `vary` add to the layouts what each may be if it also makes `assumption`.
    fn add_variants(
        &mut self,
        assumption: Assumptions,
        vary: impl Fn(PartialLayout, &mut Vec<PartialLayout>),
    ) {
        let before = self.layouts.len();
        for position in 0..before {
            let layout = self.layouts[position].assuming(assumption);
            if layout.assumed.count() <= self.limit {
                vary(layout, &mut self.layouts);
            }
        }
        if self.layouts.len() > before {
            simplify(&mut self.layouts);
        }
    }
}

fn allows_offset(component: &Component, footprint: Footprint, pack: u64) -> bool {
    align(component.offset, footprint.extent.offset_alignment(pack)) == component.offset
}

/// Adds `component` at its recorded offset.
fn extend(layout: &mut PartialLayout, component: &Component, footprint: Footprint) {
    let (record, extent) = (&mut layout.record, footprint.extent);
    layout.assumed |= footprint.assumed;
    record.end = record.end.max(component.offset + extent.size);
    record.required_alignment = record.required_alignment.max(extent.required_alignment);
    if component.is_base {
        record.align_for(extent.alignment);
    } else {
        record.alignment = record.alignment.max(extent.offset_alignment(record.pack));
    }
}

/// Some field has an `alignas` of up to `most`.
fn with_aligned_field(layout: PartialLayout, most: u64, variants: &mut Vec<PartialLayout>) {
    for alignment in alignments_up_to(most) {
        let mut variant = layout;
        variant.record.alignment = layout.record.alignment.max(alignment);
        variant.record.required_alignment = layout.record.required_alignment.max(alignment);
        variants.push(variant);
    }
}

/// The last fields are those of an over-aligned anonymous member, whose tail padding is not packed away.
fn with_anonymous_member(layout: PartialLayout, variants: &mut Vec<PartialLayout>) {
    for alignment in alignments_up_to(layout.record.required_alignment) {
        if alignment > layout.record.pack {
            let mut variant = layout;
            variant.record.end = align(layout.record.end, alignment);
            variants.push(variant);
        }
    }
}

/// An unnamed bit field raises the alignment, adds a storage unit at the end, or has moved the end by some bytes.
fn with_unnamed_bit_field(layout: PartialLayout, variants: &mut Vec<PartialLayout>) {
    for unit_size in alignments_up_to(8) {
        let mut variant = layout;
        variant.record.align_for(unit_size);
        variants.push(variant);
        variant.record.end =
            align(layout.record.end, unit_size.min(layout.record.pack)) + unit_size;
        variants.push(variant);
    }
    for bytes in 1..8 {
        let mut variant = layout;
        variant.record.end += bytes;
        variants.push(variant);
    }
}

/// The recorded offsets have been pushed back for the pointers already, so these matter only where nothing follows.
fn add_hidden_pointers(outline: &Outline, record: &mut RecordLayout) {
    if let Some(vbptr) = outline.own_vbptr
        && outline
            .components
            .iter()
            .all(|component| component.offset <= vbptr)
    {
        let site = if outline.components.is_empty() {
            vbptr
        } else {
            record.end.min(vbptr)
        };
        record.end = site + record.injection_distance(site, vbptr + outline.pointer_size);
    }
    if outline.has_own_vfptr {
        record.end = record.end.max(outline.pointer_size);
    }
    if outline.has_own_vfptr || outline.own_vbptr.is_some() {
        record.align_for(outline.pointer_size);
    }
}
