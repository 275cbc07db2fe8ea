//! The result of a validation.

use std::path::{Path, PathBuf};

use indexmap::IndexSet;

use super::finding::Finding;
use crate::Setting;
use crate::verdict::Verdict;
use crate::warnings::Warnings;

/// What [`validate`](super::validate) found.
#[derive(Clone, Debug, Default)]
pub struct Validation {
    pub(super) findings: Vec<Finding>,
    pub(super) allowed: Vec<Finding>,
    pub(super) verdict: Verdict,
    pub(super) warnings: Warnings,
    /// The same, with what several files have in common said once.
    pub(super) warning_texts: Vec<String>,
    pub(super) files: IndexSet<PathBuf>,
    /// How many files were checked.
    pub(crate) checked: usize,
    /// Whether some file holds more than one image, or more than an image.
    pub(crate) has_deployment_file: bool,
    pub(crate) keeps_private: bool,
    pub(super) images: usize,
    pub(super) bytes_stepped_over: u64,
}

impl Validation {
    /// Whether it passes, and why not. A finding of [`RuleClass::Warning`](super::RuleClass::Warning) is not in it.
    pub fn verdict(&self) -> &Verdict {
        &self.verdict
    }

    /// The broken rules that are not allowed: those of images first, then module by module.
    pub fn findings(&self) -> &[Finding] {
        &self.findings
    }

    /// The broken rules that the policy allows.
    pub fn allowed(&self) -> &[Finding] {
        &self.allowed
    }

    /// Why the runtime where a file really runs may answer otherwise. They may hold names from the files.
    pub fn warnings(&self) -> impl ExactSizeIterator<Item = &str> {
        self.warning_texts.iter().map(String::as_str)
    }

    /// The settings that its warnings speak of.
    pub fn settings_to_try(&self) -> impl Iterator<Item = Setting> {
        self.warnings.settings()
    }

    /// How many nanoFramework images could be read in the files that were checked.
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
