//! The images in a file, and their names.

use nano_typedef::rows::TypeDef;
use nano_typedef::{Image, Index};

use crate::input::Input;
use crate::warnings::Warnings;
use crate::{Error, Loss, LossKind, Result};

/// The images of a file, and a loss for each that is damaged. It is an error if none can be read.
pub(crate) fn readable_images(input: &Input) -> Result<(Vec<Image<'_>>, Warnings)> {
    let mut images = Vec::new();
    let mut warnings = Warnings::default();
    let mut first_error = None;
    for (position, image) in nano_typedef::split(input.bytes()).enumerate() {
        match image {
            Ok(image) => {
                check_crcs(input, &image, &mut warnings);
                images.push(image);
            }
            Err(error) => {
                let part = format!("image {}", position + 1);
                let cause = format!("{error}; that image is left out");
                warnings.lose(Loss::new(LossKind::Anything, input.path(), part, cause));
                first_error.get_or_insert(error);
            }
        }
    }
    if images.is_empty() {
        let cause = match first_error.or_else(|| Image::parse(input.bytes()).err()) {
            Some(error) => error.to_string(),
            None => "it holds no image".to_owned(),
        };
        return Err(Error::malformed(input.path(), cause));
    }
    Ok((images, warnings))
}

/// For a NuGet package with images in it: those images, one after another as in a deployment. The assemblies beside
/// them are there for the compiler, and no device holds them.
#[cfg(feature = "ecma335")]
pub(super) fn in_package(input: &Input) -> Option<Result<Input>> {
    let entries = ecma335_tables::container::package_files(input.bytes(), "pe").ok()?;
    let mut deployment = Vec::new();
    let mut without_image = None;
    for entry in entries {
        let bytes = match entry.read() {
            Ok(bytes) => bytes,
            Err(error) => return Some(Err(Error::unreadable(input.path(), error))),
        };
        if nano_typedef::split(&bytes).next().is_some() {
            deployment.extend_from_slice(&bytes);
        } else {
            without_image = Some(entry.name());
        }
    }
    if deployment.is_empty() {
        return None;
    }
    // In the deployment it would pass for filler.
    Some(match without_image {
        Some(name) => Err(Error::malformed(
            input.path(),
            format!("{name} holds no image"),
        )),
        None => Ok(Input::owned(input.path(), deployment)),
    })
}

/// The reader of packages comes with the `ecma335` feature.
#[cfg(not(feature = "ecma335"))]
pub(super) fn in_package(_: &Input) -> Option<Result<Input>> {
    None
}

/// A wrong CRC does not say which byte is damaged, so any type may be.
pub(super) fn check_crcs(input: &Input, image: &Image<'_>, warnings: &mut Warnings) {
    let header = image.header();
    if header.header_crc != image.computed_header_crc()
        || header.body_crc != image.computed_body_crc()
    {
        let name = assembly_name(image);
        let cause = format!("{name} fails its CRC, so what is read from it may be wrong");
        warnings.lose(Loss::new(LossKind::Anything, input.path(), name, cause));
    }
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
