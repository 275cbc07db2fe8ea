//! Self-contained web pages: the report of a graph, and the pages of a diff, a check and an interop check.
//! docs/report.md describes them.
//!
//! A page is fixed markup, style and script from `assets/`, and data in JSON blocks. Names are only ever in the data,
//! and the script only ever makes text nodes of them. An index of all entries comes first, so the list works while the
//! rest loads; the details follow in chunks, each parsed when one of its entries is opened.

mod catalog;
pub(super) mod check;
pub(super) mod diff;
pub(super) mod interop;
mod omissions;
mod page;
mod pool;
mod report;
mod row;
mod sheet;
mod table;
mod users;
mod vtables;

pub use super::source_links::SourceLinks;
pub(crate) use report::write_report;
