//! Asks for the file that an image or an object names, and checks that it is of the same build.
//!
//! Only the last part of the recorded path is used. The rest names a folder on the build machine, or wherever the
//! author of a hostile file would like us to look.

use codeview_leaf::{External, Identity, Name, Object, Pdb, PdbReference};

use super::errors::error;
use crate::import::{cabinet, downloaded};
use crate::input::Input;
use crate::resolve::{self, FileKind, Protocol, Request};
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
    search(image, options, reference.path, Some(wanted), &check).map_err(|(why, setting)| {
        let kind = ErrorKind::Io(std::io::ErrorKind::NotFound);
        Error::in_file(
            kind,
            image.path(),
            format!("its types are in a PDB ({wanted}): {why}; {FIX}"),
        )
        .mended_by(setting)
    })
}

/// The image that the PDB `file` was linked with, if it has the same name.
pub(super) fn image_of_pdb(file: &Input, wanted: Identity, options: &Options) -> Option<Input> {
    let stem = file.path().file_stem()?.to_str()?;
    let mut requests = Vec::new();
    for extension in ["dll", "exe", "sys", "pyd", "node"] {
        let name = format!("{stem}.{extension}");
        requests.extend(Request::named(FileKind::ExportingImage, &name, file.path()));
    }
    let accept = |image: Input| match PdbReference::of_image(image.bytes()) {
        Ok(Some(reference)) if reference.identity == wanted => Ok(image),
        _ => Err("it is from another build".to_owned()),
    };
    resolve::find(&requests, options, accept).ok()
}

/// The file that holds some or all of an object's types, or why it was not found.
pub(super) fn external(
    object: &Input,
    options: &Options,
    external: External<'_>,
) -> Result<Input, Missing> {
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
            .map_err(|(why, setting)| {
                (
                    format!("its types are in a type server PDB: {why}"),
                    setting,
                )
            })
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
            search(object, options, header.path, None, &check).map_err(|(why, setting)| {
                (
                    format!("its first types are in a precompiled header's object: {why}"),
                    setting,
                )
            })
        }
        _ => Err(("its types are in another file".to_owned(), Setting::Symbols)),
    }
}

/// Why a file was not found, and the setting that would mend it.
type Missing = (String, Setting);

type Check<'a> = &'a dyn Fn(&[u8]) -> Result<(), String>;

/// A PDB has an `identity`, and a precompiled header's object has none.
fn search(
    from: &Input,
    options: &Options,
    path: Name<'_>,
    identity: Option<Identity>,
    check: Check<'_>,
) -> Result<Input, Missing> {
    let kind = match identity {
        Some(_) => FileKind::Pdb,
        None => FileKind::PrecompiledObject,
    };
    let name = path.file_name().ok_or_else(|| {
        (
            "its recorded path has no file name".to_owned(),
            Setting::Symbols,
        )
    })?;
    let name = name.to_string_lossy();
    let request = Request::at(kind, &*name, from.path());
    let request = request.with_id(identity.map(|identity| identity.store_key()));
    let accept = |file: Input| {
        let file = cabinet::unpacked(&file).map_err(|cause| cause.to_string())?;
        check(file.bytes())?;
        Ok(file)
    };
    let found = resolve::find_or_download(
        &request,
        options,
        Protocol::SymbolServer,
        downloaded::whole,
        accept,
    );
    found.map_err(|tried| {
        let at_hand = match tried.first_rejection() {
            Some((file, why)) => format!("{} does not match: {why}", file.display()),
            None => format!("`{name}` was not found"),
        };
        (at_hand + &tried.about_servers(), tried.setting())
    })
}
