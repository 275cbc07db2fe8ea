//! A PDB in a cabinet, which is how a symbol store compresses one: `game.pd_`.

use std::io::{self, Cursor, Read};
use std::panic::{AssertUnwindSafe, catch_unwind};

use codeview_leaf::limits::{ALWAYS_ALLOWED_SIZE, MAX_EXPANSION};

use crate::input::Input;
use crate::{Error, Result};

/// The name of the PDB in the cabinet `bytes`, if that is all that it holds.
fn pdb_name(bytes: &[u8]) -> Option<&[u8]> {
    // The header has the offset of the list of files at byte 16, and the numbers of folders and of files at byte 26.
    let has_one_file = bytes.starts_with(b"MSCF") && bytes.get(26..30)? == [1, 0, 1, 0];
    let files = u32::from_le_bytes(*bytes.get(16..).filter(|_| has_one_file)?.first_chunk()?);
    // An entry is the file's size, its offset in the folder, eight more bytes and its name.
    let entry = bytes
        .get(files as usize..)
        .filter(|entry| entry.get(4..8) == Some(&[0; 4]))?;
    let name = std::ffi::CStr::from_bytes_until_nul(entry.get(16..)?)
        .ok()?
        .to_bytes();
    name.last_chunk::<4>()?
        .eq_ignore_ascii_case(b".pdb")
        .then_some(name)
}

/// Whether `bytes` are a cabinet that holds one PDB.
pub(in crate::import::codeview) fn holds_pdb(bytes: &[u8]) -> bool {
    pdb_name(bytes).is_some()
}

/// The PDB in `file` if that is such a cabinet, and otherwise `file` itself.
pub(in crate::import::codeview) fn unpacked(file: &Input) -> Result<Input> {
    if !holds_pdb(file.bytes()) {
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
            "its PDB is over the limit of {limit} bytes"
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
