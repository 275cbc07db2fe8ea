//! A line for each type, with its kind and size.

use std::borrow::Cow;
use std::io::Write;

use serde::Serialize;

use super::json::write_json_list;
use super::text::write_table;
use crate::Result;
use crate::analysis::list::Listing;
use crate::graph::{Definition, Kind, Reason};

#[derive(Serialize)]
struct Row<'g> {
    name: Cow<'g, str>,
    kind: Kind,
    #[serde(skip_serializing_if = "Option::is_none")]
    size: Option<u64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    heap_size: Option<u64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    record: Option<u32>,
    #[serde(skip_serializing_if = "Option::is_none")]
    unknown: Option<&'g Reason>,
}

impl<'g> Listing<'g> {
    /// Writes a table. A size is `-` where none applies, and `?` where it is unknown.
    pub fn write_text(&self, out: &mut dyn Write) -> Result<()> {
        let row = |ty: &Definition<'_>| {
            let none = ty.has_no_bytes();
            let size =
                ty.size().or(ty.heap_size()).map_or(if none { "-" } else { "?" }.to_owned(), |size| size.to_string());
            [size, ty.kind().to_string(), ty.name().into_owned()]
        };
        write_table(["size", "kind", "name"], 1, &self.types().iter().map(row).collect::<Vec<_>>(), out)
    }

    /// Writes one JSON list.
    pub fn write_json(&self, out: &mut dyn Write) -> Result<()> {
        let row = |ty: &Definition<'g>| Row {
            name: ty.name(),
            kind: ty.kind(),
            size: ty.size(),
            heap_size: ty.heap_size(),
            record: ty.origin().map(|origin| origin.record),
            unknown: ty.placement().reason(),
        };
        write_json_list(self.types().iter().map(row), out)
    }
}
