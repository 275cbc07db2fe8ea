//! The symbols that name data, constants or types.
//!
//! Symbol records are shaped like type records: a length, a kind and columns. Those read here are:
//!
//! | kind | columns |
//! |---|---|
//! | `S_PUB32` | flags (bit 0: code, bit 1: function), offset, section, mangled name |
//! | `S_GDATA32`, `S_LDATA32`, `S_GTHREAD32`, `S_LTHREAD32` | type, offset, section, name |
//! | `S_CONSTANT` | type, value (a numeric leaf), name |
//! | `S_UDT` | type, name |
//!
//! Sections count from 1. If a tool reordered the image after linking, the symbols still refer to the original
//! sections, and the OMAP table, sorted pairs of an old and a new address, says where each piece went.

use alloc::vec::Vec;
use core::fmt;

use nom::Parser;
use nom::number::complete::{le_u16, le_u32};

use crate::container::Stream;
use crate::record::column::{Fault, Parsed, read};
use crate::record::name::{counted, terminated};
use crate::record::{Name, Numeric};
use crate::{Error, Leaf, Result, TypeIndex};

pub(crate) const NAME: &str = "symbol records";

/// A named address, constant or type.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Symbol<'a> {
    /// What it names.
    pub kind: SymbolKind,
    /// Its name: the linker's for a public symbol, and the source's for the others.
    pub name: Name<'a>,
    /// Its type. A public symbol has none.
    pub ty: TypeIndex,
    /// Its address, counted from the image's base. An absolute symbol, discarded code and an object's have none.
    pub rva: Option<u32>,
    /// The value of a constant.
    pub value: Option<Numeric<'a>>,
}

/// What a [`Symbol`] names.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum SymbolKind {
    /// `S_PUB32` marked as code or as a function.
    PublicCode,
    /// Any other `S_PUB32`.
    PublicData,
    /// `S_GDATA32`: a global variable.
    Global,
    /// `S_LDATA32`: a variable that is private to its source file.
    Static,
    /// `S_GTHREAD32` or `S_LTHREAD32`. The address is that of the first value, which each thread copies.
    ThreadLocal,
    /// `S_CONSTANT`: a constant, such as a `static const` member or the tag of a Rust enum's variant.
    Constant,
    /// `S_UDT`: a typedef, or the name of a class, union or enum.
    Typedef,
}

/// The symbols of [`Pdb::symbols`](crate::Pdb::symbols) or [`Object::symbols`](crate::Object::symbols).
pub struct Symbols<'a> {
    pub(crate) records: Stream<'a>,
    /// The address of each section.
    pub(crate) sections: Vec<u32>,
    pub(crate) omap: Vec<[u32; 2]>,
}

impl Symbols<'_> {
    pub(crate) fn empty() -> Self {
        Self { records: Stream::new(NAME), sections: Vec::new(), omap: Vec::new() }
    }

    /// The symbols, in the order of the file. It goes on after a damaged symbol, unless the damage is to its length.
    pub fn iter(&self) -> impl Iterator<Item = Result<Symbol<'_>>> {
        let mut next = 0;
        core::iter::from_fn(move || {
            while next < self.records.len() {
                let offset = next;
                let (kind, data) = match self.records.record(offset) {
                    Ok(record) => record,
                    Err(error) => {
                        next = self.records.len();
                        return Some(Err(error));
                    }
                };
                next += 4 + data.len() as u32;
                match self.parse(kind, data) {
                    Ok((_, None)) => {}
                    Ok((_, Some(symbol))) => return Some(Ok(symbol)),
                    Err(error) => {
                        let cause = Fault::of(error).cause(Leaf(kind));
                        return Some(Err(Error::new(NAME, cause).at(offset.into())));
                    }
                }
            }
            None
        })
    }

    fn parse<'s>(&self, record_kind: u16, data: &'s [u8]) -> Parsed<'s, Option<Symbol<'s>>> {
        // Each kind has an older number, below 0x1100, under which its name starts with a length.
        let name = if record_kind < 0x1100 { counted } else { terminated };
        let kind = match record_kind {
            0x110e | 0x1009 => SymbolKind::PublicData,
            0x110d | 0x1008 => SymbolKind::Global,
            0x110c | 0x1007 => SymbolKind::Static,
            0x1112 | 0x1113 | 0x100e | 0x100f => SymbolKind::ThreadLocal,
            0x1108 | 0x1003 => {
                let (rest, (ty, name)) = (le_u32.map(TypeIndex), name).parse(data)?;
                return Ok((rest, Some(Symbol { kind: SymbolKind::Typedef, name, ty, rva: None, value: None })));
            }
            0x1107 | 0x1002 => {
                let value = |input| read(input, Leaf(record_kind));
                let (rest, (ty, value, name)) = (le_u32.map(TypeIndex), value.map(Some), name).parse(data)?;
                return Ok((rest, Some(Symbol { kind: SymbolKind::Constant, name, ty, rva: None, value })));
            }
            _ => return Ok((data, None)),
        };
        let (rest, (type_or_flags, offset, section, name)) = (le_u32, le_u32, le_u16, name).parse(data)?;
        let (kind, ty) = match kind {
            SymbolKind::PublicData if type_or_flags & 3 != 0 => (SymbolKind::PublicCode, TypeIndex::NONE),
            SymbolKind::PublicData => (kind, TypeIndex::NONE),
            _ => (kind, TypeIndex(type_or_flags)),
        };
        Ok((rest, Some(Symbol { kind, name, ty, rva: self.rva(section, offset), value: None })))
    }

    fn rva(&self, section: u16, offset: u32) -> Option<u32> {
        let address = self.sections.get(usize::from(section).checked_sub(1)?)?.checked_add(offset)?;
        if self.omap.is_empty() {
            return Some(address);
        }
        match self.omap[self.omap.partition_point(|&[old, _]| old <= address).checked_sub(1)?] {
            [_, 0] => None,
            [old, new] => new.checked_add(address.checked_sub(old)?),
        }
    }
}

impl fmt::Debug for Symbols<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Symbols").finish_non_exhaustive()
    }
}
