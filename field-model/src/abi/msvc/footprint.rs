//! The layouts that a class may have.
//!
//! Records hold offsets and sizes, but not `#pragma pack`, `alignas`, `#pragma vtordisp` or unnamed bit fields, and
//! all of these move virtual bases. So a class has a set of footprints: one for each choice of them that gives the
//! recorded offsets and size. An offset is known when all footprints agree on it.
//!
//! Two kinds of attribute can always be chosen to cancel out, which would leave every offset open. So a footprint may
//! assume only one kind more than the records force.

use smallvec::SmallVec;

use crate::limits::LARGEST_ALIGNMENT;

/// The `pack` of a class that has none.
pub(super) const UNPACKED: u64 = LARGEST_ALIGNMENT;

bitflags::bitflags! {
    /// The kinds of unrecorded attribute that a footprint depends on.
    #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
    pub(super) struct Assumed: u8 {
        const PACK = 1;
        const ALIGNAS = 1 << 1;
        const VTORDISP = 1 << 2;
        const UNNAMED_BITS = 1 << 3;
    }
}

impl Assumed {
    pub(super) fn count(self) -> u32 {
        // A table of the counts for 0 to 15, as a plain x64 build has no instruction that counts bits.
        (0x4332_3221_3221_2110_u64 >> (4 * self.bits()) & 15) as u32
    }

    /// The limits on the number of kinds under which layouts are sought, in turn. Most classes need only the first.
    pub(super) fn limits() -> std::ops::RangeInclusive<u32> {
        1..=Self::all().count()
    }

    /// The fewest kinds that one of `footprints` assumes, if `limit` has let through all that assume one kind more.
    pub(super) fn settled(footprints: &[Footprint], limit: u32) -> Option<u32> {
        let least = footprints
            .iter()
            .map(|footprint| footprint.assumed.count())
            .min();
        least.filter(|&least| least < limit || limit == Self::all().count())
    }

    pub(super) fn when(self, condition: bool) -> Self {
        if condition { self } else { Self::empty() }
    }
}

/// One size and alignment that a class may have.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Footprint {
    /// The size as a base.
    pub(super) size: u64,
    pub(super) alignment: u64,
    /// The alignment that `alignas` asks for and packing cannot lower; 0 for none.
    pub(super) required: u64,
    pub(super) assumed: Assumed,
}

impl Footprint {
    /// What its offset must be a multiple of.
    pub(super) fn placed_alignment(self, pack: u64) -> u64 {
        self.alignment.min(pack).max(self.required)
    }

    /// Applies the last rule of a layout to one whose members end at `end`. Gives the footprint if the size is right.
    pub(super) fn finish(self, end: u64, pack: u64, size: u64) -> Option<Self> {
        let footprint = Self {
            alignment: self.alignment.max(self.required),
            ..self
        };
        // On x86 only `alignas` rounds a class up after its virtual bases; on 64-bit targets `required` is 1 at least.
        let rounded = if footprint.required == 0 {
            end
        } else {
            align(end, footprint.placed_alignment(pack))
        };
        let empty = if footprint.required == 0 {
            1
        } else {
            footprint.alignment
        };
        (size == if rounded == 0 { empty } else { rounded }).then_some(footprint)
    }

    /// The footprint as one number, which sorts as its fields do. An outline keeps sizes under 2^50.
    pub(super) fn key(self) -> u64 {
        let exponent = |power: u64| u64::from(64 - power.leading_zeros());
        self.size << 14
            | exponent(self.alignment) << 9
            | exponent(self.required) << 4
            | u64::from(self.assumed.bits())
    }

    fn from_key(key: u64) -> Self {
        let power = |exponent: u64| 1 << (exponent & 31) >> 1;
        let assumed = Assumed::from_bits_truncate(key as u8);
        Self {
            size: key >> 14,
            alignment: power(key >> 9),
            required: power(key >> 4),
            assumed,
        }
    }

    pub(super) fn assuming(self, assumed: Assumed) -> Self {
        Self {
            assumed: self.assumed | assumed,
            ..self
        }
    }
}

/// The first multiple of `power`, a power of two, from `value` on. It spares a division.
pub(super) fn align(value: u64, power: u64) -> u64 {
    (value + power - 1) & !(power - 1)
}

/// The powers of two from 1 to `most`.
pub(super) fn powers(most: u64) -> impl Iterator<Item = u64> + Clone {
    (0..=LARGEST_ALIGNMENT.ilog2())
        .map(|bits| 1 << bits)
        .take_while(move |&power| power <= most)
}

/// Sorts the footprints, and drops each that another equals on fewer assumptions.
pub(super) fn simplify(footprints: &mut Vec<Footprint>) {
    if footprints.len() < 2 {
        return;
    }
    // Numbers sort several times as fast as structs.
    let mut keys: SmallVec<[u64; 64]> =
        footprints.iter().map(|footprint| footprint.key()).collect();
    keys.sort_unstable();
    footprints.clear();
    for equal in keys.chunk_by(|a, b| a >> 4 == b >> 4) {
        for (at, &key) in equal.iter().enumerate() {
            if equal[..at].iter().all(|earlier| earlier & !key != 0) {
                footprints.push(Footprint::from_key(key));
            }
        }
    }
}

/// Keeps the footprints that assume at most one kind more than the simplest, and forgets the kinds that are certain.
pub(super) fn keep_plausible(mut footprints: Vec<Footprint>) -> Vec<Footprint> {
    let least = footprints
        .iter()
        .map(|footprint| footprint.assumed.count())
        .min()
        .unwrap_or(0);
    footprints.retain(|footprint| footprint.assumed.count() <= least + 1);
    let simplest = footprints
        .iter()
        .filter(|footprint| footprint.assumed.count() == least);
    let certain = simplest.fold(Assumed::all(), |certain, footprint| {
        certain & footprint.assumed
    });
    footprints
        .iter_mut()
        .for_each(|footprint| footprint.assumed -= certain);
    simplify(&mut footprints);
    // They are kept for each class, and most of those that were tried are gone.
    footprints.shrink_to_fit();
    footprints
}
