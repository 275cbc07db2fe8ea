//! The two containers of a PDB. Each is a small file system whose files, the streams, are known by number.

pub(crate) mod msf;
pub(crate) mod msfz;
mod stream;

pub(crate) use stream::{Stream, split_record};

use crate::limits::{ALWAYS_ALLOWED_SIZE, MAX_EXPANSION};
use crate::{Cause, Error, FileKind, Result};

pub(crate) enum Container<'a> {
    Paged(msf::Msf<'a>),
    Compressed(msfz::Msfz<'a>),
}

impl<'a> Container<'a> {
    pub(crate) fn parse(file: &'a [u8]) -> Result<Self> {
        match FileKind::of(file) {
            Some(FileKind::Pdb) => msf::Msf::parse(file).map(Self::Paged),
            Some(FileKind::CompressedPdb) => msfz::Msfz::parse(file).map(Self::Compressed),
            Some(other) => Err(Error::new("PDB", Cause::WrongKind(other))),
            None => Err(Error::invalid(
                "PDB",
                "the file does not start with a PDB signature",
            )),
        }
    }

    /// The most that all streams together can hold, in a file of `file_size` bytes.
    pub(crate) fn capacity(&self, file_size: u64) -> u64 {
        match self {
            Self::Paged(_) => file_size,
            Self::Compressed(_) => file_size
                .saturating_mul(MAX_EXPANSION)
                .max(ALWAYS_ALLOWED_SIZE),
        }
    }

    pub(crate) fn stream_count(&self) -> u32 {
        match self {
            Self::Paged(msf) => msf.stream_count(),
            Self::Compressed(msfz) => msfz.stream_count(),
        }
    }

    /// The stream, or `None` if there is none of that number. `name` is for errors.
    pub(crate) fn stream(&self, number: u32, name: &'static str) -> Result<Option<Stream<'a>>> {
        match self {
            Self::Paged(msf) => msf.stream(number, name),
            Self::Compressed(msfz) => msfz.stream(number, name),
        }
    }

    /// The stream that a header names in 16 bits, where 0xffff means none. Any other must be there.
    pub(crate) fn optional_stream(
        &self,
        number: u16,
        name: &'static str,
    ) -> Result<Option<Stream<'a>>> {
        if number == u16::MAX {
            return Ok(None);
        }
        match self.stream(number.into(), name)? {
            Some(stream) => Ok(Some(stream)),
            None => Err(Error::invalid(name, "its stream is missing")),
        }
    }
}
