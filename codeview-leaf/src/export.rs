//! `S_EXPORT`, by which Microsoft's linker repeats the export table of a DLL in its PDB.
//!
//! The record is an ordinal, 16 bits of flags and a name. It lies in the module of the `.exp` file.

use nom::Parser;
use nom::number::complete::le_u16;

use crate::record::Name;
use crate::record::column::Fault;
use crate::record::name::terminated;
use crate::symbols::NAME;
use crate::{Error, Leaf, Result, Symbols};

const S_EXPORT: u16 = 0x1138;

const CONSTANT: u16 = 1;
const DATA: u16 = 1 << 1;
const NO_NAME: u16 = 1 << 3;
const FORWARDER: u16 = 1 << 5;

/// An entry of a DLL's export table.
#[doc(alias = "S_EXPORT")]
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Export<'a> {
    /// The name that the linker knows it by.
    pub name: Name<'a>,
    /// Its number in the table.
    pub ordinal: u16,
    /// Whether the table holds its name too.
    pub has_name: bool,
    /// Whether it is a variable.
    pub is_data: bool,
    /// Whether another DLL provides it.
    pub is_forwarder: bool,
}

impl Symbols<'_> {
    /// The exports that these symbols record. lld records none.
    pub fn exports(&self) -> impl Iterator<Item = Result<Export<'_>>> {
        self.raw_records().filter_map(|record| match record {
            Ok((offset, S_EXPORT, data)) => Some(parse(offset, data)),
            Ok(_) => None,
            Err(error) => Some(Err(error)),
        })
    }
}

fn parse(offset: u32, data: &[u8]) -> Result<Export<'_>> {
    match (le_u16, le_u16, terminated).parse(data) {
        Ok((_, (ordinal, flags, name))) => Ok(Export {
            name,
            ordinal,
            has_name: flags & NO_NAME == 0,
            is_data: flags & (DATA | CONSTANT) != 0,
            is_forwarder: flags & FORWARDER != 0,
        }),
        Err(error) => {
            Err(Error::new(NAME, Fault::of(error).cause(Leaf(S_EXPORT))).at(offset.into()))
        }
    }
}
