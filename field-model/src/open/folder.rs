//! Walks a folder, and decides which of its files are a loss if they give no types.

use std::ffi::OsStr;
use std::path::{Path, PathBuf};

use serde_json::Value;

use super::File;
use crate::import::content::{Content, bundles_assembly, is_assembly};
use crate::input::Input;
use crate::names::toolchain::without_cargo_hash;
use crate::{Error, ErrorKind, Loss, LossKind, Options, Result, text_file};

/// The extensions that promise a program, a part of one, or its debug information.
const PROGRAM_EXTENSIONS: &[&str] = &[
    "a",
    "axf",
    "btf",
    "dbg",
    "debug",
    "dll",
    "dwo",
    "dwp",
    "dylib",
    "efi",
    "elf",
    "exe",
    "ko",
    "lib",
    "netmodule",
    "node",
    "o",
    "obj",
    "pdb",
    "pdz",
    "pe",
    "pyd",
    "rlib",
    "so",
    "sys",
    "winmd",
];

/// The extensions of the assembly that a managed PDB belongs to.
const ASSEMBLY_EXTENSIONS: &[&str] = &["dll", "exe", "netmodule", "winmd", "pe"];

/// Opens each file of a known format under `folder`, in the order of their names.
pub(super) fn open_files(folder: &Path, options: &Options) -> Result<(Vec<File>, Vec<Loss>)> {
    folder
        .read_dir()
        .map_err(|cause| Error::io(folder, cause))?;
    options.check_places()?;
    let (mut files, mut losses) = (Vec::new(), Vec::new());
    let walk = walkdir::WalkDir::new(folder).sort_by_file_name();
    for entry in walk
        .into_iter()
        .filter_entry(|entry| !is_hidden(entry) && !is_cargo_intermediate(entry))
    {
        let path = match entry {
            Ok(entry) => entry.into_path(),
            Err(error) => {
                losses.push(unlisted(folder, &error));
                continue;
            }
        };
        if path.is_file() {
            match options.open(&path) {
                Ok(file) => files.push(file),
                Err(error) => losses.extend(unopened(&path, &error)),
            }
        } else if !path.is_dir() && has_program_name(&path) {
            let cause = if path.exists() {
                "it is not a regular file"
            } else {
                "it is a link to a file that is not there"
            };
            losses.push(lost(&path, cause));
        }
    }
    Ok((files, losses))
}

fn is_hidden(entry: &walkdir::DirEntry) -> bool {
    entry.depth() > 0
        && entry.file_type().is_dir()
        && entry.file_name().as_encoded_bytes().starts_with(b".")
}

/// Whether Cargo keeps it only to build what lies in a folder such as `target/debug`. Those files include build scripts
/// and the copies that earlier builds left.
fn is_cargo_intermediate(entry: &walkdir::DirEntry) -> bool {
    let is_profile = |folder: &Path| folder.join(".cargo-lock").is_file();
    let Some(parent) = entry.path().parent().filter(|_| entry.depth() > 0) else {
        return false;
    };
    let name = entry.file_name().to_string_lossy();
    if ["build", "deps", "incremental"].contains(&&*name) {
        return is_profile(parent);
    }
    let stem = name.split('.').next().unwrap_or_default();
    parent.ends_with("examples")
        && without_cargo_hash(stem).is_some()
        && is_profile(&parent.join(".."))
}

fn lost(path: &Path, cause: impl std::fmt::Display) -> Loss {
    Loss::new(LossKind::Anything, path, "", cause)
}

fn unlisted(folder: &Path, error: &walkdir::Error) -> Loss {
    let path = error.path().unwrap_or(folder);
    let cause = match error.io_error() {
        Some(cause) => format!("the folder cannot be listed: {cause}"),
        None => error.to_string(),
    };
    lost(path, cause).fix("make it readable")
}

/// The loss, if it is one, of a file that could not be opened.
fn unopened(path: &Path, error: &Error) -> Option<Loss> {
    let loss = Loss::from_error(LossKind::Anything, path, "", error);
    if let ErrorKind::Io(_) = error.kind() {
        return Some(loss.fix("make it readable"));
    }
    match Input::open(path) {
        Ok(input) => without_types(&input, error, &[]),
        Err(_) => Some(loss),
    }
}

/// The loss, if it is one, of a file in a folder that gave `error` instead of types. `others` were found with it.
pub(super) fn without_types(input: &Input, error: &Error, others: &[&File]) -> Option<Loss> {
    let path = input.path();
    let loss = Loss::from_error(LossKind::Anything, path, "", error);
    let is_damaged = error.kind() == ErrorKind::Malformed;
    match Content::of(input.bytes()) {
        Content::Typeless => None,
        Content::ManagedSymbols if has_assembly(path, others) => None,
        Content::ManagedSymbols => {
            let loss = lost(path, "it is the PDB of a .NET assembly that is not here");
            Some(loss.fix("put the assembly beside it, or remove the PDB"))
        }
        Content::Program if is_damaged => Some(loss),
        Content::Program if is_launcher(path, others) || is_package_library(path) => None,
        Content::Program => {
            Some(loss.fix("supply its debug information, or take it out of the folder"))
        }
        Content::LfsPointer
            if may_be_program_name(path) || has_extension(path, &["jsonl", "nupkg"]) =>
        {
            let loss = lost(path, "it is a Git LFS pointer, not the file itself");
            Some(loss.fix("run `git lfs pull`"))
        }
        Content::LfsPointer => None,
        Content::Other if has_program_name(path) || is_dump(input) => Some(loss),
        Content::Other if is_broken_executable(input) || is_broken_package(input) => Some(loss),
        Content::Other if is_damaged && has_extension(path, &["json", "jsonl", "nupkg"]) => {
            Some(loss)
        }
        Content::Other => None,
    }
}

fn has_extension(path: &Path, extensions: &[&str]) -> bool {
    let extension = path.extension().unwrap_or_default();
    extensions
        .iter()
        .any(|known| extension.eq_ignore_ascii_case(known))
}

/// A shared object may have version numbers after its extension, as `libc.so.6` does.
fn has_program_name(path: &Path) -> bool {
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    let unversioned = name.trim_end_matches(|c: char| c.is_ascii_digit() || c == '.');
    let is_packed_module = [".ko.gz", ".ko.xz", ".ko.zst"]
        .iter()
        .any(|end| name.ends_with(end));
    // macOS keeps a file's attributes in `._NAME` on other systems' disks.
    !name.starts_with("._")
        && (has_extension(path, PROGRAM_EXTENSIONS)
            || unversioned.ends_with(".so")
            || is_packed_module)
}

/// A program for Linux or macOS has no extension at all.
fn may_be_program_name(path: &Path) -> bool {
    has_program_name(path) || path.extension().is_none()
}

/// Whether it has no extension and is marked as executable, but is empty or is binary in no known format.
#[cfg(unix)]
fn is_broken_executable(input: &Input) -> bool {
    use std::os::unix::fs::PermissionsExt;
    let (path, bytes) = (input.path(), input.bytes());
    let is_hidden = path
        .file_name()
        .unwrap_or_default()
        .as_encoded_bytes()
        .starts_with(b".");
    let is_marked = path
        .metadata()
        .is_ok_and(|about| about.permissions().mode() & 0o111 != 0);
    let is_script = bytes.starts_with(b"#!")
        || !bytes.is_empty() && !bytes[..bytes.len().min(4096)].contains(&0);
    path.extension().is_none() && !is_hidden && is_marked && !is_script
}

#[cfg(not(unix))]
fn is_broken_executable(_: &Input) -> bool {
    false
}

/// A sound package may hold no assembly, but is always a zip file.
fn is_broken_package(input: &Input) -> bool {
    has_extension(input.path(), &["nupkg"]) && !input.bytes().starts_with(b"PK\x03\x04")
}

/// Whether it is what is left of a dump: it has a header or the line of a type, or it is named as one and is empty.
fn is_dump(input: &Input) -> bool {
    let bytes = input.bytes();
    let start = text_file::decode(&bytes[..bytes.len().min(1 << 16)]);
    let has_lines = ["recorded", "computed", "unknown"]
        .iter()
        .any(|layout| start.contains(&format!(r#","layout":"{layout}""#)));
    start.trim_start().starts_with(r#"{"fieldmodel_dump""#)
        || has_extension(input.path(), &["jsonl"]) && (bytes.is_empty() || has_lines)
}

fn neighbours<'f>(path: &Path, others: &[&'f File]) -> Vec<&'f File> {
    let mut found = others.to_vec();
    found.retain(|file| file.path().parent() == path.parent() && file.path() != path);
    found
}

/// Whether the assembly of the managed PDB at `path` lies beside it, alone or in a single-file application.
fn has_assembly(path: &Path, others: &[&File]) -> bool {
    let stem = path.file_stem().unwrap_or_default();
    let bundled = format!("{}.dll", stem.display());
    neighbours(path, others).into_iter().any(|file| {
        has_stem(file.path(), stem) && has_extension(file.path(), ASSEMBLY_EXTENSIONS)
            || bundles_assembly(file.input.bytes(), &bundled)
    })
}

fn has_stem(path: &Path, stem: &OsStr) -> bool {
    path.file_stem()
        .is_some_and(|own| own.eq_ignore_ascii_case(stem))
}

/// Whether `path` is `App` or `App.exe`, the native program that starts the assembly `App.dll` beside it.
fn is_launcher(path: &Path, others: &[&File]) -> bool {
    let name = if has_extension(path, &["exe"]) {
        path.file_stem()
    } else {
        path.file_name()
    };
    neighbours(path, others).into_iter().any(|file| {
        has_stem(file.path(), name.unwrap_or_default())
            && has_extension(file.path(), &["dll"])
            && is_assembly(file.input.bytes())
    })
}

/// Whether it is a native file that the .NET SDK copied from a NuGet package, which ships no debug information.
///
/// A build for any system keeps them under `runtimes/RID/native`. A build for one system puts them beside the
/// application, and lists them in its `.deps.json`.
pub(super) fn is_package_library(path: &Path) -> bool {
    let folders: Vec<_> = path.parent().into_iter().flatten().collect();
    let is_under_runtimes = folders.windows(3).any(|three| {
        three[0] == "runtimes" && (three[2] == "native" || three[2] == "nativeassets")
    });
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    is_under_runtimes
        || manifests_beside(path)
            .iter()
            .any(|manifest| lists_native_file(manifest, &name))
}

fn manifests_beside(path: &Path) -> Vec<PathBuf> {
    let entries = path.with_file_name(".").read_dir().into_iter().flatten();
    entries
        .flatten()
        .map(|entry| entry.path())
        .filter(|path| path.to_string_lossy().ends_with(".deps.json") && path.is_file())
        .collect()
}

/// Whether a `.deps.json` has a file called `name` under `targets.FRAMEWORK.PACKAGE.native`.
fn lists_native_file(manifest: &Path, name: &str) -> bool {
    fn entries(object: &Value) -> impl Iterator<Item = (&String, &Value)> {
        object.as_object().into_iter().flatten()
    }
    let Ok(input) = Input::open(manifest) else {
        return false;
    };
    let Ok(manifest) = serde_json::from_str::<Value>(&text_file::decode(input.bytes())) else {
        return false;
    };
    entries(&manifest["targets"])
        .flat_map(|(_, packages)| entries(packages))
        .flat_map(|(_, package)| entries(&package["native"]))
        .any(|(file, _)| file.rsplit('/').next() == Some(name))
}
