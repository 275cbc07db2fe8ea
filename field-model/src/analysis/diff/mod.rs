//! What changed between two graphs, and which changes break the ABI. docs/diff.md has the rules.
//!
//! `pairing` decides which old type is which new one. `pair` compares the two, with the rules in `members`, `vtable`,
//! `enumerators` and `declarations`. `causes` then ties each consequence to the change that it followed from.

mod causes;
mod change;
mod comparison;
mod declarations;
mod enumerators;
mod groups;
mod identity;
mod members;
mod moves;
mod pair;
mod pairing;
mod position;
mod report;
mod similarity;
mod size;
mod statics;
mod steps;
mod vtable;
mod wording;

pub use change::{Change, ChangeKind, Consequence, Property};
pub use report::{Diff, NotCompared, Reach, TypeDiff};

use crate::Result;
use crate::graph::Graph;

impl Graph {
    /// What changed from this graph to `new`.
    pub fn diff<'g>(&'g self, new: &'g Graph) -> Diff<'g> {
        causes::report(self, new, pairing::compare(self, new, None))
    }

    /// As [`diff`](Self::diff), for the types that `queries` name on either side (see [`Graph::matching`]) and for
    /// all that they hold by value.
    pub fn diff_types<'g>(&'g self, new: &'g Graph, queries: &[impl AsRef<str>]) -> Result<Diff<'g>> {
        let mut chosen = [Vec::new(), Vec::new()];
        for query in queries.iter().map(AsRef::as_ref) {
            let found = [self.matching(query), new.matching(query)];
            if found.iter().all(Vec::is_empty) {
                return Err(new.not_found(query));
            }
            chosen.iter_mut().zip(found).for_each(|(chosen, found)| chosen.extend(found));
        }
        Ok(causes::report(self, new, pairing::compare(self, new, Some(chosen))))
    }
}
