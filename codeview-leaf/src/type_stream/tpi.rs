//! The type streams of a PDB: TPI for types, and IPI for ids. Both are a header and then records.
//!
//! | byte | header field |
//! |---|---|
//! | 0, 4 | the version, and the size of the header |
//! | 8, 12 | the first index, and the one after the last |
//! | 16 | the size of the records |
//! | 20 | the number of the hash stream (16 bits) |
//! | 24, 28 | the size of a hash value, and the number of buckets |
//! | 32, 40 | offset and size, in the hash stream, of the hash values and of the index-offset table |
//! | 48 | offset and size, in the hash stream, of the hash adjusters: a map from a name to a type index |

use alloc::vec::Vec;

use super::TypeStream;
use super::hash::HashValues;
use super::offsets::Offsets;
use crate::bytes::words_at;
use crate::container::{Container, Stream};
use crate::{Error, Result, TypeIndex, hash_table};

pub(crate) const HEADER_SIZE: u32 = 56;

/// The first version with 32-bit type indexes (Visual C++ 5).
const OLDEST_VERSION: u32 = 19_961_031;

impl<'a> TypeStream<'a> {
    pub(crate) fn from_pdb(
        container: &Container<'a>,
        number: u32,
        name: &'static str,
    ) -> Result<Self> {
        let Some(stream) = container
            .stream(number, name)?
            .filter(|stream| stream.len() > 0)
        else {
            return Ok(Self::counted(Stream::new(name), TypeIndex::FIRST_RECORD));
        };
        let header = stream.read(0, HEADER_SIZE)?;
        let cut_short = || Error::truncated(name);
        let [version, header_size, first, end, size, hash_stream] =
            words_at(&header, 0).ok_or_else(cut_short)?;
        let [
            value_size,
            buckets,
            values_start,
            values_size,
            table_start,
            table_size,
            map_start,
            map_size,
        ] = words_at(&header, 24).ok_or_else(cut_short)?;
        if version < OLDEST_VERSION {
            return Err(Error::invalid(
                name,
                "its version has 16-bit type indexes, which are not supported",
            )
            .at(0));
        }
        if header_size < HEADER_SIZE {
            return Err(Error::invalid(name, "its header is too short").at(4));
        }
        let bytes = stream.part(name, header_size, size)?;
        // The shortest record is four bytes long, so this bounds all that is sized by the count.
        let count = (end
            .checked_sub(first)
            .filter(|&count| count <= size / 4 && !TypeIndex(first).is_primitive()))
        .ok_or_else(|| {
            Error::invalid(name, "its range of type indexes does not fit its size").at(8)
        })?;

        // The hash stream only saves time, so the types are still read if it is damaged.
        let hash_stream = container
            .optional_stream(hash_stream as u16, "hash stream")
            .ok()
            .flatten();
        let table = hash_stream
            .as_ref()
            .and_then(|stream| stream.read(table_start, table_size).ok());
        let marks = (table
            .as_deref()
            .unwrap_or_default()
            .chunks_exact(8)
            .filter_map(|pair| words_at(pair, 0)))
        .map(|[index, offset]| (index.wrapping_sub(first), offset));
        let offsets = Offsets::new(&bytes, count, marks);
        let hashes = (hash_stream.as_ref().filter(|_| value_size == 4))
            .and_then(|stream| stream.part("hash values", values_start, values_size).ok())
            .and_then(|values| HashValues::new(values, buckets, count));
        let map = hash_stream
            .as_ref()
            .and_then(|stream| stream.read(map_start, map_size).ok());
        let adjusters = map
            .as_deref()
            .and_then(hash_table::entries)
            .into_iter()
            .flatten();
        let mut adjusted: Vec<_> = adjusters.map(|[_name, index]| TypeIndex(index)).collect();
        adjusted.sort_unstable();
        Ok(Self {
            hashes,
            adjusted,
            ..Self::new(bytes, TypeIndex(first), offsets)
        })
    }
}
