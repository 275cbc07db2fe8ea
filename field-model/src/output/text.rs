//! Aligned columns and short lists, for people.

use std::fmt::Display;
use std::io::Write;

use unicode_width::UnicodeWidthStr;

use crate::Result;
use crate::text::Printable;

/// How many columns of a terminal `text` takes once it is printable. East Asian letters take two.
pub(crate) fn width(text: &str) -> usize {
    if text.bytes().all(|byte| matches!(byte, b' '..=b'~')) { text.len() } else { Printable(text).to_string().width() }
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
        std::array::from_fn(|column| all().map(|row| width(&row[column])).max().unwrap_or(0).min(WIDEST));
    for row in all() {
        for (column, (cell, widest)) in row.iter().zip(widths).enumerate() {
            let (fill, cell) = (widest.saturating_sub(width(cell)), Printable(cell));
            match column {
                _ if column + 1 == N => writeln!(out, "{cell}")?,
                _ if column < numeric => write!(out, "{:fill$}{cell}  ", "")?,
                _ => write!(out, "{cell}{:fill$}  ", "")?,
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn columns_line_up_after_wide_letters() {
        let (rows, mut out) = ([["型名", "a"], ["abc", "b"]].map(|row| row.map(str::to_owned)), Vec::new());
        write_table(["x", "y"], 0, &rows, &mut out).unwrap();
        assert_eq!(String::from_utf8(out).unwrap(), "x     y\n型名  a\nabc   b\n");
    }
}
