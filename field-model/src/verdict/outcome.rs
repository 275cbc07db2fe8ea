//! The result of a check.

use super::diagnostic::Diagnostic;

/// What a check found, and what it could not judge.
#[derive(Clone, Debug, Default)]
pub struct Verdict {
    pub(super) findings: Vec<Diagnostic>,
    pub(super) omissions: Vec<Diagnostic>,
    pub(super) warnings: Vec<String>,
}

impl Verdict {
    /// Whether every finding and every omission is allowed.
    pub fn passes(&self) -> bool {
        self.failures().next().is_none()
    }

    /// What is wrong. Those that are allowed are among them.
    pub fn findings(&self) -> &[Diagnostic] {
        &self.findings
    }

    /// What was chosen and could not be judged. Those that are allowed are among them.
    pub fn omissions(&self) -> &[Diagnostic] {
        &self.omissions
    }

    /// The findings, and then the omissions, that are not allowed.
    pub fn failures(&self) -> impl Iterator<Item = &Diagnostic> {
        let all = self.findings.iter().chain(&self.omissions);
        all.filter(|diagnostic| !diagnostic.allowed)
    }

    /// How many findings and omissions are allowed.
    pub fn allowed(&self) -> usize {
        self.findings.len() + self.omissions.len() - self.failures().count()
    }

    /// What the policy allows in vain: entries of the baseline that are gone, and globs that match no id.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }
}
