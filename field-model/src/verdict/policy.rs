//! What a project accepts.

use super::baseline::Baseline;

/// How strictly a check judges, and which findings and omissions do not fail it. By default none is allowed.
#[derive(Clone, Debug, Default)]
pub struct Policy {
    pub(super) strict: bool,
    pub(super) baseline: Baseline,
    pub(super) allowed: Vec<String>,
}

impl Policy {
    /// Fails on every finding and every omission.
    pub fn new() -> Self {
        Self::default()
    }

    /// Also fails on an answer that rests on an assumption, and on a C# type or import that has no native partner and
    /// needs none.
    #[must_use]
    pub fn strict(self, strict: bool) -> Self {
        Self { strict, ..self }
    }

    /// Allows all that a saved report has, beside what earlier baselines allow.
    #[must_use]
    pub fn baseline(mut self, baseline: Baseline) -> Self {
        self.baseline.append(baseline);
        self
    }

    /// Allows each finding and omission whose [`id`](super::Diagnostic::id) matches `glob`, or whose
    /// [`rule`](super::Diagnostic::rule) is `glob`.
    #[must_use]
    pub fn allow(mut self, glob: impl Into<String>) -> Self {
        self.allowed.push(glob.into());
        self
    }

    pub(crate) fn is_strict(&self) -> bool {
        self.strict
    }

    /// What it allows by a plain word, which can only be the name of a rule.
    pub(crate) fn allowed_rules(&self) -> impl Iterator<Item = &str> {
        let all = self.allowed.iter().map(String::as_str);
        all.filter(|glob| !glob.contains(['/', '*', '?']))
    }
}
