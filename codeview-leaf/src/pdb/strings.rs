//! The string table, which holds the names of source files.
//!
//! It is the stream called `/names`: a signature, a version, the size of the text, and the text. After its header,
//! the information stream has the size of the streams' names, those names, and a map from each one's offset to the
//! number of its stream.

use alloc::vec::Vec;
use core::fmt;

use super::{INFO, INFO_HEADER_SIZE, Pdb};
use crate::bytes::{u32_at, words_at};
use crate::container::Stream;
use crate::limits::MAX_STRING_SIZE;
use crate::{Error, Result, hash_table};

const NAME: &str = "string table";
const SIGNATURE: u32 = 0xeffe_effe;
const HEADER_SIZE: u32 = 12;

/// The string table of a PDB. See [`Pdb::strings`].
#[doc(alias = "/names")]
pub struct Strings<'a>(Stream<'a>);

impl<'a> Pdb<'a> {
    /// The strings that a [`ModuleSourceLine`](crate::record::ModuleSourceLine) refers to by offset.
    pub fn strings(&self) -> Result<Strings<'a>> {
        let stream = self
            .named_stream(b"/names\0")?
            .ok_or_else(|| Error::invalid(NAME, "it is missing"))?;
        match words_at(&stream.read(0, HEADER_SIZE)?, 0) {
            Some([SIGNATURE, _, size]) => stream.part(NAME, HEADER_SIZE, size).map(Strings),
            _ => Err(Error::invalid(NAME, "its signature is wrong").at(0)),
        }
    }

    fn named_stream(&self, name: &[u8]) -> Result<Option<Stream<'a>>> {
        let Some(info) = self.container.stream(1, INFO)? else {
            return Ok(None);
        };
        let bytes = info.read(
            INFO_HEADER_SIZE,
            info.len().saturating_sub(INFO_HEADER_SIZE),
        )?;
        let parts = u32_at(&bytes, 0).and_then(|size| bytes[4..].split_at_checked(size as usize));
        let (names, map) = parts.ok_or_else(|| Error::truncated(INFO))?;
        let mut entries = hash_table::entries(map).ok_or_else(|| Error::truncated(INFO))?;
        match entries.find(|&[key, _]| {
            names
                .get(key as usize..)
                .is_some_and(|found| found.starts_with(name))
        }) {
            Some([_, number]) => self.container.stream(number, NAME),
            None => Ok(None),
        }
    }
}

impl Strings<'_> {
    /// A copy of the string at `offset`, without its NUL.
    pub fn get(&self, offset: u32) -> Result<Vec<u8>> {
        let mut text = Vec::new();
        while text.len() < MAX_STRING_SIZE {
            let bytes = self.0.contiguous(offset + text.len() as u32)?;
            let bytes = &bytes[..bytes.len().min(MAX_STRING_SIZE - text.len())];
            let end = memchr::memchr(0, bytes);
            text.extend(&bytes[..end.unwrap_or(bytes.len())]);
            if end.is_some() {
                return Ok(text);
            }
        }
        Err(Error::invalid(NAME, "a string does not end").at(offset.into()))
    }
}

impl fmt::Debug for Strings<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Strings").finish_non_exhaustive()
    }
}
