//! One finding or omission, in the form that all checks share.

use std::path::{Path, PathBuf};

use super::unknown::Remedy;
use crate::Setting;
use crate::graph::{Definition, Shape, Type};
use crate::keyword::keywords;
use crate::names::stable::StableName;

keywords! {
    /// The sorts of omission. The word of each is the [`rule`](Diagnostic::rule) that its id ends in.
    pub enum OmissionKind {
        /// A part of the input could not be read.
        Lost = "lost",
        /// A type or an import was chosen, and too little is known of it.
        NotJudged = "not-judged",
        /// The answer rests on an assumption. Only a strict check has these.
        Assumed = "assumed",
        /// There was nothing at all to judge.
        NothingJudged = "nothing-judged",
    }
}

/// A finding or an omission. Its texts may hold names from the files; see [`Printable`](crate::Printable).
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Diagnostic {
    /// `subject/rule`, such as `Wire.Length/offset`. It is unique in the run, and holds nothing that a rebuild changes.
    /// The second of two that would be the same has `#2` after its subject.
    pub id: String,
    /// The type, member or part of a file that it is about.
    pub subject: String,
    /// What is wrong with the subject, or the word of an [`OmissionKind`].
    pub rule: &'static str,
    /// What was found, or what was not judged and why.
    pub message: String,
    /// What would mend it. Every omission has one.
    pub fix: Option<String>,
    /// The setting that `fix` speaks of, if any.
    pub setting: Option<Setting>,
    /// The source file where that is known, and otherwise the input.
    pub file: PathBuf,
    /// The line of a source file.
    pub line: Option<u32>,
    /// Whether the policy allows it, so that it does not fail the check.
    pub allowed: bool,
}

impl Diagnostic {
    /// Which sort of omission it is; `None` for a finding.
    pub fn omission_kind(&self) -> Option<OmissionKind> {
        OmissionKind::ALL
            .iter()
            .copied()
            .find(|kind| kind.as_str() == self.rule)
    }

    /// A finding. It gets its id when it is added to a verdict.
    pub(crate) fn new(
        subject: impl Into<String>,
        rule: &'static str,
        message: impl Into<String>,
    ) -> Self {
        Self {
            id: String::new(),
            subject: subject.into(),
            rule,
            message: message.into(),
            fix: None,
            setting: None,
            file: PathBuf::new(),
            line: None,
            allowed: false,
        }
    }

    /// An omission, which always says what would mend it.
    pub(crate) fn omission(
        subject: impl Into<String>,
        kind: OmissionKind,
        message: impl Into<String>,
        remedy: Remedy,
    ) -> Self {
        Self {
            fix: Some(remedy.fix.into_owned()),
            setting: remedy.setting,
            ..Self::new(subject, kind.as_str(), message)
        }
    }

    pub(crate) fn with_fix(self, fix: impl Into<String>) -> Self {
        Self {
            fix: Some(fix.into()),
            ..self
        }
    }

    /// A finding about a whole type, at its source line.
    pub(crate) fn of_type(
        ty: Definition<'_>,
        rule: &'static str,
        message: impl Into<String>,
    ) -> Self {
        Self::new(Self::subject_for(ty), rule, message).at(ty)
    }

    /// The omission of a type whose layout is not known well enough, for the reason `why`.
    pub(crate) fn not_judged(ty: Definition<'_>, why: &str, remedy: Remedy) -> Self {
        let message = format!("`{}` was not judged: {why}", ty.source_name());
        Self::omission(
            Self::subject_for(ty),
            OmissionKind::NotJudged,
            message,
            remedy,
        )
        .at(ty)
    }

    /// The omission of a type that passes only if `assumption` holds.
    pub(crate) fn assumed(ty: Definition<'_>, assumption: &str) -> Self {
        let message = format!("`{}` passes only if {assumption}", ty.source_name());
        let remedy = Remedy::new("make sure of that, and allow this id");
        Self::omission(
            Self::subject_for(ty),
            OmissionKind::Assumed,
            message,
            remedy,
        )
        .at(ty)
    }

    /// The name of `ty` without the counters, hashes and paths that differ between two builds.
    pub(crate) fn subject_for(ty: Definition<'_>) -> String {
        let name = StableName::new(ty.source_name(), ty.graph().language());
        match ty.fields().next() {
            // Unnamed types would differ only by their order.
            Some(field) if name.made_up => format!("{}{{{}}}", name.text, field.name()),
            _ => name.text.into_owned(),
        }
    }

    /// `(int, char*)`, by which a subject tells one overload from another.
    pub(crate) fn parameter_list(signature: Type<'_>) -> String {
        let Shape::Function {
            parameters,
            variadic,
            ..
        } = signature.shape()
        else {
            return String::new();
        };
        let mut words: Vec<String> = parameters.map(|parameter| parameter.to_string()).collect();
        if variadic {
            words.push("...".to_owned());
        }
        format!("({})", words.join(", "))
    }

    /// Places it at the source line of `ty`, or else in the file that `ty` was read from.
    pub(crate) fn at(self, ty: Definition<'_>) -> Self {
        match ty.source().filter(|source| !source.is_folder()) {
            Some(source) => self.at_line(Path::new(&*source.file), source.line),
            None => self.in_file(ty.graph().path()),
        }
    }

    /// Line 0 is what compilers record for a line that they do not know.
    pub(crate) fn at_line(self, file: &Path, line: u32) -> Self {
        Self {
            line: Some(line).filter(|&line| line > 0),
            ..self.in_file(file)
        }
    }

    pub(crate) fn in_file(self, file: &Path) -> Self {
        Self {
            file: file.to_owned(),
            ..self
        }
    }
}

/// The id of the `count`th diagnostic with this subject and rule.
pub(super) fn numbered_id(subject: &str, rule: &str, count: usize) -> String {
    if count == 1 {
        format!("{subject}/{rule}")
    } else {
        format!("{subject}#{count}/{rule}")
    }
}
