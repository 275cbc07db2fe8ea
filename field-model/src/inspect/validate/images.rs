//! nanoFramework's findings, in the common form.

use super::{Checks, Finding, Rule, RuleClass, Validation};
use crate::Result;
use crate::import::nano;
use crate::open::File;

pub(super) fn rule(rule: nano_typedef::Rule) -> Rule {
    let class = if rule.is_error() { RuleClass::Error } else { RuleClass::Warning };
    Rule { id: rule.id(), class, summary: rule.summary() }
}

/// Checks the images among `files` together, and returns the other files.
pub(super) fn check<'f>(files: &'f [File], checks: &Checks, validation: &mut Validation) -> Result<Vec<&'f File>> {
    let (images, others): (Vec<_>, Vec<_>) = files.iter().partition(|file| nano::is_image(file));
    if images.is_empty() && checks.native_checksums.is_empty() {
        return Ok(others);
    }
    let checked = nano::validate(&images, &checks.native_checksums)?;
    validation.warnings.extend(checked.warnings);
    validation.files.extend(checked.references);
    validation.findings.extend(checked.findings.into_iter().map(|(file, assembly, found)| Finding {
        token: found.token.map(|token| token.0),
        offset: Some(found.offset as u64),
        is_unpacked: false,
        type_name: found.type_name,
        member: found.member,
        ..Finding::new(rule(found.rule), &file, assembly, found.message)
    }));
    Ok(others)
}
