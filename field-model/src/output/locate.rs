//! The report of what lives at an offset or at the end of a path.

use std::io::Write;

use serde_json::json;

use super::json::{without_nulls, write_json_list};
use super::text::write_filled_columns;
use crate::analysis::locate::{Location, Locations, Occupant};
use crate::graph::{Bits, Member};
use crate::names::defaults::without_defaults;
use crate::names::generics::as_shown;
use crate::{Report, Result};

impl Report for Locations<'_> {
    fn write_text(&self, out: &mut dyn Write) -> Result<()> {
        std::slice::from_ref(self).write_text(out)
    }

    fn write_json(&self, out: &mut dyn Write) -> Result<()> {
        std::slice::from_ref(self).write_json(out)
    }
}

/// The answers to several questions.
impl Report for [Locations<'_>] {
    /// Writes one table, with offsets in decimal and in hexadecimal.
    fn write_text(&self, out: &mut dyn Write) -> Result<()> {
        let row = |(answer, location): (&Locations<'_>, &Location<'_>)| {
            let (offset, hex) = match location.occupant {
                Occupant::Static => ("-".to_owned(), "-".to_owned()),
                _ => (
                    location.offset.to_string(),
                    format!("{:#x}", location.offset),
                ),
            };
            let has_hops = answer.all().iter().any(|location| location.hop > 0);
            [
                if self.len() > 1 {
                    answer.question.clone()
                } else {
                    String::new()
                },
                if has_hops {
                    (location.hop + 1).to_string()
                } else {
                    String::new()
                },
                location
                    .address
                    .map(|address| format!("{address:#x}"))
                    .unwrap_or_default(),
                offset,
                hex,
                location
                    .size
                    .map_or("?".to_owned(), |size| size.to_string()),
                as_shown(&spelled(location)),
                answer.describe(location),
            ]
        };
        let rows = Vec::from_iter(each(self).map(row));
        write_filled_columns(
            &[
                "asked", "hop", "address", "offset", "hex", "size", "type", "path",
            ],
            1..6,
            &rows,
            out,
        )
    }

    /// Writes one JSON list.
    fn write_json(&self, out: &mut dyn Write) -> Result<()> {
        let row = |(answer, location): (&Locations<'_>, &Location<'_>)| {
            without_nulls(json!({
                "path": location.path,
                "occupant": location.occupant,
                "type": spelled(location),
                "offset": (location.occupant != Occupant::Static).then_some(location.offset),
                "size": location.size,
                "within": answer.within(location),
                "bit_offset": location.bits.map(|bits| bits.offset),
                "bit_size": location.bits.map(|bits| bits.width),
                "reason": location.reason,
                "asked": answer.question,
                "hop": location.hop + 1,
                "address": location.address,
                "value": location.member.and_then(Member::value).map(super::globals::value_as_json),
                "beyond_array": location.is_beyond_array.then_some(true),
            }))
        };
        write_json_list(each(self).map(row), out)
    }
}

impl Locations<'_> {
    /// Its path, and what else there is to say of it.
    fn describe(&self, location: &Location<'_>) -> String {
        let path = without_defaults(&location.path);
        let inside = if path.is_empty() {
            String::new()
        } else {
            format!(" in {}", path.trim_end_matches("::"))
        };
        let what = match (
            location.occupant,
            &location.reason,
            location.member.and_then(Member::value),
        ) {
            (_, Some(why), _) => format!("(unknown{inside}: {why})"),
            (Occupant::Padding, ..) => format!("(padding{inside})"),
            (Occupant::Static, _, Some(value)) => format!("{path} (a constant, {value})"),
            (Occupant::Static, ..) => format!("{path} (static)"),
            _ if path.is_empty() => "(the whole)".to_owned(),
            _ => path.into_owned(),
        };
        let part = match (location.bits, self.within(location)) {
            (Some(Bits { offset, width: 1 }), _) => format!(", bit {offset}"),
            (Some(Bits { offset, width }), _) => {
                format!(
                    ", bits {offset} to {}",
                    u16::from(offset) + u16::from(width.max(1)) - 1
                )
            }
            (None, within) if within > 0 && location.occupant == Occupant::Member => {
                format!(" + {within}")
            }
            _ => String::new(),
        };
        format!(
            "{what}{part}{}",
            if location.is_beyond_array {
                " (if the array goes on)"
            } else {
                ""
            }
        )
    }
}

fn each<'a, 'g>(
    answers: &'a [Locations<'g>],
) -> impl Iterator<Item = (&'a Locations<'g>, &'a Location<'g>)> {
    answers
        .iter()
        .flat_map(|answer| answer.all().iter().map(move |location| (answer, location)))
}

fn spelled(location: &Location<'_>) -> String {
    location.ty.declare("", location.language)
}
