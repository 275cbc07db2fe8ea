//! How much each variant of a Rust enum or future holds.

use foldhash::HashMap;

use super::padding::{merged, total_length};
use crate::graph::{Definition, Member, Variant};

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

/// An `.await` at which a future can be suspended.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct AwaitPoint<'g> {
    /// The state that the future is in while it waits there. The source line of its payload, if the file has one, is
    /// that of the `.await`.
    pub state: Variant<'g>,
    /// The field that holds the future which it waits for.
    pub awaited: Option<Member<'g>>,
    /// The arguments, variables and temporaries that live across the `.await`, the largest first.
    pub kept: Vec<Member<'g>>,
}

impl<'g> AwaitPoint<'g> {
    fn in_state(state: Variant<'g>) -> Self {
        let mut kept = Vec::from_iter(state.fields());
        let position = kept
            .iter()
            .rposition(|field| field.name_bytes() == b"__awaitee");
        let awaited = position.map(|position| kept.remove(position));
        kept.sort_by_key(|field| std::cmp::Reverse(field.size()));
        Self {
            state,
            awaited,
            kept,
        }
    }
}

/// The states that rustc gives every future, ahead of one for each `.await`.
const FIXED_STATES: [&str; 3] = ["Unresumed", "Returned", "Panicked"];

impl<'g> Definition<'g> {
    /// Whether it is the future of an `async` function or block, or another coroutine.
    pub(crate) fn is_coroutine(self) -> bool {
        self.variants()
            .take(FIXED_STATES.len())
            .map(Variant::name)
            .eq(FIXED_STATES)
    }

    /// The await points of a future, in the order of its states. Any other type has none.
    pub fn await_points(self) -> impl Iterator<Item = AwaitPoint<'g>> + use<'g> {
        let skipped = if self.is_coroutine() {
            FIXED_STATES.len()
        } else {
            self.variants().len()
        };
        self.variants().skip(skipped).map(AwaitPoint::in_state)
    }

    /// The sizes of its variants. It is `None` if this is no Rust enum with data, or if the offset or the size of a
    /// field of some variant is unknown.
    pub fn variant_sizes(self) -> Option<VariantSizes> {
        if !self.has_variants() {
            return None;
        }
        // Every variant of a damaged file may name the same huge struct.
        let mut known = HashMap::default();
        let mut sizes = Vec::new();
        for variant in self.variants() {
            let payload = variant.payload().definition()?;
            let size = known
                .entry(payload.id())
                .or_insert_with(|| field_bytes(payload));
            sizes.push((*size)?);
        }
        Some(VariantSizes { sizes })
    }
}

/// The bytes that the fields of a variant's struct take.
fn field_bytes(payload: Definition<'_>) -> Option<u64> {
    let (_, fields) = payload.placed().ok()?;
    let ranges = fields
        .iter()
        .map(|field| (field.start.into(), field.end.into()));
    Some(total_length(&merged(ranges)) as u64)
}
