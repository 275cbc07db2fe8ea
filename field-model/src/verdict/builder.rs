//! Collects findings and omissions, gives each its id, and marks those that the policy allows.

use std::path::Path;

use foldhash::{HashMap, HashSet};
use wildmatch::WildMatch;

use super::baseline::{Accepted, subject_in_file};
use super::diagnostic::{Diagnostic, OmissionKind, numbered_id};
use super::outcome::Verdict;
use super::policy::Policy;
use super::unknown::Remedy;
use crate::graph::{Binding, Graph};
use crate::text::counted;
use crate::{Loss, LossKind};

/// The only way to make a [`Verdict`].
pub(crate) struct VerdictBuilder<'p> {
    policy: &'p Policy,
    verdict: Verdict,
    ids: Ids,
    /// The baseline's entries by their ids, and whether each was met again.
    accepted: HashMap<String, (&'p Accepted, bool)>,
    /// The policy's globs, and whether each has matched.
    globs: Vec<(&'p str, WildMatch, bool)>,
    /// Several graphs of one file have the same losses.
    losses: HashSet<(&'static str, Loss)>,
}

/// Hands out each id once.
#[derive(Default)]
struct Ids {
    given: HashSet<String>,
    /// For each plain id, the last number that was tried.
    counts: HashMap<String, usize>,
}

impl Ids {
    fn next(&mut self, subject: &str, rule: &str) -> String {
        let count = self
            .counts
            .entry(numbered_id(subject, rule, 1))
            .or_default();
        loop {
            *count += 1;
            let id = numbered_id(subject, rule, *count);
            if self.given.insert(id.clone()) {
                return id;
            }
        }
    }
}

impl<'p> VerdictBuilder<'p> {
    pub(crate) fn new(policy: &'p Policy) -> Self {
        // The first release repeated an id where this one numbers it.
        let mut saved_ids = Ids::default();
        let mut accepted = HashMap::default();
        for entry in &policy.baseline.entries {
            if let Some((subject, rule)) = entry.id.rsplit_once('/') {
                accepted.insert(saved_ids.next(subject, rule), (entry, false));
            }
        }
        let globs = policy
            .allowed
            .iter()
            .map(|glob| (glob.as_str(), WildMatch::new(glob), false));
        Self {
            policy,
            verdict: Verdict::default(),
            ids: Ids::default(),
            accepted,
            globs: globs.collect(),
            losses: HashSet::default(),
        }
    }

    pub(crate) fn is_strict(&self) -> bool {
        self.policy.is_strict()
    }

    /// Gives `diagnostic` its id, and marks it if it is allowed. It does not count until it is added.
    pub(crate) fn identify(&mut self, diagnostic: &mut Diagnostic) {
        diagnostic.id = self.ids.next(&diagnostic.subject, diagnostic.rule);
        diagnostic.allowed |= self.accepts_id(&diagnostic.id);
        for (text, glob, has_matched) in &mut self.globs {
            if *text == diagnostic.rule || glob.matches(&diagnostic.id) {
                *has_matched = true;
                diagnostic.allowed = true;
            }
        }
    }

    /// Whether the baseline has this id.
    pub(crate) fn accepts_id(&mut self, id: &str) -> bool {
        let Some((_, is_met)) = self.accepted.get_mut(id) else {
            return false;
        };
        *is_met = true;
        true
    }

    /// Whether the baseline has this very message under `subject`, which several findings could now claim. Each entry
    /// answers for one of them.
    pub(crate) fn accepts_message(&mut self, subject: &str, rule: &str, message: &str) -> bool {
        let mut count = 1;
        while let Some((entry, is_met)) = self.accepted.get_mut(&numbered_id(subject, rule, count))
        {
            if !*is_met && entry.message == message {
                *is_met = true;
                return true;
            }
            count += 1;
        }
        false
    }

    /// Adds a finding, and returns it with its id.
    pub(crate) fn finding(&mut self, mut finding: Diagnostic) -> &Diagnostic {
        if finding.id.is_empty() {
            self.identify(&mut finding);
        }
        self.verdict.findings.push_mut(finding)
    }

    /// Adds an omission, and returns it with its id.
    pub(crate) fn omission(&mut self, mut omission: Diagnostic) -> &Diagnostic {
        if omission.id.is_empty() {
            self.identify(&mut omission);
        }
        self.verdict.omissions.push_mut(omission)
    }

    /// Adds the omission that nothing in `file` was judged.
    pub(crate) fn nothing_judged(
        &mut self,
        file: &Path,
        subject: &str,
        message: &str,
        remedy: Remedy,
    ) {
        let omission = Diagnostic::omission(subject, OmissionKind::NothingJudged, message, remedy);
        self.omission(omission.in_file(file));
    }

    /// Whether there is any finding or omission so far, allowed or not.
    pub(crate) fn is_empty(&self) -> bool {
        self.verdict.findings.is_empty() && self.verdict.omissions.is_empty()
    }

    /// Adds the losses of `graph` that could hide a finding: those of [`LossKind::Anything`], and of the kinds that
    /// this check `also_needs`. `side` starts their ids, where a check has two sides.
    pub(crate) fn losses_of(&mut self, graph: &Graph, also_needs: &[LossKind], side: &'static str) {
        for loss in graph.losses() {
            // A nanoFramework type has no layout in bytes that could be marked as unknown.
            let is_unmarked = loss.kind == LossKind::Layouts && graph.binding() == Binding::Slot;
            if loss.kind == LossKind::Anything || also_needs.contains(&loss.kind) || is_unmarked {
                self.loss(loss, side);
            }
        }
    }

    /// Adds one loss, whatever its kind.
    pub(crate) fn loss(&mut self, loss: &Loss, side: &'static str) {
        if !self.losses.insert((side, loss.clone())) {
            return;
        }
        let part = subject_in_file(&loss.file.to_string_lossy(), Some(&loss.part), None, None);
        let message = format!("{}: {}", loss.file.display(), loss.cause);
        let omission = Diagnostic::omission(
            format!("{side}{part}"),
            OmissionKind::Lost,
            message,
            Remedy::for_loss(loss),
        );
        self.omission(omission.in_file(&loss.file));
    }

    /// How many findings and omissions there are, for [`since`](Self::since).
    pub(crate) fn mark(&self) -> (usize, usize) {
        (self.verdict.findings.len(), self.verdict.omissions.len())
    }

    /// The verdict on one part of a run: on all that was added after `mark`.
    pub(crate) fn since(&self, (findings, omissions): (usize, usize)) -> Verdict {
        Verdict {
            findings: self.verdict.findings[findings..].to_vec(),
            omissions: self.verdict.omissions[omissions..].to_vec(),
            warnings: Vec::new(),
        }
    }

    /// Does not count as gone the baseline's entries that this run did not look for.
    pub(crate) fn excuse(&mut self, was_not_sought: impl Fn(&str) -> bool) {
        self.accepted.retain(|id, _| !was_not_sought(id));
    }

    pub(crate) fn finish(mut self) -> Verdict {
        let gone = self.accepted.values().filter(|(_, is_met)| !is_met).count();
        if gone > 0 {
            let gone = counted(gone as u64, "finding");
            let warning =
                format!("the baseline allows {gone} that this run did not make; save it again");
            self.verdict.warnings.push(warning);
        }
        for (text, _, has_matched) in self.globs {
            if !has_matched {
                self.verdict.warnings.push(format!(
                    "`{text}` is allowed, and nothing has that id or rule"
                ));
            }
        }
        self.verdict
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::verdict::Baseline;

    fn judge(policy: &Policy, subjects: &[&str]) -> Verdict {
        let mut builder = VerdictBuilder::new(policy);
        for subject in subjects {
            builder.finding(Diagnostic::new(*subject, "size", "too large"));
        }
        builder.finish()
    }

    fn failing(verdict: &Verdict) -> Vec<&str> {
        verdict
            .failures()
            .map(|failure| failure.id.as_str())
            .collect()
    }

    #[test]
    fn ids_are_unique_even_where_a_name_looks_numbered() {
        let verdict = judge(&Policy::new(), &["A", "A#2", "A"]);
        assert_eq!(failing(&verdict), ["A/size", "A#2/size", "A#3/size"]);
    }

    #[test]
    fn baseline_allows_an_id_as_often_as_it_has_it() {
        let saved = r#"{"pairs":[{"id":"A/size","mismatches":[{"id":"A/size"},{"id":"A/size"}]}],"omissions":["old"]}"#;
        let policy = Policy::new().baseline(Baseline::read("saved", saved.as_bytes()).unwrap());
        assert!(judge(&policy, &["A", "A"]).passes());
        assert_eq!(failing(&judge(&policy, &["A", "A", "A"])), ["A#3/size"]);
        assert_eq!(judge(&policy, &["A"]).warnings().len(), 1);
    }

    #[test]
    fn glob_allows_by_id_and_a_word_by_rule() {
        assert_eq!(
            failing(&judge(&Policy::new().allow("A*"), &["A", "AB", "BA"])),
            ["BA/size"]
        );
        assert!(judge(&Policy::new().allow("size"), &["A", "B"]).passes());
        assert!(!judge(&Policy::new().allow("A"), &["A"]).passes());
    }
}
