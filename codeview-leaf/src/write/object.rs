//! Writes type records as a section, or as an object with that one section.

use alloc::vec::Vec;

use super::{TypeWriter, put_words};
use crate::Machine;
use crate::type_stream::section::SIGNATURE;

impl TypeWriter {
    /// The contents of a `.debug$T` section with these records.
    pub fn to_section(&self) -> Vec<u8> {
        [&SIGNATURE.to_le_bytes(), self.as_bytes()].concat()
    }

    /// A COFF object whose only section is that `.debug$T`.
    pub fn to_object(&self, machine: Machine) -> Vec<u8> {
        const ONE_SECTION: u32 = 1 << 16;
        const HEADERS_SIZE: u32 = 20 + 40;
        const READABLE_DISCARDABLE_DATA: u32 = 0x4230_0040;
        let section = self.to_section();
        let mut out = Vec::new();
        put_words(&mut out, [u32::from(machine.0) | ONE_SECTION, 0, 0, 0, 0]);
        out.extend(b".debug$T");
        put_words(
            &mut out,
            [
                0,
                0,
                section.len() as u32,
                HEADERS_SIZE,
                0,
                0,
                0,
                READABLE_DISCARDABLE_DATA,
            ],
        );
        out.extend(section);
        out
    }
}
