//! `validate`: which validity rules a set of files breaks, in one form for all formats.

#[cfg(feature = "ecma335")]
mod assembly;
mod checks;
mod finding;
#[cfg(feature = "nano")]
mod images;
#[cfg(feature = "ecma335")]
mod loading;
mod rule;
mod run;
mod validation;

pub use checks::Checks;
pub use finding::Finding;
pub use rule::{Rule, RuleClass};
pub use validation::Validation;

#[cfg(feature = "ecma335")]
use self::assembly::check as check_assembly;
use self::run::Run;
use crate::open::{File, FileSet};
use crate::{Error, ErrorKind, Result};

/// Checks .NET assemblies, each alone, and nanoFramework images, all as one deployment.
///
/// A damaged file is checked as far as it can be read. It is an error if a file is of another format, or if nothing
/// in it can be read.
///
/// ```no_run
/// use field_model::{Checks, open, validate};
///
/// let validation = validate(&[open("App.dll")?], &Checks::new().cls(true))?;
/// for failure in validation.verdict().failures() {
///     println!("{}: {}", failure.id, failure.message);
/// }
/// # Ok::<(), field_model::Error>(())
/// ```
pub fn validate(files: &[File], checks: &Checks) -> Result<Validation> {
    let mut set = FileSet::default();
    for file in files {
        set.push(file.clone());
    }
    set.validate(checks)
}

impl FileSet {
    /// As [`validate`], also for the assemblies and images that its folders hold. The images of one folder are one
    /// deployment, and so is a file there that holds several. Files of other formats in a folder have no rules.
    pub fn validate(&self, checks: &Checks) -> Result<Validation> {
        checks.require_known_rules()?;
        let mut run = Run::new(checks);
        for loss in self.losses() {
            run.verdict.loss(loss, "");
        }
        #[cfg(feature = "nano")]
        images::check(self, &mut run)?;

        for (file, is_named) in self.entries() {
            #[cfg(feature = "nano")]
            if file.importer.reads_images() {
                continue;
            }
            match check_assembly(file, &mut run) {
                Ok(true) => run.count(file),
                Ok(false) if is_named => {
                    let cause = "only .NET assemblies and nanoFramework images have rules to check, and this is neither";
                    return Err(Error::unsupported(file.path(), cause));
                }
                Ok(false) => {}
                Err(error) if is_named => return Err(error),
                Err(error) => run.lose(self, file, &error),
            }
        }
        if run.validation.checked == 0 && run.verdict.is_empty() {
            let cause = "there is no .NET assembly and no nanoFramework image to check";
            return Err(match self.first_folder() {
                Some(folder) => Error::unsupported(folder, cause),
                None => Error::new(ErrorKind::InvalidRequest, cause),
            });
        }
        Ok(run.finish())
    }
}

/// Without the feature, no file is an assembly.
#[cfg(not(feature = "ecma335"))]
fn check_assembly(_: &File, _: &mut Run<'_>) -> Result<bool> {
    Ok(false)
}
