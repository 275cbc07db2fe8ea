//! Everything that is written: text, JSON, SARIF, dumps, source exports, the report and Parquet tables.

mod diff;
mod dump;
pub mod export;
mod holes;
mod html;
mod interop;
mod json;
mod list;
mod locate;
#[cfg(feature = "parquet")]
pub mod scan;
pub mod show;
mod text;
mod uses;

pub(crate) use json::{without_nulls, write_json, write_json_list, write_value};
pub(crate) use text::write_table;
