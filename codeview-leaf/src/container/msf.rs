//! MSF 7.00, the paged container.
//!
//! | byte | header field |
//! |---|---|
//! | 0 | the signature |
//! | 32 | the page size, a power of two: 4 KiB, or more in files that must pass 4 GiB |
//! | 36 | which of the two free page maps is current |
//! | 40 | the number of pages |
//! | 44 | the size of the directory in bytes |
//! | 52 | the pages that list the directory's pages: one, or as many as a large directory needs |
//!
//! The directory holds the number of streams, the size of each (0xffffffff for none), and then the pages of each.
//!
//! Pages 1 and 2 of every `page size` pages belong to the free page maps, so even a freshly written stream is in pieces
//! once it is long. Reading follows the page lists, and needs no other knowledge of the maps.

use alloc::borrow::Cow;
use alloc::vec::Vec;

use super::Stream;
use crate::bytes::{range_at, u32_at, words, words_at};
use crate::{Error, Result};

pub(crate) const SIGNATURE: &[u8; 32] = b"Microsoft C/C++ MSF 7.00\r\n\x1aDS\0\0\0";
pub(crate) const NO_STREAM: u32 = u32::MAX;
pub(crate) const HEADER_SIZE: usize = 52;
const HEADER: &str = "MSF header";
const DIRECTORY: &str = "MSF directory";

pub(crate) fn is_page_size(size: u32) -> bool {
    size.is_power_of_two() && size >= 256
}

pub(crate) struct Msf<'a> {
    pages: Pages<'a>,
    directory: Cow<'a, [u8]>,
    /// For each stream, its size and the offset of its page list in the directory.
    streams: Vec<(u32, usize)>,
}

#[derive(Clone, Copy)]
struct Pages<'a> {
    file: &'a [u8],
    size: u32,
}

impl<'a> Msf<'a> {
    pub(crate) fn parse(file: &'a [u8]) -> Result<Self> {
        let [size, _, _, directory_size, _] =
            words_at(file, 32).ok_or_else(|| Error::truncated(HEADER))?;
        if !is_page_size(size) {
            return Err(Error::invalid(
                HEADER,
                "the page size is not a power of two of 256 or more",
            )
            .at(32));
        }
        let pages = Pages { file, size };
        let header_page = file
            .get(HEADER_SIZE..size as usize)
            .ok_or_else(|| Error::truncated(HEADER))?;
        let directory_pages = pages.gather(header_page, directory_size.div_ceil(size) * 4)?;
        let directory = pages.gather(&directory_pages, directory_size)?;

        let count = u32_at(&directory, 0).ok_or_else(|| Error::truncated(DIRECTORY))?;
        let sizes = range_at(&directory, 4, u64::from(count) * 4)
            .ok_or_else(|| Error::truncated(DIRECTORY).at(4))?;
        let mut list = 4 + sizes.len();
        let streams = words(sizes)
            .map(|len| {
                let stream = (len, list);
                let page_count = if len == NO_STREAM {
                    0
                } else {
                    len.div_ceil(size)
                };
                list = list.saturating_add(page_count as usize * 4);
                stream
            })
            .collect();
        Ok(Self {
            pages,
            directory,
            streams,
        })
    }

    pub(crate) fn stream_count(&self) -> u32 {
        self.streams.len() as u32
    }

    pub(crate) fn stream(&self, number: u32, name: &'static str) -> Result<Option<Stream<'a>>> {
        let Some(&(len, list)) = self
            .streams
            .get(number as usize)
            .filter(|(len, _)| *len != NO_STREAM)
        else {
            return Ok(None);
        };
        let mut stream = Stream::new(name);
        for run in self
            .pages
            .runs(self.directory.get(list..).unwrap_or_default(), len, name)?
        {
            stream.push(run)?;
        }
        Ok(Some(stream))
    }
}

impl<'a> Pages<'a> {
    /// The first `len` bytes of the pages that `list` names, with neighbouring pages joined.
    fn runs(self, list: &[u8], len: u32, name: &'static str) -> Result<Vec<&'a [u8]>> {
        // A list can name one page many times. This keeps every stream, and all that is sized by one, within the file.
        if u64::from(len) > self.file.len() as u64 {
            return Err(Error::invalid(
                name,
                "it is longer than the file, which is cut short or damaged",
            ));
        }
        let list = list
            .get(..len.div_ceil(self.size) as usize * 4)
            .ok_or_else(|| Error::invalid(name, "its list of pages is cut short"))?;
        extents(list, self.size, len)
            .map(|(offset, len)| {
                range_at(self.file, offset, len).ok_or_else(|| {
                    Error::invalid(
                        name,
                        "a page is past the end of the file, which may be cut short",
                    )
                })
            })
            .collect()
    }

    /// The directory or its page list. They are a thousandth of the file at most, so a copy is cheap.
    fn gather(self, list: &[u8], len: u32) -> Result<Cow<'a, [u8]>> {
        Ok(match self.runs(list, len, DIRECTORY)?[..] {
            [only] => Cow::Borrowed(only),
            ref runs => Cow::Owned(runs.concat()),
        })
    }
}

/// The file offset and length of each run of pages. Offsets pass 4 GiB, so all of this is in 64 bits.
fn extents(list: &[u8], page_size: u32, len: u32) -> impl Iterator<Item = (u64, u64)> {
    let mut pages = words(list).map(u64::from).peekable();
    let (page_size, mut left) = (u64::from(page_size), u64::from(len));
    core::iter::from_fn(move || {
        let first = pages.next()?;
        let mut count = 1;
        while pages.next_if_eq(&(first + count)).is_some() {
            count += 1;
        }
        let len = left.min(count * page_size);
        left -= len;
        Some((first * page_size, len))
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn pages_past_four_gibibytes_keep_their_offsets() {
        let list = [0x7_ffff_u32, 0x8_0000, u32::MAX, 0]
            .map(u32::to_le_bytes)
            .concat();
        let found: Vec<_> = extents(&list, 8192, 3 * 8192 + 5).collect();
        assert_eq!(
            found,
            [(0xffff_e000, 16384), (0x1fff_ffff_e000, 8192), (0, 5)]
        );
    }
}
