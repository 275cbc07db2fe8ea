//! Allocates the virtual bases of a class in every way that its footprints allow. An offset is known if they all agree.

use std::ops::RangeInclusive;

use foldhash::HashMap;
use smallvec::SmallVec;

use super::class::{BaseOffset, Class, Classes, Pod};
use super::conflicts::Component;
use super::fitting::{self, PartialLayout};
use super::footprint::{self, Footprint, KINDS_OF_ASSUMPTION};
use crate::abi::assumptions::{Assumptions, TOO_MANY_LAYOUTS, between};
use crate::abi::classes::{Why, absent};
use crate::abi::solution::{Solution, VirtualBaseOffset, VirtualBaseOffsets};
use crate::budget::Budget;
use crate::graph::TypeId;
use crate::limits;
use crate::sorting::Sort;

/// The offsets of the first virtual bases that are allocated on their own.
type Offsets = SmallVec<[u64; 4]>;

/// A layout that has got as far as some virtual base.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
struct Candidate {
    offsets: Offsets,
    /// `nvsize` and `nvalign`.
    non_virtual_size: u64,
    non_virtual_alignment: u64,
    layout: PartialLayout,
}

/// Where a virtual base lies: `offset` bytes into one of those that are allocated on their own, or else into the object.
#[derive(Clone, Copy)]
struct Position {
    allocated_base: Option<usize>,
    offset: u64,
}

impl Position {
    const START: Self = Self {
        allocated_base: None,
        offset: 0,
    };

    /// Its offset in the object, if the base that it lies in is among `offsets`.
    fn offset_given(self, offsets: &[u64]) -> Option<u64> {
        match self.allocated_base {
            Some(base) => Some(offsets.get(base)?.saturating_add(self.offset)),
            None => Some(self.offset),
        }
    }
}

struct Allocator<'a, 'g> {
    classes: &'a Classes<'g>,
    class: &'a Class<'g>,
    /// The virtual bases that are no primary base of any class, in the order of the layout.
    allocated: Vec<&'a Class<'g>>,
    /// One for each virtual base.
    positions: Vec<Position>,
}

/// Finds the footprints of a class, and the offsets of its virtual bases. Those of its bases and fields are known.
pub(super) fn measure(
    classes: &mut Classes<'_>,
    id: TypeId,
    budget: &mut Budget,
    solution: &mut Solution,
) {
    let Some(class) = classes.get(id) else {
        return;
    };
    let mut offsets = VirtualBaseOffsets::default();
    let candidates = match Allocator::new(classes, class) {
        Ok(allocator) => {
            let candidates = allocator.plausible_layouts(budget);
            for (base, &position) in class.virtual_bases.iter().zip(&allocator.positions) {
                offsets.insert(base.class, allocator.offset_of(position, &candidates));
            }
            candidates
        }
        Err(why) => {
            for base in &class.virtual_bases {
                offsets.insert(base.class, Err(why.clone()));
            }
            Err(why)
        }
    };
    if !offsets.is_empty() {
        solution.set_virtual_bases(class.recorded, &offsets);
        solution.remove_vbptr(class.recorded);
    }
    let footprints = candidates.map(|candidates| footprints(class, &candidates));
    if let Some(class) = classes.get_mut(id) {
        class.footprints = Some(footprints);
        for (base, found) in class.virtual_bases.iter_mut().zip(offsets.into_values()) {
            base.offset = found.ok().map(|found| found.offset);
        }
    }
}

fn footprints(class: &Class<'_>, candidates: &[Candidate]) -> Vec<Footprint> {
    if candidates.is_empty() {
        return footprint::of_unexplained_class(class.size());
    }
    let mut footprints = Vec::new();
    for candidate in candidates {
        let mut footprint = Footprint {
            non_virtual_size: Some(candidate.non_virtual_size),
            non_virtual_alignment: candidate.non_virtual_alignment,
            alignment: candidate.layout.record.alignment,
            assumed: candidate.layout.assumed,
        };
        footprints.push(footprint);
        // The tail padding of a POD is not used again.
        if class.pod != Pod::No {
            footprint.non_virtual_size = Some(class.size());
            footprint.assumed |= Assumptions::DEFAULTED.when(class.pod == Pod::Unlikely);
            footprints.push(footprint);
        }
    }
    footprint::keep_plausible(footprints)
}

impl<'a, 'g> Allocator<'a, 'g> {
    fn new(classes: &'a Classes<'g>, class: &'a Class<'g>) -> Result<Self, Why> {
        if let Some(why) = &class.missing {
            return Err(why.clone());
        }
        let graph = class.recorded.graph();
        let mut allocated = Vec::new();
        let mut known = HashMap::default();
        let mut primaries = HashMap::default();
        for base in &class.virtual_bases {
            if let Some(primary_of) = base.primary_of {
                primaries.insert(base.class, primary_of);
                continue;
            }
            known.insert(
                base.class,
                Position {
                    allocated_base: Some(allocated.len()),
                    offset: 0,
                },
            );
            allocated.push(
                classes
                    .get(base.class)
                    .ok_or_else(|| absent(graph.get(base.class)))?,
            );
        }
        let mut positions = Vec::new();
        for base in &class.virtual_bases {
            let position = position_of(base.class, &primaries, &mut known);
            positions.push(position.map_err(|lost| absent(graph.get(lost)))?);
        }
        Ok(Self {
            classes,
            class,
            allocated,
            positions,
        })
    }

    /// The layouts that end at the recorded size, and assume at most one kind more than the simplest of them.
    fn plausible_layouts(&self, budget: &mut Budget) -> Result<Vec<Candidate>, Why> {
        for limit in 1..=KINDS_OF_ASSUMPTION {
            let candidates = self.assuming(limit, budget)?;
            if candidates
                .iter()
                .any(|candidate| candidate.layout.assumed.count() < limit)
            {
                return Ok(candidates);
            }
        }
        Ok(Vec::new())
    }

    fn assuming(&self, limit: u32, budget: &mut Budget) -> Result<Vec<Candidate>, Why> {
        let mut candidates = Vec::new();
        for layout in fitting::non_virtual_layouts(self.classes, self.class, limit, budget)? {
            candidates.push(Candidate {
                offsets: Offsets::new(),
                non_virtual_size: layout.record.size,
                non_virtual_alignment: layout.record.alignment,
                layout,
            });
        }
        for base in &self.allocated {
            candidates = self.allocate(base, &candidates, limit, budget)?;
        }
        candidates
            .retain(|candidate| candidate.layout.record.complete_size() == Some(self.class.size()));
        Ok(candidates)
    }

    /// All that `candidates` may become once `base` is added.
    fn allocate(
        &self,
        base: &Class<'g>,
        candidates: &[Candidate],
        limit: u32,
        budget: &mut Budget,
    ) -> Result<Vec<Candidate>, Why> {
        if base.may_be_empty && !base.is_empty {
            let name = base.recorded.name();
            return Err(
                format!("`{name}` is empty if its fields are `[[no_unique_address]]`").into(),
            );
        }
        let footprints = base.footprints_as_base()?;
        budget.spend(candidates.len() * footprints.len() * (1 + self.allocated.len() / 4))?;
        let mut next = Vec::new();
        let mut conflicts = HashMap::default();
        for candidate in candidates {
            for &footprint in footprints {
                if (footprint.assumed | candidate.layout.assumed).count() > limit {
                    continue;
                }
                let Some(offsets) =
                    self.with_next_offset(candidate, base, footprint, &mut conflicts, budget)?
                else {
                    continue;
                };
                for layout in
                    candidate
                        .layout
                        .with_base(base, footprint, offsets[offsets.len() - 1])
                {
                    if layout.record.size <= self.class.size() {
                        next.push(Candidate {
                            offsets: offsets.clone(),
                            layout,
                            ..*candidate
                        });
                    }
                }
            }
        }
        next.order();
        next.dedup();
        if next.len() > limits::OPEN_LAYOUTS {
            return Err(TOO_MANY_LAYOUTS.into());
        }
        Ok(next)
    }

    /// The offsets of `candidate`, and then the first at which `base` may follow, if that is within the recorded size.
    /// `conflicts` keeps what was found for other candidates.
    fn with_next_offset(
        &self,
        candidate: &Candidate,
        base: &Class<'g>,
        footprint: Footprint,
        conflicts: &mut HashMap<Offsets, bool>,
        budget: &mut Budget,
    ) -> Result<Option<Offsets>, Why> {
        let layout = candidate.layout;
        let alignment = footprint.non_virtual_alignment.min(layout.packing.bases);
        for offset in layout.record.base_offsets(base.is_empty, alignment) {
            if offset >= self.class.size() {
                break;
            }
            budget.spend(1)?;
            let mut offsets = candidate.offsets.clone();
            offsets.push(offset);
            if !self.class.holds_empty {
                return Ok(Some(offsets));
            }
            if !conflicts.contains_key(&offsets) {
                conflicts.insert(offsets.clone(), self.last_has_conflict(&offsets, budget)?);
            }
            if !conflicts[&offsets] {
                return Ok(Some(offsets));
            }
        }
        Ok(None)
    }

    /// Whether the last of the virtual bases at `offsets` would put an empty object where one of its type is.
    fn last_has_conflict(&self, offsets: &[u64], budget: &mut Budget) -> Result<bool, Why> {
        budget.spend(self.class.recorded.members().len() + self.positions.len())?;
        let mut earlier = Vec::new();
        let mut last = Vec::new();
        Component::add_all_in(self.classes, self.class, 0, &mut earlier);
        for (base, position) in self.class.virtual_bases.iter().zip(&self.positions) {
            let base = self.classes.get(base.class).filter(|base| base.holds_empty);
            let (Some(base), Some(offset)) = (base, position.offset_given(offsets)) else {
                continue;
            };
            if position.allocated_base == Some(offsets.len() - 1) {
                last.push(Component::base(base, offset));
            } else {
                earlier.push(Component::base(base, offset));
            }
        }
        budget.spend(last.len() * earlier.len())?;
        for new in last {
            for &old in &earlier {
                if new.conflicts_with(old, self.classes, budget)? {
                    return Ok(true);
                }
            }
        }
        Ok(false)
    }

    /// What `candidates` say of the virtual base at `position`.
    fn offset_of(
        &self,
        position: Position,
        candidates: &Result<Vec<Candidate>, Why>,
    ) -> Result<VirtualBaseOffset, Why> {
        if position.allocated_base.is_none() {
            return Ok(VirtualBaseOffset {
                offset: position.offset,
                is_assumed: false,
            });
        }
        let candidates = candidates.as_ref().map_err(Why::clone)?;
        let range =
            offset_range(position, candidates.iter()).ok_or_else(|| self.class.unexplained())?;
        if let Some(offset) = only_offset(&range) {
            let is_assumed = offset != 0 && !self.is_tight();
            return Ok(VirtualBaseOffset { offset, is_assumed });
        }
        let assumptions = |candidate: &Candidate| candidate.layout.assumed.count();
        let fewest = candidates.iter().map(assumptions).min();
        let simplest = candidates
            .iter()
            .filter(|candidate| Some(assumptions(candidate)) == fewest);
        let simplest_offset = offset_range(position, simplest)
            .as_ref()
            .and_then(only_offset);
        Err(between(range, simplest_offset))
    }

    /// Whether the class has no byte to spare, so that no attribute can have moved anything.
    fn is_tight(&self) -> bool {
        let mut sizes = self.allocated.iter().map(|base| base.data_size);
        let least_size = sizes.try_fold(self.class.data_size, u64::checked_add);
        !self.class.holds_empty && least_size == Some(self.class.size())
    }
}

/// The position of a virtual base, which is added to `known`. A primary base may lie in a virtual base that is itself
/// one. An error names a base on the way that has no position.
fn position_of(
    base: TypeId,
    primaries: &HashMap<TypeId, BaseOffset>,
    known: &mut HashMap<TypeId, Position>,
) -> Result<Position, TypeId> {
    let mut way_out = Vec::new();
    let mut position = Position::START;
    let mut next = Some(base);
    while let Some(id) = next {
        if let Some(&found) = known.get(&id) {
            position = found;
            break;
        }
        let is_cycle = way_out.len() >= primaries.len();
        let primary_of = primaries.get(&id).filter(|_| !is_cycle).ok_or(id)?;
        way_out.push((id, primary_of.offset));
        next = primary_of.virtual_base;
    }
    for (id, offset) in way_out.into_iter().rev() {
        position.offset = position.offset.saturating_add(offset);
        known.insert(id, position);
    }
    Ok(position)
}

/// `None` if there are no candidates.
fn offset_range<'a>(
    position: Position,
    candidates: impl Iterator<Item = &'a Candidate> + Clone,
) -> Option<RangeInclusive<u64>> {
    let offsets = candidates.filter_map(|candidate| position.offset_given(&candidate.offsets));
    Some(offsets.clone().min()?..=offsets.max()?)
}

fn only_offset(range: &RangeInclusive<u64>) -> Option<u64> {
    (range.start() == range.end()).then_some(*range.start())
}
