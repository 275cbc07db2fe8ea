//! Where a PDB may be in a folder: directly in it, or in a symbol store of one or two tiers.

use std::ffi::OsString;
use std::io::Read;
use std::path::{Path, PathBuf};

use super::symbol_path;
use crate::resolver::{Candidate, Request};
use crate::sorting::Sort;

/// The file in a symbol store that holds no symbols, but the path of the file that does.
pub(super) const POINTER: &str = "file.ptr";
/// How much of such a file is read. No system has a longer path.
const POINTER_BYTES: u64 = 128 << 10;

pub(super) fn candidates(folder: &Path, request: &Request) -> Vec<Candidate> {
    let mut names = request.file_names();
    let Some(key) = request.id() else {
        return files(folder, &names);
    };
    // A store has `NAME/KEY/NAME`. One of two tiers has that inside a folder with the name's first two letters.
    let tier = tier(&request.name().to_string_lossy());
    let mut candidates = Vec::new();
    let mut stores = Vec::new();
    for path in entries(folder, &[&names[..], &[tier.into()]].concat()) {
        if path.is_file() {
            candidates.push(Candidate::Path(path));
        } else {
            stores.push(path);
        }
    }
    for tier in stores.clone() {
        stores.extend(entries(&tier, &names[..1]));
    }
    names.push(POINTER.into());
    for store in stores {
        for build in entries(&store, &[key.into()]) {
            candidates.extend(files(&build, &names));
        }
    }
    candidates
}

/// The folder that a store of two tiers has above the one called `name`.
pub(super) fn tier(name: &str) -> String {
    name.chars().take(2).filter(|&c| c != '.').collect()
}

fn files(folder: &Path, names: &[OsString]) -> Vec<Candidate> {
    let mut candidates = Vec::new();
    for path in entries(folder, names) {
        if !path.is_file() {
            continue;
        }
        let name = path.file_name().unwrap_or_default();
        if !name.eq_ignore_ascii_case(POINTER) {
            candidates.push(Candidate::Path(path));
            continue;
        }
        candidates.push(match target_of_pointer(&path) {
            Ok(target) => Candidate::Path(target),
            Err(why) => Candidate::Unavailable(path, why),
        });
    }
    candidates
}

/// What a `file.ptr` says.
pub(super) enum Pointer<'a> {
    /// `PATH:` and where the file is.
    Path(&'a str),
    /// `MSG:` and why the store lacks it.
    Message(&'a str),
}

impl<'a> Pointer<'a> {
    pub(super) fn parse(text: &'a str) -> Self {
        let line = text.lines().next().unwrap_or_default();
        let line = line.trim_matches(['\u{feff}', '\0', ' ']);
        match line.strip_prefix("MSG:") {
            Some(message) => Self::Message(message.trim()),
            None => Self::Path(line.strip_prefix("PATH:").unwrap_or(line).trim()),
        }
    }
}

fn target_of_pointer(pointer: &Path) -> Result<PathBuf, String> {
    let mut bytes = Vec::new();
    std::fs::File::open(pointer)
        .and_then(|file| file.take(POINTER_BYTES).read_to_end(&mut bytes))
        .map_err(|cause| cause.to_string())?;
    let text = String::from_utf8_lossy(&bytes);
    let path = match Pointer::parse(&text) {
        Pointer::Path(path) => path,
        Pointer::Message(message) => return Err(format!("the store says: {message}")),
    };
    if !symbol_path::is_local(path) {
        return Err(format!(
            "it points to `{path}`, which is not on this machine"
        ));
    }
    let target = pointer.with_file_name(path.replace('\\', std::path::MAIN_SEPARATOR_STR));
    if !target.is_file() {
        return Err(format!("it points to `{path}`, which is not a file"));
    }
    Ok(target)
}

/// What `folder` has under one of `names`, in their order. Case is ignored, as it is where these files come from.
fn entries(folder: &Path, names: &[OsString]) -> Vec<PathBuf> {
    let lower_case = |name: &OsString| name.to_string_lossy().to_lowercase();
    // Windows finds them whatever their case.
    let mut others = Vec::new();
    if !cfg!(windows) {
        for name in list(folder) {
            if !names.contains(&name) {
                others.push((lower_case(&name), name));
            }
        }
    }
    let mut found = Vec::new();
    for name in names {
        let exact = folder.join(name);
        if exact.exists() {
            found.push(exact);
        }
        let wanted = lower_case(name);
        for (_, other) in others.iter().filter(|(lower, _)| *lower == wanted) {
            found.push(folder.join(other));
        }
    }
    found
}

/// The names in a folder, sorted. An empty path is the current folder.
pub(super) fn list(folder: &Path) -> Vec<OsString> {
    let Ok(entries) = folder.join(".").read_dir() else {
        return Vec::new();
    };
    let mut names: Vec<_> = entries.flatten().map(|entry| entry.file_name()).collect();
    names.order();
    names
}
