//! Names and counts on their way to a terminal.

use std::borrow::Cow;
use std::fmt::{self, Write};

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
        // Most text is plain ASCII, and this test has no branch for each byte.
        if text
            .as_bytes()
            .iter()
            .fold(true, |plain, byte| plain & (b' '..=b'~').contains(byte))
        {
            return self.0.write_str(text);
        }
        while let Some((at, found)) = text.char_indices().find(|&(_, c)| is_unprintable(c)) {
            write!(self.0, "{}{}", &text[..at], found.escape_unicode())?;
            text = &text[at + found.len_utf8()..];
        }
        self.0.write_str(text)
    }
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
    fn escapes_and_line_breaks_stay_text() {
        assert_eq!(
            Printable("a\x1b[2J\nß\u{202e}").to_string(),
            "a\\u{1b}[2J\\u{a}ß\\u{202e}"
        );
        assert_eq!(format!("{:>7}", Printable("\n")), "  \\u{a}");
    }
}
