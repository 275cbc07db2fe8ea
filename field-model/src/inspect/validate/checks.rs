//! The choices of a validation.

use std::collections::HashMap;
use std::io::Read;
use std::path::Path;

use serde::Deserialize;

use super::finding::Finding;
use super::rule::Rule;
use crate::options::Target;
use crate::{Error, ErrorKind, Result};

/// What [`validate`](super::validate) checks beyond its defaults.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Checks {
    pub(super) cls: bool,
    pub(super) strict: bool,
    pub(super) target: Option<Target>,
    pub(super) native_checksums: Vec<(String, u32)>,
    allowed_rules: Vec<Rule>,
    baseline: Vec<Identity>,
}

/// What makes two findings the same one. Tokens, offsets and folders are left out, as each build may change them.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Deserialize)]
struct Identity {
    rule: String,
    file: String,
    part: Option<String>,
    #[serde(rename = "type")]
    type_name: Option<String>,
    member: Option<String>,
}

impl Identity {
    fn without_folder(mut self) -> Self {
        self.file = self
            .file
            .rsplit(['/', '\\'])
            .next()
            .unwrap_or_default()
            .to_owned();
        self
    }
}

impl Checks {
    /// All rules but the CLS ones, for every target that an assembly is built to run on.
    pub fn new() -> Self {
        Self::default()
    }

    /// Whether the rules of the Common Language Specification are checked.
    #[must_use]
    pub fn cls(self, cls: bool) -> Self {
        Self { cls, ..self }
    }

    /// Whether the validation fails if anything could not be checked.
    #[must_use]
    pub fn strict(self, strict: bool) -> Self {
        Self { strict, ..self }
    }

    /// Checks whether .NET types would load on this target alone.
    #[must_use]
    pub fn target(self, target: Target) -> Self {
        Self {
            target: Some(target),
            ..self
        }
    }

    /// Adds the checksum that a device's firmware has for the native part of a nanoFramework assembly.
    #[must_use]
    pub fn native_checksum(mut self, assembly: impl Into<String>, checksum: u32) -> Self {
        self.native_checksums.push((assembly.into(), checksum));
        self
    }

    /// Allows every finding of the rule with this [id](Rule::id). It is an error if there is no such rule.
    pub fn allow(mut self, rule: &str) -> Result<Self> {
        let missing = || {
            Error::new(
                ErrorKind::InvalidRequest,
                format!("there is no rule `{rule}` to allow"),
            )
        };
        self.allowed_rules.push(
            Rule::all()
                .find(|known| known.id() == rule)
                .ok_or_else(missing)?,
        );
        Ok(self)
    }

    /// Allows the findings in the JSON report of an earlier validation, each as many times as it is listed there.
    pub fn baseline(self, path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        self.read_baseline(
            path,
            std::fs::File::open(path).map_err(|cause| Error::io(path, cause))?,
        )
    }

    /// As [`baseline`](Self::baseline), from `reader`. Messages call it `name`.
    pub fn read_baseline(mut self, name: impl AsRef<Path>, reader: impl Read) -> Result<Self> {
        let findings: Vec<Identity> =
            crate::input::read_baseline(name.as_ref(), reader, "validate")?;
        self.baseline
            .extend(findings.into_iter().map(Identity::without_folder));
        Ok(self)
    }

    /// Splits `findings` into those that count and those that are allowed, and counts the baseline's that are gone.
    pub(super) fn sift(&self, findings: Vec<Finding>) -> (Vec<Finding>, Vec<Finding>, usize) {
        let mut left = HashMap::<&Identity, usize>::new();
        self.baseline
            .iter()
            .for_each(|identity| *left.entry(identity).or_default() += 1);
        let (allowed, counting) = findings.into_iter().partition(|finding| {
            let Finding {
                rule,
                file,
                part,
                type_name,
                member,
                ..
            } = finding.clone();
            let (id, file) = (rule.id().to_owned(), file.to_string_lossy().into_owned());
            let identity = Identity {
                rule: id,
                file,
                part,
                type_name,
                member,
            }
            .without_folder();
            let is_known = left
                .get_mut(&identity)
                .filter(|count| **count > 0)
                .map(|count| *count -= 1)
                .is_some();
            is_known || self.allowed_rules.contains(&rule)
        });
        (counting, allowed, left.values().sum())
    }
}
