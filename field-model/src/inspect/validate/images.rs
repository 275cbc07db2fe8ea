//! Checks nanoFramework images together, as one deployment.

use std::path::Path;

use indexmap::{IndexMap, IndexSet};
use nano_typedef::{Cause, Image, ImageSet, Table};

use super::finding::Finding;
use super::rule::Rule;
use super::run::{Run, Unchecked};
use crate::import::nano::images::{assembly_name, readable_images};
use crate::import::nano::references::References;
use crate::open::{File, FileSet};
use crate::resolve::{self, FileKind, Place};
use crate::sorting::Sort;
use crate::verdict::Remedy;
use crate::{Error, ErrorKind, Result, Setting};

/// Checks the images among the files of `set`.
pub(super) fn check(set: &FileSet, run: &mut Run<'_>) -> Result<()> {
    // Each deployment by the folder or the file that it is. The files that were named are the one without a path.
    let mut deployments = IndexMap::<Option<&Path>, Vec<&File>>::new();
    for (file, is_named) in set
        .entries()
        .filter(|(file, _)| file.importer.reads_images())
    {
        match (require_an_image(file), is_named) {
            (Err(error), true) => return Err(error),
            (Err(error), false) => run.lose(set, file, &error),
            (Ok(()), true) => deployments.entry(None).or_default().push(file),
            (Ok(()), false) => {
                let holds_several = nano_typedef::split(file.input.bytes()).nth(1).is_some();
                let home = if holds_several {
                    Some(file.path())
                } else {
                    file.path().parent()
                };
                deployments.entry(home).or_default().push(file);
            }
        }
    }
    let mut with_checksum = IndexSet::new();
    for files in deployments.values() {
        check_deployment(files, run, &mut with_checksum);
    }
    match run
        .checks
        .native_checksums
        .iter()
        .find(|(assembly, _)| !with_checksum.contains(assembly))
    {
        Some((assembly, _)) => {
            let cause =
                format!("a native checksum is given for `{assembly}`, but no image has that name");
            Err(Error::new(ErrorKind::InvalidRequest, cause))
        }
        None => Ok(()),
    }
}

/// It is an error if all that `file` holds is cut short, or is for the .NET Micro Framework.
fn require_an_image(file: &File) -> Result<()> {
    let mut pieces = nano_typedef::split(file.input.bytes());
    if pieces.all(
        |piece| matches!(piece, Err(error) if matches!(error.cause(), Cause::Truncated { .. } | Cause::MicroFramework)),
    ) {
        readable_images(&file.input)?;
    }
    Ok(())
}

/// Images among the references join the deployment if they are needed. Those that merely lie beside a file do not, or
/// leaving one out could never be noticed. One image alone has nothing to link with, so its references are not checked.
///
/// Adds to `with_checksum` the assemblies whose native checksums it has checked.
fn check_deployment(files: &[&File], run: &mut Run<'_>, with_checksum: &mut IndexSet<String>) {
    let (mut paths, mut images) = (Vec::<&Path>::new(), Vec::<Image<'_>>::new());
    let mut has_damage = false;
    for file in files {
        run.count(file);
        let before = images.len();
        let mut split = nano_typedef::split(file.input.bytes());
        for piece in split.by_ref() {
            match piece {
                Ok(image) => images.push(image),
                Err(error) => {
                    has_damage = true;
                    run.add(finding(file.path(), None, error.into()));
                }
            }
        }
        paths.resize(images.len(), file.path());
        let (count, stepped_over) = (images.len() - before, split.bytes_stepped_over() as u64);
        run.validation.images += count;
        run.validation.bytes_stepped_over += stepped_over;
        run.validation.has_deployment_file |= count > 1 || stepped_over > 0;
    }

    let places = named_places(files);
    let needed_by = paths.first().copied().unwrap_or(Path::new(""));
    let references = References::find(&images, needed_by, &places);
    run.validation.warnings.append(&references.warnings);
    let is_alone = images.len() == 1 && places.is_empty() && !has_damage;
    for (input, image) in references.images() {
        run.validation.files.insert(input.path().to_owned());
        paths.push(input.path());
        images.push(image);
    }
    let set = ImageSet::new(images);

    let mut findings = match set.images() {
        [image] if is_alone && image.row_count(Table::AssemblyRef) > 0 => {
            let fix =
                "name the images that it is deployed with, or add their folder as a reference";
            let unchecked = Unchecked {
                file: paths[0],
                part: None,
                type_name: None,
            };
            run.omit(
                &unchecked,
                "its references are not checked",
                Remedy::by(Setting::Reference, fix),
            );
            image.validate()
        }
        _ => set.validate(),
    };
    for (assembly, checksum) in &run.checks.native_checksums {
        if let Some(found) = set.check_native_checksum(assembly, *checksum) {
            with_checksum.insert(assembly.clone());
            findings.extend(found);
        }
    }
    findings.order_by_key(|found| found.image);
    for found in findings {
        let assembly = assembly_name(&set.images()[found.image]).to_owned();
        if run.verdict.is_strict() || !is_beyond_mending(&assembly, found.rule) {
            run.add(finding(paths[found.image], Some(assembly), found));
        }
    }
}

/// Whether it is a harmless habit of the metadata processor, in a package that the nanoFramework project builds.
fn is_beyond_mending(assembly: &str, rule: nano_typedef::Rule) -> bool {
    use nano_typedef::Rule::{AttributeOwner, DroppedBase, EnumValue, StubIndex, UnownedRow};
    const OFFICIAL: [&str; 6] = [
        "mscorlib",
        "System",
        "Windows",
        "nanoFramework",
        "Iot.Device",
        "UnitsNet",
    ];
    let is_official = OFFICIAL.iter().any(|family| {
        let rest = assembly.strip_prefix(family);
        rest.is_some_and(|rest| rest.is_empty() || rest.starts_with('.'))
    });
    is_official
        && matches!(
            rule,
            AttributeOwner | DroppedBase | EnumValue | StubIndex | UnownedRow
        )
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

/// The resolvers and the references that `files` were opened with.
fn named_places(files: &[&File]) -> Vec<Place> {
    let mut places = Vec::new();
    let mut seen = Vec::new();
    for file in files {
        if !seen.contains(&&file.options) {
            seen.push(&file.options);
            let options = file.options.clone().default_search(false);
            places.extend(resolve::places(FileKind::NanoImage, file.path(), &options));
        }
    }
    places
}

#[cfg(test)]
mod tests {
    use nano_typedef::Rule::{DuplicateAssembly, MissingAssembly, StubIndex};

    use super::is_beyond_mending;

    #[test]
    fn only_the_processors_habits_in_official_packages_are_left_out() {
        assert!(is_beyond_mending("System.Net", StubIndex));
        assert!(is_beyond_mending("mscorlib", StubIndex));
        assert!(!is_beyond_mending("SystemMonitor", StubIndex));
        assert!(!is_beyond_mending("System.Net", MissingAssembly));
        assert!(!is_beyond_mending("System.Net", DuplicateAssembly));
    }
}
