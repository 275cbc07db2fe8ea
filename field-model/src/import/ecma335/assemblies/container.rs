//! The assemblies inside a single-file bundle or a NuGet package.

use std::path::{Path, PathBuf};

use ecma335_tables::container::{self, ContainerKind};
use ecma335_tables::{ErrorKind, Metadata};
use indexmap::IndexMap;
use semver::Version;

use crate::input::Input;
use crate::warnings::Warnings;
use crate::{Error, Result};

/// What an assembly in a container is called: `container!entry`.
pub(crate) fn entry_path(container: &Path, entry: impl std::fmt::Display) -> PathBuf {
    let mut path = container.as_os_str().to_owned();
    path.push(format!("!{entry}"));
    path.into()
}

/// The assemblies of a container; `None` if the file is itself an assembly.
pub(crate) fn unpack(input: &Input, warnings: &mut Warnings) -> Result<Option<Vec<Input>>> {
    let container = container::assemblies(input.bytes()).map_err(|error| match error.kind() {
        ErrorKind::NoAssemblies => Error::unsupported(input.path(), error),
        _ => Error::unreadable(input.path(), error),
    })?;
    if !matches!(
        container.kind(),
        ContainerKind::Bundle | ContainerKind::Package
    ) {
        return Ok(None);
    }
    let (mut assemblies, mut faults) = (Vec::new(), Vec::new());
    for entry in container.entries() {
        let path = entry_path(input.path(), entry.name());
        match entry
            .read()
            .and_then(|bytes| Metadata::parse(&bytes).map(drop).map(|()| bytes))
        {
            Ok(bytes) => assemblies.push(Input::owned(path, bytes.into_owned())),
            // Packages carry native libraries too.
            Err(error) if error.kind() == ErrorKind::NoMetadata => {}
            Err(error) => faults.push(Error::unreadable(&path, error)),
        }
    }
    if assemblies.is_empty() {
        return Err(faults
            .into_iter()
            .next()
            .unwrap_or_else(|| Error::unsupported(input.path(), "it holds no .NET assembly")));
    }
    warnings.extend(faults.iter().map(Error::to_string));
    Ok(Some(assemblies))
}

/// A package holds one assembly built for several frameworks. This keeps the newest build of each, and says so.
pub(super) fn newest_builds(
    container: &Input,
    assemblies: Vec<Input>,
    warnings: &mut Warnings,
) -> Vec<Input> {
    let prefix = container.path().to_string_lossy().len() + 1;
    let entry_of = |assembly: &Input| {
        assembly
            .path()
            .to_string_lossy()
            .get(prefix..)
            .unwrap_or_default()
            .to_lowercase()
    };
    let mut builds: IndexMap<String, Vec<Input>> = IndexMap::new();
    for assembly in assemblies {
        let entry = entry_of(&assembly);
        let file_name = entry.rsplit('/').next().unwrap_or_default();
        // These hold translated text and no types.
        if !file_name.ends_with(".resources.dll") {
            builds
                .entry(file_name.to_owned())
                .or_default()
                .push(assembly);
        }
    }
    let newest = |builds: Vec<Input>| {
        let count = builds.len();
        let newest = builds
            .into_iter()
            .rev()
            .max_by_key(|build| rank(&entry_of(build)))?;
        if count > 1 {
            warnings.push(format!(
                "{}: this is the one of {count} builds that is read; unzip another to read it",
                newest.path().display()
            ));
        }
        Some(newest)
    };
    builds.into_values().filter_map(newest).collect()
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
