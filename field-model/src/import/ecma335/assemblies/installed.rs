//! Finds the libraries of an installed .NET or Mono.

use std::cmp::Reverse;
use std::env::{self, consts};
use std::ffi::OsString;
use std::fs;
use std::path::{Path, PathBuf};

use semver::Version;

use super::framework::Framework;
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

/// The folders with the libraries of `framework`, or else of the installed .NET that is nearest to it.
pub(super) fn folders(framework: Framework, target: Target) -> Vec<PathBuf> {
    let variable = &|name: &str| env::var_os(name).filter(|value| !value.is_empty());
    match framework {
        Framework::Mono | Framework::Unity => mono(variable).unwrap_or_default(),
        Framework::Core(major) | Framework::CoreOnMono(major) => {
            dotnet(dotnet_roots(variable, target), major.into())
        }
        Framework::Desktop if let Some(folder) = desktop(variable, target) => {
            vec![folder.join("WPF"), folder]
        }
        Framework::Desktop | Framework::Nano | Framework::Any => {
            dotnet(dotnet_roots(variable, target), 8)
        }
    }
}

type Variables<'v> = &'v dyn Fn(&str) -> Option<OsString>;

/// The folders around each `program` on `PATH`: where it is, and where its links lead.
fn on_path(variable: Variables<'_>, program: &str) -> Vec<PathBuf> {
    let (path, program) = (
        variable("PATH").unwrap_or_default(),
        format!("{program}{}", consts::EXE_SUFFIX),
    );
    env::split_paths(&path)
        .filter_map(|folder| {
            Some(
                folder
                    .join(&program)
                    .canonicalize()
                    .ok()?
                    .parent()?
                    .to_owned(),
            )
        })
        .collect()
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
    // A wrapper script lies in `bin`, and the real program in a folder beside that.
    let around = |folder: PathBuf| {
        ["", "../lib/dotnet", "../share/dotnet", "../libexec"].map(|path| folder.join(path))
    };
    let on_path = on_path(variable, "dotnet")
        .into_iter()
        .flat_map(around)
        .filter_map(|root| root.canonicalize().ok());
    let registered = fs::read_to_string("/etc/dotnet/install_location")
        .ok()
        .map(|line| PathBuf::from(line.trim()));
    let programs = if target == Target::X86 {
        &["ProgramFiles(x86)", "ProgramFiles"][..]
    } else {
        &["ProgramFiles"]
    };
    let programs = programs
        .iter()
        .filter_map(|name| Some(Path::new(&variable(name)?).join("dotnet")));
    let home = variable("HOME")
        .or_else(|| variable("USERPROFILE"))
        .map(|home| Path::new(&home).join(".dotnet"));
    on_path
        .chain(registered)
        .chain(programs)
        .chain(DOTNET_FOLDERS.map(PathBuf::from))
        .chain(home)
        .collect()
}

/// Like the runtime's host, this takes the newest patch of the version, or else of the next version that there is.
fn dotnet(roots: Vec<PathBuf>, major: u64) -> Vec<PathBuf> {
    let nearest = |roots: &[PathBuf], framework: &str, major: u64| {
        let entries = roots
            .iter()
            .filter_map(|root| root.join("shared").join(framework).read_dir().ok())
            .flatten();
        let versions = entries
            .flatten()
            .filter_map(|it| Some((Version::parse(it.file_name().to_str()?).ok()?, it.path())));
        versions.min_by_key(|(found, _)| {
            (
                found.major < major,
                found.major.abs_diff(major),
                Reverse(found.clone()),
            )
        })
    };
    let Some((base, _)) = nearest(&roots, SHARED_FRAMEWORKS[0], major) else {
        return Vec::new();
    };
    SHARED_FRAMEWORKS
        .iter()
        .filter_map(|framework| Some(nearest(&roots, framework, base.major)?.1))
        .collect()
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
