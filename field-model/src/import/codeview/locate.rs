//! Finding the file that an image or an object names: beside it, or in a folder given with `--symbols`.
//!
//! Only the last part of the recorded path is used. The rest names a folder on the build machine, or wherever the
//! author of a hostile file would like us to look.

use std::path::{Path, PathBuf};

use codeview_leaf::{External, Identity, Name, Object, Pdb, PdbReference};

use super::damage::error;
use crate::input::Input;
use crate::{Error, ErrorKind, Options, Result};

pub(super) fn pdb_of_image(image: &Input, options: &Options) -> Result<Input> {
    let reference = PdbReference::of_image(image.bytes()).map_err(|cause| error(image.path(), cause))?;
    let reference = reference.ok_or_else(|| {
        Error::unsupported(image.path(), "this image names no PDB and holds no .NET metadata; link it with /DEBUG")
    })?;
    if reference.is_portable {
        return Err(Error::unsupported(image.path(), "this .NET image has a portable PDB, which holds no types"));
    }
    let wanted = reference.identity;
    let check = |bytes: &[u8]| match Pdb::parse(bytes).map_err(|cause| cause.to_string())?.identity() {
        found if found == wanted => Ok(()),
        found => Err(format!("it is from another build ({found})")),
    };
    search(image, options, reference.path, Some(wanted), &check).map_err(|why| {
        let kind = ErrorKind::Io(std::io::ErrorKind::NotFound);
        Error::in_file(kind, image.path(), format!("its types are in a PDB ({wanted}): {why}"))
    })
}

/// The file that holds some or all of an object's types, or why it was not found.
pub(super) fn external(object: &Input, options: &Options, external: External<'_>) -> Result<Input, String> {
    let same_build = |is_same: bool| if is_same { Ok(()) } else { Err("it is from another build".to_owned()) };
    match external {
        External::TypeServer(server) => {
            // Each compilation raises the PDB's age, so only an older PDB is a wrong one.
            let check = |bytes: &[u8]| {
                let found = Pdb::parse(bytes).map_err(|cause| cause.to_string())?.identity();
                same_build(found.guid == server.guid && found.age >= server.age)
            };
            search(object, options, server.path, Some(Identity { guid: server.guid, age: server.age }), &check)
                .map_err(|why| format!("its types are in a type server PDB: {why}"))
        }
        External::Precompiled(header) => {
            let check = |bytes: &[u8]| {
                let types =
                    Object::parse(bytes).and_then(|object| object.types()).map_err(|cause| cause.to_string())?;
                same_build(types.and_then(|types| types.precompiled_signature()) == Some(header.signature))
            };
            search(object, options, header.path, None, &check)
                .map_err(|why| format!("its first types are in a precompiled header's object: {why}"))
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
    let name = path.file_name().map(Name::to_string_lossy).ok_or("its recorded path has no file name")?;
    let folders = from.path().parent().into_iter().chain(options.symbols.iter().map(PathBuf::as_path));
    let mut rejected = None;
    for candidate in folders.flat_map(|folder| candidates(folder, &name, identity)).filter(|path| path.is_file()) {
        match Input::open(&candidate)
            .map_err(|cause| cause.to_string())
            .and_then(|file| check(file.bytes()).map(|()| file))
        {
            Ok(file) => return Ok(file),
            Err(why) => rejected = rejected.or(Some(format!("{} does not match: {why}", candidate.display()))),
        }
    }
    let why = rejected.unwrap_or_else(|| format!("`{name}` was not found"));
    Err(format!("{why}; put the file beside it, or name its folder or symbol store with --symbols"))
}

/// Where `name` may be in `folder`: flat, or in a symbol store of one or two tiers. `folder` may be the file itself.
fn candidates(folder: &Path, name: &str, identity: Option<Identity>) -> Vec<PathBuf> {
    let mut paths = vec![folder.to_owned()];
    // Windows ignores case, and symbol servers publish names in lower case.
    for name in [name.to_owned(), name.to_lowercase()] {
        paths.push(folder.join(&name));
        if let Some(key) = identity.map(|identity| identity.store_key()) {
            paths.push(folder.join(&name).with_extension("pdz"));
            let tier: String = name.chars().take(2).filter(|&c| c != '.').collect();
            for store in [folder.to_owned(), folder.join(tier)] {
                paths.extend([&key, &key.to_lowercase()].map(|key| store.join(&name).join(key).join(&name)));
            }
        }
    }
    paths
}
