//! The sizes and alignments that a class may have, by the attributes that it is [assumed](Assumptions) to have.

use smallvec::SmallVec;

use crate::abi::assumptions::{Assumptions, Simplest};
use crate::abi::rules::msvc::{Extent, RecordLayout};

/// `#pragma pack`, `alignas`, `#pragma vtordisp` and unnamed bit fields.
pub(super) const KINDS_OF_ASSUMPTION: u32 = 4;

/// One size and alignment that a class may have.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Footprint {
    pub(super) extent: Extent,
    pub(super) assumed: Assumptions,
}

impl Footprint {
    /// One that rests on no assumption.
    pub(super) fn certain(size: u64, alignment: u64, required_alignment: u64) -> Self {
        Self {
            extent: Extent {
                size,
                alignment,
                required_alignment,
            },
            assumed: Assumptions::empty(),
        }
    }

    pub(super) fn with_size(mut self, size: u64) -> Self {
        self.extent.size = size;
        self
    }

    /// The footprint as one number, which sorts as its fields do. An outline keeps sizes under 2^50.
    fn key(self) -> u64 {
        self.extent.size << 14
            | exponent(self.extent.alignment) << 9
            | exponent(self.extent.required_alignment) << 4
            | u64::from(self.assumed.bits())
    }

    fn from_key(key: u64) -> Self {
        Self {
            extent: Extent {
                size: key >> 14,
                alignment: power(key >> 9 & 31),
                required_alignment: power(key >> 4 & 31),
            },
            assumed: Assumptions::from_bits_truncate(key as u8 & 15),
        }
    }
}

/// 0 for 0, and otherwise one more than the logarithm.
fn exponent(power: u64) -> u64 {
    u64::from(64 - power.leading_zeros())
}

fn power(exponent: u64) -> u64 {
    1 << exponent >> 1
}

/// A layout that has got as far as some base or field.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct PartialLayout {
    pub(super) record: RecordLayout,
    pub(super) assumed: Assumptions,
}

impl PartialLayout {
    /// Its footprint so far, which is all of it but its packing.
    fn footprint(self) -> Footprint {
        Footprint {
            extent: Extent {
                size: self.record.end,
                alignment: self.record.alignment,
                required_alignment: self.record.required_alignment,
            },
            assumed: self.assumed,
        }
    }

    /// A number that tells it from others of the same packing.
    pub(super) fn key(self) -> u64 {
        self.footprint().key()
    }

    pub(super) fn assuming(mut self, assumed: Assumptions) -> Self {
        self.assumed |= assumed;
        self
    }

    /// The footprint of the class, if a complete object that ends here has the recorded `size`.
    pub(super) fn finish(self, non_virtual_size: u64, size: u64) -> Option<Footprint> {
        let complete = self.record.finish();
        if complete.size != size {
            return None;
        }
        Some(Footprint {
            extent: Extent {
                size: non_virtual_size,
                ..complete
            },
            assumed: self.assumed,
        })
    }
}

/// Sorts layouts of one packing, and drops each that another equals on fewer assumptions.
pub(super) fn simplify(layouts: &mut Vec<PartialLayout>) {
    let [first, _, ..] = layouts[..] else {
        return;
    };
    let keys = simplified_keys(layouts.iter().map(|layout| layout.footprint()));
    layouts.clear();
    for &key in &keys {
        let Footprint { extent, assumed } = Footprint::from_key(key);
        let record = RecordLayout {
            end: extent.size,
            alignment: extent.alignment,
            required_alignment: extent.required_alignment,
            pack: first.record.pack,
        };
        layouts.push(PartialLayout { record, assumed });
    }
}

/// The same for footprints.
pub(super) fn simplified(
    footprints: impl Iterator<Item = Footprint>,
) -> impl Iterator<Item = Footprint> {
    simplified_keys(footprints)
        .into_iter()
        .map(Footprint::from_key)
}

fn simplified_keys(footprints: impl Iterator<Item = Footprint>) -> SmallVec<[u64; 64]> {
    // Numbers sort several times as fast as structs.
    let mut keys: SmallVec<[u64; 64]> = footprints.map(Footprint::key).collect();
    keys.sort_unstable();
    let mut kept = 0;
    for position in 0..keys.len() {
        let key = keys[position];
        let mut with_same_extent = keys[..kept]
            .iter()
            .rev()
            .take_while(|&earlier| earlier >> 4 == key >> 4);
        let is_implied = with_same_extent.any(|earlier| earlier & !key == 0);
        if !is_implied {
            keys[kept] = key;
            kept += 1;
        }
    }
    keys.truncate(kept);
    keys
}

/// What the simplest of `footprints` assume, if `limit` has let through all that assume one kind more. If not, they
/// must be sought again under a higher limit. Most classes need only the first.
pub(super) fn settled(footprints: &[Footprint], limit: u32) -> Option<Simplest> {
    let simplest = Simplest::of(footprints.iter().map(|footprint| footprint.assumed))?;
    (simplest.count() < limit || limit == KINDS_OF_ASSUMPTION).then_some(simplest)
}

pub(super) fn keep_plausible(
    mut footprints: Vec<Footprint>,
    simplest: &Simplest,
) -> Vec<Footprint> {
    footprints.retain_mut(|footprint| simplest.admit(&mut footprint.assumed));
    simplified(footprints.into_iter()).collect()
}
