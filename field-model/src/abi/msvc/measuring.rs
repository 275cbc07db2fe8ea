//! Measures a class: finds its footprints and its virtual bases, and keeps what follows from them.

use super::class::{Class, Classes, Maybe};
use super::footprint::Footprint;
use super::outline::Outline;
use super::placing::Layers;
use super::virtual_bases::Findings;
use super::{Solver, fitting};
use crate::abi::assumptions::between;
use crate::abi::classes::{Why, absent};
use crate::abi::rules::msvc::{self, VTORDISP_SIZE};
use crate::abi::solution::{Solution, VirtualBaseOffset, VirtualBaseOffsets};
use crate::graph::{RecordedClass, Type, TypeId};

impl<'g> Solver<'_, 'g> {
    /// `recorded` is described, and its bases and fields are measured.
    pub(super) fn measure(&mut self, recorded: RecordedClass<'g>, layers: &mut Layers) {
        let Some(class) = self.classes.get(recorded.id()) else {
            return;
        };
        let mut steps = 0;
        let findings = match self.budget.spend(1) {
            Ok(()) => self.find_layouts(class, layers, &mut steps),
            Err(exhausted) => Err(exhausted.into()),
        };
        self.budget.charge(steps);

        let has_virtual_bases = !class.virtual_bases.is_empty();
        if has_virtual_bases {
            let vtordisp_type = self.evidence.vtordisp_type;
            report_virtual_bases(
                &self.classes,
                class,
                &findings,
                vtordisp_type,
                self.solution,
            );
        }
        let base_size = match &findings {
            Ok(findings) => simplest_size(&findings.footprints),
            Err(_) if has_virtual_bases => Some(self.classes.data_end(recorded)),
            Err(_) => recorded.size(),
        };
        self.keep(recorded.id(), findings, base_size);
        self.find_empty_ends(recorded.id(), !has_virtual_bases && base_size == Some(0));
    }

    fn find_layouts(
        &self,
        class: &Class<'g>,
        layers: &mut Layers,
        steps: &mut usize,
    ) -> Result<Findings, Why> {
        let outline = Outline::new(&self.classes, class.recorded)?;
        if !class.virtual_bases.is_empty() {
            return self.find_virtual_bases(class, &outline, layers, steps);
        }
        Ok(Findings {
            footprints: fitting::footprints(&outline, steps),
            ..Findings::default()
        })
    }

    fn keep(&mut self, id: TypeId, findings: Result<Findings, Why>, base_size: Option<u64>) {
        let Some(class) = self.classes.get_mut(id) else {
            return;
        };
        class.base_size = class.base_size.or(base_size);
        match findings {
            Ok(findings) => {
                class.virtual_bases = findings.offsets.values().map(|range| range.base).collect();
                class.order_is_open = findings.order_is_open;
                class.footprints = Some(Ok(findings.footprints));
            }
            Err(why) => {
                class.order_is_open = !class.virtual_bases.is_empty();
                class.footprints = Some(Err(why));
            }
        }
    }

    fn find_empty_ends(&mut self, id: TypeId, is_zero_sized: bool) {
        let Some(class) = self.classes.get(id) else {
            return;
        };
        let bases = class.recorded.non_virtual_bases();
        let mut bases: Vec<_> = bases.filter_map(|base| self.classes.held(base)).collect();
        msvc::sort_non_virtual_bases(&mut bases, |base| base.has_vfptr);
        let may_start_empty = bases.first().is_some_and(|base| base.may_start_empty);
        let may_end_empty = may_end_empty(&self.classes, class, bases.last().copied());
        if let Some(class) = self.classes.get_mut(id) {
            class.may_start_empty = is_zero_sized || may_start_empty;
            class.may_end_empty = is_zero_sized || may_end_empty;
        }
    }
}

/// Where the simplest footprints differ, the bytes between them are padding in each.
fn simplest_size(footprints: &[Footprint]) -> Option<u64> {
    let simplest = footprints
        .iter()
        .min_by_key(|footprint| (footprint.assumed.count(), footprint.extent.size))?;
    Some(simplest.extent.size)
}

/// MSVC asks only the last base or field that is of a class, whatever scalars follow it.
fn may_end_empty(classes: &Classes<'_>, class: &Class<'_>, last_base: Option<&Class<'_>>) -> bool {
    let may_be_last = match class.virtual_bases.len() {
        0 => {
            let last_field = class
                .recorded
                .fields()
                .rev()
                .find_map(|field| classes.held(field));
            return match last_field {
                Some(field) => field.may_end_empty,
                None => last_base.is_some_and(|base| base.may_end_empty),
            };
        }
        _ if class.order_is_open => &class.virtual_bases[..],
        count => &class.virtual_bases[count - 1..],
    };
    let mut bases = may_be_last
        .iter()
        .filter_map(|base| classes.get(base.class));
    bases.any(|base| base.may_end_empty)
}

fn report_virtual_bases(
    classes: &Classes<'_>,
    class: &Class<'_>,
    findings: &Result<Findings, Why>,
    vtordisp_type: TypeId,
    solution: &mut Solution,
) {
    let recorded = class.recorded;
    let is_tight = is_tight(classes, class);
    let mut offsets = VirtualBaseOffsets::default();
    for base in &class.virtual_bases {
        let offset = match findings {
            Ok(findings) => offset_of(findings, recorded.graph().get(base.class), is_tight),
            Err(why) => Err(why.clone()),
        };
        offsets.insert(base.class, offset);
    }
    solution.set_virtual_bases(recorded, &offsets);

    if let Ok(findings) = findings {
        let ranges = findings.offsets.values();
        let with_vtordisp = ranges.filter(|range| range.base.has_vtordisp == Maybe::Yes);
        let mut offsets: Vec<_> = with_vtordisp
            .filter_map(|range| range.only_offset())
            .collect();
        offsets.sort_unstable();
        for offset in offsets {
            solution.add_vtordisp(recorded, vtordisp_type, offset - VTORDISP_SIZE);
        }
    }
    if classes.shares_vbptr(recorded) {
        solution.remove_vbptr(recorded);
    }
}

/// Whether the class has no byte to spare, so that no attribute can have moved anything.
fn is_tight(classes: &Classes<'_>, class: &Class<'_>) -> bool {
    let bases = class
        .virtual_bases
        .iter()
        .filter_map(|base| classes.get(base.class));
    let least_size = bases
        .map(|base| base.least_size)
        .fold(class.least_size, u64::saturating_add);
    least_size >= class.recorded.size().unwrap_or(0)
}

fn offset_of(
    findings: &Findings,
    base: Type<'_>,
    is_tight: bool,
) -> Result<VirtualBaseOffset, Why> {
    let range = findings
        .offsets
        .get(&base.id())
        .ok_or_else(|| absent(base))?;
    let Some(offset) = range.only_offset() else {
        let simplest = findings.simplest_offsets.get(&base.id());
        return Err(between(
            range.least..=range.most,
            simplest.and_then(|range| range.only_offset()),
        ));
    };
    let is_assumed = !is_tight && !findings.recorded.contains(&base.id());
    Ok(VirtualBaseOffset { offset, is_assumed })
}
