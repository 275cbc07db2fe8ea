//! Aligned columns and short lists, for people.

use std::fmt::Display;
use std::io::Write;
use std::ops::Range;

use unicode_width::UnicodeWidthStr;

use crate::text::{Printable, is_plain, push_blanks};
use crate::{Result, parallel};

/// One very long name must not widen every row.
const WIDEST: usize = 60;

/// How many rows a thread formats at a time, and how many are formatted before they are written.
const ROWS_PER_JOB: usize = 256;
const ROWS_PER_BATCH: usize = 32 * ROWS_PER_JOB;

/// How many columns of a terminal `text` takes once it is printable. East Asian letters take two.
pub(crate) fn width(text: &str) -> usize {
    if is_plain(text) {
        text.len()
    } else {
        Printable(text).to_string().width()
    }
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
    let headings = Vec::from_iter(headings.iter().map(|&heading| heading.to_owned()));
    let rows = Vec::from_iter(std::iter::once(&headings[..]).chain(rows.iter().map(AsRef::as_ref)));
    let mut table = Table {
        columns,
        numeric,
        widths: vec![0; columns.len()],
    };
    for widths in parallel::jobs(rows.chunks(ROWS_PER_JOB), |rows| table.widths_of(rows)) {
        for (widest, width) in table.widths.iter_mut().zip(widths) {
            *widest = width.max(*widest);
        }
    }
    for batch in rows.chunks(ROWS_PER_BATCH) {
        for text in parallel::jobs(batch.chunks(ROWS_PER_JOB), |rows| table.format(rows)) {
            out.write_all(text.as_bytes())?;
        }
    }
    Ok(())
}

/// How rows are written.
struct Table<'a> {
    /// The positions in a row of the cells that are shown.
    columns: &'a [usize],
    numeric: Range<usize>,
    /// One for each of `columns`.
    widths: Vec<usize>,
}

impl Table<'_> {
    fn widths_of(&self, rows: &[&[String]]) -> Vec<usize> {
        let mut widths = vec![0; self.columns.len()];
        for row in rows {
            for (widest, &column) in widths.iter_mut().zip(self.columns) {
                if *widest < WIDEST {
                    *widest = width(&row[column]).clamp(*widest, WIDEST);
                }
            }
        }
        widths
    }

    fn format(&self, rows: &[&[String]]) -> String {
        let mut text = String::new();
        for row in rows {
            let last = self
                .columns
                .iter()
                .rposition(|&column| !row[column].is_empty());
            let last = last.unwrap_or(0);
            for (at, (column, widest)) in self
                .columns
                .iter()
                .zip(&self.widths)
                .enumerate()
                .take(last + 1)
            {
                let cell = &row[*column];
                let printable = (!is_plain(cell)).then(|| Printable(cell).to_string());
                let width = printable.as_ref().map_or(cell.len(), |text| text.width());
                let fill = widest.saturating_sub(width);
                let is_numeric = self.numeric.contains(column);
                if is_numeric {
                    push_blanks(&mut text, fill);
                }
                text += printable.as_ref().unwrap_or(cell);
                if at == last {
                    text.push('\n');
                } else {
                    push_blanks(&mut text, if is_numeric { 2 } else { fill + 2 });
                }
            }
        }
        text
    }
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
