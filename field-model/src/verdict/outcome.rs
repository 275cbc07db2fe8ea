//! The result of a check.

use foldhash::HashSet;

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

    /// Lets `change` edit each message, given its id.
    pub(crate) fn reword(&mut self, change: &mut dyn FnMut(&str, &mut String)) {
        for diagnostic in self.findings.iter_mut().chain(&mut self.omissions) {
            change(&diagnostic.id, &mut diagnostic.message);
        }
    }

    /// Adds the verdict of the same check on another runtime. An id that both have counts once.
    ///
    /// A subject that is not judged on one runtime adds nothing where another has found it at fault.
    pub(crate) fn merge(&mut self, other: Self) {
        let all = self.findings.iter().chain(&self.omissions);
        let ids: HashSet<String> = all.map(|known| known.id.clone()).collect();
        let mut at_fault = HashSet::default();
        for finding in &self.findings {
            let subject = finding.subject.as_str();
            let owners = subject.match_indices('.').map(|(at, _)| &subject[..at]);
            at_fault.extend(owners.chain([subject]).map(str::to_owned));
        }
        for finding in other.findings {
            if !ids.contains(&finding.id) {
                self.findings.push(finding);
            }
        }
        for omission in other.omissions {
            if !ids.contains(&omission.id) && !at_fault.contains(&omission.subject) {
                self.omissions.push(omission);
            }
        }
        self.warnings
            .retain(|warning| other.warnings.contains(warning));
    }
}
