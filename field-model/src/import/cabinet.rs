//! A file in a cabinet, which is how a symbol store compresses one: `game.pd_`, `game.dl_`.

use std::io::{self, Cursor, Read};
use std::panic::{AssertUnwindSafe, catch_unwind};

use codeview_leaf::limits::{ALWAYS_ALLOWED_SIZE, MAX_EXPANSION};

use crate::input::Input;
use crate::{Error, Result};

/// The name of the file in the cabinet `bytes`, if that is all that it holds.
fn only_name(bytes: &[u8]) -> Option<&[u8]> {
    // The header has the offset of the list of files at byte 16, and the numbers of folders and of files at byte 26.
    let has_one_file = bytes.starts_with(b"MSCF") && bytes.get(26..30)? == [1, 0, 1, 0];
    let files = u32::from_le_bytes(*bytes.get(16..).filter(|_| has_one_file)?.first_chunk()?);
    // An entry is the file's size, its offset in the folder, eight more bytes and its name.
    let entry = bytes
        .get(files as usize..)
        .filter(|entry| entry.get(4..8) == Some(&[0; 4]))?;
    let name = std::ffi::CStr::from_bytes_until_nul(entry.get(16..)?);
    Some(name.ok()?.to_bytes())
}

/// Whether `bytes` are a cabinet that holds one PDB.
pub(super) fn holds_pdb(bytes: &[u8]) -> bool {
    let extension = only_name(bytes).and_then(<[u8]>::last_chunk::<4>);
    extension.is_some_and(|extension| extension.eq_ignore_ascii_case(b".pdb"))
}

/// The PDB in `file` if that is such a cabinet, and otherwise `file` itself.
pub(super) fn unpacked(file: &Input) -> Result<Input> {
    if !holds_pdb(file.bytes()) {
        return Ok(file.clone());
    }
    only_file(file)
}

/// As [`unpacked`], for a cabinet of one file of any kind.
pub(super) fn only_file(file: &Input) -> Result<Input> {
    if only_name(file.bytes()).is_none() {
        return Ok(file.clone());
    }
    // The decompressors are not ours, so a fault in one of them must cost no more than this file.
    let outcome = catch_unwind(AssertUnwindSafe(|| extract(file.bytes())));
    let bytes = outcome.unwrap_or_else(|_| Err(io::Error::other("its compressed data is damaged")));
    let bytes =
        bytes.map_err(|cause| Error::malformed(file.path(), format!("cabinet: {cause}")))?;
    Ok(Input::owned(file.path(), bytes))
}

fn extract(bytes: &[u8]) -> io::Result<Vec<u8>> {
    let mut cabinet = cab::Cabinet::new(Cursor::new(bytes))?;
    let entry = cabinet
        .folder_entries()
        .flat_map(|folder| folder.file_entries())
        .next();
    let (name, size) = entry
        .map(|it| (it.name().to_owned(), u64::from(it.uncompressed_size())))
        .unwrap_or_default();
    let limit = (bytes.len() as u64)
        .saturating_mul(MAX_EXPANSION)
        .max(ALWAYS_ALLOWED_SIZE);
    if size > limit {
        return Err(io::Error::other(format!(
            "its file is over the limit of {limit} bytes"
        )));
    }
    let mut pdb = Vec::new();
    cabinet.read_file(&name)?.read_to_end(&mut pdb)?;
    if pdb.len() as u64 == size {
        Ok(pdb)
    } else {
        Err(io::Error::other("the data ends too soon"))
    }
}
