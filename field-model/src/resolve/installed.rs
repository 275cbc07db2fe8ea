//! Finds the libraries of an installed .NET or Mono.

use std::cmp::Reverse;
use std::env::{self, consts};
use std::ffi::OsString;
use std::fs;
use std::path::{Path, PathBuf};

use semver::Version;

use crate::Target;

const SHARED_FRAMEWORKS: [&str; 3] = [
    "Microsoft.NETCore.App",
    "Microsoft.AspNetCore.App",
    "Microsoft.WindowsDesktop.App",
];

/// Where the installers of .NET, and the packages of Linux distributions and Homebrew, put it.
const DOTNET_FOLDERS: [&str; 6] = [
    "/usr/share/dotnet",
    "/usr/lib/dotnet",
    "/usr/lib64/dotnet",
    "/usr/local/share/dotnet",
    "/opt/homebrew/opt/dotnet/libexec",
    "/snap/dotnet-sdk/current",
];
const MONO_PREFIXES: [&str; 4] = [
    "/usr",
    "/usr/local",
    "/opt/homebrew",
    "/Library/Frameworks/Mono.framework/Versions/Current",
];

/// A runtime whose libraries may be installed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Installation {
    /// The .NET of this major version, or else the nearest.
    Dotnet(u16),
    Mono,
    /// .NET Framework.
    Desktop,
}

impl Installation {
    /// The folders with its libraries. There are none if it is not installed.
    pub(crate) fn folders(self, target: Target) -> Vec<PathBuf> {
        let variable = &|name: &str| env::var_os(name).filter(|value| !value.is_empty());
        match self {
            Self::Dotnet(major) => dotnet(dotnet_roots(variable, target), major.into()),
            Self::Mono => mono(variable).unwrap_or_default(),
            Self::Desktop => match desktop(variable, target) {
                Some(folder) => vec![folder.join("WPF"), folder],
                None => Vec::new(),
            },
        }
    }
}

type Variables<'v> = &'v dyn Fn(&str) -> Option<OsString>;

/// The folders around each `program` on `PATH`: where it is, and where its links lead.
fn on_path(variable: Variables<'_>, program: &str) -> Vec<PathBuf> {
    let Some(path) = variable("PATH") else {
        return Vec::new();
    };
    let program = format!("{program}{}", consts::EXE_SUFFIX);
    let mut folders = Vec::new();
    for folder in env::split_paths(&path) {
        if let Ok(mut real) = folder.join(&program).canonicalize() {
            real.pop();
            folders.push(real);
        }
    }
    folders
}

/// The folders that may hold a .NET, in the order in which they are tried. One that the user names is the only one.
fn dotnet_roots(variable: Variables<'_>, target: Target) -> Vec<PathBuf> {
    let names: &[_] = match target {
        Target::X64 => &["DOTNET_ROOT_X64"],
        Target::X86 => &["DOTNET_ROOT_X86", "DOTNET_ROOT(x86)"],
        Target::Arm64 => &["DOTNET_ROOT_ARM64"],
        _ => &["DOTNET_ROOT_ARM"],
    };
    let named: Vec<_> = names
        .iter()
        .chain(&["DOTNET_ROOT"])
        .filter_map(|name| variable(name))
        .map(PathBuf::from)
        .collect();
    if !named.is_empty() {
        return named;
    }
    let mut roots = Vec::new();
    for folder in on_path(variable, "dotnet") {
        // A wrapper script lies in `bin`, and the real program in a folder beside that.
        for way in ["", "../lib/dotnet", "../share/dotnet", "../libexec"] {
            roots.extend(folder.join(way).canonicalize());
        }
    }
    if let Ok(registered) = fs::read_to_string("/etc/dotnet/install_location") {
        roots.push(registered.trim().into());
    }
    let programs: &[_] = match target {
        Target::X86 => &["ProgramFiles(x86)", "ProgramFiles"],
        _ => &["ProgramFiles"],
    };
    for folder in programs.iter().filter_map(|name| variable(name)) {
        roots.push(Path::new(&folder).join("dotnet"));
    }
    roots.extend(DOTNET_FOLDERS.map(PathBuf::from));
    if let Some(home) = variable("HOME").or_else(|| variable("USERPROFILE")) {
        roots.push(Path::new(&home).join(".dotnet"));
    }
    roots
}

fn dotnet(roots: Vec<PathBuf>, major: u64) -> Vec<PathBuf> {
    let Some((base, _)) = nearest_version(&roots, SHARED_FRAMEWORKS[0], major) else {
        return Vec::new();
    };
    SHARED_FRAMEWORKS
        .iter()
        .filter_map(|framework| nearest_version(&roots, framework, base.major))
        .map(|(_, folder)| folder)
        .collect()
}

/// Like the runtime's host, this takes the newest patch of the version, or else of the next version that there is.
fn nearest_version(roots: &[PathBuf], framework: &str, major: u64) -> Option<(Version, PathBuf)> {
    let mut versions = Vec::new();
    for root in roots {
        let folder = root.join("shared").join(framework);
        for name in super::symbol_store::list(&folder) {
            if let Ok(version) = Version::parse(&name.to_string_lossy()) {
                versions.push((version, folder.join(name)));
            }
        }
    }
    versions.into_iter().min_by_key(|(found, _)| {
        let is_older = found.major < major;
        (
            is_older,
            found.major.abs_diff(major),
            Reverse(found.clone()),
        )
    })
}

/// The folder of .NET Framework 4, which is part of Windows.
fn desktop(variable: Variables<'_>, target: Target) -> Option<PathBuf> {
    let build = if target.pointer_size() == 8 {
        "Framework64"
    } else {
        "Framework"
    };
    Some(
        Path::new(&variable("SystemRoot")?)
            .join("Microsoft.NET")
            .join(build)
            .join("v4.0.30319"),
    )
    .filter(|it| it.is_dir())
}

fn mono(variable: Variables<'_>) -> Option<Vec<PathBuf>> {
    let on_path = on_path(variable, "mono")
        .into_iter()
        .filter_map(|folder| Some(folder.parent()?.to_owned()));
    let programs = variable("ProgramFiles").map(|folder| Path::new(&folder).join("Mono"));
    let prefixes = on_path
        .chain(programs)
        .chain(MONO_PREFIXES.map(PathBuf::from));
    let folder = prefixes
        .map(|prefix| prefix.join("lib/mono/4.5"))
        .find(|it| it.join("mscorlib.dll").is_file())?;
    let facades = folder.join("Facades");
    Some(vec![folder, facades])
}

#[cfg(test)]
mod tests {
    use super::*;

    fn install(root: &Path, versions: &[&str]) {
        for version in versions {
            fs::create_dir_all(root.join("shared").join(SHARED_FRAMEWORKS[0]).join(version))
                .unwrap();
        }
    }

    #[test]
    fn the_version_that_is_wanted_wins_and_then_the_next_newer() {
        let root = tempfile::tempdir().unwrap();
        install(
            root.path(),
            &["6.0.1", "8.0.9", "8.0.15", "10.0.0-rc.1", "10.0.0"],
        );
        let chosen = |major| {
            dotnet(vec![root.path().to_owned()], major)[0]
                .file_name()
                .unwrap()
                .to_owned()
        };
        assert_eq!(
            [8, 9, 10, 11].map(chosen),
            ["8.0.15", "10.0.0", "10.0.0", "10.0.0"]
        );
    }

    #[test]
    fn the_variable_for_the_processor_comes_first() {
        let variable = |name: &str| name.starts_with("DOTNET_ROOT").then(|| name.into());
        assert_eq!(
            dotnet_roots(&variable, Target::X64),
            ["DOTNET_ROOT_X64", "DOTNET_ROOT"].map(PathBuf::from)
        );
    }

    #[test]
    fn a_wrapper_script_on_the_path_leads_to_the_folder_beside_it() {
        let prefix = tempfile::tempdir().unwrap();
        let (bin, root) = (prefix.path().join("bin"), prefix.path().join("lib/dotnet"));
        install(&root, &["99.0.0"]);
        fs::create_dir(&bin).unwrap();
        fs::write(
            bin.join(format!("dotnet{}", consts::EXE_SUFFIX)),
            "#!/bin/sh",
        )
        .unwrap();
        let roots = dotnet_roots(
            &|name| (name == "PATH").then(|| bin.clone().into()),
            Target::X64,
        );
        assert!(dotnet(roots, 99)[0].starts_with(root.canonicalize().unwrap()));
    }
}
