//! Laying out the virtual bases of one class in every way that its footprints allow.

use foldhash::HashMap;

use super::footprint::{Assumed, Footprint, align};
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
    /// Its offset, if the program's table or the `this` adjustment of an override gives it away.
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
#[derive(Clone, Copy, PartialEq, Eq)]
struct Partial {
    footprint: Footprint,
    end: u64,
    pack: u64,
    mode: Mode,
}

impl Partial {
    fn key(&self) -> (u64, u64) {
        (
            self.footprint.key(),
            self.end << 8 | u64::from(self.pack.trailing_zeros()) << 2 | self.mode as u64,
        )
    }
}

/// One way to place a virtual base.
struct Step {
    base: usize,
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
    pub(super) fn place(
        &self,
        bases: &[&Candidate<'_>],
        steps: &mut usize,
    ) -> Result<Option<Outcome>, TooOpen> {
        let least_size = |base: &Candidate<'_>| {
            base.footprints
                .iter()
                .map(|footprint| footprint.size)
                .min()
                .unwrap_or(0)
        };
        let mut needed = bases
            .iter()
            .fold(0u64, |sum, base| sum.saturating_add(least_size(base)));
        // All layers lie in one list. Each link is a step from a layout in one layer to a layout in the next.
        let (mut layouts, mut links) = (self.first_layer(bases), Vec::new());
        let (mut layer, mut known) = (0..layouts.len(), HashMap::default());
        for (index, base) in bases.iter().enumerate() {
            needed -= least_size(base).min(needed);
            let room = self.outline.size.saturating_sub(needed);
            known.clear();
            for from in layer.clone() {
                self.steps(layouts[from], bases, index, |next, step| {
                    if next.end <= room {
                        let to = *known.entry(next.key()).or_insert(layouts.len());
                        layouts.extend((to == layouts.len()).then_some(next));
                        links.push((from, to, step));
                    }
                });
            }
            *steps += layer.len() * base.footprints.len();
            layer = layer.end..layouts.len();
            if layer.len() > OPEN_LAYOUTS || *steps > OPEN_LAYOUTS * 1024 {
                return Err(TooOpen);
            }
        }

        let (mut is_alive, mut footprints) = (vec![false; layouts.len()], Vec::new());
        for last in layer {
            let Partial {
                footprint,
                end,
                pack,
                ..
            } = layouts[last];
            let finished = footprint.finish(end, pack, self.outline.size);
            is_alive[last] = finished.is_some();
            footprints.extend(finished);
        }
        let mut offsets = vec![None::<OffsetRange>; bases.len()];
        for (from, to, step) in links.into_iter().rev() {
            if is_alive[to] {
                is_alive[from] = true;
                let (is_displaced, footprints) =
                    (step.is_displaced.into(), VirtualBase::bit(step.footprint));
                let base = VirtualBase {
                    is_displaced,
                    footprints,
                    ..bases[step.base].inherited
                };
                let range = OffsetRange {
                    least: step.offset,
                    most: step.offset,
                    base,
                };
                offsets[step.base]
                    .get_or_insert_with(|| range.clone())
                    .widen(&range);
            }
        }
        Ok(offsets
            .into_iter()
            .collect::<Option<_>>()
            .map(|offsets| Outcome {
                offsets,
                footprints,
            }))
    }

    fn first_layer(&self, bases: &[&Candidate<'_>]) -> Vec<Partial> {
        let least = |base: &&Candidate<'_>| {
            base.options()
                .map(|(_, footprint)| footprint.required)
                .min()
        };
        let required = bases.iter().filter_map(least).max().unwrap_or(0);
        // A mode that changes nothing for this class would only multiply the work.
        let differs = |mode| {
            bases
                .iter()
                .any(|base| base.is_displaced(mode) != base.is_displaced(self.usual_mode))
        };
        let modes = [Mode::Inherited, Mode::Overridden, Mode::All].into_iter();
        let mut layer = Vec::new();
        for mode in modes.filter(|&mode| mode == self.usual_mode || differs(mode)) {
            for &(pack, start) in self.starts {
                for mut footprint in self.outline.with_class_alignment(start, required) {
                    footprint.assumed |= Assumed::VTORDISP.when(mode != self.usual_mode);
                    if footprint.assumed.count() <= self.assumptions {
                        layer.push(Partial {
                            footprint,
                            end: footprint.size,
                            pack,
                            mode,
                        });
                    }
                }
            }
        }
        layer.sort_unstable_by_key(Partial::key);
        layer.dedup();
        layer
    }

    /// Gives `each` every way to place base number `index` after `from`, with the layout that it leads to.
    fn steps(
        &self,
        from: Partial,
        bases: &[&Candidate<'_>],
        index: usize,
        mut each: impl FnMut(Partial, Step),
    ) {
        let base = bases[index];
        let is_displaced = base.is_displaced(from.mode);
        // `__declspec(empty_bases)` and anonymous members both switch the padding off, unrecorded.
        let may_be_padded = base.may_start_empty && index > 0 && bases[index - 1].may_end_empty;
        let gaps = [
            (is_displaced != Maybe::Yes).then_some((false, false)),
            (is_displaced != Maybe::Yes && may_be_padded).then_some((true, false)),
            (is_displaced != Maybe::No).then_some((true, true)),
        ];
        for (has_gap, is_displaced) in gaps.into_iter().flatten() {
            let mut start = from;
            if has_gap {
                let alignment = DISPLACEMENT.min(from.pack).max(from.footprint.required);
                start.end = align(start.end, alignment) + DISPLACEMENT;
                start.footprint.alignment = start.footprint.alignment.max(alignment);
            }
            for (footprint, option) in base
                .options()
                .filter(|(_, option)| option.required <= from.footprint.required)
            {
                let (mut next, offset) =
                    (start, align(start.end, option.placed_alignment(from.pack)));
                next.end = offset + option.size;
                next.footprint.alignment = next
                    .footprint
                    .alignment
                    .max(option.alignment.min(from.pack));
                next.footprint.assumed |= option.assumed;
                if next.footprint.assumed.count() <= self.assumptions
                    && base.offset.is_none_or(|it| it == offset)
                {
                    each(
                        next,
                        Step {
                            base: index,
                            offset,
                            footprint,
                            is_displaced,
                        },
                    );
                }
            }
        }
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
