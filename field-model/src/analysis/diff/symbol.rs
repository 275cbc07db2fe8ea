//! The changes to what is no type: an export, a typedef, or the library itself.

use super::change::Change;
use crate::graph::{ExportedSymbol, SourceLine};
use crate::keyword::keywords;
use crate::verdict::{OmissionKind, Remedy};

keywords! {
    /// What a [`SymbolDiff`] is about.
    pub enum SymbolKind {
        /// The library as a whole.
        Library = "library",
        /// An exported function or method.
        Function = "function",
        /// An exported variable.
        Variable = "variable",
        /// An export of which the file does not say what it is.
        Export = "export",
        /// A typedef.
        Typedef = "typedef",
    }
}

/// An export or a typedef that changed, came or went, or a library with another name.
#[derive(Debug)]
#[non_exhaustive]
pub struct SymbolDiff<'g> {
    /// Its name as the source has it, with its version after `@`.
    pub name: String,
    /// What it is.
    pub kind: SymbolKind,
    /// At least one. None of them has a member.
    pub changes: Vec<Change<'g>>,
    /// For an export, its entry in the old table or, if it was added, in the new one.
    pub symbol: Option<ExportedSymbol<'g>>,
    /// For a typedef, an export of the old side that reaches it, if one does.
    pub export: Option<ExportedSymbol<'g>>,
    pub(super) source: Option<SourceLine<'g>>,
}

impl SymbolDiff<'_> {
    /// Whether any of its changes is breaking.
    pub fn is_breaking(&self) -> bool {
        self.changes.iter().any(|change| change.breaking)
    }

    /// Whether a report would say the same of both.
    pub(super) fn reads_like(&self, other: &Self) -> bool {
        let messages = self.changes.iter().map(|change| &change.message);
        (&self.name, self.kind) == (&other.name, other.kind)
            && messages.eq(other.changes.iter().map(|change| &change.message))
    }
}

/// How many exports of the old side were compared, by what the files know of them.
#[derive(Clone, Copy, Debug, Default, serde::Serialize)]
#[non_exhaustive]
pub struct ExportCounts {
    /// With a signature or a type.
    pub described: usize,
    /// By name, as a side has no debug information for them.
    pub by_name: usize,
}

/// What is left to do where no better file would tell.
pub(super) const CHECK_BY_HAND: Remedy =
    Remedy::new("make sure that old programs still work, and allow this id");

/// An export, or the way that a type is passed, that was not judged in full.
#[derive(Debug)]
pub(super) struct SymbolDoubt {
    pub(super) subject: String,
    pub(super) message: String,
    pub(super) kind: OmissionKind,
    pub(super) remedy: Remedy,
}
