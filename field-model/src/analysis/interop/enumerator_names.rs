//! Pairs the enumerators of a binding with the native ones.

use foldhash::HashMap;

use crate::graph::Member;
use crate::names::bindings::folded;

/// How many leading words a binding may drop from an enumerator, as `Red` does from `UI_COLOR_RED`.
const DROPPED_WORDS: usize = 8;

/// Native enumerators by the names that a binding may give them.
pub(super) struct Names<'g> {
    exact: HashMap<&'g [u8], Member<'g>>,
    /// With the number of words dropped. `None` where several drop equally few.
    loose: HashMap<String, (usize, Option<Member<'g>>)>,
}

impl<'g> Names<'g> {
    pub(super) fn new(enumerators: impl Iterator<Item = Member<'g>>) -> Self {
        let mut names = Self {
            exact: HashMap::default(),
            loose: HashMap::default(),
        };
        for enumerator in enumerators {
            names.exact.insert(enumerator.name_bytes(), enumerator);
            let name = enumerator.name();
            let starts_word = |&at: &usize| match name.as_bytes()[at.saturating_sub(1)..=at] {
                [before, here] => {
                    before == b'_' && here != b'_'
                        || before.is_ascii_lowercase() && here.is_ascii_uppercase()
                }
                _ => true,
            };
            for (dropped, at) in (0..name.len())
                .filter(starts_word)
                .take(1 + DROPPED_WORDS)
                .enumerate()
            {
                let known = names
                    .loose
                    .entry(folded(&name[at..]))
                    .or_insert((usize::MAX, None));
                if dropped <= known.0 {
                    *known = (dropped, (dropped < known.0).then_some(enumerator));
                }
            }
        }
        names
    }

    pub(super) fn partner(&self, managed: Member<'_>) -> Option<Member<'g>> {
        self.exact
            .get(managed.name_bytes())
            .copied()
            .or_else(|| self.loose.get(&folded(&managed.name()))?.1)
    }
}
