//! Checks nanoFramework images together, as one deployment.

use std::path::{Path, PathBuf};

use indexmap::IndexSet;
use nano_typedef::{Cause, Image, ImageSet, Table};

use super::checks::Checks;
use super::finding::Finding;
use super::rule::Rule;
use super::validation::Validation;
use crate::import::nano::images::{assembly_name, readable_images};
use crate::import::nano::references::References;
use crate::open::File;
use crate::{Error, ErrorKind, Result, Setting};

/// Checks the images among `files`, and returns the other files.
pub(super) fn check<'f>(
    files: &'f [File],
    checks: &Checks,
    validation: &mut Validation,
) -> Result<Vec<&'f File>> {
    let (images, others): (Vec<_>, Vec<_>) =
        files.iter().partition(|file| file.importer.reads_images());
    if !images.is_empty() || !checks.native_checksums.is_empty() {
        check_deployment(&images, checks, validation)?;
    }
    Ok(others)
}

/// Images among the references join the deployment if they are needed. Those that merely lie beside a file do not, or
/// leaving one out could never be noticed. One image alone has nothing to link with, so its references are not checked.
fn check_deployment(files: &[&File], checks: &Checks, validation: &mut Validation) -> Result<()> {
    let mut images: Vec<(&Path, Image<'_>)> = Vec::new();
    for file in files {
        let mut split = nano_typedef::split(file.input.bytes());
        let pieces: Vec<_> = split.by_ref().collect();
        validation.images += pieces.iter().flatten().count();
        validation.bytes_stepped_over += split.bytes_stepped_over() as u64;
        if pieces.iter().all(
            |piece| matches!(piece, Err(error) if matches!(error.cause(), Cause::Truncated { .. } | Cause::MicroFramework)),
        ) {
            readable_images(&file.input)?;
        }
        for piece in pieces {
            match piece {
                Ok(image) => images.push((file.path(), image)),
                Err(error) => validation
                    .findings
                    .push(finding(file.path(), None, error.into())),
            }
        }
    }

    let search: IndexSet<_> = files
        .iter()
        .flat_map(|file| &file.options.references)
        .map(PathBuf::as_path)
        .collect();
    let search = Vec::from_iter(search);
    let references = References::find(images.iter().map(|(_, image)| image), &search);
    validation.warnings.append(&references.warnings);
    validation.files.extend(
        references
            .images()
            .map(|(input, _)| input.path().to_owned()),
    );
    let is_alone = images.len() == 1 && search.is_empty() && validation.findings.is_empty();
    let (paths, images): (Vec<_>, Vec<_>) = images
        .into_iter()
        .chain(
            references
                .images()
                .map(|(input, image)| (input.path(), image)),
        )
        .unzip();
    let set = ImageSet::new(images);

    let mut findings = match set.images() {
        [image] if is_alone && image.row_count(Table::AssemblyRef) > 0 => {
            let advice =
                "name the images that it is deployed with, or add their folder to the references";
            validation.warnings.note_about(
                Setting::Reference,
                format!(
                    "{}: its references are not checked; {advice}",
                    paths[0].display()
                ),
            );
            validation.unchecked_references = true;
            image.validate()
        }
        _ => set.validate(),
    };
    for (assembly, checksum) in &checks.native_checksums {
        let absent = || {
            let cause =
                format!("a native checksum is given for `{assembly}`, but no image has that name");
            Error::new(ErrorKind::InvalidRequest, cause)
        };
        findings.extend(
            set.check_native_checksum(assembly, *checksum)
                .ok_or_else(absent)?,
        );
    }
    findings.sort_by_key(|found| found.image);
    validation
        .findings
        .extend(findings.into_iter().map(|found| {
            let assembly = assembly_name(&set.images()[found.image]).to_owned();
            finding(paths[found.image], Some(assembly), found)
        }));
    Ok(())
}

/// `assembly` is `None` if the image could not be read at all.
fn finding(file: &Path, assembly: Option<String>, found: nano_typedef::Finding) -> Finding {
    Finding {
        token: found.token.map(|token| token.0),
        offset: Some(found.offset as u64),
        is_unpacked: false,
        type_name: found.type_name,
        member: found.member,
        ..Finding::new(Rule::of_images(found.rule), file, assembly, found.message)
    }
}
