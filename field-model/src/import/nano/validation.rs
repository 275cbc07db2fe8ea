//! Runs the format crate's checks on opened files.

use std::path::{Path, PathBuf};

use nano_typedef::{Cause, Finding, Image, ImageSet};

use super::references::References;
use crate::open::File;
use crate::{Error, ErrorKind, Result};

/// What the checks found.
#[derive(Default)]
pub(crate) struct Checked {
    /// Each finding, with its file and, unless the image could not be read at all, its assembly.
    pub(crate) findings: Vec<(PathBuf, Option<String>, Finding)>,
    /// What was not checked, and why.
    pub(crate) warnings: Vec<String>,
    /// The files on a `--ref` path whose images joined.
    pub(crate) references: Vec<PathBuf>,
}

/// Checks the images of `files` as one deployment. `firmware` holds native checksums, by assembly.
///
/// Images on a `--ref` path join the deployment if they are needed. Those that merely lie beside a file do not, or
/// leaving one out could never be noticed. One image alone has nothing to link with, so its references are not checked.
pub(crate) fn validate(files: &[&File], firmware: &[(String, u32)]) -> Result<Checked> {
    let mut checked = Checked::default();
    let mut images: Vec<(&Path, Image<'_>)> = Vec::new();
    for file in files {
        let pieces: Vec<_> = nano_typedef::split(file.input.bytes()).collect();
        if pieces.iter().all(|piece| matches!(piece, Err(error) if matches!(error.cause(), Cause::Truncated { .. }))) {
            super::readable_images(&file.input)?;
        }
        for piece in pieces {
            match piece {
                Ok(image) => images.push((file.path(), image)),
                Err(error) => checked.findings.push((file.path().to_owned(), None, error.into())),
            }
        }
    }

    let places: indexmap::IndexSet<_> =
        files.iter().flat_map(|file| &file.options.references).map(PathBuf::as_path).collect();
    let places = Vec::from_iter(places);
    let references = References::find(images.iter().map(|(_, image)| image), &places);
    checked.warnings.extend(references.warnings.iter().cloned());
    checked.references.extend(references.images().map(|(input, _)| input.path().to_owned()));
    let is_alone = images.len() == 1 && places.is_empty() && checked.findings.is_empty();
    let (paths, images): (Vec<_>, Vec<_>) =
        images.into_iter().chain(references.images().map(|(input, image)| (input.path(), image))).unzip();
    let set = ImageSet::new(images);

    let mut findings = match set.images() {
        [image] if is_alone && image.row_count(nano_typedef::Table::AssemblyRef) > 0 => {
            let advice = "name the images that it is deployed with, or give their folder with --ref";
            checked.warnings.push(format!("{}: its references are not checked; {advice}", paths[0].display()));
            image.validate()
        }
        _ => set.validate(),
    };
    for (assembly, checksum) in firmware {
        let absent = || {
            Error::new(
                ErrorKind::InvalidRequest,
                format!("a native checksum is given for `{assembly}`, but no image has that name"),
            )
        };
        findings.extend(set.check_native_checksum(assembly, *checksum).ok_or_else(absent)?);
    }
    findings.sort_by_key(|finding| finding.image);
    checked.findings.extend(findings.into_iter().map(|finding| {
        let assembly = super::assembly_name(&set.images()[finding.image]).to_owned();
        (paths[finding.image].to_owned(), Some(assembly), finding)
    }));
    Ok(checked)
}
