//! Names and counts on their way to a terminal.

use std::borrow::Cow;
use std::fmt::{self, Write};

use compact_str::CompactString;

/// Displays a name from a file so that it stays text: control characters, line breaks and the marks that reorder
/// a line are written as `\u{1b}`.
#[derive(Clone, Copy, Debug)]
pub struct Printable<T>(pub T);

impl<T: fmt::Display> fmt::Display for Printable<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if f.width().is_some() {
            let mut text = String::new();
            write!(Escaper(&mut text), "{}", self.0)?;
            return f.pad(&text);
        }
        write!(Escaper(f), "{}", self.0)
    }
}

struct Escaper<W>(W);

impl<W: Write> Write for Escaper<W> {
    fn write_str(&mut self, mut text: &str) -> fmt::Result {
        if is_plain(text) {
            return self.0.write_str(text);
        }
        while let Some((at, found)) = text.char_indices().find(|&(_, c)| is_unprintable(c)) {
            write!(self.0, "{}{}", &text[..at], found.escape_unicode())?;
            text = &text[at + found.len_utf8()..];
        }
        self.0.write_str(text)
    }
}

/// Whether it is all printable ASCII, as most text is.
#[inline]
pub(crate) fn is_plain(text: &str) -> bool {
    // A fold has no early exit, so it is vectorised.
    let bytes = text.as_bytes().iter();
    bytes.fold(true, |all, byte| all & matches!(byte, b' '..=b'~'))
}

pub(crate) fn push_blanks(text: &mut String, count: usize) {
    const BLANKS: &str = "                                ";
    let mut left = count;
    while left > 0 {
        let piece = left.min(BLANKS.len());
        text.push_str(&BLANKS[..piece]);
        left -= piece;
    }
}

/// `0x` and at least `least_digits`, at a fraction of the cost of `format!`.
pub(crate) fn hex(number: u64, least_digits: u32) -> CompactString {
    let digits = (number.max(1).ilog2() / 4 + 1).max(least_digits).min(16) as usize;
    let mut text = *b"0x0000000000000000";
    for (position, digit) in text[2..2 + digits].iter_mut().rev().enumerate() {
        *digit = b"0123456789abcdef"[(number >> (4 * position) & 15) as usize];
    }
    CompactString::from_utf8(&text[..2 + digits]).unwrap_or_default()
}

pub(crate) fn is_unprintable(c: char) -> bool {
    c.is_control()
        || matches!(c, '\u{61c}' | '\u{200e}' | '\u{200f}' | '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
}

/// `bytes` as text, with U+FFFD for what is not UTF-8. The strict check goes first, as it is much quicker on ASCII.
#[inline]
pub(crate) fn lossy(bytes: &[u8]) -> Cow<'_, str> {
    std::str::from_utf8(bytes).map_or_else(|_| String::from_utf8_lossy(bytes), Cow::Borrowed)
}

/// At most `length` bytes of `text`, and `…` for the rest.
pub(crate) fn shortened(text: &str, length: usize) -> String {
    let kept = &text[..text.floor_char_boundary(length)];
    [kept, if kept.len() < text.len() { "…" } else { "" }].concat()
}

/// `1 byte`, `2 bytes`.
pub(crate) fn counted(count: u64, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn hexadecimal_numbers_are_those_of_format() {
        for number in [0, 9, 15, 16, 0xabc, 0xffff, 0x10000, 1 << 60, u64::MAX] {
            assert_eq!(hex(number, 1), format!("{number:#x}"));
            assert_eq!(hex(number, 4), format!("{number:#06x}"));
        }
    }

    #[test]
    fn escapes_and_line_breaks_stay_text() {
        assert_eq!(
            Printable("a\x1b[2J\nß\u{202e}").to_string(),
            "a\\u{1b}[2J\\u{a}ß\\u{202e}"
        );
        assert_eq!(format!("{:>7}", Printable("\n")), "  \\u{a}");
    }
}
