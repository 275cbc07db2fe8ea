//! Lays out the virtual bases of one class, in one order, in every way that their footprints allow.
//!
//! The layouts form layers, one for each base. A pass forward finds those that end at the recorded size, and a pass
//! back sees what they have in common.

use std::ops::Range;

use foldhash::HashMap;

use super::class::{Maybe, VirtualBase};
use super::fitting::with_class_alignments;
use super::footprint::{Footprint, PartialLayout, simplify};
use super::outline::Outline;
use crate::abi::assumptions::{Assumptions, TOO_MANY_LAYOUTS};
use crate::abi::classes::Why;
use crate::limits::OPEN_LAYOUTS;

/// How many steps all the layouts of one class may take.
const STEPS_PER_CLASS: usize = OPEN_LAYOUTS * 1024;

/// One virtual base, ready to be placed.
pub(super) struct Candidate<'a> {
    /// What the class's bases say of it.
    pub(super) inherited: VirtualBase,
    pub(super) footprints: &'a [Footprint],
    /// Whether the class overrides one of its methods.
    pub(super) is_overridden: Maybe,
    pub(super) has_vfptr: bool,
    pub(super) may_start_empty: bool,
    pub(super) may_end_empty: bool,
    /// Its offset, if the program's vbtable or the `this` adjustment of an override gives it away.
    pub(super) offset: Option<u64>,
}

impl Candidate<'_> {
    /// Its footprints that the layouts of the class's bases have not ruled out, with their positions.
    fn possible_footprints(&self) -> impl Iterator<Item = (usize, Footprint)> {
        let all = self.footprints.iter().copied().enumerate();
        all.filter(|&(position, _)| self.inherited.footprints & VirtualBase::bit(position) != 0)
    }

    fn least_size(&self) -> u64 {
        let sizes = self
            .footprints
            .iter()
            .map(|footprint| footprint.extent.size);
        sizes.min().unwrap_or(0)
    }

    fn least_required_alignment(&self) -> u64 {
        let footprints = self.possible_footprints();
        footprints
            .map(|(_, footprint)| footprint.extent.required_alignment)
            .min()
            .unwrap_or(0)
    }

    fn has_vtordisp(&self, mode: VtordispMode) -> Maybe {
        match mode {
            VtordispMode::Never => self.inherited.has_vtordisp,
            VtordispMode::ForOverrides => self.inherited.has_vtordisp.max(self.is_overridden),
            VtordispMode::ForVftables => self.has_vfptr.into(),
        }
    }
}

/// Which virtual bases get a `vtordisp` word, beside those that have one in a base.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum VtordispMode {
    /// `#pragma vtordisp(0)`, and the default for a class that declares no constructor or destructor.
    Never,
    /// `#pragma vtordisp(1)`: those with a method that the class overrides.
    ForOverrides,
    /// `#pragma vtordisp(2)`: all that start with a vfptr.
    ForVftables,
}

/// What comes before a virtual base.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Gap {
    None,
    /// It and the base before it are zero-sized where they meet.
    Padding,
    Vtordisp,
}

/// A layout that has got as far as some virtual base.
#[derive(Clone, Copy, PartialEq, Eq)]
struct State {
    layout: PartialLayout,
    non_virtual_size: u64,
    mode: VtordispMode,
}

impl State {
    fn key(&self) -> (u64, u64) {
        let pack = u64::from(self.layout.record.pack.trailing_zeros());
        (
            self.layout.key(),
            self.non_virtual_size << 8 | pack << 2 | self.mode as u64,
        )
    }
}

/// The ways to place a virtual base that lead from a state in one layer to a state in the next.
struct Transition {
    from: usize,
    to: usize,
    /// The base's position in the order.
    base: usize,
    offset: u64,
    /// A [bit](VirtualBase::bit) for each of the base's footprints that leads there.
    footprints: u64,
    gap: Gap,
}

/// What the layouts that end at the recorded size say of one virtual base.
#[derive(Clone, Copy)]
pub(super) struct OffsetRange {
    pub(super) least: u64,
    pub(super) most: u64,
    pub(super) base: VirtualBase,
}

impl OffsetRange {
    pub(super) fn only_offset(&self) -> Option<u64> {
        (self.least == self.most).then_some(self.least)
    }

    pub(super) fn widen(&mut self, other: &Self) {
        self.least = self.least.min(other.least);
        self.most = self.most.max(other.most);
        self.base.has_vtordisp = self.base.has_vtordisp.either(other.base.has_vtordisp);
        self.base.footprints |= other.base.footprints;
    }
}

pub(super) struct Placed {
    /// One for each base.
    pub(super) offsets: Vec<OffsetRange>,
    /// Those of the class.
    pub(super) footprints: Vec<Footprint>,
}

pub(super) struct Placer<'a> {
    pub(super) outline: &'a Outline,
    pub(super) non_virtual_layouts: &'a [PartialLayout],
    /// In the order of the layout.
    pub(super) bases: &'a [&'a Candidate<'a>],
    /// The mode that needs no pragma.
    pub(super) default_mode: VtordispMode,
    /// How many kinds of attribute a layout may assume.
    pub(super) limit: u32,
}

/// All layers, in one list. Its memory serves for one class after another.
#[derive(Default)]
pub(super) struct Layers {
    states: Vec<State>,
    transitions: Vec<Transition>,
    /// The positions of the last complete layer's states.
    last: Range<usize>,
    /// The position of each state in the layer that is being added, by its key.
    next: HashMap<(u64, u64), usize>,
    /// The possible footprints of the base that is being placed, each with its bit.
    footprints: Vec<(u64, Footprint)>,
    /// For each state, whether a layout through it ends at the recorded size.
    reaches_size: Vec<bool>,
}

impl Layers {
    fn clear(&mut self) {
        self.states.clear();
        self.transitions.clear();
        self.last = 0..0;
    }

    /// The position of `state` in the layer that is being added.
    fn insert(&mut self, state: State) -> usize {
        let position = *self.next.entry(state.key()).or_insert(self.states.len());
        if position == self.states.len() {
            self.states.push(state);
        }
        position
    }

    fn end_layer(&mut self) {
        self.last = self.last.end..self.states.len();
        self.next.clear();
    }
}

impl Placer<'_> {
    /// `None` if no layout ends at the recorded size. The work is added to `steps`.
    pub(super) fn place(
        &self,
        layers: &mut Layers,
        steps: &mut usize,
    ) -> Result<Option<Placed>, Why> {
        layers.clear();
        self.add_first_layer(&mut layers.states);
        layers.end_layer();
        let mut still_needed = self
            .bases
            .iter()
            .map(|base| base.least_size())
            .fold(0, u64::saturating_add);
        for (position, base) in self.bases.iter().enumerate() {
            still_needed = still_needed.saturating_sub(base.least_size());
            let latest_end = self.outline.size.saturating_sub(still_needed);
            layers.footprints.clear();
            for (number, footprint) in base.possible_footprints() {
                if footprint.assumed.count() <= self.limit {
                    layers
                        .footprints
                        .push((VirtualBase::bit(number), footprint));
                }
            }
            for from in layers.last.clone() {
                self.add_transitions(layers, from, position, latest_end);
            }
            *steps += layers.last.len() * base.footprints.len();
            layers.end_layer();
            if layers.last.len() > OPEN_LAYOUTS || *steps > STEPS_PER_CLASS {
                return Err(TOO_MANY_LAYOUTS.into());
            }
        }
        Ok(self.trace_back(layers))
    }

    fn add_first_layer(&self, states: &mut Vec<State>) {
        let required = self
            .bases
            .iter()
            .map(|base| base.least_required_alignment())
            .max()
            .unwrap_or(0);
        let mut layouts = Vec::with_capacity(self.non_virtual_layouts.len());
        for mode in [
            VtordispMode::Never,
            VtordispMode::ForOverrides,
            VtordispMode::ForVftables,
        ] {
            let is_default = mode == self.default_mode;
            // A pragma that changes nothing for this class would only multiply the work.
            if !is_default
                && self
                    .bases
                    .iter()
                    .all(|base| base.has_vtordisp(mode) == base.has_vtordisp(self.default_mode))
            {
                continue;
            }
            let assumed = Assumptions::VTORDISP.when(!is_default);
            let all = self.non_virtual_layouts;
            for of_one_packing in all.chunk_by(|one, next| one.record.pack == next.record.pack) {
                for start in of_one_packing {
                    self.add_starts(start.assuming(assumed), required, &mut layouts);
                }
                simplify(&mut layouts);
                for layout in layouts.drain(..) {
                    states.push(State {
                        layout,
                        non_virtual_size: layout.record.end,
                        mode,
                    });
                }
            }
        }
    }

    /// Adds `start` with each `alignas` that the class may have. Its virtual bases ask for `required`.
    fn add_starts(&self, mut start: PartialLayout, required: u64, starts: &mut Vec<PartialLayout>) {
        start.record.required_alignment = start.record.required_alignment.max(required);
        for mut layout in with_class_alignments(self.outline, start) {
            if layout.assumed.count() <= self.limit {
                // From here on only the greater of the two counts, so many layouts become one.
                let record = &mut layout.record;
                record.alignment = record.alignment.max(record.required_alignment);
                starts.push(layout);
            }
        }
    }

    fn may_have_gap(&self, position: usize, mode: VtordispMode, gap: Gap) -> bool {
        let base = self.bases[position];
        let has_vtordisp = base.has_vtordisp(mode);
        match gap {
            Gap::Vtordisp => has_vtordisp != Maybe::No,
            // `__declspec(empty_bases)` and anonymous members both switch padding off, unrecorded.
            Gap::None => has_vtordisp != Maybe::Yes,
            Gap::Padding => {
                let follows_empty = position > 0 && self.bases[position - 1].may_end_empty;
                has_vtordisp != Maybe::Yes && follows_empty && base.may_start_empty
            }
        }
    }

    /// Adds every way to place the base at `position` after the state `from`, so that it ends by `latest_end`.
    fn add_transitions(&self, layers: &mut Layers, from: usize, position: usize, latest_end: u64) {
        let base = self.bases[position];
        let is_last = position + 1 == self.bases.len();
        for gap in [Gap::None, Gap::Padding, Gap::Vtordisp] {
            let mut start = layers.states[from];
            if !self.may_have_gap(position, start.mode, gap) {
                continue;
            }
            if gap != Gap::None {
                start.layout.record.add_vtordisp();
            }
            // Footprints are sorted, so those that lead to one state mostly follow each other.
            let mut previous = None;
            for number in 0..layers.footprints.len() {
                let (bit, footprint) = layers.footprints[number];
                let mut next = start.layout.assuming(footprint.assumed);
                // A class requires at least the alignment that its virtual bases do.
                if footprint.extent.required_alignment > next.record.required_alignment
                    || next.assumed.count() > self.limit
                {
                    continue;
                }
                let offset = next.record.add_base(footprint.extent);
                if next.record.end > latest_end
                    || base.offset.is_some_and(|recorded| recorded != offset)
                    || is_last && next.record.finish().size != self.outline.size
                {
                    continue;
                }
                if previous == Some((next, offset))
                    && let Some(transition) = layers.transitions.last_mut()
                {
                    transition.footprints |= bit;
                    continue;
                }
                previous = Some((next, offset));
                let to = layers.insert(State {
                    layout: next,
                    ..start
                });
                layers.transitions.push(Transition {
                    from,
                    to,
                    base: position,
                    offset,
                    footprints: bit,
                    gap,
                });
            }
        }
    }

    fn trace_back(&self, layers: &mut Layers) -> Option<Placed> {
        let reaches_size = &mut layers.reaches_size;
        reaches_size.clear();
        reaches_size.resize(layers.states.len(), false);
        let mut footprints = Vec::with_capacity(layers.last.len());
        for position in layers.last.clone() {
            let state = layers.states[position];
            if let Some(footprint) = state
                .layout
                .finish(state.non_virtual_size, self.outline.size)
            {
                reaches_size[position] = true;
                footprints.push(footprint);
            }
        }
        let mut offsets = vec![None::<OffsetRange>; self.bases.len()];
        for transition in layers.transitions.iter().rev() {
            if !reaches_size[transition.to] {
                continue;
            }
            reaches_size[transition.from] = true;
            let range = OffsetRange {
                least: transition.offset,
                most: transition.offset,
                base: VirtualBase {
                    class: self.bases[transition.base].inherited.class,
                    has_vtordisp: (transition.gap == Gap::Vtordisp).into(),
                    footprints: transition.footprints,
                },
            };
            offsets[transition.base].get_or_insert(range).widen(&range);
        }
        let offsets = offsets.into_iter().collect::<Option<_>>()?;
        Some(Placed {
            offsets,
            footprints,
        })
    }
}
