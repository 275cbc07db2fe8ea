//! The table of offsets across builds.

use std::io::Write;

use serde_json::{Map, Value as Json, json};

use super::json::{without_nulls, write_json_list};
use super::text::write_filled_columns;
use crate::analysis::offsets::{Build, Cell, Offsets};
use crate::text::Printable;
use crate::{Report, Result};

/// `0x448`, `0x10->0x8` after a pointer, and `0x448:3` for a bit field. `gap` stands for a member that is absent.
fn cell_text(cell: &Cell, gap: &str) -> String {
    match cell {
        Cell::Known { offsets, bits } => {
            let hops = Vec::from_iter(offsets.iter().map(|offset| format!("{offset:#x}")));
            hops.join("->")
                + &bits
                    .map(|bits| format!(":{}", bits.offset))
                    .unwrap_or_default()
        }
        Cell::Absent(_) => gap.to_owned(),
        Cell::Unknown(_) => "?".to_owned(),
    }
}

/// The name of the folder that a symbol store keeps the build in.
fn build_id(build: &Build) -> Option<String> {
    build
        .identity
        .as_ref()
        .map(|identity| format!("{}{:X}", identity.guid, identity.age))
}

/// A spreadsheet takes text that starts with one of these for a formula, unless an apostrophe goes before it.
fn csv_field(text: &str) -> String {
    let guard = if text.starts_with(['=', '+', '-', '@']) {
        "'"
    } else {
        ""
    };
    let text = format!("{guard}{}", Printable(text));
    if text.contains([',', '"']) {
        format!("\"{}\"", text.replace('"', "\"\""))
    } else {
        text
    }
}

impl Report for Offsets {
    /// Writes a row for each build and a column for each member. A cell is `-` where the build lacks the member, and
    /// `?` where its offset is unknown.
    fn write_text(&self, out: &mut dyn Write) -> Result<()> {
        let headings = Vec::from_iter(
            ["file"]
                .into_iter()
                .chain(self.members().iter().map(String::as_str)),
        );
        let row = |build: &Build| {
            let cells = build.cells.iter().map(|cell| cell_text(cell, "-"));
            Vec::from_iter([build.file.display().to_string()].into_iter().chain(cells))
        };
        write_filled_columns(
            &headings,
            1..headings.len(),
            &Vec::from_iter(self.builds().iter().map(row)),
            out,
        )
    }

    /// Writes one JSON list, with an object for each build.
    fn write_json(&self, out: &mut dyn Write) -> Result<()> {
        let row = |build: &Build| {
            let [mut offsets, mut bits, mut unknown] = [(); 3].map(|()| Map::new());
            for (member, cell) in self.members().iter().cloned().zip(&build.cells) {
                let mut value = Json::Null;
                match cell {
                    Cell::Known {
                        offsets,
                        bits: field,
                    } => {
                        value = if let [only] = offsets[..] {
                            json!(only)
                        } else {
                            json!(offsets)
                        };
                        bits.extend(field.map(|it| {
                            (
                                member.clone(),
                                json!({"bit_offset": it.offset, "bit_size": it.width}),
                            )
                        }));
                    }
                    Cell::Unknown(why) => _ = unknown.insert(member.clone(), json!(why)),
                    Cell::Absent(_) => {}
                }
                offsets.insert(member, value);
            }
            without_nulls(json!({
                "file": build.file.display().to_string(),
                "build": build_id(build),
                "target": build.target,
                "offsets": offsets,
                "bits": (!bits.is_empty()).then_some(bits),
                "unknown": (!unknown.is_empty()).then_some(unknown),
            }))
        };
        write_json_list(self.builds().iter().map(row), out)
    }
}

impl Offsets {
    /// Writes the table as comma-separated values, with each build's id and processor. An absent member is empty.
    pub fn write_csv(&self, out: &mut dyn Write) -> Result<()> {
        let mut line = |fields: &mut dyn Iterator<Item = String>| {
            writeln!(
                out,
                "{}",
                Vec::from_iter(fields.map(|field| csv_field(&field))).join(",")
            )
        };
        line(
            &mut ["file", "build", "target"]
                .map(str::to_owned)
                .into_iter()
                .chain(self.members().iter().cloned()),
        )?;
        for build in self.builds() {
            let target = build
                .target
                .map(|target| target.to_string())
                .unwrap_or_default();
            let about = [
                build.file.display().to_string(),
                build_id(build).unwrap_or_default(),
                target,
            ];
            line(
                &mut about
                    .into_iter()
                    .chain(build.cells.iter().map(|cell| cell_text(cell, ""))),
            )?;
        }
        Ok(())
    }
}
