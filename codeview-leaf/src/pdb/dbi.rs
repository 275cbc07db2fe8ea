//! The header of the DBI stream, which describes the linked image. A compiler's own PDB (`/Zi`) has none.
//!
//! | byte | field |
//! |---|---|
//! | 0, 8 | the signature -1, and the age |
//! | 12, 20 | the numbers of the hash table of global symbols and of the symbol record stream, 16 bits each |
//! | 24 to 40, 52 | the sizes of the six substreams that come before the optional debug header; the first is the list of modules, and the third the section map |
//! | 48 | the size of the optional debug header: a list of 16-bit stream numbers |
//! | 56, 58 | flags (bit 0: linked incrementally, bit 1: stripped) and the machine, 16 bits each |

use alloc::borrow::Cow;

use crate::bytes::{u16_at, words_at};
use crate::container::Stream;
use crate::{Error, Machine, Result};

const HEADER_SIZE: u32 = 64;
pub(super) const NAME: &str = "DBI stream";

pub(super) struct Dbi<'a> {
    stream: Stream<'a>,
    pub(super) age: u32,
    pub(super) globals_stream: u16,
    pub(super) symbol_stream: u16,
    pub(super) is_incremental: bool,
    pub(super) is_stripped: bool,
    pub(super) machine: Machine,
    module_list_size: u32,
    section_map_start: u64,
    section_map_size: u32,
    debug_header_start: u64,
    debug_header_size: u32,
}

/// An entry of the optional debug header.
#[derive(Clone, Copy)]
pub(super) enum DebugStream {
    OmapFromSource = 4,
    SectionHeaders = 5,
    OriginalSectionHeaders = 10,
}

impl<'a> Dbi<'a> {
    pub(super) fn parse(stream: Stream<'a>) -> Result<Self> {
        let words: [u32; 16] =
            words_at(&stream.read(0, HEADER_SIZE)?, 0).ok_or_else(|| Error::truncated(NAME))?;
        if words[0] != u32::MAX {
            return Err(Error::invalid(NAME, "its signature is wrong").at(0));
        }
        let substreams: u64 = [6, 7, 8, 9, 10, 13]
            .into_iter()
            .map(|word| u64::from(words[word]))
            .sum();
        Ok(Self {
            stream,
            age: words[2],
            globals_stream: words[3] as u16,
            symbol_stream: words[5] as u16,
            is_incremental: words[14] & 1 != 0,
            is_stripped: words[14] & 2 != 0,
            machine: Machine((words[14] >> 16) as u16),
            module_list_size: words[6],
            section_map_start: u64::from(HEADER_SIZE) + u64::from(words[6]) + u64::from(words[7]),
            section_map_size: words[8],
            debug_header_start: u64::from(HEADER_SIZE) + substreams,
            debug_header_size: words[12],
        })
    }

    pub(super) fn module_list(&self) -> Result<Cow<'_, [u8]>> {
        self.stream.read(HEADER_SIZE, self.module_list_size)
    }

    pub(super) fn section_map(&self) -> Result<Cow<'_, [u8]>> {
        let start = u32::try_from(self.section_map_start).map_err(|_| Error::truncated(NAME))?;
        self.stream.read(start, self.section_map_size)
    }

    /// The number of a stream that the optional debug header names; 0xffff for none.
    pub(super) fn debug_stream(&self, which: DebugStream) -> Result<u16> {
        let start = u32::try_from(self.debug_header_start).map_err(|_| Error::truncated(NAME))?;
        Ok(u16_at(
            &self.stream.read(start, self.debug_header_size)?,
            which as usize * 2,
        )
        .unwrap_or(u16::MAX))
    }
}
