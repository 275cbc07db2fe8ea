//! The assemblies inside a single-file bundle or a NuGet package.

use std::path::{Path, PathBuf};

use ecma335_tables::container::{self, ContainerKind};
use ecma335_tables::{ErrorKind, Metadata, TableId};
use indexmap::IndexMap;
use semver::Version;

use super::declarations::Declarations;
use crate::input::Input;
use crate::sorting::Sort;
use crate::warnings::Warnings;
use crate::{Error, Loss, LossKind, Result};

/// What an assembly in a container is called: `container!entry`.
pub(crate) fn entry_path(container: &Path, entry: impl std::fmt::Display) -> PathBuf {
    let mut path = container.as_os_str().to_owned();
    path.push(format!("!{entry}"));
    path.into()
}

/// One file of a bundle or package.
pub(crate) struct ContainedFile<T> {
    /// Its path inside the container.
    name: String,
    pub(crate) content: T,
}

impl<T> ContainedFile<T> {
    fn file_name(&self) -> String {
        let file_name = self.name.rsplit('/').next().unwrap_or_default();
        file_name.to_lowercase()
    }

    /// Whether it is named as a satellite assembly, which holds translated text.
    fn is_satellite(&self) -> bool {
        self.file_name().ends_with(".resources.dll")
    }
}

/// The assemblies of a bundle or package.
pub(crate) struct Contents {
    path: PathBuf,
    /// There is one at least.
    pub(crate) readable: Vec<ContainedFile<Input>>,
    pub(crate) damaged: Vec<ContainedFile<Error>>,
}

/// `None` if the file is itself an assembly.
pub(crate) fn unpack(input: &Input) -> Result<Option<Contents>> {
    let container = container::assemblies(input.bytes()).map_err(|error| match error.kind() {
        ErrorKind::NoAssemblies => Error::unsupported(input.path(), error),
        _ => Error::unreadable(input.path(), error),
    })?;
    let is_package = container.kind() == ContainerKind::Package;
    if !is_package && container.kind() != ContainerKind::Bundle {
        return Ok(None);
    }
    let (mut readable, mut damaged) = (Vec::new(), Vec::new());
    for entry in container.entries() {
        let name = entry.name().to_string();
        let path = entry_path(input.path(), &name);
        match read_assembly(entry) {
            Ok(bytes) => {
                let content = Input::owned(path, bytes);
                readable.push(ContainedFile { name, content });
            }
            // Packages carry native libraries too. A bundle says which of its files are assemblies.
            Err(error) if is_package && error.kind() == ErrorKind::NoMetadata => {}
            Err(error) => {
                let content = Error::unreadable(&path, error);
                damaged.push(ContainedFile { name, content });
            }
        }
    }
    if readable.is_empty() {
        return Err(match damaged.into_iter().next() {
            Some(first) => first.content,
            None => Error::unsupported(input.path(), "it holds no .NET assembly"),
        });
    }
    Ok(Some(Contents {
        path: input.path().to_owned(),
        readable,
        damaged,
    }))
}

fn read_assembly(entry: &container::Entry<'_>) -> ecma335_tables::Result<Vec<u8>> {
    let bytes = entry.read()?;
    Metadata::parse(&bytes)?;
    Ok(bytes.into_owned())
}

impl Contents {
    /// A package holds one assembly built for several frameworks. This keeps the newest build of each, and tells
    /// `warnings` of all that is left out.
    pub(super) fn newest_builds(self, warnings: &mut Warnings) -> Vec<Input> {
        for entry in &self.damaged {
            let (name, cause) = (&entry.name, entry.content.cause());
            if entry.is_satellite() {
                warnings.note(entry.content.to_string());
            } else {
                let cause = format!("{name} cannot be read: {cause}");
                warnings.lose(Loss::new(LossKind::Anything, &self.path, name, cause));
            }
        }
        let mut by_file_name: IndexMap<String, Vec<ContainedFile<Input>>> = IndexMap::new();
        for entry in self.readable {
            if !entry.is_satellite() || has_types(&entry.content) {
                let builds = by_file_name.entry(entry.file_name()).or_default();
                builds.push(entry);
            }
        }
        let mut kept = Vec::new();
        for mut builds in by_file_name.into_values() {
            builds.order_by_cached_key(|build| std::cmp::Reverse(rank(&build.name.to_lowercase())));
            let newest = builds.remove(0);
            if !builds.is_empty() {
                report_other_builds(&self.path, &newest, &builds, warnings);
            }
            kept.push(newest.content);
        }
        kept
    }
}

fn has_types(assembly: &Input) -> bool {
    // The first row is `<Module>`.
    Metadata::parse(assembly.bytes()).is_ok_and(|it| it.row_count(TableId::TypeDef) > 1)
}

/// A build that is not read is lost only if it declares something that the newest does not.
fn report_other_builds(
    container: &Path,
    newest: &ContainedFile<Input>,
    others: &[ContainedFile<Input>],
    warnings: &mut Warnings,
) {
    warnings.note(format!(
        "{}: this is the one of {} builds that is read; unzip another to read it",
        newest.content.path().display(),
        others.len() + 1
    ));
    let read = Declarations::of(&newest.content);
    for other in others {
        // These are for the compiler, and never run.
        if other.name.to_lowercase().starts_with("ref/") {
            continue;
        }
        let is_covered = match (&read, Declarations::of(&other.content)) {
            (Some(read), Some(unread)) => read.covers(&unread),
            _ => false,
        };
        if !is_covered {
            let cause = format!(
                "{} is not read, and its types or imports differ from those of {}",
                other.name, newest.name
            );
            let loss = Loss::new(LossKind::Anything, container, &other.name, cause);
            warnings.lose(loss.fix("unzip the package, and name that build"));
        }
    }
}

/// Orders the paths of one assembly's builds, such as `lib/net8.0/a.dll`, from the least to the most wanted.
fn rank(entry: &str) -> (bool, u8, Option<Version>, bool, bool) {
    let framework = entry
        .rsplit('/')
        .skip(1)
        .find(|folder| folder.starts_with("net"))
        .unwrap_or_default();
    let (framework, system) = framework.split_once('-').unwrap_or((framework, ""));
    let number = framework.trim_start_matches(char::is_alphabetic);
    let (family, version) = match number {
        _ if framework.starts_with("netstandard") => (1, format!("{number}.0")),
        _ if number.contains('.') => (2, format!("{number}.0")),
        // The names of .NET Framework, such as `net48` and `net472`, have one digit for each part.
        _ => (
            0,
            [0, 1, 2]
                .map(|part| number.get(part..=part).unwrap_or("0"))
                .join("."),
        ),
    };
    (
        !entry.starts_with("ref/"),
        family,
        version.parse().ok(),
        system.is_empty(),
        entry.starts_with("lib/"),
    )
}

#[cfg(test)]
mod tests {
    use super::rank;

    #[test]
    fn a_newer_framework_wins_and_a_reference_assembly_loses() {
        let order = [
            "ref/net10.0/a.dll",
            "lib/net472/a.dll",
            "lib/net48/a.dll",
            "lib/netstandard2.0/a.dll",
            "lib/net9.0/a.dll",
            "lib/net10.0/a.dll",
        ];
        assert!(
            order
                .map(rank)
                .is_sorted_by(|earlier, later| earlier < later)
        );
    }
}
