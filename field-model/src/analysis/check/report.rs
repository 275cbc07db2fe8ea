//! What a check found.

use std::path::Path;

use crate::Graphs;
use crate::graph::{Definition, Graph};
use crate::keyword::keywords;
use crate::text::counted;

keywords! {
    /// What a rule asks for. Each is a key of the rules file.
    pub enum Limit {
        /// Each pattern matches a type, and the rule judges one.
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

/// A broken budget, or one that could not be judged.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Finding<'g> {
    /// The line of the rules file that the rule starts on.
    pub line: u32,
    /// The rule's `name`, if it has one.
    pub rule: Option<String>,
    /// The part of the rule that it is about.
    pub limit: Limit,
    /// The type, unless the rule found none.
    pub definition: Option<Definition<'g>>,
    /// The paths of the members at fault.
    pub members: Vec<String>,
    /// What is wrong, in one sentence. It may hold names from the file.
    pub message: String,
    /// Whether the budget is known to be broken. Otherwise it could not be judged.
    pub is_judged: bool,
    /// Whether it fails the check. One that was not judged does if the rule names the type, or the check is strict.
    pub fails: bool,
}

/// The result of [`Rules::check`](super::Rules::check).
#[derive(Debug)]
pub struct Check<'g> {
    pub(crate) rules_path: &'g Path,
    pub(crate) graphs: &'g [Graph],
    pub(super) rules: usize,
    pub(super) types: Vec<Definition<'g>>,
    pub(super) findings: Vec<Finding<'g>>,
    pub(super) omissions: Vec<String>,
}

impl<'g> Check<'g> {
    /// The types that the rules chose, each once.
    pub fn types(&self) -> &[Definition<'g>] {
        &self.types
    }

    /// Its findings, in the order of the rules.
    pub fn findings(&self) -> &[Finding<'g>] {
        &self.findings
    }

    /// What else fails the check: files that could not be read, in whole or in part.
    pub fn omissions(&self) -> &[String] {
        &self.omissions
    }

    /// Also counts the files that were left out of the folders because they are damaged.
    #[must_use]
    pub fn with_unread(mut self, graphs: &Graphs) -> Self {
        let count = graphs.losses().len() as u64;
        self.omissions
            .extend((count > 0).then(|| format!("{} could not be read", counted(count, "file"))));
        self
    }

    /// Whether every budget is kept, and all that had to be judged was.
    pub fn passes(&self) -> bool {
        self.omissions.is_empty() && self.findings.iter().all(|finding| !finding.fails)
    }

    /// One line that says how much was checked, found and left out.
    pub fn summary(&self) -> String {
        let judged = self
            .findings
            .iter()
            .filter(|finding| finding.is_judged)
            .count();
        format!(
            "{} on {}: {}, {} not judged",
            counted(self.rules as u64, "rule"),
            counted(self.types.len() as u64, "type"),
            counted(judged as u64, "finding"),
            self.findings.len() - judged
        )
    }
}
