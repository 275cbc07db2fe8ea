//! NuGet packages: zip files that keep assemblies under `lib/`, `ref/`, `runtimes/`, `tools/` and others.

use alloc::vec::Vec;

use rawzip::{CompressionMethod, ZipArchive};

use super::Entry;
use crate::{Error, ErrorKind, Name, Result, reader::Reader};

pub(super) const MAGIC: &[u8; 4] = b"PK\x03\x04";

const EXTENSIONS: [&str; 5] = ["dll", "exe", "winmd", "netmodule", "webcil"];

pub(super) fn entries(file: &[u8], is_wanted: impl Fn(&[u8]) -> bool) -> Result<Vec<Entry<'_>>> {
    let fault =
        |offset: u64, why| Error::new("zip archive", offset as usize, ErrorKind::Unpack(why));
    let archive = ZipArchive::from_slice(file).map_err(|_| {
        fault(
            file.len() as u64,
            "the directory at its end is missing or damaged",
        )
    })?;
    let mut entries = Vec::new();
    for header in archive.entries() {
        let header =
            header.map_err(|_| fault(archive.directory_offset(), "its directory is damaged"))?;
        let path = header.file_path().as_bytes();
        if !is_wanted(path) {
            continue;
        }
        let (method, at) = (header.compression_method(), header.local_header_offset());
        let stored = match archive.get_entry(header.wayfinder()) {
            Ok(_) if method != CompressionMethod::STORE && method != CompressionMethod::DEFLATE => {
                Err(fault(
                    at,
                    "the entry is compressed with something other than deflate",
                ))
            }
            Ok(entry) => Reader::at(file, entry.compressed_data_range().0 as usize, "zip entry")
                .and_then(|mut reader| reader.blob(entry.data().len())),
            Err(_) => Err(fault(at, "the entry's header is damaged")),
        };
        // The archive lends its names only for its own life, so take the same bytes from the file.
        let name = Reader::at(
            file,
            path.as_ptr().addr() - file.as_ptr().addr(),
            "zip directory",
        )?
        .take(path.len())?;
        let inflated_size =
            (method == CompressionMethod::DEFLATE).then(|| header.uncompressed_size_hint());
        entries.push(Entry {
            crc32: Some(header.crc32()),
            ..Entry::new(Name(name), stored, inflated_size)
        });
    }
    Ok(entries)
}

/// By NuGet's convention, `runtimes/<platform>/native/` holds native libraries, which can be very large.
pub(super) fn may_be_assembly(path: &[u8]) -> bool {
    let mut folders = path.split(|&byte| byte == b'/');
    let is_native = folders.next() == Some(b"runtimes") && folders.nth(1) == Some(b"native");
    !is_native && EXTENSIONS.iter().any(|known| has_extension(path, known))
}

pub(super) fn has_extension(path: &[u8], extension: &str) -> bool {
    path.rsplit(|&byte| byte == b'.')
        .next()
        .is_some_and(|own| own.eq_ignore_ascii_case(extension.as_bytes()))
}
