//! Writes the MSF container.

use alloc::vec;
use alloc::vec::Vec;

use super::put_words;
use crate::container::msf::{HEADER_SIZE, NO_STREAM, SIGNATURE, is_page_size};
use crate::{Error, Result};

/// Lays streams out in the pages of an MSF file.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct MsfWriter {
    /// A power of two from 256 up. The default is 4096.
    pub page_size: u32,
    /// Whether to write each stream's pages in reverse, so that none follows the one before it. Incremental links leave
    /// streams in pieces; this is the worst case.
    pub scatter: bool,
}

impl Default for MsfWriter {
    fn default() -> Self {
        Self {
            page_size: 4096,
            scatter: false,
        }
    }
}

impl MsfWriter {
    /// A file with these streams. `None` is a stream that does not exist.
    pub fn write(&self, streams: &[Option<Vec<u8>>]) -> Result<Vec<u8>> {
        let invalid = |why| Error::invalid("MSF", why);
        if !is_page_size(self.page_size) {
            return Err(invalid(
                "the page size is not a power of two of 256 or more",
            ));
        }
        let page_size = self.page_size as usize;
        let mut file = vec![0; page_size];

        let mut directory = Vec::new();
        put_words(&mut directory, [streams.len() as u32]);
        for stream in streams {
            let len = stream.as_ref().map(|stream| {
                u32::try_from(stream.len())
                    .ok()
                    .filter(|&len| len != NO_STREAM)
            });
            put_words(
                &mut directory,
                [len.unwrap_or(Some(NO_STREAM))
                    .ok_or_else(|| invalid("a stream is too long"))?],
            );
        }
        for stream in streams.iter().flatten() {
            directory.extend(self.place(stream, &mut file));
        }
        let directory_pages = self.place(&directory, &mut file);
        let list_pages = self.place(&directory_pages, &mut file);
        if HEADER_SIZE + list_pages.len() > page_size {
            return Err(invalid("the directory is too long for the page size"));
        }

        let mut header = SIGNATURE.to_vec();
        put_words(
            &mut header,
            [
                self.page_size,
                1,
                (file.len() / page_size) as u32,
                directory.len() as u32,
                0,
            ],
        );
        header.extend(list_pages);
        file[..header.len()].copy_from_slice(&header);
        Ok(file)
    }

    /// Adds `bytes` to the file, and returns the list of their pages.
    fn place(&self, bytes: &[u8], file: &mut Vec<u8>) -> Vec<u8> {
        let page_size = self.page_size as usize;
        let mut pages: Vec<_> = bytes.chunks(page_size).enumerate().collect();
        let mut numbers = vec![0; pages.len()];
        if self.scatter {
            pages.reverse();
        }
        for (position, page) in pages {
            if file.len() / page_size % page_size == 1 {
                // The free page maps. Zeros mean that every page is in use.
                file.resize(file.len() + 2 * page_size, 0);
            }
            numbers[position] = (file.len() / page_size) as u32;
            file.extend(page);
            file.resize(file.len().next_multiple_of(page_size), 0);
        }
        numbers.into_iter().flat_map(u32::to_le_bytes).collect()
    }
}
