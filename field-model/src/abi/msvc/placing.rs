//! Laying out the virtual bases of one class in every way that its footprints allow.

use foldhash::HashMap;
use indexmap::IndexSet;

use super::footprint::{Assumed, Footprint};
use super::inherited::{Maybe, VirtualBase};
use super::outline::Outline;
use crate::limits::OPEN_LAYOUTS;

/// A `vtordisp` word has four bytes on every target, and so has the padding between two empty virtual bases.
pub(super) const DISPLACEMENT: u64 = 4;

/// One virtual base, ready to be placed.
pub(super) struct Candidate<'a> {
    pub(super) inherited: VirtualBase,
    pub(super) footprints: &'a [Footprint],
    /// Whether the class overrides one of its methods.
    pub(super) is_overridden: Maybe,
    pub(super) has_table: bool,
    pub(super) may_start_empty: bool,
    pub(super) may_end_empty: bool,
    /// Its offset, if the `this` adjustment of an override gives it away.
    pub(super) offset: Option<u64>,
}

/// Which virtual bases get a `vtordisp` word.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Mode {
    /// Those that have one in a base. It is `#pragma vtordisp(0)`, and the default with no constructor or destructor.
    Inherited,
    /// Those too with a method that the class overrides.
    Overridden,
    /// `#pragma vtordisp(2)`: all that start with a vtable pointer.
    All,
}

/// A layout that has got as far as some virtual base.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Partial {
    footprint: Footprint,
    end: u64,
    pack: u64,
    mode: Mode,
}

/// One way to place the next virtual base.
struct Step {
    next: Partial,
    offset: u64,
    footprint: usize,
    is_displaced: bool,
}

/// What the layouts that end at the recorded size say of one virtual base.
#[derive(Clone)]
pub(super) struct OffsetRange {
    pub(super) least: u64,
    pub(super) most: u64,
    pub(super) base: VirtualBase,
}

impl OffsetRange {
    pub(super) fn widen(&mut self, other: &Self) {
        self.least = self.least.min(other.least);
        self.most = self.most.max(other.most);
        self.base.is_displaced = self.base.is_displaced.either(other.base.is_displaced);
        self.base.footprints |= other.base.footprints;
    }
}

pub(super) struct Outcome {
    /// One for each candidate.
    pub(super) offsets: Vec<OffsetRange>,
    pub(super) footprints: Vec<Footprint>,
}

pub(super) struct TooOpen;

pub(super) struct Placer<'a> {
    pub(super) outline: &'a Outline,
    pub(super) starts: &'a [(u64, Footprint)],
    pub(super) usual_mode: Mode,
    /// How many kinds of attribute a layout may assume.
    pub(super) assumptions: u32,
}

impl Placer<'_> {
    /// Goes forward to find the layouts that end at the recorded size, then back to see what they have in common.
    pub(super) fn place(&self, bases: &[&Candidate<'_>], steps: &mut usize) -> Result<Option<Outcome>, TooOpen> {
        let least_size =
            |base: &Candidate<'_>| base.footprints.iter().map(|footprint| footprint.size).min().unwrap_or(0);
        let mut needed = bases.iter().fold(0u64, |sum, base| sum.saturating_add(least_size(base)));
        let mut layers = vec![self.first_layer(bases)];
        for (index, base) in bases.iter().enumerate() {
            needed -= least_size(base).min(needed);
            let room = self.outline.size.saturating_sub(needed);
            let all = layers[index].iter().flat_map(|&partial| self.steps(partial, bases, index));
            let layer: IndexSet<_, _> = all.map(|step| step.next).filter(|next| next.end <= room).collect();
            *steps += layers[index].len() * base.footprints.len();
            if layer.len() > OPEN_LAYOUTS || *steps > OPEN_LAYOUTS * 1024 {
                return Err(TooOpen);
            }
            layers.push(layer);
        }

        let finish = |partial: &Partial| partial.footprint.finish(partial.end, partial.pack, self.outline.size);
        let mut alive = layers.pop().unwrap_or_default();
        alive.retain(|partial| finish(partial).is_some());
        let footprints: Vec<_> = alive.iter().filter_map(finish).collect();
        let mut offsets = HashMap::<usize, OffsetRange>::default();
        for (index, mut layer) in layers.into_iter().enumerate().rev() {
            layer.retain(|&partial| {
                let mut is_alive = false;
                for step in self.steps(partial, bases, index).filter(|step| alive.contains(&step.next)) {
                    let (is_displaced, footprints) = (step.is_displaced.into(), VirtualBase::bit(step.footprint));
                    let base = VirtualBase { is_displaced, footprints, ..bases[index].inherited };
                    let range = OffsetRange { least: step.offset, most: step.offset, base };
                    offsets.entry(index).and_modify(|known| known.widen(&range)).or_insert(range);
                    is_alive = true;
                }
                is_alive
            });
            alive = layer;
        }
        let offsets: Option<Vec<_>> = (0..bases.len()).map(|index| offsets.remove(&index)).collect();
        Ok(offsets.map(|offsets| Outcome { offsets, footprints }))
    }

    fn first_layer(&self, bases: &[&Candidate<'_>]) -> IndexSet<Partial, foldhash::fast::RandomState> {
        let least = |base: &&Candidate<'_>| base.options().map(|(_, footprint)| footprint.required).min();
        let required = bases.iter().filter_map(least).max().unwrap_or(0);
        // A mode that changes nothing for this class would only multiply the work.
        let differs = |mode| bases.iter().any(|base| base.is_displaced(mode) != base.is_displaced(self.usual_mode));
        let modes = [Mode::Inherited, Mode::Overridden, Mode::All].into_iter();
        let mut layer = IndexSet::default();
        for mode in modes.filter(|&mode| mode == self.usual_mode || differs(mode)) {
            for &(pack, start) in self.starts {
                for mut footprint in self.outline.with_class_alignment(start, required) {
                    footprint.assumed |= Assumed::VTORDISP.when(mode != self.usual_mode);
                    if footprint.assumed.count() <= self.assumptions {
                        layer.insert(Partial { footprint, end: footprint.size, pack, mode });
                    }
                }
            }
        }
        layer
    }

    fn steps(&self, from: Partial, bases: &[&Candidate<'_>], index: usize) -> impl Iterator<Item = Step> {
        let base = bases[index];
        let is_displaced = base.is_displaced(from.mode);
        // `__declspec(empty_bases)` and anonymous members both switch the padding off, unrecorded.
        let may_be_padded = base.may_start_empty && index > 0 && bases[index - 1].may_end_empty;
        let gaps = [
            (is_displaced != Maybe::Yes).then_some((false, false)),
            (is_displaced != Maybe::Yes && may_be_padded).then_some((true, false)),
            (is_displaced != Maybe::No).then_some((true, true)),
        ];
        let options = base.options().filter(move |(_, option)| option.required <= from.footprint.required);
        let choices = options.flat_map(move |option| gaps.into_iter().flatten().map(move |gap| (option, gap)));
        choices.filter_map(move |((footprint, option), (has_gap, is_displaced))| {
            let mut next = from;
            if has_gap {
                let alignment = DISPLACEMENT.min(from.pack).max(from.footprint.required);
                next.end = next.end.next_multiple_of(alignment) + DISPLACEMENT;
                next.footprint.alignment = next.footprint.alignment.max(alignment);
            }
            let offset = next.end.next_multiple_of(option.placed_alignment(from.pack));
            next.end = offset + option.size;
            next.footprint.alignment = next.footprint.alignment.max(option.alignment.min(from.pack));
            next.footprint.assumed |= option.assumed;
            let fits =
                next.footprint.assumed.count() <= self.assumptions && base.offset.is_none_or(|known| known == offset);
            fits.then_some(Step { next, offset, footprint, is_displaced })
        })
    }
}

impl Candidate<'_> {
    /// Its footprints that the layouts of the class's bases have not ruled out.
    fn options(&self) -> impl Iterator<Item = (usize, Footprint)> {
        self.footprints
            .iter()
            .copied()
            .enumerate()
            .filter(|&(index, _)| self.inherited.footprints & VirtualBase::bit(index) != 0)
    }

    fn is_displaced(&self, mode: Mode) -> Maybe {
        match mode {
            Mode::Inherited => self.inherited.is_displaced,
            Mode::Overridden => self.inherited.is_displaced.max(self.is_overridden),
            Mode::All => self.has_table.into(),
        }
    }
}
