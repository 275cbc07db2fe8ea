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
mod validation;

#[cfg(feature = "ecma335")]
use assembly::check as check_assembly;
pub use checks::Checks;
pub use finding::Finding;
pub use rule::{Rule, RuleClass};
pub use validation::Validation;

use crate::open::File;
use crate::{Error, Result};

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
    let mut validation = Validation {
        checked: files.len(),
        strict: checks.strict,
        ..Validation::default()
    };
    validation
        .files
        .extend(files.iter().map(|file| file.path().to_owned()));
    #[cfg(feature = "nano")]
    let files = images::check(files, checks, &mut validation)?;
    for file in files {
        if !check_assembly(file, checks, &mut validation)? {
            let cause = "only .NET assemblies and nanoFramework images have rules to check, and this is neither";
            return Err(Error::unsupported(file.path(), cause));
        }
    }
    let gone;
    (validation.findings, validation.allowed, gone) = checks.sift(validation.findings);
    if gone > 0 {
        let gone = crate::text::counted(gone as u64, "finding");
        validation.warnings.push(format!(
            "the baseline allows {gone} that this run did not make"
        ));
    }
    if let Some(left_out) = validation.left_out().filter(|_| checks.strict) {
        validation.warnings.push(format!(
            "{left_out} could not be checked, and the check is strict"
        ));
    }
    Ok(validation)
}

/// Without the feature, no file is an assembly.
#[cfg(not(feature = "ecma335"))]
fn check_assembly(_: &File, _: &Checks, _: &mut Validation) -> Result<bool> {
    Ok(false)
}
