//! The sizes and alignments that a class may have, by the attributes that it is [assumed](Assumptions) to have.

use crate::abi::assumptions::{Assumptions, Simplest, alignments_up_to};
use crate::abi::classes::alignment_of;
use crate::sorting::Sort;

/// Packing, `alignas`, unnamed bit fields, `= default` and `[[no_unique_address]]`.
pub(super) const KINDS_OF_ASSUMPTION: u32 = 5;

/// One size and alignment that a class may have.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Footprint {
    /// `nvsize`, or `None` if the rules do not explain its recorded size.
    pub(super) non_virtual_size: Option<u64>,
    /// `nvalign`.
    pub(super) non_virtual_alignment: u64,
    /// Its alignment as a field, which counts its virtual bases too.
    pub(super) alignment: u64,
    pub(super) assumed: Assumptions,
}

impl Footprint {
    /// Whether `other` is the same, and assumes all that this does.
    fn implies(&self, other: &Self) -> bool {
        let with_same_assumptions = Self {
            assumed: self.assumed,
            ..*other
        };
        *self == with_same_assumptions && other.assumed.contains(self.assumed)
    }
}

/// For a class of `size` bytes that the rules do not explain. It may hold a vector type, or unnamed bit fields alone.
pub(super) fn of_unexplained_class(size: u64) -> Vec<Footprint> {
    let mut footprints = Vec::new();
    for alignment in alignments_up_to(alignment_of(size)) {
        footprints.push(Footprint {
            non_virtual_size: None,
            non_virtual_alignment: alignment,
            alignment,
            assumed: Assumptions::empty(),
        });
    }
    footprints
}

pub(super) fn keep_plausible(mut footprints: Vec<Footprint>) -> Vec<Footprint> {
    if let Some(simplest) = Simplest::of(footprints.iter().map(|footprint| footprint.assumed)) {
        footprints.retain_mut(|footprint| simplest.admit(&mut footprint.assumed));
    }
    footprints.order();
    footprints.dedup_by(|next, kept| kept.implies(next));
    // They are kept for each class, and most of those that were tried are gone.
    footprints.shrink_to_fit();
    footprints
}
