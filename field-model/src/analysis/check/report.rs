//! What a check of budgets found.

use std::path::Path;

use crate::graph::{Definition, Graph};
use crate::keyword::keywords;
use crate::verdict::{Diagnostic, Verdict};

keywords! {
    /// What a rule asks for. Each is a key of the rules file.
    pub enum Limit {
        /// Each pattern matches a type.
        Types = "types",
        /// The type is no larger than a number of bytes.
        MaxSize = "max-size",
        /// Its holes and tail padding are no more than a number of bytes.
        MaxWaste = "max-waste",
        /// It has grown by no more than a number of bytes since the baseline.
        MaxGrowth = "max-growth",
        /// No two of some members share a cache line.
        Apart = "apart",
        /// Some members all lie in one cache line.
        Together = "together",
    }
}

/// The rule and the type that a finding is about.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct BrokenRule<'g> {
    /// The line of the rules file that the rule starts on.
    pub line: u32,
    /// The rule's `name`, if it has one.
    pub name: Option<String>,
    /// The part of the rule that is broken.
    pub limit: Limit,
    /// The type, unless the rule found none.
    pub definition: Option<Definition<'g>>,
    /// The paths of the members at fault.
    pub members: Vec<String>,
}

/// The result of [`Rules::check`](super::Rules::check).
#[derive(Debug)]
pub struct Check<'g> {
    pub(crate) rules_path: &'g Path,
    pub(super) graphs: Vec<&'g Graph>,
    /// How many rules there are.
    pub(crate) rules: usize,
    pub(super) types: Vec<Definition<'g>>,
    /// One for each finding of the verdict.
    pub(super) broken: Vec<BrokenRule<'g>>,
    /// The types that have an omission, each with its id.
    pub(crate) not_judged: Vec<(Definition<'g>, String)>,
    /// How many types pass on an assumption, such as that they are new since the baseline.
    pub(crate) assumed: usize,
    pub(super) verdict: Verdict,
}

impl<'g> Check<'g> {
    /// Whether it passes, and why not.
    pub fn verdict(&self) -> &Verdict {
        &self.verdict
    }

    /// The graphs that were judged.
    pub fn graphs(&self) -> &[&'g Graph] {
        &self.graphs
    }

    /// The types that the rules chose, each once.
    pub fn types(&self) -> &[Definition<'g>] {
        &self.types
    }

    /// The findings of the verdict, in the order of the rules, each with what it is about.
    pub fn findings(&self) -> impl ExactSizeIterator<Item = (&Diagnostic, &BrokenRule<'g>)> {
        self.verdict.findings().iter().zip(&self.broken)
    }
}
