//! Pairs the enumerators of a binding with the native ones.

use foldhash::HashMap;

use crate::graph::Member;
use crate::names::bindings::folded;

/// How many leading words a binding may drop from an enumerator, as `Red` does from `UI_COLOR_RED`.
const DROPPED_WORDS: usize = 8;

/// Native enumerators by the names that a binding may give them.
#[derive(Default)]
pub(super) struct EnumeratorNames<'g> {
    exact: HashMap<&'g [u8], Member<'g>>,
    shortened: HashMap<String, Shortened<'g>>,
}

/// The enumerator that gets some name by dropping the fewest words.
struct Shortened<'g> {
    dropped: usize,
    /// `None` where several drop equally few.
    enumerator: Option<Member<'g>>,
}

impl<'g> EnumeratorNames<'g> {
    pub(super) fn new(enumerators: impl Iterator<Item = Member<'g>>) -> Self {
        let mut names = Self::default();
        for enumerator in enumerators {
            names.exact.insert(enumerator.name_bytes(), enumerator);
            let name = enumerator.name();
            let starts = (0..name.len()).filter(|&position| starts_word(name.as_bytes(), position));
            for (dropped, start) in starts.take(1 + DROPPED_WORDS).enumerate() {
                names.add_shortened(folded(&name[start..]), dropped, enumerator);
            }
        }
        names
    }

    fn add_shortened(&mut self, name: String, dropped: usize, enumerator: Member<'g>) {
        match self.shortened.get_mut(&name) {
            Some(known) if known.dropped < dropped => {}
            Some(known) if known.dropped == dropped => known.enumerator = None,
            _ => {
                let enumerator = Some(enumerator);
                self.shortened.insert(
                    name,
                    Shortened {
                        dropped,
                        enumerator,
                    },
                );
            }
        }
    }

    pub(super) fn partner(&self, managed: Member<'_>) -> Option<Member<'g>> {
        if let Some(&exact) = self.exact.get(managed.name_bytes()) {
            return Some(exact);
        }
        self.shortened.get(&folded(&managed.name()))?.enumerator
    }
}

fn starts_word(name: &[u8], position: usize) -> bool {
    if position == 0 {
        return true;
    }
    let (before, here) = (name[position - 1], name[position]);
    before == b'_' && here != b'_' || before.is_ascii_lowercase() && here.is_ascii_uppercase()
}
