//! The result of a diff.

use super::change::{Change, Radix};
use super::doubt::Doubt;
use super::symbol::{ExportCounts, SymbolDiff, SymbolDoubt, SymbolKind};
use crate::graph::{Definition, ExportedSymbol, Graph};
use crate::verdict::Verdict;
use foldhash::HashSet;

/// The differences between two graphs.
///
/// ```
/// let old = field_model::open("../fixtures/diff/old.pdb")?.graph()?;
/// let new = field_model::open("../fixtures/diff/new.pdb")?.graph()?;
/// let diff = old.diff(&new);
/// for ty in diff.types().iter().filter(|ty| ty.is_breaking()) {
///     println!("{} reaches {} other types", ty.name, ty.reaches.len());
/// }
/// assert!(diff.is_breaking());
/// # Ok::<(), field_model::Error>(())
/// ```
#[derive(Debug)]
pub struct Diff<'g> {
    pub(crate) old: &'g Graph,
    pub(crate) new: &'g Graph,
    pub(crate) radix: Radix,
    pub(super) types: Vec<TypeDiff<'g>>,
    pub(super) symbols: Vec<SymbolDiff<'g>>,
    pub(super) exports: Option<ExportCounts>,
    pub(super) symbol_doubts: Vec<SymbolDoubt>,
    /// For each side, whether its exports would have been compared and are unknown.
    pub(crate) lacks_exports: [bool; 2],
    /// Of all changes, listed or not.
    pub(crate) counts: ChangeCounts,
    pub(crate) is_only_breaking: bool,
    pub(super) not_compared: Vec<NotCompared>,
    pub(super) unchanged: usize,
    pub(super) missed: Vec<NotCompared>,
    pub(super) left_out: LeftOut,
    /// Whether no type at all was judged.
    pub(super) is_idle: bool,
    pub(super) is_by_source: bool,
    /// For each of `not_compared`, its type and what it means for the verdict.
    pub(super) doubts: Vec<(Definition<'g>, Doubt)>,
    /// The compared types with an offset that rests on an assumption.
    pub(super) assumptions: Vec<(Definition<'g>, &'static str)>,
    /// The old types that are gone, and that a choice by source could not be applied to.
    pub(super) unseen_removals: Vec<Definition<'g>>,
    /// The names in `not_compared` and `missed` that are omissions.
    pub(crate) omitted: HashSet<String>,
    pub(super) verdict: Verdict,
    pub(super) warnings: Vec<String>,
}

/// How many changes there are, and how many things have one.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct ChangeCounts {
    pub(crate) breaking: usize,
    pub(crate) compatible: usize,
    pub(crate) types: usize,
    pub(crate) exports: usize,
    pub(crate) typedefs: usize,
}

/// How many types a diff did not look at.
#[derive(Clone, Copy, Debug, serde::Serialize)]
#[non_exhaustive]
pub struct LeftOut {
    /// Lambdas, futures and other types that a compiler named, which no named type holds and no query asked for.
    pub generated: usize,
    /// The types that the source filter leaves out.
    pub filtered: usize,
}

/// A type that was added or removed, or that has changes of its own.
#[derive(Debug)]
#[non_exhaustive]
pub struct TypeDiff<'g> {
    /// Its name; for an unnamed type, the member that holds it, as in `Packet.header`.
    pub name: String,
    /// `None` if it was added.
    pub old: Option<Definition<'g>>,
    /// `None` if it was removed.
    pub new: Option<Definition<'g>>,
    /// At least one.
    pub changes: Vec<Change<'g>>,
    /// The types that hold it by value or derive from it, directly or not, the nearest first.
    pub reaches: Vec<Reach<'g>>,
    /// Whether `reaches` was cut short, as it is only when very many changes each reach very many types.
    pub reaches_more: bool,
    /// An export of the old side that reaches it, if one does.
    pub export: Option<ExportedSymbol<'g>>,
}

/// A type that holds a changed one.
#[derive(Debug)]
#[non_exhaustive]
pub struct Reach<'g> {
    /// Its name, as in [`TypeDiff::name`].
    pub name: String,
    /// What it was.
    pub old: Definition<'g>,
    /// What it is.
    pub new: Definition<'g>,
    /// How many of its members moved because something that it holds changed.
    pub moved: usize,
}

/// A type whose layouts could not be compared. What it declares was still compared.
#[derive(Debug, serde::Serialize)]
#[non_exhaustive]
pub struct NotCompared {
    /// The type's name.
    pub name: String,
    /// What is unknown, and on which side.
    pub reason: String,
}

impl<'g> Diff<'g> {
    /// The types with changes of their own: those with a breaking one first, then by name.
    pub fn types(&self) -> &[TypeDiff<'g>] {
        &self.types
    }

    /// The exports and typedefs with changes, and the library if it was renamed, in the same order.
    pub fn symbols(&self) -> &[SymbolDiff<'g>] {
        &self.symbols
    }

    /// How many exports both sides have. `None` if exports were not compared, as those of a side are unknown.
    pub fn exports(&self) -> Option<ExportCounts> {
        self.exports
    }

    /// The types whose layout is unknown on either side, by name.
    pub fn not_compared(&self) -> &[NotCompared] {
        &self.not_compared
    }

    /// How many types were compared in full, and neither changed nor hold one that did.
    pub fn unchanged(&self) -> usize {
        self.unchanged
    }

    /// Whether any change is breaking, allowed or not.
    pub fn is_breaking(&self) -> bool {
        self.types.iter().any(TypeDiff::is_breaking)
            || self.symbols.iter().any(SymbolDiff::is_breaking)
    }

    /// The queries whose types could not be judged, each with the reason. A glob needs only one of its types judged.
    pub fn missed(&self) -> &[NotCompared] {
        &self.missed
    }

    /// How many types were not looked at.
    pub fn left_out(&self) -> LeftOut {
        self.left_out
    }

    /// Whether it passes, and why not. Each breaking change is a finding.
    pub fn verdict(&self) -> &Verdict {
        &self.verdict
    }

    /// The old and the new graph, as they were compared.
    pub fn graphs(&self) -> [&'g Graph; 2] {
        [self.old, self.new]
    }

    /// Ways in which the two sides were not made alike, so that they may differ though the source does not.
    pub fn warnings(&self) -> impl ExactSizeIterator<Item = &str> {
        self.warnings.iter().map(String::as_str)
    }

    pub(super) fn count_changes(&mut self) {
        let mut counts = ChangeCounts {
            types: self.types.len(),
            ..ChangeCounts::default()
        };
        let of_types = self.types.iter().flat_map(|ty| &ty.changes);
        for change in of_types.chain(self.symbols.iter().flat_map(|symbol| &symbol.changes)) {
            if change.breaking {
                counts.breaking += 1;
            } else {
                counts.compatible += 1;
            }
        }
        for symbol in &self.symbols {
            match symbol.kind {
                SymbolKind::Library => {}
                SymbolKind::Typedef => counts.typedefs += 1,
                _ => counts.exports += 1,
            }
        }
        self.counts = counts;
    }

    pub(super) fn drop_compatible(&mut self) {
        self.types.retain(TypeDiff::is_breaking);
        for ty in &mut self.types {
            ty.changes.retain(|change| change.breaking);
        }
        self.symbols.retain(SymbolDiff::is_breaking);
        for symbol in &mut self.symbols {
            symbol.changes.retain(|change| change.breaking);
        }
    }
}

impl<'g> TypeDiff<'g> {
    /// Whether any of its changes is breaking.
    pub fn is_breaking(&self) -> bool {
        self.changes.iter().any(|change| change.breaking)
    }

    /// The new definition, or the old one if it was removed.
    pub(crate) fn latest(&self) -> Definition<'g> {
        self.new
            .or(self.old)
            .expect("a type is on at least one side")
    }
}
