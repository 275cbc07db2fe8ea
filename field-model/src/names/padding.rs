//! The names that people give to a field which only fills bytes, or keeps them for later.

/// Each says so by itself.
const WORDS: [&str; 8] = [
    "pad", "padding", "reserved", "rsvd", "unused", "spare", "filler", "dummy",
];

/// What may stand beside such a word without giving the field another meaning.
#[rustfmt::skip]
const BESIDE: &[&str] = &[
    // A member's mark, and Hungarian notation.
    "m", "b", "by", "w", "dw", "qw", "u", "us", "ul", "ull", "l", "p", "pv", "lp", "lpv", "cb", "f", "h",
    "i", "n", "ui", "uc", "rg", "rgb",
    // Whose reserve it is.
    "glibc", "kabi", "abi", "rh", "android", "suse",
    // What it pads.
    "align", "alignment", "cache", "line", "cacheline", "tail", "bits",
];

/// Whether a name means padding and nothing else: `pad1`, `_reserved` and `dwReserved2`, but not `game_pad`.
pub(crate) fn is_padding_name(name: &str) -> bool {
    if !name.as_bytes().array_windows().any(starts_word) {
        return false;
    }
    // Disassemblers name padding for its offset, as in `pad_0x1C`.
    let name = match name.split_once("_0") {
        Some((stem, offset)) if offset.chars().all(|c| c.is_ascii_hexdigit() || c == 'x') => stem,
        _ => name,
    };
    let mut says_so = false;
    for word in words(name) {
        let is_among = |list: &[&str]| list.iter().any(|known| known.eq_ignore_ascii_case(word));
        if is_among(&WORDS) {
            says_so = true;
        } else if !is_among(BESIDE) {
            return false;
        }
    }
    says_so
}

/// Whether one of the [`WORDS`] starts with these letters. Few names have such, so few need to be split.
fn starts_word(letters: &[u8; 3]) -> bool {
    let letters = letters.map(|letter| letter | 0x20);
    WORDS.iter().any(|word| word.as_bytes()[..3] == letters)
}

/// The words of a name in snake case or camel case, without its digits.
fn words(name: &str) -> Vec<&str> {
    let mut words = Vec::new();
    for run in name.split(|c: char| !c.is_alphabetic()) {
        let mut start = 0;
        let mut follows_lower_case = false;
        for (at, letter) in run.char_indices() {
            if follows_lower_case && letter.is_uppercase() {
                words.push(&run[start..at]);
                start = at;
            }
            follows_lower_case = letter.is_lowercase();
        }
        if start < run.len() {
            words.push(&run[start..]);
        }
    }
    words
}

#[cfg(test)]
mod tests {
    use super::is_padding_name;

    #[test]
    fn a_name_means_padding_only_if_it_is_that_and_nothing_else() {
        for name in [
            "pad1",
            "_reserved",
            "dwReserved2",
            "__glibc_reserved4",
            "m_Padding",
            "pad_0x1C",
            "RESERVED",
            "cacheline_pad",
        ] {
            assert!(is_padding_name(name), "{name}");
        }
        for name in [
            "game_pad",
            "gamePad",
            "keypad",
            "bytes_reserved",
            "isReserved",
            "padding_left",
            "align",
            "text_align",
            "pad_0_count",
            "",
        ] {
            assert!(!is_padding_name(name), "{name}");
        }
    }
}
