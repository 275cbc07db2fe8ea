//! The report of the bytes that types waste.

use std::io::Write;

use serde_json::json;

use super::json::write_json;
use super::text::write_table;
use crate::Result;
use crate::analysis::holes::{Holes, Waste};
use crate::graph::Kind;
use crate::layout::Padding;
use crate::text::counted;

impl Holes<'_> {
    /// Writes a table and its totals.
    pub fn write_text(&self, out: &mut dyn Write) -> Result<()> {
        let row = |Waste { definition, padding, saved }: &Waste<'_>| {
            let saved = saved.map_or("-".to_owned(), |saved| saved.to_string());
            let numbers = [
                padding.bytes(),
                definition.size().unwrap_or(0),
                padding.bytes() - padding.tail,
                padding.tail,
                padding.bits,
            ];
            let [waste, size, holes, tail, bits] = numbers.map(|number| number.to_string());
            // Thousands of types may share such a name, and `show` takes the number.
            let name = match definition.origin().filter(|_| definition.name().contains("<unnamed")) {
                Some(origin) => format!("{} ({:#x})", definition.name(), origin.record),
                None => definition.name().into_owned(),
            };
            [waste, saved, size, holes, tail, bits, name]
        };
        let rows: Vec<_> = self.shown().iter().map(row).collect();
        if !rows.is_empty() {
            write_table(["waste", "saves", "size", "holes", "tail", "bits", "name"], 6, &rows, out)?;
            writeln!(out)?;
        }
        let (wasted, saved) = self.totals();
        let (wasted, examined) = (counted(wasted, "byte"), counted(self.examined() as u64, "type"));
        writeln!(out, "{wasted} of padding in {} of {examined}; reordering saves {saved}", self.ranked().len())?;
        if let Some((first, why)) = self.unknown().next() {
            let example = format!("`{}`: {why}", first.name());
            let count = counted(self.unknown().len() as u64, "type");
            writeln!(
                out,
                "{count} not ranked, as the layout is unknown; the first is {}",
                crate::text::Printable(example)
            )?;
        }
        Ok(())
    }

    /// Writes one JSON object.
    pub fn write_json(&self, out: &mut dyn Write) -> Result<()> {
        #[derive(serde::Serialize)]
        struct Row<'a> {
            name: std::borrow::Cow<'a, str>,
            kind: Kind,
            #[serde(skip_serializing_if = "Option::is_none")]
            record: Option<u32>,
            size: Option<u64>,
            waste: u64,
            #[serde(skip_serializing_if = "Option::is_none")]
            saves: Option<u64>,
            #[serde(flatten)]
            padding: &'a Padding,
        }
        #[derive(serde::Serialize)]
        struct Report<'a> {
            examined: usize,
            waste: u64,
            saves: u64,
            types: Vec<Row<'a>>,
            unknown: Vec<serde_json::Value>,
        }
        let types = self.shown().iter().map(|Waste { definition, padding, saved }| {
            let (name, kind, size) = (definition.name(), definition.kind(), definition.size());
            Row {
                name,
                kind,
                record: definition.origin().map(|origin| origin.record),
                size,
                waste: padding.bytes(),
                saves: *saved,
                padding,
            }
        });
        let unknown =
            self.unknown().map(|(definition, why)| json!({"name": definition.name(), "reason": why})).collect();
        let (waste, saves) = self.totals();
        write_json(&Report { examined: self.examined(), waste, saves, types: types.collect(), unknown }, out)
    }
}
