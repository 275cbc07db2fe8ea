//! Webcil: an assembly's sections behind a small header in place of the PE ones, bare or in a WebAssembly module.
//!
//! | bytes | content |
//! |---|---|
//! | 4 | `WbIL` |
//! | 2, 2 | major and minor version |
//! | 2, 2 | the number of sections, reserved |
//! | 8, 8 | the address and size of the CLI header, and of the debug directory |
//! | 4 | from version 1: a base for the function table |
//! | 16 each section | virtual size, address, size in the file, and offset from the start of the header |
//!
//! The wrapper keeps the payload in a segment of its data section: a passive one in wrapper version 0, and an active
//! one in version 2.

use crate::image::Sections;
use crate::{Blob, ErrorKind, Image, ImageKind, Result, reader::Reader};

pub(crate) const MAGIC: &[u8; 4] = b"WbIL";
pub(crate) const WASM_MAGIC: &[u8; 4] = b"\0asm";

const DATA_SECTION: u8 = 11;
const ACTIVE_SEGMENT: u8 = 0;
const PASSIVE_SEGMENT: u8 = 1;
const END: u8 = 0x0b;

pub(crate) fn parse(payload: Blob<'_>) -> Result<Image<'_>> {
    let mut reader = Reader::new(payload, "Webcil header");
    reader.take(MAGIC.len())?;
    let rest_of_header = match reader.u16()? {
        0 => 12,
        1 => 16,
        version => return Err(reader.invalid("version", version, 2)),
    };
    let (_minor, section_count, _reserved, cli_header) =
        (reader.u16()?, reader.u16()?, reader.u16()?, reader.u32()?);
    reader.take(rest_of_header)?;
    let sections = Sections::parse(payload, reader.rest(), section_count, ImageKind::Webcil)?;
    Image::new(ImageKind::Webcil, 0, sections, cli_header)
}

/// The Webcil payload of a WebAssembly module.
pub(crate) fn unwrap(module: &[u8]) -> Result<Blob<'_>> {
    let mut reader = Reader::at(module, 8, "WebAssembly module")?;
    while !reader.is_empty() {
        let (id, size) = (reader.u8()?, reader.leb128()?);
        let mut section = Reader::new(reader.blob(size as usize)?, "WebAssembly data section");
        if id != DATA_SECTION {
            continue;
        }
        for _ in 0..section.leb128()? {
            match section.u8()? {
                PASSIVE_SEGMENT => {}
                // Its address is one instruction with one operand, then `end`.
                ACTIVE_SEGMENT
                    if section.u8().is_ok() && section.leb128().is_ok() && section.eat(END) => {}
                _ => break,
            }
            let size = section.leb128()?;
            let segment = section.blob(size as usize)?;
            if segment.bytes().starts_with(MAGIC) {
                return Ok(segment);
            }
        }
    }
    Err(reader.error(ErrorKind::NoMetadata))
}
