//! The choices of a validation.

use crate::options::Target;

/// What [`validate`](super::validate) checks beyond its defaults.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Checks {
    pub(super) cls: bool,
    pub(super) target: Option<Target>,
    pub(super) native_checksums: Vec<(String, u32)>,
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
        Self { target: Some(target), ..self }
    }

    /// Adds the checksum that a device's firmware has for the native part of a nanoFramework assembly.
    #[must_use]
    pub fn native_checksum(mut self, assembly: impl Into<String>, checksum: u32) -> Self {
        self.native_checksums.push((assembly.into(), checksum));
        self
    }
}
