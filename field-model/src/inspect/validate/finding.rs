//! One broken rule, whatever the format.

use std::path::{Path, PathBuf};

use super::rule::Rule;
use crate::options::Target;
use crate::verdict::{Diagnostic, subject_in_file};

/// A broken rule. Its text fields hold names from the file as they are; its `Display` form is safe to print.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Finding {
    /// What a policy allows it by, such as `App.dll:Net.Packet.Name/layout-reference-alignment`.
    pub id: String,
    /// The rule.
    pub rule: Rule,
    /// The file.
    pub file: PathBuf,
    /// The entry of a bundle or package, or the assembly of a nanoFramework image.
    pub part: Option<String>,
    /// The row at fault, as its format numbers it.
    pub token: Option<u32>,
    /// Where the row or the fault is: in the file, or in the unpacked entry of a bundle or package.
    pub offset: Option<u64>,
    /// The full name of the type that it is about.
    pub type_name: Option<String>,
    /// The field or method that it is about.
    pub member: Option<String>,
    /// The targets on which the rule is broken; empty if it does not depend on the target.
    pub targets: Vec<Target>,
    /// One line on what is wrong.
    pub message: String,
    /// Whether `offset` counts in an unpacked entry, and so means nothing in the file around it.
    pub(crate) is_unpacked: bool,
}

impl Finding {
    pub(super) fn new(rule: Rule, file: &Path, part: Option<String>, message: String) -> Self {
        Self {
            id: String::new(),
            rule,
            file: file.to_owned(),
            is_unpacked: part.is_some(),
            part,
            token: None,
            offset: None,
            type_name: None,
            member: None,
            targets: Vec::new(),
            message,
        }
    }

    /// `Type::member`, or the one of the two that is known.
    pub(crate) fn subject(&self) -> Option<String> {
        match (&self.type_name, &self.member) {
            (Some(ty), Some(member)) => Some(format!("{ty}::{member}")),
            (ty, member) => ty.as_ref().or(member.as_ref()).cloned(),
        }
    }

    pub(crate) fn token_text(&self) -> Option<String> {
        self.token.map(|token| format!("{token:#010x}"))
    }

    /// All that it says, but for the file and the rule.
    pub(crate) fn description(&self) -> String {
        let mut description = self.message.clone();
        let about: Vec<String> = self
            .token_text()
            .into_iter()
            .chain(self.subject())
            .collect();
        if !about.is_empty() {
            description = format!("{}: {description}", about.join(" "));
        }
        if !self.targets.is_empty() {
            let targets: Vec<&str> = self.targets.iter().map(|target| target.as_str()).collect();
            description += &format!(" (on {})", targets.join(", "));
        }
        description
    }

    /// The same, as all checks give it. Its id holds no token, offset or folder, as each build may change them.
    pub(crate) fn diagnostic(&self) -> Diagnostic {
        let subject = subject_in_file(
            &self.file.to_string_lossy(),
            self.part.as_deref(),
            self.type_name.as_deref(),
            self.member.as_deref(),
        );
        let mut diagnostic =
            Diagnostic::new(subject, self.rule.id(), self.description()).in_file(&self.file);
        diagnostic.id = self.id.clone();
        diagnostic
    }
}
