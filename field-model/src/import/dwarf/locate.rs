//! Finding the other files that hold a program's DWARF. A file is used only if its id shows it to be of the same build.

use std::fmt::Write;
use std::path::{Component, Path, PathBuf};

use indexmap::IndexSet;
use object::{BinaryFormat, Object};

use super::container;
use super::sections::Family;
use crate::input::Input;
use crate::{Error, ErrorKind, Options, Result, Setting};

/// Where distributions install debug files.
const SYSTEM_FOLDER: &str = "/usr/lib/debug";

/// The first of `candidates` that `check` accepts, or a list of where the file was sought.
pub(super) fn search(
    candidates: impl IntoIterator<Item = PathBuf>,
    check: impl Fn(&[u8]) -> Result<(), String>,
) -> Result<Input, String> {
    let mut sought = Vec::new();
    for path in candidates.into_iter().collect::<IndexSet<_>>() {
        // A device, a pipe or a file of the kernel's may never end.
        if !path
            .metadata()
            .is_ok_and(|about| about.is_file() && about.len() > 0)
        {
            sought.push(path.display().to_string());
            continue;
        }
        match Input::open(&path)
            .map_err(|cause| cause.to_string())
            .and_then(|it| check(it.bytes()).map(|()| it))
        {
            Ok(file) => return Ok(file),
            Err(why) => sought.push(format!("{} ({why})", path.display())),
        }
    }
    Err(format!("it was sought at {}", sought.join(", ")))
}

pub(super) fn same_build(is_same: bool) -> Result<(), String> {
    if is_same {
        Ok(())
    } else {
        Err("it is from another build".to_owned())
    }
}

/// A path that a file records. One that would reach another machine keeps only its file name.
pub(super) fn recorded(path: &[u8]) -> PathBuf {
    let path = String::from_utf8_lossy(path).replace('\\', "/");
    let is_remote = path.starts_with("//") || path.starts_with("/??/");
    PathBuf::from(if is_remote {
        path.rsplit('/').next().unwrap_or_default()
    } else {
        &path
    })
}

fn folder_of(file: &Path) -> &Path {
    file.parent().unwrap_or(Path::new(""))
}

fn with_suffix(path: impl AsRef<Path>, suffix: &str) -> PathBuf {
    let mut path = path.as_ref().as_os_str().to_owned();
    path.push(suffix);
    path.into()
}

/// `path` without its root, so that it can be joined to a folder.
fn relative(path: &Path) -> PathBuf {
    path.components()
        .filter(|part| matches!(part, Component::Normal(_)))
        .collect()
}

fn folders(options: &Options) -> impl Iterator<Item = &Path> {
    options
        .symbols
        .iter()
        .map(PathBuf::as_path)
        .filter(|path| path.is_dir())
}

/// The options may name the very file.
fn named_files(options: &Options) -> impl Iterator<Item = PathBuf> {
    options
        .symbols
        .iter()
        .filter(|path| path.is_file())
        .cloned()
}

/// In the layout of distributions, and in that of debuginfod's cache.
fn by_build_id(id: &[u8], options: &Options) -> Vec<PathBuf> {
    let hex = id.iter().take(64).fold(String::new(), |mut hex, byte| {
        let _ = write!(hex, "{byte:02x}");
        hex
    });
    let Some((first, rest)) = hex.split_at_checked(2) else {
        return Vec::new();
    };
    let installed = format!(".build-id/{first}/{rest}.debug");
    let given = folders(options)
        .flat_map(|folder| [folder.join(&installed), folder.join(&hex).join("debuginfo")]);
    given
        .chain([Path::new(SYSTEM_FOLDER).join(&installed)])
        .collect()
}

/// The file that holds the DWARF of `object`, which was stripped of it.
pub(super) fn debug_file(
    path: &Path,
    object: &object::File<'_>,
    options: &Options,
) -> Result<Input> {
    let real = path.canonicalize().unwrap_or_else(|_| path.to_owned());
    let own_name = Path::new(real.file_name().unwrap_or_default());
    let mut candidates: Vec<_> = named_files(options).collect();
    let (id, link) = (
        object.build_id().ok().flatten(),
        object.gnu_debuglink().ok().flatten(),
    );
    let uuid = object.mach_uuid().ok().flatten();
    if object.format() == BinaryFormat::MachO {
        // The bundle of an application or a framework is named after that, and stands beside it.
        let wrappers = real
            .ancestors()
            .skip(1)
            .filter(|folder| folder.extension().is_some());
        let beside = [path]
            .into_iter()
            .chain(wrappers)
            .map(|path| with_suffix(path, ".dSYM"));
        for bundle in
            beside.chain(folders(options).map(|folder| with_suffix(folder.join(own_name), ".dSYM")))
        {
            candidates.push(bundle.join("Contents/Resources/DWARF").join(own_name));
            candidates.extend(container::in_bundle(&bundle));
        }
        candidates.extend(folders(options).flat_map(container::in_bundle));
    } else {
        candidates.extend(by_build_id(id.unwrap_or_default(), options));
        let linked = link.and_then(|(name, _)| Some(PathBuf::from(recorded(name).file_name()?)));
        let name = linked.unwrap_or_else(|| with_suffix(own_name, ".debug"));
        let installed = relative(folder_of(&real)).join(&name);
        candidates.extend([
            folder_of(&real).join(&name),
            folder_of(&real).join(".debug").join(&name),
        ]);
        candidates.extend(
            folders(options).flat_map(|folder| [folder.join(&name), folder.join(&installed)]),
        );
        candidates.push(Path::new(SYSTEM_FOLDER).join(installed));
    }
    let advice = "build it with -g, or name its debug file or that file's folder";
    if id.is_none() && link.is_none() && uuid.is_none() {
        let cause =
            "it holds no DWARF, and has no build id or debug link by which to seek a debug file";
        return Err(Error::unsupported(
            path,
            format!("{cause}; build it with -g"),
        ));
    }
    let check = |bytes: &[u8]| {
        let slice = container::slices(bytes)
            .into_iter()
            .find(|&(machine, _)| machine == object.architecture());
        let found = object::File::parse(slice.map_or(bytes, |(_, slice)| slice))
            .map_err(|cause| cause.to_string())?;
        same_build(match (id, found.build_id().ok().flatten(), link) {
            _ if uuid.is_some() => found.mach_uuid() == Ok(uuid),
            (Some(wanted), Some(found), _) => wanted == found,
            (_, _, link) => link.is_some_and(|(_, checksum)| crc32fast::hash(bytes) == checksum),
        })?;
        Family::of(&found)
            .map(drop)
            .ok_or_else(|| "it holds no DWARF".to_owned())
    };
    search(candidates, check).map_err(|sought| {
        let advice = if uuid.is_some() {
            "run dsymutil on it, or name its dSYM"
        } else {
            advice
        };
        let cause =
            format!("it holds no DWARF, and its debug file was not found: {sought}; {advice}");
        Error::in_file(ErrorKind::Io(std::io::ErrorKind::NotFound), path, cause)
            .mended_by(Setting::Symbols)
    })
}

/// Where dwz's alternate file may be. `path` is the file that names it.
pub(super) fn alternate(path: &Path, name: &[u8], id: &[u8], options: &Options) -> Vec<PathBuf> {
    let (name, real) = (
        recorded(name),
        path.canonicalize().unwrap_or_else(|_| path.to_owned()),
    );
    let short = Path::new(name.file_name().unwrap_or_default());
    let installed = relative(name.strip_prefix(SYSTEM_FOLDER).unwrap_or(&name));
    let mut candidates: Vec<_> = named_files(options).collect();
    candidates.extend([folder_of(&real).join(&name), folder_of(&real).join(short)]);
    candidates
        .extend(folders(options).flat_map(|folder| [folder.join(&installed), folder.join(short)]));
    candidates.extend(by_build_id(id, options));
    candidates
}

/// Where the `.dwp` package of the program at one of `paths` may be.
pub(super) fn package(paths: &[&Path], options: &Options) -> Vec<PathBuf> {
    let beside: Vec<_> = paths.iter().map(|path| with_suffix(path, ".dwp")).collect();
    let names = beside.iter().filter_map(|path| path.file_name());
    let given = names.flat_map(|name| folders(options).map(move |folder| folder.join(name)));
    let named = named_files(options).filter(|path| path.extension().is_some_and(|it| it == "dwp"));
    named.chain(beside.iter().cloned()).chain(given).collect()
}

/// Where a `.dwo` file may be. `name` counts from `built_in`, the folder that the compiler ran in.
pub(super) fn split_unit(
    path: &Path,
    name: &[u8],
    built_in: &[u8],
    options: &Options,
) -> Vec<PathBuf> {
    let name = recorded(name);
    let short = Path::new(name.file_name().unwrap_or_default());
    let near = [folder_of(path)].into_iter().chain(folders(options));
    let mut candidates: Vec<_> = near
        .flat_map(|folder| [folder.join(relative(&name)), folder.join(short)])
        .collect();
    candidates.push(folder_of(path).join(recorded(built_in)).join(&name));
    candidates.extend(named_files(options).filter(|path| path.file_name() == name.file_name()));
    candidates
}
