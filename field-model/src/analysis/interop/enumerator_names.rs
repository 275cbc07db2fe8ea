//! Pairs the enumerators of a binding with the native ones.

use foldhash::{HashMap, HashSet};

use crate::graph::Member;
use crate::names::bindings::{folded, words};

/// How many leading words a binding may drop from an enumerator, as `Red` does from `UI_COLOR_RED`.
const DROPPED_WORDS: usize = 8;

/// Native enumerators by the names that a binding may give them.
#[derive(Default)]
pub(super) struct EnumeratorNames<'g> {
    exact: HashMap<&'g [u8], Member<'g>>,
    shortened: Shortenings<'g>,
    /// By their [`sorted_words`].
    reordered: Shortenings<'g>,
}

/// For each name, the enumerator that gets it by dropping the fewest words.
#[derive(Default)]
struct Shortenings<'g>(HashMap<String, Shortened<'g>>);

struct Shortened<'g> {
    dropped: usize,
    /// `None` where several drop equally few.
    enumerator: Option<Member<'g>>,
}

impl<'g> Shortenings<'g> {
    fn add(&mut self, name: String, dropped: usize, enumerator: Member<'g>) {
        match self.0.get_mut(&name) {
            Some(known) if known.dropped < dropped => {}
            Some(known) if known.dropped == dropped => known.enumerator = None,
            _ => {
                let shortened = Shortened {
                    dropped,
                    enumerator: Some(enumerator),
                };
                self.0.insert(name, shortened);
            }
        }
    }

    fn get(&self, name: &str) -> Option<Member<'g>> {
        self.0.get(name)?.enumerator
    }
}

impl<'g> EnumeratorNames<'g> {
    pub(super) fn new(enumerators: impl Iterator<Item = Member<'g>>) -> Self {
        let mut names = Self::default();
        for enumerator in enumerators {
            names.exact.insert(enumerator.name_bytes(), enumerator);
            let name = enumerator.name();
            let starts = (0..name.len()).filter(|&position| starts_word(name.as_bytes(), position));
            for (dropped, start) in starts.take(1 + DROPPED_WORDS).enumerate() {
                let rest = &name[start..];
                names.shortened.add(folded(rest), dropped, enumerator);
                names.reordered.add(sorted_words(rest), dropped, enumerator);
            }
        }
        names
    }

    /// The partner of each of `managed`.
    pub(super) fn partners(&self, managed: &[Member<'_>]) -> Vec<Option<Member<'g>>> {
        let mut partners = Vec::new();
        for enumerator in managed {
            let exact = self.exact.get(enumerator.name_bytes()).copied();
            partners.push(exact.or_else(|| self.shortened.get(&folded(&enumerator.name()))));
        }
        // `RgbToBgr` is no other name for a `BGR_TO_RGB` that has a partner of its own.
        let taken: HashSet<Member<'g>> = partners.iter().flatten().copied().collect();
        for (enumerator, partner) in managed.iter().zip(&mut partners) {
            if partner.is_none() {
                let reordered = self.reordered.get(&sorted_words(&enumerator.name()));
                *partner = reordered.filter(|native| !taken.contains(native));
            }
        }
        partners
    }
}

/// The same for `ResizableWindow` and `WINDOW_RESIZABLE`. The order of numbers, and of the words around `to`, has a
/// meaning, so such names keep it.
fn sorted_words(name: &str) -> String {
    let mut words = words(name);
    let numbers = words
        .iter()
        .filter(|word| word.starts_with(|c: char| c.is_ascii_digit()));
    if numbers.count() < 2 && !words.iter().any(|word| word == "to") {
        words.sort_unstable();
    }
    words.join("_")
}

fn starts_word(name: &[u8], position: usize) -> bool {
    if position == 0 {
        return true;
    }
    let (before, here) = (name[position - 1], name[position]);
    before == b'_' && here != b'_' || before.is_ascii_lowercase() && here.is_ascii_uppercase()
}
