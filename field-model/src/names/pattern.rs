//! Many patterns at once.

use std::sync::OnceLock;

use aho_corasick::AhoCorasick;

use super::query::Pattern;
use super::{generics, rust};

/// Patterns, of which a name must match one. Thousands of them cost little more than one, unless they are globs.
#[derive(Clone, Debug, Default)]
pub(crate) struct Patterns {
    texts: Vec<String>,
    patterns: Vec<Pattern>,
    compiled: OnceLock<Compiled>,
}

#[derive(Clone, Debug)]
struct Compiled {
    /// Finds those that are text which a name must contain.
    parts: Option<AhoCorasick>,
    /// For each of the searcher's patterns, its position among all.
    positions: Vec<usize>,
    /// The positions of the rest.
    others: Vec<usize>,
}

impl Patterns {
    pub(crate) fn push(&mut self, text: &str) {
        self.texts.push(text.to_owned());
        self.patterns.push(Pattern::new(text));
        self.compiled.take();
    }

    pub(crate) fn texts(&self) -> &[String] {
        &self.texts
    }

    pub(crate) fn matches(&self, name: &str) -> bool {
        self.any_match(name, |_| true)
    }

    /// The first pattern that matches none of `names`.
    pub(crate) fn first_unmatched(
        &self,
        mut names: impl Iterator<Item = impl AsRef<str>>,
    ) -> Option<&str> {
        let (mut matched, mut left) = (vec![false; self.texts.len()], self.texts.len());
        while left > 0
            && let Some(name) = names.next()
        {
            self.any_match(name.as_ref(), |position| {
                left -= usize::from(!std::mem::replace(&mut matched[position], true));
                false
            });
        }
        matched
            .iter()
            .position(|&matched| !matched)
            .map(|position| &*self.texts[position])
    }

    /// Whether `test` holds for the position of a pattern that matches `name`.
    fn any_match(&self, name: &str, mut test: impl FnMut(usize) -> bool) -> bool {
        let Compiled {
            parts,
            positions,
            others,
        } = self.compiled.get_or_init(|| self.compile());
        let in_parts = |parts: &AhoCorasick| {
            let mut contains = |name: &str| {
                parts
                    .find_overlapping_iter(&name.to_lowercase())
                    .any(|found| test(positions[found.pattern().as_usize()]))
            };
            contains(name)
                || rust::may_be_disguised(name)
                    && (contains(&rust::source_name(name)) || contains(&rust::as_source(name)))
                || name.contains('`') && contains(&generics::as_source(name))
        };
        parts.as_ref().is_some_and(in_parts)
            || others
                .iter()
                .any(|&at| self.patterns[at].matches(name) && test(at))
    }

    fn compile(&self) -> Compiled {
        let part = |at: usize| {
            if let Pattern::Part(part) = &self.patterns[at]
                && !self.patterns[at].may_lack_defaults()
            {
                Some(part)
            } else {
                None
            }
        };
        let (positions, mut others): (Vec<_>, Vec<_>) =
            (0..self.patterns.len()).partition(|&at| part(at).is_some());
        let parts = (!positions.is_empty())
            .then(|| AhoCorasick::new(positions.iter().filter_map(|&at| part(at))).ok());
        let parts = parts.flatten();
        if parts.is_none() {
            others.extend(&positions);
        }
        Compiled {
            parts,
            positions,
            others,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_pattern_inside_another_is_matched_too() {
        let mut patterns = Patterns::default();
        ["player", "Play", "layer", "*::Item", "&[u8]", "Nothing"]
            .into_iter()
            .for_each(|text| patterns.push(text));
        let names = ["game::Player", "game::Item", "ref$<slice2$<u8> >"];
        assert_eq!(patterns.first_unmatched(names.into_iter()), Some("Nothing"));
        assert!(names.iter().all(|name| patterns.matches(name)) && !patterns.matches("Item"));
    }
}
