//! The proof that two sides read the same thing.

use std::collections::BTreeSet;
use std::hash::{DefaultHasher, Hash, Hasher};

/// A count and a sum of items, in any order. Adding one costs little beside reading it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Checksum {
    pub count: u64,
    pub sum: u64,
}

impl Checksum {
    #[inline(always)]
    pub fn add(&mut self, a: u64, b: u64, c: u64) {
        let mixed = a.wrapping_mul(0x9e37_79b9_7f4a_7c15) ^ b.wrapping_mul(0xbf58_476d_1ce4_e5b9);
        self.sum = self
            .sum
            .wrapping_add(mixed ^ c.wrapping_mul(0x94d0_49bb_1331_11eb));
        self.count += 1;
    }
}

/// A name's length and last byte. They show that it was found, and hashing all of it would outweigh finding it.
#[inline(always)]
pub fn text(name: impl AsRef<[u8]>) -> u64 {
    let name = name.as_ref();
    name.last()
        .map_or(0, |&last| (name.len() as u64) << 8 | u64::from(last))
}

/// For checksums that are taken outside the timed part: all of each item counts, and repeated items count once.
#[derive(Default)]
pub struct Distinct(BTreeSet<u64>);

impl Distinct {
    pub fn add(&mut self, item: impl Hash) {
        let mut hasher = DefaultHasher::new();
        item.hash(&mut hasher);
        self.0.insert(hasher.finish());
    }

    /// A data member of a native type.
    pub fn add_field(&mut self, owner: impl AsRef<[u8]>, name: impl AsRef<[u8]>, offset: u64) {
        self.add((owner.as_ref(), name.as_ref(), offset));
    }

    pub fn checksum(&self) -> Checksum {
        Checksum {
            count: self.0.len() as u64,
            sum: self.0.iter().fold(0, |sum, &hash| sum.wrapping_add(hash)),
        }
    }
}
