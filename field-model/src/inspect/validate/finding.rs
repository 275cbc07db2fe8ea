//! One broken rule, whatever the format.

use std::fmt;
use std::path::{Path, PathBuf};

use serde_json::{Map, Value as Json, json};

use crate::keyword::keywords;
use crate::{Printable, Target, output};

keywords! {
    /// How much breaking a rule matters.
    pub enum RuleClass {
        /// The file is invalid, or would not load.
        Error = "error",
        /// It is valid, but outside the Common Language Specification.
        Cls = "cls",
        /// It works, but is probably not what was meant.
        Warning = "warning",
    }
}

/// A validity rule.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Rule {
    pub(super) id: &'static str,
    pub(super) class: RuleClass,
    pub(super) summary: &'static str,
}

impl Rule {
    /// Every rule of the formats that are compiled in.
    pub fn all() -> impl Iterator<Item = Self> {
        let rules = std::iter::empty();
        #[cfg(feature = "ecma335")]
        let rules = rules.chain(super::assembly::rules());
        #[cfg(feature = "nano")]
        let rules = rules.chain(nano_typedef::Rule::ALL.iter().copied().map(super::images::rule));
        rules
    }

    /// The stable id, such as `field-duplicate`.
    pub fn id(self) -> &'static str {
        self.id
    }

    /// How much breaking it matters.
    pub fn class(self) -> RuleClass {
        self.class
    }

    /// What must hold, in one sentence of Markdown.
    pub fn summary(self) -> &'static str {
        self.summary
    }
}

/// A broken rule. Its text fields hold names from the file as they are; its `Display` form is safe to print.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Finding {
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
    pub(super) is_unpacked: bool,
}

impl Finding {
    pub(super) fn new(rule: Rule, file: &Path, part: Option<String>, message: String) -> Self {
        let (token, offset, type_name, member, targets) = Default::default();
        let is_unpacked = part.is_some();
        Self { rule, file: file.to_owned(), part, token, offset, type_name, member, targets, message, is_unpacked }
    }

    /// `Type::member`, or the one of the two that is known.
    pub(super) fn subject(&self) -> Option<String> {
        match (&self.type_name, &self.member) {
            (Some(ty), Some(member)) => Some(format!("{ty}::{member}")),
            (ty, member) => ty.as_ref().or(member.as_ref()).cloned(),
        }
    }

    pub(super) fn token_text(&self) -> Option<String> {
        self.token.map(|token| format!("{token:#010x}"))
    }

    /// All that it says, but for the file and the rule.
    pub(super) fn description(&self) -> String {
        let place: Vec<_> = self.token_text().into_iter().chain(self.subject()).collect();
        let place = if place.is_empty() { String::new() } else { place.join(" ") + ": " };
        let targets: Vec<_> = self.targets.iter().map(|target| target.as_str()).collect();
        let targets = if targets.is_empty() { String::new() } else { format!(" (on {})", targets.join(", ")) };
        format!("{place}{}{targets}", self.message)
    }

    pub(super) fn to_json(&self) -> Map<String, Json> {
        output::without_nulls(json!({
            "rule": self.rule.id,
            "class": self.rule.class,
            "file": self.file.to_string_lossy(),
            "part": self.part,
            "token": self.token_text(),
            "offset": self.offset,
            "type": self.type_name,
            "member": self.member,
            "targets": (!self.targets.is_empty()).then_some(&self.targets),
            "message": self.message,
        }))
    }
}

impl fmt::Display for Finding {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}", Printable(self.file.display()))?;
        self.part.iter().try_for_each(|part| write!(f, "!{}", Printable(part)))?;
        write!(f, ": {}[{}]: {}", self.rule.class, self.rule.id, Printable(self.description()))
    }
}
