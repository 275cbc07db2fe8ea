//! What follows from members' offsets: where the padding is, and which members share bytes.
//!
//! [`Definition::layout`](crate::graph::Definition::layout) gives a type as a tree of [`Row`]s. The text and the JSON
//! of `show` and the HTML report are all drawn from that tree, and your own code can be too:
//!
//! ```
//! # #[cfg(feature = "codeview")] {
//! use field_model::layout::RowKind;
//!
//! let found = field_model::open("../fixtures/codeview/sample.pdb")?.find("Item")?;
//! let layout = found.definition().layout();
//! let holes = layout.rows.iter().filter(|row| matches!(row.kind, RowKind::Hole));
//! assert_eq!(holes.map(|hole| (hole.offset, hole.size)).next(), Some((Some(1), Some(7))));
//! # }
//! # Ok::<(), field_model::Error>(())
//! ```

mod alignment;
mod builder;
mod declaration;
mod deliberate;
mod directives;
mod duplicates;
mod least_padding;
mod most_padding;
mod nesting;
mod padding;
mod placed;
mod placing;
mod rows;
mod runtimes;
mod sharing;
mod unlisted;
mod variants;

pub(crate) use alignment::Alignments;
pub(crate) use builder::{Grouping, LayoutBuilder};
pub(crate) use directives::{Directives, StatedAlignment};
pub(crate) use duplicates::{common_spelling, distinct, once_across_graphs, once_each};
pub(crate) use nesting::{Part, parts};
pub(crate) use padding::merged;
pub use padding::{Gap, Padding};
pub(crate) use placed::Placed;
pub(crate) use placing::{Item, Packing, Placer, parts_to_place, round_up, shares_units};
pub use rows::{Layout, Row, RowKind};
pub(crate) use runtimes::LayoutHashes;
pub use runtimes::RuntimeLayout;
pub use variants::{AwaitPoint, VariantSizes};
