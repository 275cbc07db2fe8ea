//! Where a PDB's sections lie in the image.
//!
//! A symbol has a section and an offset, both as the linker gave them. A tool that reorders the image adds an OMAP
//! table, and should move the linker's section headers to a stream of their own. Syzygy leaves them where they were.
//! The section map, which no such tool changes, tells which it is: after two 16-bit counts it has 20 bytes for each
//! section, of which the last four are its size.

use alloc::sync::Arc;
use alloc::vec::Vec;

use super::Pdb;
use super::dbi::{Dbi, DebugStream};
use crate::bytes::{u32_at, words_at};
use crate::symbols::Addresses;
use crate::{Error, Result};

const HEADERS: &str = "section header stream";
const OMAP: &str = "OMAP stream";

const SECTION_HEADER_SIZE: usize = 40;
const VIRTUAL_SIZE: usize = 8;
const VIRTUAL_ADDRESS: usize = 12;

const MAP_HEADER_SIZE: usize = 4;
const MAP_ENTRY_SIZE: usize = 20;
const MAP_SECTION_SIZE: usize = 16;

impl Pdb<'_> {
    /// Checks that its symbols can be given addresses. If they cannot, they are still read, with no `rva`.
    pub fn check_addresses(&self) -> Result<()> {
        match self.dbi.as_ref().map_err(Error::clone)? {
            Some(dbi) => self.read_addresses(dbi).map(drop),
            None => Ok(()),
        }
    }

    pub(super) fn addresses(&self, dbi: &Dbi<'_>) -> Arc<Addresses> {
        Arc::new(self.read_addresses(dbi).unwrap_or_default())
    }

    fn read_addresses(&self, dbi: &Dbi<'_>) -> Result<Addresses> {
        let omap = self.debug_stream(dbi, DebugStream::OmapFromSource, OMAP)?;
        let map = dbi.section_map()?;
        let entries = map.get(MAP_HEADER_SIZE..).unwrap_or_default();
        let mut linked_sizes = column(entries, MAP_ENTRY_SIZE, MAP_SECTION_SIZE);
        // The last entry stands for absolute symbols.
        linked_sizes.pop();

        let headers = if omap.is_empty() {
            self.debug_stream(dbi, DebugStream::SectionHeaders, HEADERS)?
        } else {
            self.original_section_headers(dbi, &linked_sizes)?
        };
        let sections = column(&headers, SECTION_HEADER_SIZE, VIRTUAL_ADDRESS);
        // An image starts with its headers, so no section is at 0.
        if sections.len() < linked_sizes.len() || sections.contains(&0) {
            return Err(Error::invalid(HEADERS, "it lacks the address of a section"));
        }
        Ok(Addresses {
            sections,
            omap: omap
                .chunks_exact(8)
                .filter_map(|pair| words_at(pair, 0))
                .collect(),
        })
    }

    /// The section headers of an image from before it was reordered.
    fn original_section_headers(&self, dbi: &Dbi<'_>, linked_sizes: &[u32]) -> Result<Vec<u8>> {
        let original = self.debug_stream(dbi, DebugStream::OriginalSectionHeaders, HEADERS)?;
        if !original.is_empty() {
            return Ok(original);
        }
        let headers = self.debug_stream(dbi, DebugStream::SectionHeaders, HEADERS)?;
        let sizes = column(&headers, SECTION_HEADER_SIZE, VIRTUAL_SIZE);
        if sizes.is_empty() || sizes != linked_sizes {
            let why = "the section headers from before the image was reordered are missing";
            return Err(Error::invalid(OMAP, why));
        }
        Ok(headers)
    }

    /// The bytes of a stream that the optional debug header may name.
    fn debug_stream(
        &self,
        dbi: &Dbi<'_>,
        which: DebugStream,
        name: &'static str,
    ) -> Result<Vec<u8>> {
        let number = dbi.debug_stream(which)?;
        match self.container.optional_stream(number, name)? {
            Some(stream) => Ok(stream.read_all()?.into_owned()),
            None => Ok(Vec::new()),
        }
    }
}

/// The word at `offset` in each row of `table`.
fn column(table: &[u8], row_size: usize, offset: usize) -> Vec<u32> {
    table
        .chunks_exact(row_size)
        .filter_map(|row| u32_at(row, offset))
        .collect()
}
