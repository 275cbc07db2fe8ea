//! Reads the text files that people save and keep in git: baselines, mappings and rules.

use std::borrow::Cow;

use crate::text::lossy;

/// Reads a text file as editors and shells save them: UTF-8 or UTF-16, with or without a byte order mark.
pub(crate) fn decode(bytes: &[u8]) -> Cow<'_, str> {
    let utf16 = |bytes: &[u8], unit: fn([u8; 2]) -> u16| {
        let units = bytes.as_chunks::<2>().0.iter().copied().map(unit);
        Cow::Owned(
            char::decode_utf16(units)
                .map(|c| c.unwrap_or(char::REPLACEMENT_CHARACTER))
                .collect(),
        )
    };
    match bytes {
        [0xef, 0xbb, 0xbf, rest @ ..] => lossy(rest),
        [0xff, 0xfe, rest @ ..] => utf16(rest, u16::from_le_bytes),
        [0xfe, 0xff, rest @ ..] => utf16(rest, u16::from_be_bytes),
        [1..=0x7f, 0, ..] => utf16(bytes, u16::from_le_bytes),
        [0, 1..=0x7f, ..] => utf16(bytes, u16::from_be_bytes),
        _ => lossy(bytes),
    }
}

/// The first line, counted from 1, that git wrote to mark a merge conflict, with a cause to report.
pub(crate) fn merge_conflict(text: &str) -> Option<(usize, String)> {
    const MARKERS: [&str; 4] = ["<<<<<<<", "|||||||", "=======", ">>>>>>>"];
    (1..).zip(text.lines()).find_map(|(number, line)| {
        let marker = MARKERS.iter().find(|&marker| line.starts_with(marker))?;
        Some((
            number,
            format!("`{marker}` is a merge marker: the file has a conflict that was not resolved"),
        ))
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_saved_form_reads_the_same() {
        let text = "{Größe}";
        let le: Vec<u8> = text.encode_utf16().flat_map(u16::to_le_bytes).collect();
        let be: Vec<u8> = text.encode_utf16().flat_map(u16::to_be_bytes).collect();
        let marked = [
            [&[0xff, 0xfe], &le[..]].concat(),
            [&[0xfe, 0xff], &be[..]].concat(),
        ];
        for form in marked
            .into_iter()
            .chain([le, be, format!("\u{feff}{text}").into_bytes()])
        {
            assert_eq!(decode(&form), text);
        }
    }
}
