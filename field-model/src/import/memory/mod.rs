//! The files that hold a program's memory: minidumps, core files and the program's own image.

mod elf;
mod minidump;
mod pe;
mod snapshot;

use object::FileKind;

pub(crate) use self::snapshot::{Build, Contents, Module, Snapshot};
use crate::input::Input;
use crate::{Error, Result, Setting};

/// What `input` holds, or `None` if it is of no known format, and so is plain bytes.
pub(crate) fn read(input: &Input) -> Result<Option<Snapshot>> {
    let (path, bytes) = (input.path(), input.bytes());
    let malformed = |structure: &str, cause: String| {
        Error::malformed(
            path,
            format!("{structure}: {cause}; with a base address, it is read as plain bytes"),
        )
        .mended_by(Setting::Base)
    };
    let snapshot = match FileKind::parse(bytes) {
        _ if bytes.starts_with(b"MDMP") || bytes.starts_with(b"PMDM") => {
            minidump::read(bytes).map_err(|why| malformed("minidump", why))?
        }
        _ if bytes.starts_with(b"\x7fELF") => {
            elf::read(bytes).map_err(|why| malformed("ELF file", why))?
        }
        Ok(FileKind::Pe32 | FileKind::Pe64) => {
            pe::read(bytes).map_err(|why| malformed("PE image", why))?
        }
        Ok(FileKind::MachO32 | FileKind::MachO64) => {
            return Err(Error::unsupported(
                path,
                "memory is not read from Mach-O files",
            ));
        }
        _ if bytes.starts_with(b"PAGEDU") => {
            return Err(Error::unsupported(
                path,
                "this is a Windows kernel dump, whose pages are not read",
            ));
        }
        _ => return Ok(None),
    };
    Ok(Some(snapshot))
}
