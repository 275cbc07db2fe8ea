//! The tables of virtual bases in an EXE or DLL, which give outright what the PDB's records may leave open.
//!
//! A program has such a table for each class that it constructs. After one word, it holds the distances from the
//! class's pointer to the table to each virtual base.

use foldhash::HashMap;

use super::program::Program;
use crate::abi::classes::VIRTUAL_BASES;
use crate::graph::{Definition, MemberKind, TypeId};

#[derive(Default)]
pub(super) struct Vbtables<'a> {
    image: &'a [u8],
    /// The address of each table, by the decorated name of its class.
    addresses: HashMap<Vec<u8>, u32>,
}

impl<'a> Vbtables<'a> {
    /// There are none unless the file that was opened is the image. So a PDB's answers never depend on what lies beside it.
    pub(super) fn of(program: &Program<'a>) -> Self {
        let ([image, _], Some(Ok(symbols))) =
            (program.files, program.pdb.as_ref().map(|pdb| pdb.symbols()))
        else {
            return Self::default();
        };
        // A class with several tables has the path to each in their names, and is passed over.
        let table = |symbol: codeview_leaf::Symbol<'_>| {
            Some((
                symbol
                    .name
                    .0
                    .strip_prefix(b"??_8")?
                    .strip_suffix(b"7B@")?
                    .to_vec(),
                symbol.rva?,
            ))
        };
        Self {
            image: image.bytes(),
            addresses: symbols.iter().flatten().filter_map(table).collect(),
        }
    }

    /// The offset of each virtual base that `class` lists. They still have their indexes in the table as slots.
    pub(super) fn offsets(&self, class: Definition<'_>) -> Option<Vec<(TypeId, u64)>> {
        // A unique name is `.?AV` or `.?AU`, and then the class as symbols have it.
        let address = self
            .addresses
            .get(class.graph().bytes(class.data.unique_name).get(4..)?)?;
        let entries = codeview_leaf::image_data_at(self.image, *address)?
            .as_chunks::<4>()
            .0;
        let pointer = class
            .members_of(&[MemberKind::VirtualBasePointer])
            .next()?
            .offset()?;
        let offset = |index: u32| {
            pointer.checked_add_signed(i32::from_le_bytes(*entries.get(index as usize)?).into())
        };
        class
            .members_of(VIRTUAL_BASES)
            .map(|base| Some((base.ty().id(), offset(base.slot()?)?)))
            .collect()
    }
}
