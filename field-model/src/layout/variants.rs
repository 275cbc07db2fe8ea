//! How much each variant of a Rust enum or future holds.

use foldhash::HashMap;

use super::padding::merged;
use super::placed::Placed;
use crate::graph::Definition;

/// The sizes of the variants of a Rust enum, or of the states of a future.
///
/// An enum is as large as its largest variant needs, so a wide spread means that most values carry unused bytes.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct VariantSizes {
    /// For each variant, in order, the bytes of its fields. The tag and the padding between fields do not count.
    pub sizes: Vec<u64>,
}

impl VariantSizes {
    /// The size of the largest variant.
    pub fn largest(&self) -> u64 {
        self.sizes.iter().copied().max().unwrap_or(0)
    }

    /// The size of the smallest variant.
    pub fn smallest(&self) -> u64 {
        self.sizes.iter().copied().min().unwrap_or(0)
    }

    /// The size of the next variant after the largest. Boxing the largest would bring the enum down to about this.
    pub fn second_largest(&self) -> Option<u64> {
        let mut sizes = self.sizes.clone();
        sizes.sort_unstable();
        sizes.iter().rev().nth(1).copied()
    }

    /// How many more bytes the largest variant holds than the smallest.
    pub fn spread(&self) -> u64 {
        self.largest() - self.smallest()
    }
}

impl Definition<'_> {
    /// The sizes of its variants. It is `None` if this is no Rust enum with data, or if the offset or the size of a
    /// field of some variant is unknown.
    pub fn variant_sizes(self) -> Option<VariantSizes> {
        // Every variant of a damaged file may name the same huge struct.
        let mut known = HashMap::default();
        let payloads = self.details().variants.iter().map(|variant| self.graph().definition(variant.payload));
        let sizes = payloads.map(|payload| *known.entry(payload?.id()).or_insert_with(|| field_bytes(payload?)));
        Some(VariantSizes { sizes: sizes.collect::<Option<_>>()? }).filter(|found| !found.sizes.is_empty())
    }
}

/// The bytes that the fields of a variant's struct take.
pub(super) fn field_bytes(payload: Definition<'_>) -> Option<u64> {
    let (_, fields) = payload.placed().ok()?;
    let range = |field: &Placed<'_>| (field.start.into(), field.end.into());
    Some(merged(fields.iter().map(range)).iter().map(|(start, end)| (end - start) as u64).sum())
}
