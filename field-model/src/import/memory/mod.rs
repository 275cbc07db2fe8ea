//! The files that hold a program's memory: minidumps, core files and the program's own image.
//!
//! `minidump` and `core_file` make a [`Dump`]. `elf`, `pe` and `macho` make an [`Image`], with the pointers that
//! `dynamic` says the loader writes. `kernel` and `thread_storage` know where a running system keeps variables.

mod build;
mod core_file;
mod dump;
mod dynamic;
mod elf;
mod elf_headers;
mod foreign;
mod image;
mod kernel;
mod linked;
mod macho;
mod minidump;
mod pe;
mod regions;
mod thread_storage;
mod words;

use object::FileKind;

pub(crate) use self::build::Build;
pub(crate) use self::dump::{Dump, Module, file_name};
pub(crate) use self::dynamic::{Binding, BindingKind};
pub(crate) use self::image::{Comparison, Image};
pub(crate) use self::kernel::Kernel;
pub(crate) use self::linked::ImageFormat;
pub(crate) use self::thread_storage::ThreadStorage;
use crate::input::Input;
use crate::{Error, Result, Setting};

/// What a file holds, as memory.
pub(crate) enum Contents {
    Dump(Dump),
    Image(Image),
    /// Plain bytes, of which the first has this address.
    Bytes(u64),
}

/// A file of no known format is plain bytes.
pub(crate) fn read(input: &Input) -> Result<Contents> {
    let (path, bytes) = (input.path(), input.bytes());
    let malformed = |structure: &str, cause: String| {
        let cause = format!("{structure}: {cause}; with a base address, it is read as plain bytes");
        Error::malformed(path, cause).mended_by(Setting::Base)
    };
    if minidump::recognizes(bytes) {
        let dump = minidump::read(input).map_err(|why| malformed("minidump", why))?;
        return Ok(Contents::Dump(dump));
    }
    if core_file::recognizes(bytes) {
        let dump = core_file::read(input).map_err(|why| malformed("ELF file", why))?;
        return Ok(Contents::Dump(dump));
    }
    let structure = match FileKind::parse(bytes) {
        _ if bytes.starts_with(b"\x7fELF") => "ELF file",
        Ok(FileKind::Pe32 | FileKind::Pe64) => "PE image",
        _ => return plain_bytes(input),
    };
    let image = Image::parse(input, None).map_err(|why| malformed(structure, why))?;
    image
        .check_relocations()
        .map_err(|why| malformed(structure, why))?;
    Ok(Contents::Image(image))
}

fn plain_bytes(input: &Input) -> Result<Contents> {
    match foreign::refusal(input.bytes()) {
        Some(why) => Err(Error::unsupported(input.path(), why).mended_by(Setting::Base)),
        None => Ok(Contents::Bytes(0)),
    }
}
