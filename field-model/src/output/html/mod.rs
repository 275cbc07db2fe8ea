//! Self-contained pages: the report of a graph, and of a diff. docs/report.md describes them.
//!
//! A page is fixed markup, style and script from `assets/`, and data in JSON blocks. Names are only ever in the data,
//! and the script only ever makes text nodes of them. An index of all types comes first, so the list works while the
//! rest loads; the details follow in chunks, each parsed when one of its types is opened.

mod diff;
mod links;
mod page;
mod report;
mod row;
mod sheet;

pub(crate) use report::write_report;
