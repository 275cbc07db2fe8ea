//! The result of a validation, and its verdict.

use std::path::{Path, PathBuf};

use indexmap::IndexSet;

use super::finding::Finding;
use super::rule::RuleClass;
use crate::text::counted;
use crate::warnings::Warnings;

/// What [`validate`](super::validate) found.
#[derive(Clone, Debug, Default)]
pub struct Validation {
    pub(super) findings: Vec<Finding>,
    pub(super) allowed: Vec<Finding>,
    pub(super) warnings: Warnings,
    pub(super) files: IndexSet<PathBuf>,
    /// How many files were named.
    pub(crate) checked: usize,
    pub(super) images: usize,
    pub(super) bytes_stepped_over: u64,
    pub(super) unchecked_types: usize,
    /// Whether a nanoFramework image was checked without the images that it refers to.
    pub(super) unchecked_references: bool,
    pub(super) strict: bool,
}

impl Validation {
    /// The broken rules: those of images first, then module by module.
    pub fn findings(&self) -> &[Finding] {
        &self.findings
    }

    /// The findings that a baseline or an allowed rule has taken out of [`findings`](Self::findings).
    pub fn allowed(&self) -> &[Finding] {
        &self.allowed
    }

    /// Whether there is no finding but of [`RuleClass::Warning`]. A [strict](super::Checks::strict) validation must
    /// also have [left nothing out](Self::left_out).
    pub fn passed(&self) -> bool {
        self.findings
            .iter()
            .all(|finding| finding.rule.class() == RuleClass::Warning)
            && !(self.strict && self.left_out().is_some())
    }

    /// How much was not checked, such as `3 types`. The [warnings](Self::warnings) say why.
    pub fn left_out(&self) -> Option<String> {
        let types =
            (self.unchecked_types > 0).then(|| counted(self.unchecked_types as u64, "type"));
        let references = self
            .unchecked_references
            .then(|| "the references of 1 image".to_owned());
        types
            .into_iter()
            .chain(references)
            .reduce(|types, references| format!("{types} and {references}"))
    }

    /// What could not be checked, and why. They may hold names from the files.
    pub fn warnings(&self) -> impl ExactSizeIterator<Item = &str> {
        self.warnings.iter()
    }

    /// How many nanoFramework images could be read in the files that were named.
    pub fn images(&self) -> usize {
        self.images
    }

    /// How many bytes of those files are in none of these images: firmware, erased flash, and damaged images.
    pub fn bytes_stepped_over(&self) -> u64 {
        self.bytes_stepped_over
    }

    /// The files that were read, referenced assemblies included.
    pub fn files(&self) -> impl Iterator<Item = &Path> {
        self.files.iter().map(PathBuf::as_path)
    }
}
