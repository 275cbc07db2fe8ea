//! Reads only the unit that defines one variable.
//!
//! The symbol table has the variable's address, and the entry that defines it has those bytes as its location. A search
//! for bytes is far quicker than the pass over all entries that `selection` makes.

use gimli::{Endianity, constants as dw};
use memchr::memmem;
use rayon::prelude::*;

use super::item::{Flags, Tag};
use super::merged::Merged;
use super::pool::Pool;
use super::program::Program;
use super::selection::{Selected, held};
use super::symbols;
use super::unit::Unit;

/// Reads into `pool` the unit that defines the one variable called `name`. `None` if that is not enough for its type.
pub(super) fn read(pool: &mut Pool<'_, '_>, program: &Program<'_>, name: &str) -> Option<Selected> {
    let address = only_address(program, name.as_bytes())?;
    let unit = program
        .units
        .par_iter()
        .position_first(|unit| defines(unit, address).unwrap_or(false))?;
    pool.read([unit]);
    let representatives = pool.representatives(|_| false);
    let merged = Merged::new(&pool.items, representatives.clone());
    let mut is_root = vec![false; merged.len()];
    for (index, item) in merged.all() {
        is_root[index] =
            item.tag == Tag::Variable && merged.declaration(item).name == name.as_bytes();
    }
    let is_held = held(&merged, &is_root);
    for (index, item) in merged.all() {
        if is_held[index] && item.tag.is_definition() && item.has(Flags::DECLARATION) {
            return None;
        }
    }
    Some(Selected {
        representatives,
        is_root,
        // What the unit defines of the types that are pointed to is known exactly, and costs little.
        is_held: vec![true; is_held.len()],
    })
}

/// `None` if several variables have the name, as static ones may.
fn only_address(program: &Program<'_>, name: &[u8]) -> Option<u64> {
    let symbols = symbols::read(program);
    let mut named = symbols
        .iter()
        .filter(|symbol| symbol.name == name && !symbol.is_function);
    let address = named.next()?.address;
    named
        .all(|symbol| symbol.address == address)
        .then_some(address)
}

/// Whether `unit` has a variable whose location is `DW_OP_addr address`.
fn defines(unit: &Unit<'_>, address: u64) -> gimli::Result<bool> {
    let size = usize::from(unit.header.address_size()).min(8);
    let mut location = vec![dw::DW_OP_addr.0];
    location.extend(&address.to_le_bytes()[..size]);
    if unit.endian.is_big_endian() {
        location[1..].reverse();
    }
    let bytes = unit.header.range_from(unit.header.root_offset()..)?;
    if memmem::find(bytes.slice(), &location).is_none() {
        return Ok(false);
    }
    let abbreviations = unit.abbreviations()?;
    let (mut entries, mut is_found) = (unit.entries(&abbreviations)?, false);
    while !entries.is_empty() && !is_found {
        let Some(abbreviation) = entries.abbreviation()? else {
            continue;
        };
        if abbreviation.tag != dw::DW_TAG_variable {
            entries.skip_attributes(abbreviation)?;
            continue;
        }
        entries.read_attributes(abbreviation, |attribute| {
            is_found |= attribute.name() == dw::DW_AT_location
                && attribute
                    .exprloc_value()
                    .is_some_and(|found| found.0.slice() == location);
        })?;
    }
    Ok(is_found)
}
