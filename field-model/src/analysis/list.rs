//! A line for each type, with its kind and size.

use std::borrow::Cow;
use std::io::Write;

use serde::Serialize;

use crate::Result;
use crate::graph::{Definition, Graph, Kind, Reason};
use crate::output::{write_json_list, write_table};

/// Some types of a graph, to be printed one on a line.
#[derive(Debug)]
pub struct Listing<'g> {
    types: Vec<Definition<'g>>,
}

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

impl Graph {
    /// Its types in the order of their names. A `pattern` keeps those that it matches as a glob or, if it has no `*`
    /// or `?`, those whose names contain it in any case.
    pub fn list(&self, pattern: Option<&str>) -> Listing<'_> {
        let filter = pattern.map(crate::names::query::Pattern::new);
        let mut types: Vec<_> =
            self.types().filter(|ty| filter.as_ref().is_none_or(|filter| filter.matches(&ty.name()))).collect();
        types.sort_by_cached_key(|ty| ty.name_bytes());
        Listing { types }
    }
}

impl<'g> Listing<'g> {
    /// The types.
    pub fn types(&self) -> &[Definition<'g>] {
        &self.types
    }

    /// Keeps only the types for which `keep` is true.
    pub fn retain(&mut self, mut keep: impl FnMut(Definition<'g>) -> bool) {
        self.types.retain(|&ty| keep(ty));
    }

    /// Writes a table. A size is `-` where none applies, and `?` where it is unknown.
    pub fn write_text(&self, out: &mut dyn Write) -> Result<()> {
        let row = |ty: &Definition<'_>| {
            let none = ty.has_no_bytes();
            let size =
                ty.size().or(ty.heap_size()).map_or(if none { "-" } else { "?" }.to_owned(), |size| size.to_string());
            [size, ty.kind().to_string(), ty.name().into_owned()]
        };
        write_table(["size", "kind", "name"], 1, &self.types.iter().map(row).collect::<Vec<_>>(), out)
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
        write_json_list(self.types.iter().map(row), out)
    }
}
