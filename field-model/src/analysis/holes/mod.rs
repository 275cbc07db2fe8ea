//! Ranks types by the bytes that they waste: in padding, or in the variants of Rust enums and futures.

mod filter;
#[cfg(feature = "nano")]
mod flash;
mod padding;
mod variants;
mod verdict;

pub use filter::HoleFilter;
pub use padding::{HoleOrder, Holes, Waste};
pub use variants::{VariantMeasure, VariantRanking, VariantWaste};
