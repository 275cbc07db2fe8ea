//! A validation while it is being made.

use std::path::{Path, PathBuf};

use super::checks::Checks;
use super::finding::Finding;
use super::rule::RuleClass;
use super::validation::Validation;
use crate::Error;
use crate::open::{File, FileSet};
use crate::verdict::{Diagnostic, OmissionKind, Remedy, VerdictBuilder, subject_in_file};
use crate::warnings::said_once;

pub(super) struct Run<'a> {
    pub(super) checks: &'a Checks,
    pub(super) validation: Validation,
    pub(super) verdict: VerdictBuilder<'a>,
}

/// What could not be checked: a module, or one of its types.
pub(super) struct Unchecked<'a> {
    pub(super) file: &'a Path,
    /// The entry of a bundle or package, or the assembly of an image.
    pub(super) part: Option<&'a str>,
    pub(super) type_name: Option<&'a str>,
}

impl<'a> Run<'a> {
    pub(super) fn new(checks: &'a Checks) -> Self {
        Self {
            checks,
            validation: Validation::default(),
            verdict: VerdictBuilder::new(&checks.policy),
        }
    }

    /// Records that `file` was checked.
    pub(super) fn count(&mut self, file: &File) {
        self.validation.checked += 1;
        self.validation.keeps_private |= file.options.keep_private;
        self.validation.files.insert(file.path().to_owned());
    }

    /// Gives `finding` its id. One of the class `warning` can be allowed too, but never fails the check.
    pub(super) fn add(&mut self, mut finding: Finding) {
        let mut diagnostic = finding.diagnostic();
        self.verdict.identify(&mut diagnostic);
        finding.id = diagnostic.id.clone();
        let is_allowed = diagnostic.allowed;
        if finding.rule.class() != RuleClass::Warning {
            self.verdict.finding(diagnostic);
        }
        if is_allowed {
            self.validation.allowed.push(finding);
        } else {
            self.validation.findings.push(finding);
        }
    }

    /// `what` is the rest of a sentence that starts with the file.
    pub(super) fn omit(&mut self, unchecked: &Unchecked<'_>, what: &str, remedy: Remedy) {
        let Unchecked {
            file,
            part,
            type_name,
        } = *unchecked;
        let subject = subject_in_file(&file.to_string_lossy(), part, type_name, None);
        let message = match part {
            Some(part) => format!("{}!{part}: {what}", file.display()),
            None => format!("{}: {what}", file.display()),
        };
        let omission = Diagnostic::omission(subject, OmissionKind::NotJudged, message, remedy);
        self.verdict.omission(omission.in_file(file));
    }

    /// Records that a file from one of the folders of `set` gave `error`.
    pub(super) fn lose(&mut self, set: &FileSet, file: &File, error: &Error) {
        if let Some(loss) = set.loss_of(file, error) {
            self.verdict.loss(&loss, "");
        }
    }

    pub(super) fn finish(mut self) -> Validation {
        self.validation.verdict = self.verdict.finish();
        let files = self.validation.files.iter().map(PathBuf::as_path);
        self.validation.warning_texts = said_once(files, self.validation.warnings.iter());
        self.validation
    }
}
