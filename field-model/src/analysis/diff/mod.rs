//! What changed between two graphs, and which changes break the ABI. docs/diff.md has the rules.
//!
//! `choice` finds the types that were asked for, and `pairing` decides which old type is which new one. `pair` compares
//! the two, with the rules in `members`, `vtable`, `enumerators`, `declarations` and `by_value`. `exports` and `typedefs`
//! compare what is no type. `causes` then ties each consequence to the change that it followed from, `coverage` finds
//! what was asked for and left out, and `verdict` makes findings and omissions.

mod alike;
mod bases;
mod by_value;
mod causes;
mod change;
mod choice;
mod comparison;
mod coverage;
mod declarations;
mod doubt;
mod enumerators;
mod exports;
mod files;
mod groups;
mod identity;
mod interface;
mod members;
mod moves;
mod names;
mod pair;
mod pairing;
mod position;
mod reach;
mod report;
mod reserved;
mod runtimes;
mod sides;
mod signatures;
mod similarity;
mod size;
mod statics;
mod steps;
mod symbol;
mod typedefs;
mod verdict;
mod vtable;
mod weak;
mod wording;

pub(crate) use change::Radix;
pub use change::{Change, ChangeKind, Consequence, Property};
pub use choice::DiffOptions;
pub use files::FolderDiff;
pub(crate) use report::ChangeCounts;
pub use report::{Diff, LeftOut, NotCompared, Reach, TypeDiff};
pub use symbol::{ExportCounts, SymbolDiff, SymbolKind};

use choice::Choice;

use crate::graph::Graph;
use crate::verdict::{Remedy, VerdictBuilder};
use crate::{Loss, LossKind, Result};

impl Graph {
    /// What changed from this graph to `new`.
    ///
    /// The [exports](Self::exports) of native code are compared too. A whole graph that was opened without them is
    /// read again, which [`Options::exports`](crate::Options::exports) saves.
    ///
    /// Each side uses the dependencies that lie beside it before any [reference](crate::Options::reference), and a
    /// .NET side is laid out like the other in all that its options leave open.
    pub fn diff<'g>(&'g self, new: &'g Graph) -> Diff<'g> {
        let options = DiffOptions::new();
        let mut verdict = VerdictBuilder::new(&options.policy);
        let graphs = match sides::matched(self, new) {
            Ok(graphs) => graphs,
            Err(error) => {
                let file = error.path().unwrap_or(new.path());
                verdict.loss(&Loss::from_error(LossKind::Anything, file, "", &error), "");
                [self, new]
            }
        };
        judged(runtimes::report(graphs, &Choice::all(), &options), verdict)
    }

    /// As [`diff`](Self::diff), for the types that `queries` name on either side (see [`Graph::find_all`]) and for
    /// all that they hold by value. Without any query, it compares all types.
    pub fn diff_types<'g>(
        &'g self,
        new: &'g Graph,
        queries: &[impl AsRef<str>],
    ) -> Result<Diff<'g>> {
        self.diff_with(
            new,
            &DiffOptions::new().types(queries.iter().map(AsRef::as_ref)),
        )
    }

    /// As [`diff`](Self::diff), for the types that `options` chooses.
    pub fn diff_with<'g>(&'g self, new: &'g Graph, options: &DiffOptions) -> Result<Diff<'g>> {
        let graphs = sides::matched(self, new)?;
        let choice = Choice::new(graphs, options);
        if choice.requests.len() < options.queries.len() {
            options.require_matches(&graphs)?;
        }
        options.sources.built_like(graphs).require_matches(graphs)?;
        let diff = runtimes::report(graphs, &choice, options);
        Ok(judged(diff, VerdictBuilder::new(&options.policy)))
    }
}

fn judged<'g>(mut diff: Diff<'g>, mut verdict: VerdictBuilder<'_>) -> Diff<'g> {
    diff.judge(&mut verdict, "");
    let has_signatures = diff.exports.is_some_and(|counts| counts.described > 0);
    // A library without debug information has an omission that says so.
    let is_by_name = diff.exports.is_some_and(|counts| counts.by_name > 0)
        && diff
            .old
            .losses()
            .any(|loss| loss.kind == LossKind::Anything);
    if diff.old.types().next().is_none() && !has_signatures && !is_by_name {
        let remedy = Remedy::new("give an earlier build that has full debug information");
        let message = "the old side holds no types, so there is nothing to compare with";
        verdict.nothing_judged(diff.old.path(), "old", message, remedy);
    }
    verdict::require_work(&mut verdict, diff.is_idle, diff.new.path());
    diff.verdict = verdict.finish();
    diff
}
