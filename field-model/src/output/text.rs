//! Aligned columns and short lists, for people.

use std::fmt::Display;
use std::io::Write;

use crate::{Printable, Result};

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
