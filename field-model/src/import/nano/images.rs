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
        let error = errors.first().copied().or_else(|| Image::parse(input.bytes()).err());
        return Err(Error::malformed(
            input.path(),
            error.map_or("it holds no image".into(), |error| error.to_string()),
        ));
    }
    let left_out = errors.iter().map(|error| format!("{}: {error}; that image is left out", input.path().display()));
    let warnings = left_out.chain(images.iter().filter_map(|image| crc_warning(input, image))).collect();
    Ok((images, warnings))
}

pub(super) fn crc_warning(input: &Input, image: &Image<'_>) -> Option<String> {
    let header = image.header();
    (header.header_crc != image.computed_header_crc() || header.body_crc != image.computed_body_crc()).then(|| {
        let (path, name) = (input.path().display(), assembly_name(image));
        format!("{path}: {name} fails its CRC, so what is read from it may be wrong")
    })
}

pub(crate) fn assembly_name<'a>(image: &Image<'a>) -> &'a str {
    image.assembly_name().unwrap_or("<unnamed>")
}

/// A type whose name is damaged is still listed, under its token.
pub(crate) fn type_name(image: &Image<'_>, ty: Index<TypeDef>) -> String {
    image.type_name(ty).unwrap_or_else(|_| format!("<type {:#010x}>", image.token(ty).map_or(0, |token| token.0)))
}
