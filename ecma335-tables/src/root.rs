//! The metadata root (II.24.2.1): a version string and the directory of streams.
//!
//! | bytes | content |
//! |---|---|
//! | 4 | `BSJB` |
//! | 2, 2, 4 | major and minor version, reserved |
//! | 4, n | the length of the version string with its padding, and the string |
//! | 2, 2 | flags, the number of streams |
//! | each stream | its offset from the root (4), its size (4), and its name, zero-padded to a multiple of 4 |

use alloc::vec::Vec;

use crate::{Blob, Error, ErrorKind, Name, Result, reader::Reader};

pub(crate) const MAGIC: &[u8; 4] = b"BSJB";

/// The format allows 32 bytes, the terminator included.
const MAX_STREAM_NAME: usize = 32;

/// One entry of the metadata root's directory.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Stream<'a> {
    /// Such as `#Strings`.
    pub name: Name<'a>,
    /// The content.
    pub data: Blob<'a>,
}

pub(crate) struct Root<'a> {
    pub(crate) version: Name<'a>,
    pub(crate) streams: Vec<Stream<'a>>,
    /// The first stream that goes past the end of the metadata. Such a stream keeps the bytes that are there.
    pub(crate) damage: Option<Error>,
}

impl<'a> Root<'a> {
    pub(crate) fn parse(metadata: Blob<'a>) -> Result<Self> {
        let mut reader = Reader::new(metadata, "metadata root");
        let magic = reader.u32()?;
        if magic.to_le_bytes() != *MAGIC {
            return Err(reader.invalid("signature", magic, 4));
        }
        reader.take(8)?;
        let length = reader.u32()?;
        let version = until_zero(reader.take(length as usize)?);
        let (_flags, count) = (reader.u16()?, reader.u16()?);

        let mut root = Self {
            version,
            streams: Vec::new(),
            damage: None,
        };
        for _ in 0..count {
            let header = reader.offset();
            let (offset, size) = (reader.u32()? as usize, reader.u32()? as usize);
            let name = until_zero(reader.rest().clamped(0, MAX_STREAM_NAME - 1).bytes());
            reader.take((name.as_bytes().len() + 1).next_multiple_of(4))?;
            let data = metadata.clamped(offset, size);
            if data.bytes().len() < size {
                root.damage.get_or_insert(Error::new(
                    "metadata stream",
                    header,
                    ErrorKind::Truncated,
                ));
            }
            root.streams.push(Stream { name, data });
        }
        Ok(root)
    }

    /// The last stream with one of these names. Obfuscators put decoys first, and .NET's own reader takes the last.
    pub(crate) fn stream(&self, names: &[&str]) -> Option<Blob<'a>> {
        self.streams
            .iter()
            .rfind(|stream| names.iter().any(|name| stream.name == *name))
            .map(|stream| stream.data)
    }
}

fn until_zero(bytes: &[u8]) -> Name<'_> {
    Name(&bytes[..memchr::memchr(0, bytes).unwrap_or(bytes.len())])
}
