//! Where the files that hold DWARF may be, by the conventions of gdb, dsymutil, dwz and debuginfod.

use std::path::{Component, Path, PathBuf};

use walkdir::WalkDir;

use super::caches;
use crate::limits;
use crate::resolver::{FileKind, Request};

/// Where distributions install debug files.
const SYSTEM_FOLDER: &str = "/usr/lib/debug";

/// Where Linux shows its own BTF.
const RUNNING_KERNEL: &str = "/sys/kernel/btf/vmlinux";

/// Where a dSYM bundle keeps its DWARF.
const IN_DSYM: &str = "Contents/Resources/DWARF";

/// How many folders above an assembly, and how many of the last parts of a recorded path, may lead to a source file.
const SOURCE_LEVELS: usize = 8;

/// The places that follow from the path of the file that needs it.
pub(super) fn beside(request: &Request) -> Vec<PathBuf> {
    let (name, recorded) = (request.name(), request.recorded_path());
    let folder = folder_of(request.needed_by());
    match request.kind() {
        FileKind::DebugFile => {
            let folder = real_folder(request);
            vec![folder.join(name), folder.join(".debug").join(name)]
        }
        FileKind::Dsym => {
            let mut paths = in_dsym_of(request.needed_by(), request);
            // The bundle of an application or a framework is named after that, and stands beside it.
            for wrapper in real_folder(request).ancestors() {
                if wrapper.extension().is_some() {
                    paths.extend(in_dsym_of(wrapper, request));
                }
            }
            paths
        }
        FileKind::Alternate => {
            let folder = real_folder(request);
            vec![folder.join(recorded), folder.join(name)]
        }
        FileKind::Package
        | FileKind::ExportingImage
        | FileKind::SystemMap
        | FileKind::KernelVersion => vec![folder.join(name)],
        FileKind::SplitUnit => {
            let mut paths = in_folder(folder, request);
            paths.push(folder.join(request.build_folder()).join(recorded));
            paths
        }
        FileKind::ArchiveMember => vec![folder.join(recorded)],
        FileKind::Kernel => {
            // A module lies deep in a build tree, or in the `lib/modules` of a system whose kernel is in `boot`.
            let mut paths = vec![folder.join(name)];
            for above in real_folder(request).ancestors() {
                let others = [above.join(name), above.join("boot").join(name)];
                paths.extend(others.into_iter().filter(|path| path.is_file()));
            }
            paths
        }
        FileKind::Source => {
            // An assembly is built into a folder of its project, such as `bin/Release/net10.0`.
            let mut paths = vec![recorded.to_owned()];
            for above in real_folder(request).ancestors().take(SOURCE_LEVELS) {
                paths.extend(in_folder(above, request));
            }
            paths
        }
        _ => Vec::new(),
    }
}

/// The places in a folder that the user names.
pub(super) fn in_folder(folder: &Path, request: &Request) -> Vec<PathBuf> {
    let (name, recorded) = (request.name(), request.recorded_path());
    let mut paths = Vec::new();
    match request.kind() {
        FileKind::DebugFile => {
            paths.extend(by_build_id(folder, request));
            paths.extend(in_debuginfod_cache(folder, request));
            paths.push(folder.join(name));
            paths.push(as_installed(folder, request));
        }
        FileKind::Dsym => {
            paths.extend(in_dsym_of(&folder.join(name), request));
            // The folder may be the bundle itself.
            paths.extend(files_in_dsym(folder));
        }
        FileKind::Alternate => {
            let installed = recorded.strip_prefix(SYSTEM_FOLDER).unwrap_or(recorded);
            paths.push(folder.join(without_root(installed)));
            paths.push(folder.join(name));
            paths.extend(by_build_id(folder, request));
            paths.extend(in_debuginfod_cache(folder, request));
        }
        FileKind::Package | FileKind::KernelVersion => paths.push(folder.join(name)),
        FileKind::Kernel | FileKind::SystemMap => {
            paths.push(folder.join(name));
            // The folder may be an unpacked package.
            let others = ["boot", "usr/lib/debug/boot"].map(|inner| folder.join(inner).join(name));
            paths.extend(others.into_iter().filter(|path| path.is_file()));
        }
        FileKind::Program => {
            // The folder may be a copy of the root of the machine that crashed.
            paths.push(folder.join(without_root(recorded)));
            paths.extend(by_build_id(folder, request).map(|path| path.with_extension("")));
            paths.extend(in_debuginfod_cache(folder, request));
        }
        FileKind::SplitUnit => {
            paths.push(folder.join(without_root(recorded)));
            paths.push(folder.join(name));
        }
        FileKind::Source => {
            // The project has moved, or the compiler wrote `/_/` for its root.
            let relative = without_root(recorded);
            let parts = Vec::from_iter(relative.components());
            for start in parts.len().saturating_sub(SOURCE_LEVELS)..parts.len() {
                paths.push(folder.join(PathBuf::from_iter(&parts[start..])));
            }
        }
        _ => {}
    }
    paths
}

/// The part of an unpacked debug package that would be installed as `/usr/lib/debug`.
pub(super) fn debug_tree(folder: &Path) -> Option<PathBuf> {
    Some(folder.join(without_root(Path::new(SYSTEM_FOLDER)))).filter(|tree| tree.is_dir())
}

/// The debug files of that name anywhere in a package's tree. It repeats the folders that the programs are installed
/// in, and a program that is not installed lies elsewhere.
pub(super) fn anywhere_in_package(folder: &Path, request: &Request) -> Vec<PathBuf> {
    let is_tree = folder.file_name().is_some_and(|name| name == "debug");
    let Some(tree) = debug_tree(folder).or_else(|| is_tree.then(|| folder.to_owned())) else {
        return Vec::new();
    };
    // The debug file of a kernel or of a module has that one's very name.
    let names = [Some(request.name()), request.needed_by().file_name()];
    let entries = WalkDir::new(tree).sort_by_file_name().into_iter();
    let entries = entries.filter_entry(|entry| entry.file_name() != ".build-id");
    let mut paths = Vec::new();
    for entry in entries.take(limits::DEBUG_PACKAGE_ENTRIES).flatten() {
        if names.contains(&Some(entry.file_name())) {
            paths.push(entry.into_path());
        }
    }
    paths
}

/// The places where a distribution's packages put it, and debuginfod's client.
pub(super) fn in_system(request: &Request) -> Vec<PathBuf> {
    let folder = Path::new(SYSTEM_FOLDER);
    let mut paths = Vec::new();
    if matches!(request.kind(), FileKind::DebugFile | FileKind::Alternate) {
        paths.extend(by_build_id(folder, request));
    }
    if request.kind() == FileKind::DebugFile {
        paths.push(as_installed(folder, request));
    }
    if request.kind() == FileKind::Kernel && request.name() == "vmlinux" {
        paths.push(RUNNING_KERNEL.into());
    }
    if request.kind() == FileKind::Program && request.recorded_path().is_absolute() {
        paths.push(request.recorded_path().to_owned());
    }
    paths.extend(caches::in_debuginfod(request));
    paths
}

fn by_build_id(folder: &Path, request: &Request) -> Option<PathBuf> {
    let (first, rest) = request.id()?.split_at_checked(2)?;
    let file = format!("{first}/{rest}.debug");
    if folder.ends_with(".build-id") {
        return Some(folder.join(file));
    }
    Some(folder.join(format!(".build-id/{file}")))
}

fn in_debuginfod_cache(folder: &Path, request: &Request) -> Option<PathBuf> {
    Some(folder.join(caches::debuginfod_entry(request)?))
}

/// In a tree that repeats the folders of the programs.
fn as_installed(root: &Path, request: &Request) -> PathBuf {
    let folder = without_root(&real_folder(request));
    root.join(folder).join(request.name())
}

/// In the bundle that is named after `program`.
fn in_dsym_of(program: &Path, request: &Request) -> Vec<PathBuf> {
    let bundle = with_suffix(program, ".dSYM");
    let mut paths = vec![bundle.join(IN_DSYM).join(request.name())];
    paths.extend(files_in_dsym(&bundle));
    paths
}

/// The files in a dSYM bundle that hold DWARF.
pub(crate) fn files_in_dsym(bundle: &Path) -> Vec<PathBuf> {
    files_in(&bundle.join(IN_DSYM))
}

/// The files in a folder that are not hidden, in order.
pub(crate) fn files_in(folder: &Path) -> Vec<PathBuf> {
    super::symbol_store::list(folder)
        .into_iter()
        .filter(|name| !name.as_encoded_bytes().starts_with(b"."))
        .map(|name| folder.join(name))
        .filter(|path| path.is_file())
        .collect()
}

/// A path that a file records. One that would reach another machine keeps only its file name.
pub(crate) fn recorded_path(path: &[u8]) -> PathBuf {
    let path = String::from_utf8_lossy(path).replace('\\', "/");
    if path.starts_with("//") || path.starts_with("/??/") {
        return path.rsplit('/').next().unwrap_or_default().into();
    }
    path.into()
}

pub(crate) fn with_suffix(path: impl AsRef<Path>, suffix: &str) -> PathBuf {
    let mut path = path.as_ref().as_os_str().to_owned();
    path.push(suffix);
    path.into()
}

/// `path` without its root and its `..`, so that it can be joined to a folder.
pub(super) fn without_root(path: &Path) -> PathBuf {
    path.components()
        .filter(|part| matches!(part, Component::Normal(_)))
        .collect()
}

pub(super) fn folder_of(file: &Path) -> &Path {
    file.parent().unwrap_or(Path::new(""))
}

/// The folder of the file that needs it, after following links.
pub(super) fn real_folder(request: &Request) -> PathBuf {
    let path = request.needed_by();
    folder_of(&path.canonicalize().unwrap_or_else(|_| path.to_owned())).to_owned()
}
