//! Finds the file that an image or an object names: beside it, in a folder of [`Options::symbols`], or in a folder of
//! `_NT_SYMBOL_PATH`.
//!
//! Only the last part of the recorded path is used. The rest names a folder on the build machine, or wherever the
//! author of a hostile file would like us to look.

pub(super) mod cabinet;
mod symbol_path;

use std::io::Read;
use std::path::{Path, PathBuf};

use codeview_leaf::{External, Identity, Name, Object, Pdb, PdbReference};

use super::errors::error;
use crate::input::Input;
use crate::{Error, ErrorKind, Options, Result, Setting};

/// What mends a file that is not found.
pub(super) const FIX: &str = "put the file beside it, or add its folder or symbol store to the symbol folders or to _NT_SYMBOL_PATH";

pub(super) fn pdb_of_image(image: &Input, options: &Options) -> Result<Input> {
    let reference =
        PdbReference::of_image(image.bytes()).map_err(|cause| error(image.path(), cause))?;
    let reference = reference.ok_or_else(|| {
        Error::unsupported(
            image.path(),
            "this image names no PDB and holds no .NET metadata; link it with /DEBUG",
        )
    })?;
    if reference.is_portable {
        return Err(Error::unsupported(
            image.path(),
            "this .NET image has a portable PDB, which holds no types",
        ));
    }
    let wanted = reference.identity;
    let check = |bytes: &[u8]| match Pdb::parse(bytes)
        .map_err(|cause| cause.to_string())?
        .identity()
    {
        found if found == wanted => Ok(()),
        found => Err(format!("it is from another build ({found})")),
    };
    search(image, options, reference.path, Some(wanted), &check).map_err(|why| {
        let kind = ErrorKind::Io(std::io::ErrorKind::NotFound);
        Error::in_file(
            kind,
            image.path(),
            format!("its types are in a PDB ({wanted}): {why}; {FIX}"),
        )
        .mended_by(Setting::Symbols)
    })
}

/// The file that holds some or all of an object's types, or why it was not found.
pub(super) fn external(
    object: &Input,
    options: &Options,
    external: External<'_>,
) -> Result<Input, String> {
    let same_build = |is_same: bool| {
        if is_same {
            Ok(())
        } else {
            Err("it is from another build".to_owned())
        }
    };
    match external {
        External::TypeServer(server) => {
            // Each compilation raises the PDB's age, so only an older PDB is a wrong one.
            let check = |bytes: &[u8]| {
                let found = Pdb::parse(bytes)
                    .map_err(|cause| cause.to_string())?
                    .identity();
                same_build(found.guid == server.guid && found.age >= server.age)
            };
            search(
                object,
                options,
                server.path,
                Some(Identity {
                    guid: server.guid,
                    age: server.age,
                }),
                &check,
            )
            .map_err(|why| format!("its types are in a type server PDB: {why}"))
        }
        External::Precompiled(header) => {
            let check = |bytes: &[u8]| {
                let types = Object::parse(bytes)
                    .and_then(|object| object.types())
                    .map_err(|cause| cause.to_string())?;
                same_build(
                    types.and_then(|types| types.precompiled_signature()) == Some(header.signature),
                )
            };
            search(object, options, header.path, None, &check).map_err(|why| {
                format!("its first types are in a precompiled header's object: {why}")
            })
        }
        _ => Err("its types are in another file".to_owned()),
    }
}

type Check<'a> = &'a dyn Fn(&[u8]) -> Result<(), String>;

fn search(
    from: &Input,
    options: &Options,
    path: Name<'_>,
    identity: Option<Identity>,
    check: Check<'_>,
) -> Result<Input, String> {
    let name = path
        .file_name()
        .map(Name::to_string_lossy)
        .ok_or("its recorded path has no file name")?;
    let beside = from.path().parent().map(Path::to_owned);
    let folders = beside
        .into_iter()
        .chain(options.symbols.iter().cloned())
        .chain(symbol_path::folders());
    let mut rejected = None;
    for candidate in folders.flat_map(|folder| candidates(&folder, &name, identity)) {
        match open(&candidate).and_then(|file| check(file.bytes()).map(|()| file)) {
            Ok(file) => return Ok(file),
            Err(why) => {
                rejected = rejected.or(Some(format!(
                    "{} does not match: {why}",
                    candidate.display()
                )))
            }
        }
    }
    Err(rejected.unwrap_or_else(|| format!("`{name}` was not found")))
}

/// The file in a symbol store that holds no symbols, but the path of the file that does.
const POINTER: &str = "file.ptr";
/// How much of such a file is read. No system has a longer path.
const POINTER_BYTES: u64 = 128 << 10;

/// Opens a candidate, or the file that it points to or holds compressed.
fn open(candidate: &Path) -> Result<Input, String> {
    let is_pointer = candidate
        .file_name()
        .is_some_and(|name| name.eq_ignore_ascii_case(POINTER));
    let path = if is_pointer {
        target_of_pointer(candidate)?
    } else {
        candidate.to_owned()
    };
    Input::open(&path)
        .and_then(|file| cabinet::unpacked(&file))
        .map_err(|cause| cause.to_string())
}

/// A pointer is `PATH:` and a path, or `MSG:` and the reason why the store lacks the file.
fn target_of_pointer(pointer: &Path) -> Result<PathBuf, String> {
    let mut bytes = Vec::new();
    let read = std::fs::File::open(pointer)
        .and_then(|file| file.take(POINTER_BYTES).read_to_end(&mut bytes));
    read.map_err(|cause| cause.to_string())?;
    let text = String::from_utf8_lossy(&bytes);
    let line = text
        .lines()
        .next()
        .unwrap_or_default()
        .trim_matches(['\u{feff}', '\0', ' ']);
    if let Some(message) = line.strip_prefix("MSG:") {
        return Err(format!("the store says: {}", message.trim()));
    }
    let path = line.strip_prefix("PATH:").unwrap_or(line).trim();
    if !symbol_path::is_local(path) {
        return Err(format!(
            "it points to `{path}`, which is not on this machine"
        ));
    }
    let target = pointer.with_file_name(path.replace('\\', std::path::MAIN_SEPARATOR_STR));
    if target.is_file() {
        Ok(target)
    } else {
        Err(format!("it points to `{path}`, which is not a file"))
    }
}

/// The files that may be `name` in `folder`: flat, or in a symbol store of one or two tiers. `folder` may be the file.
fn candidates(folder: &Path, name: &str, identity: Option<Identity>) -> Vec<PathBuf> {
    if folder.is_file() {
        return vec![folder.to_owned()];
    }
    let mut names = vec![name.to_owned()];
    let Some(key) = identity.map(|identity| identity.store_key()) else {
        return files(folder, &names);
    };
    names.extend(["pdz", "pd_"].map(|ending| {
        Path::new(name)
            .with_extension(ending)
            .to_string_lossy()
            .into_owned()
    }));
    let tier: String = name.chars().take(2).filter(|&c| c != '.').collect();
    let (paths, mut stores): (Vec<_>, Vec<_>) = entries(folder, &[&names[..], &[tier]].concat())
        .into_iter()
        .partition(|path| path.is_file());
    // A folder of the first tier holds the folder that has the file's name.
    stores.extend(
        stores
            .clone()
            .iter()
            .flat_map(|tier| entries(tier, &names[..1])),
    );
    names.push(POINTER.to_owned());
    let builds = stores
        .iter()
        .flat_map(|store| entries(store, std::slice::from_ref(&key)));
    paths
        .into_iter()
        .chain(builds.flat_map(|build| files(&build, &names)))
        .collect()
}

fn files(folder: &Path, names: &[String]) -> Vec<PathBuf> {
    entries(folder, names)
        .into_iter()
        .filter(|path| path.is_file())
        .collect()
}

/// What `folder` has under one of `names`, in their order. Case is ignored, as it is where these files come from.
fn entries(folder: &Path, names: &[String]) -> Vec<PathBuf> {
    let mut found: Vec<_> = names
        .iter()
        .map(|name| folder.join(name))
        .enumerate()
        .filter(|it| it.1.exists())
        .collect();
    // Windows has found them whatever their case.
    if !cfg!(windows) {
        let wanted: Vec<_> = names.iter().map(|name| name.to_lowercase()).collect();
        let listed = if folder.as_os_str().is_empty() {
            Path::new(".")
        } else {
            folder
        };
        let mut others: Vec<_> = (listed.read_dir().into_iter().flatten().flatten())
            .filter_map(|entry| {
                let name = entry.file_name().into_string().ok()?;
                let (lower, is_found) = (name.to_lowercase(), names.contains(&name));
                Some((
                    wanted
                        .iter()
                        .position(|wanted| *wanted == lower && !is_found)?,
                    folder.join(name),
                ))
            })
            .collect();
        others.sort_unstable();
        found.extend(others);
        found.sort_by_key(|&(rank, _)| rank);
    }
    found.into_iter().map(|(_, path)| path).collect()
}
