//! The offsets of Objective-C's instance variables.
//!
//! The runtime may move them, so code reads each from a variable, and DWARF gives 0. That variable starts with the
//! offset that the compiler and the linker worked out.

use foldhash::HashMap;
use object::{Object, ObjectSection, ObjectSymbol};

use super::program::Program;

const PREFIX: &[u8] = b"_OBJC_IVAR_$_";

/// By `Class.variable`. It is `None` for a name that has several offsets.
pub(super) struct InstanceVariables<'a>(HashMap<&'a [u8], Option<u32>>);

impl<'a> InstanceVariables<'a> {
    pub(super) fn read(program: &Program<'a>) -> Self {
        let mut offsets = HashMap::default();
        // A dSYM has the symbols that were stripped from its program, and none of the data.
        let linked = program
            .images
            .first()
            .and_then(|&bytes| object::File::parse(bytes).ok());
        for &bytes in program.images.iter().chain(&program.members) {
            let Ok(object) = object::File::parse(bytes) else {
                continue;
            };
            for symbol in object.symbols().filter(|symbol| !symbol.is_undefined()) {
                let name = symbol.name_bytes().unwrap_or_default();
                let Some(name) = name.strip_prefix(PREFIX) else {
                    continue;
                };
                if let Some(offset) = value(linked.as_ref().unwrap_or(&object), &symbol) {
                    let known = offsets.entry(name).or_insert(Some(offset));
                    *known = known.filter(|&known| known == offset);
                }
            }
        }
        Self(offsets)
    }

    pub(super) fn offset(&self, class: &[u8], variable: &[u8]) -> Option<u32> {
        *self.0.get(&[class, b".", variable].concat()[..])?
    }
}

/// The variable has 4 or 8 bytes, and every processor that has such variables is little-endian.
fn value(object: &object::File<'_>, symbol: &object::Symbol<'_, '_>) -> Option<u32> {
    let section = object.section_by_index(symbol.section_index()?).ok()?;
    let bytes = section.data_range(symbol.address(), 4).ok()??;
    Some(u32::from_le_bytes(bytes.try_into().ok()?))
}
