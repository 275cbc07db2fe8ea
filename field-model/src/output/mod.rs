//! Everything that is written: text, JSON, SARIF, dumps, source exports, the report and Parquet tables.

mod check;
mod diff;
pub mod dump;
pub mod export;
#[cfg(feature = "nano")]
mod flash;
mod globals;
mod holes;
pub mod html;
mod interop;
mod json;
mod list;
mod locate;
mod offsets;
mod ranking;
#[cfg(any(
    feature = "btf",
    feature = "codeview",
    feature = "dwarf",
    feature = "ecma335",
    feature = "nano"
))]
mod records;
mod redaction;
mod report;
mod sarif;
#[cfg(feature = "parquet")]
pub mod scan;
pub mod show;
mod slots;
mod source_links;
mod text;
mod uses;
#[cfg(any(feature = "ecma335", feature = "nano"))]
mod validation;
mod values;
mod verdict;

pub(crate) use json::{without_nulls, write_json, write_json_list, write_value};
pub use report::{Report, ReportFormat};
