//! The choices of a validation.

use super::rule::Rule;
use crate::options::Target;
use crate::verdict::{OmissionKind, Policy};
use crate::{Error, ErrorKind, Result};

/// What [`validate`](super::validate) checks beyond its defaults.
#[derive(Clone, Debug, Default)]
pub struct Checks {
    pub(super) cls: bool,
    pub(super) target: Option<Target>,
    pub(super) native_checksums: Vec<(String, u32)>,
    pub(super) policy: Policy,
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

    /// Sets which findings and omissions are allowed. It is an error if it allows a rule that does not exist.
    #[must_use]
    pub fn policy(self, policy: Policy) -> Self {
        Self { policy, ..self }
    }

    pub(super) fn require_known_rules(&self) -> Result<()> {
        for name in self.policy.allowed_rules() {
            if Rule::all().all(|rule| rule.id() != name) && name.parse::<OmissionKind>().is_err() {
                return Err(Error::new(
                    ErrorKind::InvalidRequest,
                    format!("there is no rule `{name}` to allow"),
                ));
            }
        }
        Ok(())
    }
}
