//! `validate`: which validity rules a set of files breaks, in one form for all formats.

#[cfg(feature = "ecma335")]
mod assembly;
mod finding;
#[cfg(feature = "nano")]
mod images;
#[cfg(feature = "ecma335")]
mod loading;
mod sarif;

use std::io::Write;
use std::path::{Path, PathBuf};

use indexmap::IndexSet;

use crate::open::File;
use crate::text::counted;
use crate::{Error, Result, Target, output};
#[cfg(feature = "ecma335")]
use assembly::check as check_assembly;
pub use finding::{Finding, Rule, RuleClass};

/// What [`validate`] checks beyond its defaults.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Checks {
    cls: bool,
    target: Option<Target>,
    native_checksums: Vec<(String, u32)>,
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

/// Checks .NET assemblies, each alone, and nanoFramework images, all as one deployment.
///
/// A damaged file is checked as far as it can be read. It is an error if a file is of another format, or if nothing
/// in it can be read.
///
/// ```no_run
/// use field_model::{Checks, open, validate};
///
/// for finding in validate(&[open("App.dll")?], &Checks::new().cls(true))?.findings() {
///     println!("{finding}");
/// }
/// # Ok::<(), field_model::Error>(())
/// ```
pub fn validate(files: &[File], checks: &Checks) -> Result<Validation> {
    let mut validation = Validation { checked: files.len(), ..Validation::default() };
    validation.files.extend(files.iter().map(|file| file.path().to_owned()));
    #[cfg(feature = "nano")]
    let files = images::check(files, checks, &mut validation)?;
    for file in files {
        if !check_assembly(file, checks, &mut validation)? {
            let cause = "only .NET assemblies and nanoFramework images have rules to check, and this is neither";
            return Err(Error::unsupported(file.path(), cause));
        }
    }
    Ok(validation)
}

/// Without the feature, no file is an assembly.
#[cfg(not(feature = "ecma335"))]
fn check_assembly(_: &File, _: &Checks, _: &mut Validation) -> Result<bool> {
    Ok(false)
}

/// What [`validate`] found.
#[derive(Clone, Debug, Default)]
pub struct Validation {
    findings: Vec<Finding>,
    warnings: IndexSet<String>,
    files: IndexSet<PathBuf>,
    checked: usize,
}

impl Validation {
    /// The broken rules: those of images first, then module by module.
    pub fn findings(&self) -> &[Finding] {
        &self.findings
    }

    /// Whether there is no finding but of [`RuleClass::Warning`].
    pub fn passed(&self) -> bool {
        self.findings.iter().all(|finding| finding.rule.class() == RuleClass::Warning)
    }

    /// What could not be checked, and why. They may hold names from the files.
    pub fn warnings(&self) -> impl ExactSizeIterator<Item = &str> {
        self.warnings.iter().map(String::as_str)
    }

    /// The files that were read, referenced assemblies included.
    pub fn files(&self) -> impl Iterator<Item = &Path> {
        self.files.iter().map(PathBuf::as_path)
    }

    /// Writes a line for each finding, and one that counts them.
    pub fn write_text(&self, out: &mut dyn Write) -> Result<()> {
        self.findings.iter().try_for_each(|finding| writeln!(out, "{finding}"))?;
        let classes = [(RuleClass::Error, "error"), (RuleClass::Cls, "CLS finding"), (RuleClass::Warning, "warning")];
        let counts =
            classes.map(|(class, noun)| (self.findings.iter().filter(|it| it.rule.class() == class).count(), noun));
        let counts: Vec<_> =
            counts.iter().filter(|count| count.0 > 0).map(|&(n, noun)| counted(n as u64, noun)).collect();
        let counts = if counts.is_empty() { "no findings".to_owned() } else { counts.join(", ") };
        Ok(writeln!(out, "{counts} in {}", counted(self.checked as u64, "file"))?)
    }

    /// Writes a JSON list with an object for each finding.
    pub fn write_json(&self, out: &mut dyn Write) -> Result<()> {
        output::write_json_list(self.findings.iter().map(Finding::to_json), out)
    }

    /// Writes a SARIF 2.1.0 log, as code scanning services read.
    pub fn write_sarif(&self, out: &mut dyn Write) -> Result<()> {
        output::write_json(&sarif::log(self), out)
    }
}
