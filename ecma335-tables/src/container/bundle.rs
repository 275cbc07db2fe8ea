//! Single-file bundles: a native host with the application's files, and then a directory of them, appended.
//!
//! Somewhere in the host's variables lie the directory's offset (8 bytes, 0 in a host with no bundle) and a fixed marker.
//!
//! | bytes | directory |
//! |---|---|
//! | 4, 4, 4 | major version (1, 2 or 6), minor version, the number of files |
//! | text | the bundle's id |
//! | 40 | from version 2: where the two JSON files are, and flags |
//!
//! | bytes | each file |
//! |---|---|
//! | 8, 8 | offset and size |
//! | 8 | from version 6: the size of its raw deflate stream, or 0 if it is not compressed |
//! | 1, text | its kind and its path |
//!
//! Text is UTF-8 after a LEB128 length.

use alloc::vec;
use alloc::vec::Vec;

use super::{Entry, host};
use crate::{Blob, ErrorKind, Image, Name, Result, reader::Reader};

const MARKER: [u8; 32] = [
    0x8b, 0x12, 0x02, 0xb9, 0x6a, 0x61, 0x20, 0x38, 0x72, 0x7b, 0x93, 0x02, 0x14, 0xd7, 0xa0, 0x32,
    0x13, 0xf5, 0xb9, 0xe6, 0xef, 0xae, 0x33, 0x18, 0xee, 0x3b, 0x2d, 0xce, 0x24, 0xb3, 0x6a, 0xae,
];

/// PE, ELF, and 64-bit Mach-O.
const HOST_MAGICS: [&[u8]; 3] = [b"MZ", b"\x7fELF", b"\xcf\xfa\xed\xfe"];

const UNKNOWN: u8 = 0;
const ASSEMBLY: u8 = 1;
/// The others are native libraries, the two JSON files, and symbols.
const LAST_KIND: u8 = 5;

pub(super) fn header_offset(file: &[u8]) -> Option<u64> {
    if !HOST_MAGICS.iter().any(|magic| file.starts_with(magic)) {
        return None;
    }
    // A program's code, constants and debug information may be gigabytes, and hold no marker.
    for part in host::writable_parts(file).unwrap_or_else(|| vec![file]) {
        if let Some(marker) = memchr::memmem::find(part, &MARKER) {
            let offset = u64::from_le_bytes(*part[..marker].last_chunk()?);
            return (offset != 0).then_some(offset);
        }
    }
    None
}

pub(super) fn entries(file: &[u8], header: u64) -> Result<Vec<Entry<'_>>> {
    let reader = &mut Reader::at(file, index(header), "bundle directory")?;
    let version = reader.u32()?;
    if !(1..=6).contains(&version) {
        return Err(reader.invalid("version", version, 4));
    }
    let (_minor, count, _id) = (reader.u32()?, reader.u32()?, text(reader)?);
    if version >= 2 {
        reader.take(40)?;
    }
    let mut entries = Vec::new();
    for _ in 0..count {
        let (offset, size) = (reader.u64()?, reader.u64()?);
        let compressed_size = if version >= 6 { reader.u64()? } else { 0 };
        let (kind, name) = (reader.u8()?, text(reader)?);
        let (stored_size, inflated_size) = if compressed_size == 0 {
            (size, None)
        } else {
            (compressed_size, Some(size))
        };
        let stored = Reader::at(file, index(offset), "bundled file")
            .and_then(|mut at| at.blob(index(stored_size)));
        if is_assembly(kind, name, stored) {
            entries.push(Entry::new(name, stored, inflated_size));
        }
    }
    Ok(entries)
}

/// Whether a file is an assembly, sound or damaged.
fn is_assembly(kind: u8, name: Name<'_>, stored: Result<Blob<'_>>) -> bool {
    if kind == ASSEMBLY {
        return true;
    }
    // Bundles in the form of .NET Core 3 give no file a kind, and in others the kind may be damaged.
    let has_no_kind = kind == UNKNOWN || kind > LAST_KIND;
    let extension = name.as_bytes().last_chunk::<4>();
    match stored.and_then(|blob| Image::parse_pe(blob.bytes())) {
        Ok(_) => true,
        Err(error) if error.kind() == ErrorKind::NoMetadata => false,
        Err(_) => has_no_kind && extension.is_some_and(|end| end.eq_ignore_ascii_case(b".dll")),
    }
}

/// A number that does not fit is past the end of any file.
fn index(number: u64) -> usize {
    usize::try_from(number).unwrap_or(usize::MAX)
}

fn text<'a>(reader: &mut Reader<'a>) -> Result<Name<'a>> {
    let length = reader.leb128()?;
    reader.take(length as usize).map(Name)
}
