//! Gathers the streams that a PDB's global symbols are read from.

use alloc::vec::Vec;

use super::Pdb;
use super::dbi::DebugStream;
use crate::bytes::{u32_at, words_at};
use crate::symbols::NAME;
use crate::{Error, Result, Symbols};

const SECTION_HEADER_SIZE: usize = 40;

impl<'a> Pdb<'a> {
    /// The public symbols, global variables, constants and typedefs. A PDB that no linker wrote has none.
    pub fn symbols(&self) -> Result<Symbols<'a>> {
        let mut symbols = Symbols::empty();
        let Some(dbi) = self.dbi.as_ref().map_err(Error::clone)? else { return Ok(symbols) };
        let read = |which, name| -> Result<Vec<u8>> {
            let stream = self.container.optional_stream(dbi.debug_stream(which)?, name)?;
            stream.map_or(Ok(Vec::new()), |stream| Ok(stream.read_all()?.into_owned()))
        };
        let omap = read(DebugStream::OmapFromSource, "OMAP stream")?;
        symbols.omap = omap.chunks_exact(8).filter_map(|pair| words_at(pair, 0)).collect();
        let which = if omap.is_empty() { DebugStream::SectionHeaders } else { DebugStream::OriginalSectionHeaders };
        let headers = read(which, "section header stream")?;
        symbols.sections = headers.chunks_exact(SECTION_HEADER_SIZE).filter_map(|header| u32_at(header, 12)).collect();
        if let Some(records) = self.container.optional_stream(dbi.symbol_stream, NAME)? {
            symbols.records = records;
        }
        Ok(symbols)
    }
}
