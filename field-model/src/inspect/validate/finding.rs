//! One broken rule, whatever the format.

use std::path::{Path, PathBuf};

use super::rule::Rule;
use crate::options::Target;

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
    pub(crate) is_unpacked: bool,
}

impl Finding {
    pub(super) fn new(rule: Rule, file: &Path, part: Option<String>, message: String) -> Self {
        let (token, offset, type_name, member, targets) = Default::default();
        let is_unpacked = part.is_some();
        Self {
            rule,
            file: file.to_owned(),
            part,
            token,
            offset,
            type_name,
            member,
            targets,
            message,
            is_unpacked,
        }
    }

    /// `Type::member`, or the one of the two that is known.
    pub(crate) fn subject(&self) -> Option<String> {
        match (&self.type_name, &self.member) {
            (Some(ty), Some(member)) => Some(format!("{ty}::{member}")),
            (ty, member) => ty.as_ref().or(member.as_ref()).cloned(),
        }
    }
}
