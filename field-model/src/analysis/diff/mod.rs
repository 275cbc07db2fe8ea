//! What changed between two graphs, and which changes break the ABI. docs/diff.md has the rules.
//!
//! `choice` finds the types that were asked for, and `pairing` decides which old type is which new one. `pair` compares
//! the two, with the rules in `members`, `vtable`, `enumerators` and `declarations`. `causes` then ties each consequence
//! to the change that it followed from, and `verdict` finds what was left out.

mod causes;
mod change;
mod choice;
mod comparison;
mod declarations;
mod enumerators;
mod files;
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
mod verdict;
mod vtable;
mod wording;

pub(crate) use change::Radix;
pub use change::{Change, ChangeKind, Consequence, Property};
pub use choice::DiffOptions;
pub use files::FolderDiff;
pub use report::{Diff, LeftOut, NotCompared, Reach, TypeDiff};

use choice::Choice;

use crate::Result;
use crate::graph::Graph;

impl Graph {
    /// What changed from this graph to `new`.
    pub fn diff<'g>(&'g self, new: &'g Graph) -> Diff<'g> {
        causes::report([self, new], &Choice::all(), &DiffOptions::new())
    }

    /// As [`diff`](Self::diff), for the types that `queries` name on either side (see [`Graph::matching`]) and for
    /// all that they hold by value.
    pub fn diff_types<'g>(
        &'g self,
        new: &'g Graph,
        queries: &[impl AsRef<str>],
    ) -> Result<Diff<'g>> {
        match queries {
            [] => Ok(causes::report(
                [self, new],
                &Choice::none(),
                &DiffOptions::new(),
            )),
            _ => self.diff_with(
                new,
                &DiffOptions::new().types(queries.iter().map(AsRef::as_ref)),
            ),
        }
    }

    /// As [`diff`](Self::diff), for the types that `options` chooses.
    pub fn diff_with<'g>(&'g self, new: &'g Graph, options: &DiffOptions) -> Result<Diff<'g>> {
        let choice = Choice::new([self, new], options);
        if choice.requests.len() < options.queries.len() {
            options.require_matches(&[self, new])?;
        }
        options.sources.require_matches([self, new])?;
        Ok(causes::report([self, new], &choice, options))
    }
}
