//! Reads the text files that people save and keep in git: baselines, mappings and rules.

use std::borrow::Cow;

/// Reads a text file as editors and shells save them: UTF-8, or what its byte order mark says.
pub(crate) fn decode(bytes: &[u8]) -> Cow<'_, str> {
    let (text, _, _) = encoding_rs::UTF_8.decode(bytes);
    text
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
            .chain([text.into(), format!("\u{feff}{text}").into_bytes()])
        {
            assert_eq!(decode(&form), text);
        }
    }
}
