//! The forms that reports share.

mod json;
mod text;

pub(crate) use json::{without_nulls, write_json, write_json_list, write_value};
pub(crate) use text::{SHOWN, write_list, write_table};
