//! The images in a file, and their names.

use nano_typedef::rows::TypeDef;
use nano_typedef::{Image, Index};

use crate::input::Input;
use crate::warnings::Warnings;
use crate::{Error, Result};

/// The images of a file, and a warning for each that is damaged. It is an error if none can be read.
pub(crate) fn readable_images(input: &Input) -> Result<(Vec<Image<'_>>, Warnings)> {
    let (mut images, mut errors) = (Vec::new(), Vec::new());
    for image in nano_typedef::split(input.bytes()) {
        match image {
            Ok(image) => images.push(image),
            Err(error) => errors.push(error),
        }
    }
    if images.is_empty() {
        let error = errors
            .first()
            .copied()
            .or_else(|| Image::parse(input.bytes()).err());
        return Err(Error::malformed(
            input.path(),
            error.map_or("it holds no image".into(), |error| error.to_string()),
        ));
    }
    let left_out = errors.iter().map(|error| {
        format!(
            "{}: {error}; that image is left out",
            input.path().display()
        )
    });
    let warnings = left_out
        .chain(images.iter().filter_map(|image| crc_warning(input, image)))
        .collect();
    Ok((images, warnings))
}

/// For a NuGet package with images in it: those images, one after another as in a deployment. The assemblies beside
/// them are there for the compiler, and no device holds them.
#[cfg(feature = "ecma335")]
pub(super) fn in_package(input: &Input) -> Option<Result<Input>> {
    let unpack = |entries: Vec<ecma335_tables::container::Entry<'_>>| {
        entries
            .iter()
            .map(|entry| entry.read())
            .collect::<std::result::Result<Vec<_>, _>>()
            .map(|all| all.concat())
    };
    let entries = ecma335_tables::container::package_files(input.bytes(), "pe").ok()?;
    match unpack(entries) {
        Ok(bytes) => nano_typedef::split(&bytes)
            .next()
            .is_some()
            .then(|| Ok(Input::owned(input.path(), bytes))),
        Err(error) => Some(Err(Error::unreadable(input.path(), error))),
    }
}

/// The reader of packages comes with the `ecma335` feature.
#[cfg(not(feature = "ecma335"))]
pub(super) fn in_package(_: &Input) -> Option<Result<Input>> {
    None
}

pub(super) fn crc_warning(input: &Input, image: &Image<'_>) -> Option<String> {
    let header = image.header();
    (header.header_crc != image.computed_header_crc()
        || header.body_crc != image.computed_body_crc())
    .then(|| {
        let (path, name) = (input.path().display(), assembly_name(image));
        format!("{path}: {name} fails its CRC, so what is read from it may be wrong")
    })
}

pub(crate) fn assembly_name<'a>(image: &Image<'a>) -> &'a str {
    image.assembly_name().unwrap_or("<unnamed>")
}

/// A type whose name is damaged is still listed, under its token.
pub(crate) fn type_name(image: &Image<'_>, ty: Index<TypeDef>) -> String {
    image.type_name(ty).unwrap_or_else(|_| {
        format!(
            "<type {:#010x}>",
            image.token(ty).map_or(0, |token| token.0)
        )
    })
}
