//! Where a shared library that a program needs may be.

use std::path::{Path, PathBuf};

use super::debug_paths::{real_folder, with_suffix};
use super::symbol_store::list;
use crate::resolver::Request;

/// Beside the program, and in the folder that the program lists for it.
pub(super) fn beside(request: &Request) -> Vec<PathBuf> {
    let folder = real_folder(request);
    vec![
        folder.join(request.recorded_path()),
        folder.join(request.name()),
    ]
}

/// In a folder that the user names: flat, an unpacked package, or a copy of another machine's root.
pub(super) fn in_folder(folder: &Path, request: &Request) -> Vec<PathBuf> {
    let flat = folder.join(request.name());
    let mut paths = vec![with_suffix(&flat, ".debug"), flat];
    paths.extend(under_root(folder, request));
    paths
}

pub(super) fn in_system(request: &Request) -> Vec<PathBuf> {
    let listed = std::env::var_os("LD_LIBRARY_PATH");
    let folders = listed.iter().flat_map(std::env::split_paths);
    let mut paths = Vec::from_iter(folders.map(|folder| folder.join(request.name())));
    if cfg!(unix) {
        paths.extend(under_root(Path::new("/"), request));
    }
    paths
}

fn under_root(root: &Path, request: &Request) -> Vec<PathBuf> {
    let mut paths = Vec::new();
    // The request for the bare name follows those for the folders of the run path.
    if request.recorded_path() != request.name() {
        return paths;
    }
    // Debian has a folder for each architecture, and in that one for builds with debug information.
    for top in ["usr/lib", "lib"].map(|top| root.join(top)) {
        for name in list(&top) {
            if name.to_string_lossy().contains("-linux-") {
                let folder = top.join(name);
                paths.push(folder.join("debug").join(request.name()));
                paths.push(folder.join(request.name()));
            }
        }
    }
    for top in [
        "usr/local/lib",
        "usr/lib64",
        "usr/lib",
        "usr/lib32",
        "lib64",
        "lib",
    ] {
        paths.push(root.join(top).join(request.name()));
    }
    paths
}
