//! The report of what lives at an offset or at the end of a path.

use std::io::Write;

use serde::Serialize;

use super::json::write_json_list;
use super::text::write_table;
use crate::Result;
use crate::analysis::locate::{Location, Locations, Occupant};
use crate::graph::Bits;

impl Locations<'_> {
    /// Writes a table, with offsets in decimal and in hexadecimal.
    pub fn write_text(&self, out: &mut dyn Write) -> Result<()> {
        let row = |location: &Location<'_>| {
            let Location { path, offset, .. } = location;
            let inside = if path.is_empty() { String::new() } else { format!(" in {}", path.trim_end_matches("::")) };
            let mut what = match (location.occupant, &location.reason) {
                (_, Some(why)) => format!("(unknown{inside}: {why})"),
                (Occupant::Padding, _) => format!("(padding{inside})"),
                _ => path.clone(),
            };
            match (location.bits, self.within(location)) {
                (Some(Bits { offset, width: 1 }), _) => what += &format!(", bit {offset}"),
                (Some(Bits { offset, width }), _) => {
                    what += &format!(", bits {offset} to {}", u16::from(offset) + u16::from(width.max(1)) - 1)
                }
                (None, within) if within > 0 && location.occupant == Occupant::Member => {
                    what += &format!(" + {within}")
                }
                _ => {}
            }
            let size = location.size.map_or("?".to_owned(), |size| size.to_string());
            [offset.to_string(), format!("{offset:#x}"), size, location.ty.to_string(), what]
        };
        write_table(["offset", "hex", "size", "type", "path"], 3, &self.all().iter().map(row).collect::<Vec<_>>(), out)
    }

    /// Writes one JSON list.
    pub fn write_json(&self, out: &mut dyn Write) -> Result<()> {
        #[derive(Serialize)]
        struct Row<'a> {
            path: &'a str,
            occupant: Occupant,
            #[serde(rename = "type")]
            ty: String,
            offset: u64,
            #[serde(skip_serializing_if = "Option::is_none")]
            size: Option<u64>,
            within: u64,
            #[serde(skip_serializing_if = "Option::is_none")]
            bit_offset: Option<u8>,
            #[serde(skip_serializing_if = "Option::is_none")]
            bit_size: Option<u8>,
            #[serde(skip_serializing_if = "Option::is_none")]
            reason: Option<&'a str>,
        }
        let rows = self.all().iter().map(|location| Row {
            path: &location.path,
            occupant: location.occupant,
            ty: location.ty.to_string(),
            offset: location.offset,
            size: location.size,
            within: self.within(location),
            bit_offset: location.bits.map(|bits| bits.offset),
            bit_size: location.bits.map(|bits| bits.width),
            reason: location.reason.as_deref(),
        });
        write_json_list(rows, out)
    }
}
