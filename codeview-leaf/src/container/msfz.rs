//! MSFZ, the compressed container (`.pdz`).
//!
//! | byte | header field |
//! |---|---|
//! | 0 | the signature |
//! | 32 | the version, 0 (64 bits) |
//! | 40, 48 | the file offsets of the directory and of the chunk table (64 bits each) |
//! | 56 | the number of streams |
//! | 60, 64, 68 | the directory's compression, stored size and full size |
//! | 72, 76 | the number of chunks, and the size of their table |
//!
//! A chunk's entry is its file offset (64 bits), compression (0 none, 1 Zstandard, 2 raw Deflate), stored size and full
//! size. For each stream the directory holds 0xffffffff (none), or fragments and then a zero. A fragment is a size and
//! a 64-bit location. If its top bit is clear, its low 48 bits are a file offset. If it is set, the high word
//! is a chunk and the low word an offset in it, and the fragment may run on into the chunks that follow.

use alloc::boxed::Box;
use alloc::sync::Arc;
use alloc::vec;
use alloc::vec::Vec;

use super::Stream;
use super::msf::NO_STREAM;
use crate::bytes::{range_at, u32_at, words_at};
use crate::limits::{ALWAYS_ALLOWED_SIZE, MAX_CHUNK_SIZE, MAX_EXPANSION};
use crate::once::Once;
use crate::{Cause, Error, Result};

pub(crate) const SIGNATURE: &[u8; 32] = b"Microsoft MSFZ Container\r\n\x1aALD\0\0";
const HEADER: &str = "MSFZ header";
const DIRECTORY: &str = "MSFZ directory";
const CHUNK: &str = "MSFZ chunk";
const CHUNK_ENTRY_SIZE: usize = 20;
const FRAGMENT_SIZE: usize = 12;
const IN_CHUNK: u32 = 1 << 31;

pub(crate) struct Msfz<'a> {
    file: &'a [u8],
    directory: Box<[u8]>,
    /// The offset of each stream's entry in the directory.
    streams: Vec<u32>,
    chunks: Vec<Arc<Chunk<'a>>>,
    /// The file and all its chunks together. No honest stream is longer.
    capacity: u64,
}

/// A chunk is decompressed when a byte of it is first read, and then kept.
pub(crate) struct Chunk<'a> {
    /// `None` if it lies outside the file, which is an error only for those who read it.
    stored: Option<&'a [u8]>,
    compression: u32,
    len: u32,
    bytes: Once<Result<Box<[u8]>>>,
}

fn join(low: u32, high: u32) -> u64 {
    u64::from(high) << 32 | u64::from(low)
}

fn within(structure: &'static str, size: u64, limit: u64) -> Result<()> {
    if size <= limit {
        Ok(())
    } else {
        Err(Error::new(
            structure,
            Cause::Limit {
                what: "the decompressed size",
                limit,
            },
        ))
    }
}

impl<'a> Msfz<'a> {
    pub(crate) fn parse(file: &'a [u8]) -> Result<Self> {
        let cut_short = || Error::truncated(HEADER);
        let [
            version_low,
            version_high,
            directory_low,
            directory_high,
            table_low,
            table_high,
        ] = words_at(file, 32).ok_or_else(cut_short)?;
        let [stream_count, compression, stored_size, len, chunk_count] =
            words_at(file, 56).ok_or_else(cut_short)?;
        if join(version_low, version_high) != 0 {
            return Err(Error::invalid(HEADER, "only version 0 is supported").at(32));
        }
        let allowed = (file.len() as u64)
            .saturating_mul(MAX_EXPANSION)
            .max(ALWAYS_ALLOWED_SIZE);

        let table = range_at(
            file,
            join(table_low, table_high),
            u64::from(chunk_count) * CHUNK_ENTRY_SIZE as u64,
        )
        .ok_or_else(|| Error::truncated("MSFZ chunk table"))?;
        let chunks: Vec<_> = table
            .chunks_exact(CHUNK_ENTRY_SIZE)
            .filter_map(|entry| words_at(entry, 0))
            .map(|[low, high, compression, stored_size, len]| {
                let stored = range_at(file, join(low, high), stored_size.into());
                Arc::new(Chunk {
                    stored,
                    compression,
                    len,
                    bytes: Once::new(),
                })
            })
            .collect();
        let total = chunks.iter().map(|chunk| u64::from(chunk.len)).sum();
        within("MSFZ chunk table", total, allowed)?;
        // Chunks that share their bytes would have the same input decoded again and again.
        if chunks
            .iter()
            .filter_map(|chunk| chunk.stored)
            .map(|stored| stored.len() as u64)
            .sum::<u64>()
            > file.len() as u64
        {
            return Err(Error::invalid("MSFZ chunk table", "chunks overlap"));
        }

        within(DIRECTORY, len.into(), allowed)?;
        let stored = range_at(
            file,
            join(directory_low, directory_high),
            stored_size.into(),
        );
        let directory = decompress(DIRECTORY, stored, compression, len)?;
        let streams = stream_entries(&directory, stream_count)?;
        Ok(Self {
            file,
            directory,
            streams,
            chunks,
            capacity: total + file.len() as u64,
        })
    }

    pub(crate) fn stream_count(&self) -> u32 {
        self.streams.len() as u32
    }

    pub(crate) fn stream(&self, number: u32, name: &'static str) -> Result<Option<Stream<'a>>> {
        let Some(mut entry) = self
            .streams
            .get(number as usize)
            .map(|&entry| entry as usize)
        else {
            return Ok(None);
        };
        if u32_at(&self.directory, entry) == Some(NO_STREAM) {
            return Ok(None);
        }
        let mut stream = Stream::new(name);
        // The directory is compressed, so a small file could list millions of fragments.
        let mut runs_left = self.file.len();
        while let Some([len @ 1..=u32::MAX, low, high]) = words_at(&self.directory, entry) {
            if u64::from(stream.len()) + u64::from(len) > self.capacity {
                return Err(Error::invalid(
                    name,
                    "it is longer than all that the file holds",
                ));
            }
            let runs = if high & IN_CHUNK == 0 {
                let bytes = range_at(self.file, join(low, high & 0xffff), len.into());
                stream.push(bytes.ok_or_else(|| {
                    Error::invalid(name, "a fragment is past the end of the file")
                })?)?;
                1
            } else {
                self.push_compressed(&mut stream, high & !IN_CHUNK, low, len)?
            };
            runs_left = runs_left
                .checked_sub(runs)
                .ok_or_else(|| Error::invalid(name, "it has too many fragments"))?;
            entry += FRAGMENT_SIZE;
        }
        Ok(Some(stream))
    }

    /// Adds a fragment, and returns the number of chunks that it lies in.
    fn push_compressed(
        &self,
        stream: &mut Stream<'a>,
        first: u32,
        mut offset: u32,
        mut left: u32,
    ) -> Result<usize> {
        for (count, chunk) in (1..).zip(self.chunks.get(first as usize..).unwrap_or_default()) {
            let Some(available @ 1..) = chunk.len.checked_sub(offset) else {
                break;
            };
            let len = left.min(available);
            stream.push_chunk(chunk.clone(), offset, len)?;
            (offset, left) = (0, left - len);
            if left == 0 {
                return Ok(count);
            }
        }
        Err(Error::invalid(
            DIRECTORY,
            "a fragment lies outside the chunks",
        ))
    }
}

fn stream_entries(directory: &[u8], count: u32) -> Result<Vec<u32>> {
    let word = |offset: usize| {
        u32_at(directory, offset).ok_or_else(|| Error::truncated(DIRECTORY).at(offset as u64))
    };
    let mut entries = Vec::new();
    let mut offset = 0;
    for _ in 0..count {
        entries.push(offset as u32);
        if word(offset)? != NO_STREAM {
            while word(offset)? != 0 {
                offset += FRAGMENT_SIZE;
            }
        }
        offset += 4;
    }
    Ok(entries)
}

impl Chunk<'_> {
    /// Exactly `self.len` bytes.
    pub(crate) fn bytes(&self) -> Result<&[u8]> {
        let bytes = self
            .bytes
            .get_or_init(|| decompress(CHUNK, self.stored, self.compression, self.len));
        bytes.as_deref().map_err(Error::clone)
    }
}

fn decompress(
    structure: &'static str,
    stored: Option<&[u8]>,
    compression: u32,
    len: u32,
) -> Result<Box<[u8]>> {
    let stored =
        stored.ok_or_else(|| Error::invalid(structure, "it is past the end of the file"))?;
    within(structure, len.into(), MAX_CHUNK_SIZE)?;
    let mut bytes = vec![0; len as usize];
    let written = match compression {
        0 => (stored.len() == bytes.len()).then(|| {
            bytes.copy_from_slice(stored);
            stored.len()
        }),
        1 => unzstd(stored, &mut bytes),
        2 => miniz_oxide::inflate::decompress_slice_iter_to_slice(
            &mut bytes,
            [stored].into_iter(),
            false,
            true,
        )
        .ok(),
        _ => {
            return Err(Error::invalid(
                structure,
                "its compression is neither Zstandard nor Deflate",
            ));
        }
    };
    if written != Some(bytes.len()) {
        return Err(Error::invalid(
            structure,
            "it is damaged: it does not decompress to its stated size",
        ));
    }
    Ok(bytes.into())
}

/// Decodes block by block, and stops once `out` is overrun. The decoder's own `decode_all` first fills its window,
/// which the frame sizes, so a few bytes could cost a hundred megabytes of work.
fn unzstd(mut stored: &[u8], out: &mut [u8]) -> Option<usize> {
    use ruzstd::decoding::{BlockDecodingStrategy, FrameDecoder};
    use ruzstd::io::Read;

    let mut decoder = FrameDecoder::new();
    let mut written = 0;
    while !stored.is_empty() {
        decoder.init(&mut stored).ok()?;
        let room = out.get_mut(written..)?;
        if !decoder
            .decode_blocks(
                &mut stored,
                BlockDecodingStrategy::UptoBytes(room.len() + 1),
            )
            .ok()?
        {
            return None;
        }
        let len = decoder.can_collect();
        decoder.read_exact(room.get_mut(..len)?).ok()?;
        written += len;
    }
    Some(written)
}
