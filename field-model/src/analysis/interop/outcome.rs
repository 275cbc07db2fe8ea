//! What the comparison of one pair hands back.

use super::report::Verdict;
use crate::graph::Definition;

/// Two fields, one of each side, whose types are compared as a pair of their own.
pub(super) struct Nested<'g> {
    pub(super) managed: Definition<'g>,
    pub(super) native: Definition<'g>,
    pub(super) offset: u64,
    /// Both fields' paths; `None` for enums, whose values do not make a layout wrong.
    pub(super) fields: Option<(String, String)>,
}

/// What comparing one pair found, apart from the faults of the types that it holds.
pub(super) struct Outcome<'g> {
    pub(super) verdict: Verdict,
    /// Where its own mismatch is.
    pub(super) offset: u64,
    pub(super) nested: Vec<Nested<'g>>,
    pub(super) unmatched: Vec<String>,
}

impl Outcome<'_> {
    pub(super) fn of(verdict: Verdict) -> Self {
        Self { verdict, offset: u64::MAX, nested: Vec::new(), unmatched: Vec::new() }
    }
}
