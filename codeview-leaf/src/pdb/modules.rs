//! The modules of a PDB: one for each object that was linked, with the symbols that are private to it.
//!
//! The list follows the header of the DBI stream. An entry is 64 bytes, the names of the module and of its file, and
//! padding to a multiple of four. At byte 34 it has the number of the module's stream (16 bits), and at byte 36 the
//! size of the symbols that this stream starts with, counting a signature of four bytes.

use alloc::vec::Vec;

use super::Pdb;
use crate::bytes::{u16_at, u32_at};
use crate::symbols::NAME;
use crate::{Error, Result, Symbols};

const LIST: &str = "module list";
const ENTRY_SIZE: usize = 64;
const SIGNATURE_SIZE: u32 = 4;

impl<'a> Pdb<'a> {
    /// The symbols of each module that has any: its functions, and the variables and typedefs inside those.
    ///
    /// A damaged module is an error of its own. Damage to the list of modules is the last item.
    pub fn module_symbols(&self) -> Result<Vec<Result<Symbols<'a>>>> {
        let Some(dbi) = self.dbi.as_ref().map_err(Error::clone)? else {
            return Ok(Vec::new());
        };
        let (list, addresses) = (dbi.module_list()?, self.addresses(dbi));
        let (mut modules, mut offset, mut unread) = (Vec::new(), 0, self.capacity);
        while offset < list.len() {
            let Some((number, size, entry_size)) = entry(&list[offset..]) else {
                modules.push(Err(Error::truncated(LIST).at(offset as u64)));
                break;
            };
            offset += entry_size;
            if size <= SIGNATURE_SIZE {
                continue;
            }
            let stream = match self.container.optional_stream(number, NAME) {
                Ok(Some(stream)) => stream,
                Ok(None) => continue,
                Err(error) => {
                    modules.push(Err(error));
                    break;
                }
            };
            // Many entries could name one long stream, which would then be read again for each.
            let Some(rest) = unread.checked_sub(stream.len().into()) else {
                modules.push(Err(Error::invalid(
                    LIST,
                    "its modules hold more than the file does",
                )));
                break;
            };
            unread = rest;
            let records = stream.part(NAME, SIGNATURE_SIZE, size - SIGNATURE_SIZE);
            modules.push(records.map(|records| Symbols {
                records,
                addresses: addresses.clone(),
            }));
        }
        Ok(modules)
    }
}

/// The stream of the module at the start of `list`, the size of its symbols, and the size of the entry.
fn entry(list: &[u8]) -> Option<(u16, u32, usize)> {
    let last_nul = memchr::memchr_iter(0, list.get(ENTRY_SIZE..)?).nth(1)?;
    Some((
        u16_at(list, 34)?,
        u32_at(list, 36)?,
        (ENTRY_SIZE + last_nul + 1).next_multiple_of(4),
    ))
}
