//! A line for each type, with its kind and size.

use std::borrow::Cow;
use std::io::Write;

use serde::Serialize;

use super::json::write_json_list;
use super::text::{write_filled_columns, write_table};
use crate::analysis::list::{ListOrder, Listing};
use crate::graph::{Definition, Graph, Kind, Reason, SourceLine};
use crate::parallel;
use crate::{Report, Result};

/// The keys by which the JSON of a listing or a ranking names a type.
#[derive(Serialize)]
pub(super) struct TypeKeys<'g> {
    name: Cow<'g, str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    recorded_name: Option<Cow<'g, str>>,
    kind: Kind,
    #[serde(skip_serializing_if = "Option::is_none")]
    size: Option<u64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    heap_size: Option<u64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    record: Option<u32>,
    #[serde(skip_serializing_if = "Option::is_none")]
    source: Option<SourceLine<'g>>,
    #[serde(skip_serializing_if = "String::is_empty")]
    file: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    unknown: Option<&'g Reason>,
}

impl<'g> TypeKeys<'g> {
    pub(super) fn new(ty: Definition<'g>, names_files: bool) -> Self {
        let name = ty.source_name();
        Self {
            recorded_name: Some(ty.name()).filter(|recorded| *recorded != name),
            name,
            kind: ty.source_kind(),
            size: ty.size(),
            heap_size: ty.heap_size(),
            record: ty.origin().map(|origin| origin.record),
            source: ty.source(),
            file: file_cell(ty.graph(), names_files),
            unknown: ty.placement().reason(),
        }
    }
}

/// The file that `graph` was read from, if there were several.
pub(super) fn file_cell(graph: &Graph, names_files: bool) -> String {
    if names_files {
        graph.path().display().to_string()
    } else {
        String::new()
    }
}

/// `file:line`, if that is recorded.
pub(super) fn source_cell(ty: Definition<'_>) -> String {
    ty.source()
        .map(|source| source.to_string())
        .unwrap_or_default()
}

/// Its name. Thousands of unnamed types may share one, so theirs come with the number that `show` takes.
pub(super) fn name_cell(ty: Definition<'_>) -> String {
    match ty.origin().filter(|_| ty.is_unnamed()) {
        Some(origin) => format!("{} ({:#x})", ty.name(), origin.record),
        None => ty.shown_name(),
    }
}

impl Report for Listing<'_> {
    /// Writes a table. A size is `-` where none applies, and `?` where it is unknown. Source lines are given if the
    /// types are sorted by them.
    fn write_text(&self, out: &mut dyn Write) -> Result<()> {
        let row = |&ty: &Definition<'_>| {
            let no_size = || if ty.has_no_bytes() { "-" } else { "?" }.to_owned();
            let size = ty
                .listed_size()
                .map_or_else(no_size, |size| size.to_string());
            let source = if self.order() == ListOrder::Source {
                source_cell(ty)
            } else {
                String::new()
            };
            [
                size,
                ty.source_kind().to_string(),
                name_cell(ty),
                source,
                file_cell(ty.graph(), self.names_files()),
            ]
        };
        match parallel::map(self.types(), 64, row) {
            rows if rows.is_empty() => write_table(["size", "kind", "name"], 1, &[], out),
            rows => write_filled_columns(
                &["size", "kind", "name", "source", "file"],
                0..1,
                &rows,
                out,
            ),
        }
    }

    /// Writes one JSON list.
    fn write_json(&self, out: &mut dyn Write) -> Result<()> {
        write_json_list(
            self.types()
                .iter()
                .map(|&ty| TypeKeys::new(ty, self.names_files())),
            out,
        )
    }
}
