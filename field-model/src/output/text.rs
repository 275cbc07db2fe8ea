//! Aligned columns and short lists, for people.

use std::fmt::Display;
use std::io::Write;
use std::ops::Range;

use unicode_width::UnicodeWidthStr;

use crate::Result;
use crate::text::Printable;

/// How many columns of a terminal `text` takes once it is printable. East Asian letters take two.
pub(crate) fn width(text: &str) -> usize {
    if is_plain(text) {
        text.len()
    } else {
        Printable(text).to_string().width()
    }
}

fn is_plain(text: &str) -> bool {
    // A fold has no early exit, so it is vectorised.
    text.bytes()
        .fold(true, |all, byte| all & matches!(byte, b' '..=b'~'))
}

/// Writes `rows` under `headings`. The first `numeric` columns are aligned right; the last is never padded.
pub(crate) fn write_table<const N: usize>(
    headings: [&str; N],
    numeric: usize,
    rows: &[[String; N]],
    out: &mut dyn Write,
) -> Result<()> {
    write_columns(&headings, &Vec::from_iter(0..N), 0..numeric, rows, out)
}

/// As [`write_table`], without the columns that are empty in every row. `numeric` are those that are aligned right.
pub(crate) fn write_filled_columns(
    headings: &[&str],
    numeric: Range<usize>,
    rows: &[impl AsRef<[String]>],
    out: &mut dyn Write,
) -> Result<()> {
    let is_filled = |&column: &usize| rows.iter().any(|row| !row.as_ref()[column].is_empty());
    write_columns(
        headings,
        &Vec::from_iter((0..headings.len()).filter(is_filled)),
        numeric,
        rows,
        out,
    )
}

fn write_columns(
    headings: &[&str],
    columns: &[usize],
    numeric: Range<usize>,
    rows: &[impl AsRef<[String]>],
    out: &mut dyn Write,
) -> Result<()> {
    /// One very long name must not widen every row.
    const WIDEST: usize = 60;
    let headings = Vec::from_iter(headings.iter().map(|&heading| heading.to_owned()));
    let all = || std::iter::once(&headings[..]).chain(rows.iter().map(AsRef::as_ref));
    let mut widths = vec![0; columns.len()];
    for row in all() {
        for (widest, &column) in widths
            .iter_mut()
            .zip(columns)
            .filter(|(widest, _)| **widest < WIDEST)
        {
            *widest = width(&row[column]).clamp(*widest, WIDEST);
        }
    }
    let mut line = String::new();
    for row in all() {
        let last = columns
            .iter()
            .rposition(|&column| !row[column].is_empty())
            .unwrap_or(0);
        line.clear();
        for (at, (column, widest)) in columns.iter().zip(&widths).enumerate().take(last + 1) {
            let (cell, is_numeric) = (&row[*column], numeric.contains(column));
            let fill = if at == last && !is_numeric {
                0
            } else {
                widest.saturating_sub(width(cell))
            };
            let (before, after) = if is_numeric { (fill, 0) } else { (0, fill) };
            line.extend(std::iter::repeat_n(' ', before));
            if is_plain(cell) {
                line += cell
            } else {
                line += &Printable(cell).to_string()
            }
            line.extend(std::iter::repeat_n(' ', after));
            line += if at == last { "\n" } else { "  " };
        }
        out.write_all(line.as_bytes())?;
    }
    Ok(())
}

/// How many items a list in a text gives. JSON has them all.
pub(crate) const SHOWN: usize = 8;

/// Writes the first `shown` names with what is said of each, under `heading`; nothing if there are none.
pub(crate) fn write_first(
    heading: &str,
    items: impl Iterator<Item = (impl Display, impl Display)>,
    shown: usize,
    out: &mut dyn Write,
) -> Result<()> {
    let mut items = items.peekable();
    if items.peek().is_none() {
        return Ok(());
    }
    writeln!(out, "{heading}")?;
    for (name, text) in items.by_ref().take(shown) {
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
        let (rows, mut out) = (
            [["型名", "a"], ["abc", "b"]].map(|row| row.map(str::to_owned)),
            Vec::new(),
        );
        write_table(["x", "y"], 0, &rows, &mut out).unwrap();
        assert_eq!(
            String::from_utf8(out).unwrap(),
            "x     y\n型名  a\nabc   b\n"
        );
    }
}
