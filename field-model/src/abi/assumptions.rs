//! The attributes that change a layout and leave no record.
//!
//! Debug information holds offsets and sizes, but not `#pragma pack`, unnamed bit fields or, mostly, `alignas`, and all
//! of these move virtual bases. So a solver lays a class out for each choice of them, and keeps the layouts that give
//! the recorded offsets and size. An offset is known if they all agree on it.
//!
//! Two kinds of attribute can always be chosen to cancel out, which would leave every offset open. So a layout may
//! assume only one kind more than the records force, and an offset that depends on this limit says so.

use std::ops::RangeInclusive;

use super::classes::Why;
use crate::limits::LARGEST_ALIGNMENT;

bitflags::bitflags! {
    /// The kinds of unrecorded attribute that a layout depends on.
    #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
    pub(super) struct Assumptions: u8 {
        /// `#pragma pack`, or `__attribute__((packed))`.
        const PACK = 1;
        const ALIGNAS = 1 << 1;
        /// `#pragma vtordisp`.
        const VTORDISP = 1 << 2;
        const UNNAMED_BIT_FIELD = 1 << 3;
        /// A constructor, destructor or assignment is `= default`.
        const DEFAULTED = 1 << 4;
        const NO_UNIQUE_ADDRESS = 1 << 5;
    }
}

impl Assumptions {
    pub(super) fn count(self) -> u32 {
        // A plain x64 build has no instruction that counts bits, and this is in the solvers' innermost loops.
        const COUNTS: [u8; 256] = {
            let mut counts = [0; 256];
            let mut bits = 0;
            while bits < counts.len() {
                counts[bits] = bits.count_ones() as u8;
                bits += 1;
            }
            counts
        };
        COUNTS[usize::from(self.bits())].into()
    }

    /// These if `condition` holds, and otherwise none.
    pub(super) fn when(self, condition: bool) -> Self {
        if condition { self } else { Self::empty() }
    }
}

/// What the simplest of some layouts assume.
pub(super) struct Simplest {
    count: u32,
    /// The kinds that all of them assume, and that the records therefore force.
    forced: Assumptions,
}

impl Simplest {
    /// `None` if there are no layouts.
    pub(super) fn of(layouts: impl Iterator<Item = Assumptions> + Clone) -> Option<Self> {
        let count = layouts.clone().map(Assumptions::count).min()?;
        let mut forced = Assumptions::all();
        for assumptions in layouts {
            if assumptions.count() == count {
                forced &= assumptions;
            }
        }
        Some(Self { count, forced })
    }

    /// How many kinds each of them assumes.
    pub(super) fn count(&self) -> u32 {
        self.count
    }

    /// Whether a layout is plausible beside them. If so, what is forced no longer counts among its `assumptions`.
    pub(super) fn admit(&self, assumptions: &mut Assumptions) -> bool {
        let is_plausible = assumptions.count() <= self.count + 1;
        *assumptions -= self.forced;
        is_plausible
    }
}

/// The powers of two from 1 to `most`.
pub(super) fn alignments_up_to(most: u64) -> impl Iterator<Item = u64> + Clone {
    (0..=LARGEST_ALIGNMENT.ilog2())
        .map(|bits| 1 << bits)
        .take_while(move |&power| power <= most)
}

pub(super) const TOO_MANY_LAYOUTS: &str = "the records leave too many layouts open";

/// The reason for an offset that is known only to lie in `range`. `simplest` is what it is without attributes.
pub(super) fn between(range: RangeInclusive<u64>, simplest: Option<u64>) -> Why {
    let (least, most) = range.into_inner();
    let detail = match simplest {
        Some(offset) => {
            format!("{offset} unless a pragma, `alignas` or unnamed bit field left no trace")
        }
        None => {
            "it depends on packing, alignment or an order of bases that the file does not record"
                .to_owned()
        }
    };
    format!("between {least} and {most}: {detail}").into()
}

#[cfg(test)]
mod tests {
    use super::{Assumptions, Simplest};

    #[test]
    fn a_layout_may_assume_one_kind_more_than_the_records_force() {
        let mut layouts = vec![
            Assumptions::PACK,
            Assumptions::PACK | Assumptions::ALIGNAS,
            Assumptions::PACK | Assumptions::ALIGNAS | Assumptions::VTORDISP,
        ];
        let simplest = Simplest::of(layouts.iter().copied()).unwrap();
        layouts.retain_mut(|layout| simplest.admit(layout));
        assert_eq!(layouts, [Assumptions::empty(), Assumptions::ALIGNAS]);
    }
}
