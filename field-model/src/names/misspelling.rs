//! A query that may name nothing. A file's names can tell that, and what it meant, long before its graph is built.

use memchr::memmem::Finder;

use super::defaults::may_lack_defaults;
use super::query::{Query, short_name};
use super::suggestion::Nearness;

pub(crate) struct Misspelling {
    /// The query's last word, which every name that answers it has.
    word: Finder<'static>,
    nearness: Nearness,
    has_scope: bool,
}

fn is_in_word(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || byte == b'_'
}

impl Misspelling {
    /// `None` for a query that may match names which lack its last word, such as a glob, a number or `std::string`.
    pub(crate) fn new(query: &str) -> Option<Self> {
        let text = Query::new(query).text();
        let word = short_name(text);
        let is_plain = text
            .bytes()
            .all(|byte| is_in_word(byte) || b":. ".contains(&byte))
            && word.bytes().all(is_in_word)
            && word.starts_with(|letter: char| !letter.is_ascii_digit());
        (is_plain && !may_lack_defaults(text)).then(|| Self {
            word: Finder::new(word).into_owned(),
            nearness: Nearness::new(text),
            has_scope: word.len() < text.len(),
        })
    }

    /// Whether it may name a member of a type.
    pub(crate) fn has_scope(&self) -> bool {
        self.has_scope
    }

    /// Whether `text` may hold a name that answers it. A linker lets a string end another, so the word may start anywhere.
    pub(crate) fn may_be_in(&self, text: &[u8]) -> bool {
        let mut start = 0;
        while let Some(found) = self.word.find(&text[start..]) {
            start += found + 1;
            let after = text.get(start - 1 + self.word.needle().len());
            if !after.is_some_and(|&byte| is_in_word(byte)) {
                return true;
            }
        }
        false
    }

    /// Whether `text` has its word, if only as the start of a longer one.
    pub(crate) fn is_part_of(&self, text: &[u8]) -> bool {
        self.word.find(text).is_some()
    }

    /// The distance by which `name` would be suggested. Only the nearest names are.
    pub(crate) fn distance(&self, name: &[u8]) -> Option<usize> {
        self.nearness.distance(&crate::text::lossy(name))
    }

    /// See [`Nearness::farthest`].
    pub(crate) fn farthest(&self) -> usize {
        self.nearness.farthest()
    }
}
