//! The two forms that reports share: aligned columns for people, and JSON for programs.

use std::fmt::Display;
use std::io::{self, Write};

use serde::Serialize;
use serde_json::{Map, Value as Json};

use crate::{Printable, Result};

/// Writes `value` as JSON on one line. What a terminal would act on is escaped, beyond what JSON demands.
pub(crate) fn write_json(value: &impl Serialize, out: &mut dyn Write) -> Result<()> {
    write_value(value, out)?;
    Ok(writeln!(out)?)
}

/// Writes one JSON list, with an item on each line.
pub(crate) fn write_json_list(items: impl IntoIterator<Item = impl Serialize>, out: &mut dyn Write) -> Result<()> {
    let mut any = false;
    for item in items {
        out.write_all(if any { b",\n" } else { b"[\n" })?;
        write_value(&item, out)?;
        any = true;
    }
    Ok(out.write_all(if any { b"\n]\n" } else { b"[]\n" })?)
}

pub(crate) fn write_value(value: &impl Serialize, out: &mut dyn Write) -> io::Result<()> {
    Ok(value.serialize(&mut serde_json::Serializer::with_formatter(out, SafeForTerminals))?)
}

/// A key that does not apply is left out.
pub(crate) fn without_nulls(object: Json) -> Map<String, Json> {
    let Json::Object(mut object) = object else { return Map::new() };
    object.retain(|_, value| !value.is_null());
    object
}

struct SafeForTerminals;

impl serde_json::ser::Formatter for SafeForTerminals {
    fn write_string_fragment<W: ?Sized + Write>(&mut self, out: &mut W, mut text: &str) -> io::Result<()> {
        while let Some((at, found)) = text.char_indices().find(|&(_, c)| crate::text::is_unprintable(c)) {
            write!(out, "{}\\u{:04x}", &text[..at], u32::from(found))?;
            text = &text[at + found.len_utf8()..];
        }
        out.write_all(text.as_bytes())
    }
}

/// Writes `rows` under `headings`. The first `numeric` columns are aligned right; the last is never padded.
pub(crate) fn write_table<const N: usize>(
    headings: [&str; N],
    numeric: usize,
    rows: &[[String; N]],
    out: &mut dyn Write,
) -> Result<()> {
    /// One very long name must not widen every row.
    const WIDEST: usize = 60;
    let headings = headings.map(str::to_owned);
    let all = || std::iter::once(&headings).chain(rows);
    let widths: [usize; N] =
        std::array::from_fn(|column| all().map(|row| row[column].chars().count()).max().unwrap_or(0).min(WIDEST));
    for row in all() {
        for (column, (cell, width)) in row.iter().map(Printable).zip(widths).enumerate() {
            match column {
                _ if column + 1 == N => writeln!(out, "{cell}")?,
                _ if column < numeric => write!(out, "{cell:>width$}  ")?,
                _ => write!(out, "{cell:<width$}  ")?,
            }
        }
    }
    Ok(())
}

/// How many items a list in a text gives. JSON has them all.
pub(crate) const SHOWN: usize = 8;

/// Writes the first names with what is said of each, under `heading`; nothing if there are none.
pub(crate) fn write_list(
    heading: &str,
    items: impl Iterator<Item = (impl Display, impl Display)>,
    out: &mut dyn Write,
) -> Result<()> {
    let mut items = items.peekable();
    if items.peek().is_none() {
        return Ok(());
    }
    writeln!(out, "{heading}")?;
    for (name, text) in items.by_ref().take(SHOWN) {
        writeln!(out, "  {}: {}", Printable(name), Printable(text))?;
    }
    match items.count() {
        0 => Ok(writeln!(out)?),
        more => Ok(writeln!(out, "  and {more} more, which JSON lists\n")?),
    }
}
