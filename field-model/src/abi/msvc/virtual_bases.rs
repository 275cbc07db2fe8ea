//! Finds where the virtual bases of a class may lie, by the rules and by what else gives them away.

use foldhash::HashSet;
use foldhash::fast::RandomState;
use indexmap::IndexMap;

use super::class::{Class, Maybe, VirtualBase};
use super::footprint::{self, Footprint, KINDS_OF_ASSUMPTION};
use super::ordering::{Order, possible_orders};
use super::outline::Outline;
use super::placing::{Candidate, Layers, OffsetRange, Placer, VtordispMode};
use super::{Solver, fitting};
use crate::abi::classes::{Why, absent, constructors};
use crate::abi::overriding::{is_destructor, is_user_declared};
use crate::abi::rules::msvc::override_needs_vtordisp;
use crate::graph::{Member, RecordedClass, TypeId};

type ByBase<T> = IndexMap<TypeId, T, RandomState>;

/// What the layouts of a class that give its recorded size have in common.
#[derive(Default)]
pub(super) struct Findings {
    /// In the first order that fits.
    pub(super) offsets: ByBase<OffsetRange>,
    /// Where some are open: the offsets by the layouts that assume the least.
    pub(super) simplest_offsets: ByBase<OffsetRange>,
    /// Whether several orders fit.
    pub(super) order_is_open: bool,
    /// The bases whose offsets a record gives.
    pub(super) recorded: Vec<TypeId>,
    pub(super) footprints: Vec<Footprint>,
}

/// All that the search for one class's layouts needs.
struct Search<'a> {
    outline: &'a Outline,
    candidates: ByBase<Candidate<'a>>,
    orders: Vec<Order>,
    default_mode: VtordispMode,
}

impl<'g> Solver<'_, 'g> {
    /// The work is added to `steps`.
    pub(super) fn find_virtual_bases(
        &self,
        class: &Class<'g>,
        outline: &Outline,
        layers: &mut Layers,
        steps: &mut usize,
    ) -> Result<Findings, Why> {
        let search = Search {
            outline,
            candidates: self.candidates(class, steps)?,
            orders: possible_orders(&self.classes, class, self.evidence, steps)
                .ok_or("the records leave the order of the virtual bases open")?,
            default_mode: default_mode(class.recorded),
        };
        for limit in 1..=KINDS_OF_ASSUMPTION {
            let mut findings = search.assuming(limit, layers, steps)?;
            let Some(simplest) = footprint::settled(&findings.footprints, limit) else {
                continue;
            };
            if findings
                .offsets
                .values()
                .any(|range| range.only_offset().is_none())
                && let Ok(simpler) = search.assuming(simplest.count(), layers, steps)
            {
                findings.simplest_offsets = simpler.offsets;
            }
            for (&base, candidate) in &search.candidates {
                if candidate.offset.is_some() {
                    findings.recorded.push(base);
                }
            }
            findings.footprints = footprint::keep_plausible(findings.footprints, &simplest);
            return Ok(findings);
        }
        let name = class.recorded.name();
        Err(format!("no layout by MSVC's rules gives `{name}` its recorded size").into())
    }

    fn candidates(
        &self,
        class: &Class<'g>,
        steps: &mut usize,
    ) -> Result<ByBase<Candidate<'_>>, Why> {
        let recorded = class.recorded;
        let mut candidates = ByBase::default();
        candidates.reserve(class.virtual_bases.len());
        for &VirtualBase { class: id, .. } in &class.virtual_bases {
            let ty = recorded.graph().get(id);
            let base = self.classes.get(id).ok_or_else(|| absent(ty))?;
            let candidate = Candidate {
                inherited: VirtualBase::new(id, Maybe::No),
                footprints: self.classes.footprints(ty)?,
                is_overridden: Maybe::No,
                has_vfptr: base.has_vfptr,
                may_start_empty: base.may_start_empty,
                may_end_empty: base.may_end_empty,
                offset: None,
            };
            candidates.insert(id, candidate);
        }
        for direct_base in recorded.bases().filter_map(|base| self.classes.held(base)) {
            *steps += direct_base.virtual_bases.len();
            for base in &direct_base.virtual_bases {
                if let Some(Candidate { inherited, .. }) = candidates.get_mut(&base.class) {
                    inherited.has_vtordisp = inherited.has_vtordisp.max(base.has_vtordisp);
                    inherited.footprints &= base.footprints;
                }
            }
        }
        for (base, offset) in self.evidence.vbtable(recorded) {
            if let Some(candidate) = candidates.get_mut(base) {
                candidate.offset = Some(*offset);
            }
        }
        self.add_overrides(recorded, &mut candidates);
        Ok(candidates)
    }

    /// Notes which virtual bases have a method that `class` overrides, and where those overrides expect them.
    fn add_overrides(&self, class: RecordedClass<'g>, candidates: &mut ByBase<Candidate<'_>>) {
        let mut may_override_any = false;
        let mut seen = HashSet::default();
        for (method, signature, slots) in self.vftables.methods(class.id()) {
            let needs_vtordisp = override_needs_vtordisp(method);
            may_override_any |= needs_vtordisp && slots.is_empty();
            if !seen.insert(signature) {
                continue;
            }
            for slot in slots {
                let Some(candidate) = slot.virtual_base.and_then(|base| candidates.get_mut(&base))
                else {
                    continue;
                };
                if needs_vtordisp {
                    candidate.is_overridden = Maybe::Yes;
                }
                if slots.len() == 1 && candidate.offset.is_none() {
                    candidate.offset = self.offset_by_this_adjustment(method, slot.vfptr_offset);
                }
            }
        }
        if may_override_any {
            for candidate in candidates.values_mut() {
                candidate.is_overridden = candidate.is_overridden.max(Maybe::Perhaps);
            }
        }
    }

    /// The offset of the one virtual base in which `method` has a slot. Its `this` points at the vfptr, which is
    /// `vfptr_offset` into that base; a destructor's points at the base.
    fn offset_by_this_adjustment(&self, method: Member<'_>, vfptr_offset: u64) -> Option<u64> {
        let this = u64::try_from(self.evidence.member_function(method).this_adjustment).ok()?;
        let offset = if is_destructor(method) {
            this
        } else {
            this.checked_sub(vfptr_offset)?
        };
        (offset > 0).then_some(offset)
    }
}

fn default_mode(class: RecordedClass<'_>) -> VtordispMode {
    let destructors = class.methods().filter(|&method| is_destructor(method));
    if constructors(class).chain(destructors).any(is_user_declared) {
        VtordispMode::ForOverrides
    } else {
        VtordispMode::Never
    }
}

impl Search<'_> {
    /// Tries each order, with at most `limit` kinds of assumption.
    fn assuming(
        &self,
        limit: u32,
        layers: &mut Layers,
        steps: &mut usize,
    ) -> Result<Findings, Why> {
        let non_virtual_layouts = fitting::non_virtual_layouts(self.outline, limit, steps);
        let mut findings = Findings::default();
        for order in &self.orders {
            let bases: Vec<_> = order
                .iter()
                .filter_map(|base| self.candidates.get(base))
                .collect();
            if bases.len() != order.len() || bases.len() != self.candidates.len() {
                return Err("its virtual bases are not those of its bases".into());
            }
            let placer = Placer {
                outline: self.outline,
                non_virtual_layouts: &non_virtual_layouts,
                bases: &bases,
                default_mode: self.default_mode,
                limit,
            };
            let Some(placed) = placer.place(layers, steps)? else {
                continue;
            };
            findings.order_is_open = !findings.footprints.is_empty();
            findings.footprints.extend(placed.footprints);
            for range in placed.offsets {
                findings
                    .offsets
                    .entry(range.base.class)
                    .or_insert(range)
                    .widen(&range);
            }
        }
        Ok(findings)
    }
}
