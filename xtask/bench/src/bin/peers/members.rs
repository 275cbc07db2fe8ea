//! Open a PDB and decode every member of every field list, on one thread.
//!
//! Each side adds up a member's type, its offset or value, and its name.

use std::io;
use std::ops::Range;
use std::path::Path;
use std::sync::Arc;

use anyhow::{Result, bail};
use memmap2::Mmap;
use pdb2::FallibleIterator;

use crate::checksum::{Checksum, text};
use crate::side::{Side, map};

pub const OURS: Side = Side {
    work: "members",
    reader: "ours",
    run: |file, clock| clock.time(|| ours(file)),
};
pub const MS_PDB: Side = Side {
    work: "members",
    reader: "ms-pdb",
    run: |file, clock| clock.time(|| ms_pdb(file)),
};
pub const PDB2: Side = Side {
    work: "members",
    reader: "pdb2",
    run: |file, clock| clock.time(|| pdb2(file)),
};

fn ours(path: &Path) -> Result<Checksum> {
    use codeview_leaf::Member;

    let file = map(path)?;
    let types = codeview_leaf::Pdb::parse(&file)?.types()?;
    let mut sum = Checksum::default();
    for record in types.records() {
        let Some(list) = record?.field_list() else {
            continue;
        };
        for member in list.members() {
            match member? {
                Member::Data(it) => sum.add(it.ty.0.into(), it.offset, text(it.name.as_bytes())),
                Member::Enumerator(it) => sum.add(
                    0,
                    it.value.to_i128().unwrap_or(0) as u64,
                    text(it.name.as_bytes()),
                ),
                Member::Method(it) => sum.add(it.ty.0.into(), 0, text(it.name.as_bytes())),
                Member::Overloads(it) => {
                    sum.add(it.list.0.into(), it.count.into(), text(it.name.as_bytes()))
                }
                Member::Nested(it) => sum.add(it.ty.0.into(), 0, text(it.name.as_bytes())),
                Member::Static(it) => sum.add(it.ty.0.into(), 0, text(it.name.as_bytes())),
                Member::Base(it) => sum.add(it.ty.0.into(), it.offset, 0),
                Member::VirtualBase(it) => sum.add(it.ty.0.into(), it.table_index, 0),
                Member::VtablePointer(it) => sum.add(it.ty.0.into(), 0, 0),
                Member::Continuation(_) => {}
                _ => bail!("a kind of member that the checksum leaves out"),
            }
        }
    }
    Ok(sum)
}

fn ms_pdb(path: &Path) -> Result<Checksum> {
    use ms_pdb::types::fields::{Field, IterFields};
    use ms_pdb::types::{Leaf, number::Number};

    let number = |number: Number<'_>| i128::try_from(number).unwrap_or(0) as u64;
    let types = ms_pdb::Pdb::open(path)?.read_type_stream()?;
    let mut sum = Checksum::default();
    for record in types
        .iter_type_records()
        .filter(|record| record.kind == Leaf::LF_FIELDLIST)
    {
        for member in (IterFields { bytes: record.data }) {
            match member {
                Field::Member(it) => sum.add(it.ty.0.into(), number(it.offset), text(it.name)),
                Field::Enumerate(it) => sum.add(0, number(it.value), text(it.name)),
                Field::OneMethod(it) => sum.add(it.ty.0.into(), 0, text(it.name)),
                Field::Method(it) => sum.add(it.methods.0.into(), it.count.into(), text(it.name)),
                Field::NestedType(it) => sum.add(it.nested_ty.0.into(), 0, text(it.name)),
                Field::StaticMember(it) => sum.add(it.ty.0.into(), 0, text(it.name)),
                Field::BaseClass(it) => sum.add(it.ty.0.into(), number(it.offset), 0),
                Field::DirectVirtualBaseClass(it) => {
                    sum.add(it.fixed.btype.get().0.into(), number(it.vboff), 0)
                }
                Field::IndirectVirtualBaseClass(it) => {
                    sum.add(it.fixed.btype.get().0.into(), number(it.vboff), 0)
                }
                Field::VFuncTable(ty) => sum.add(ty.0.into(), 0, 0),
                Field::Index(_) => {}
                _ => bail!("a kind of member that the checksum leaves out"),
            }
        }
    }
    Ok(sum)
}

fn pdb2(path: &Path) -> Result<Checksum> {
    use pdb2::{TypeData, Variant};
    const LF_FIELDLIST: u16 = 0x1203;

    let number = |value| match value {
        Variant::U8(value) => value.into(),
        Variant::U16(value) => value.into(),
        Variant::U32(value) => value.into(),
        Variant::U64(value) => value,
        Variant::I8(value) => value as u64,
        Variant::I16(value) => value as u64,
        Variant::I32(value) => value as u64,
        Variant::I64(value) => value as u64,
    };
    let types = pdb2::PDB::open(Mapped(Arc::new(map(path)?)))?.type_information()?;
    let (mut records, mut sum) = (types.iter(), Checksum::default());
    while let Some(record) = records.next()? {
        if record.raw_kind() != LF_FIELDLIST {
            continue;
        }
        let TypeData::FieldList(list) = record.parse()? else {
            continue;
        };
        for member in &list.fields {
            match member {
                TypeData::Member(it) => {
                    sum.add(it.field_type.0.into(), it.offset, text(it.name.as_bytes()))
                }
                TypeData::Enumerate(it) => sum.add(0, number(it.value), text(it.name.as_bytes())),
                TypeData::Method(it) => {
                    sum.add(it.method_type.0.into(), 0, text(it.name.as_bytes()))
                }
                TypeData::OverloadedMethod(it) => {
                    sum.add(
                        it.method_list.0.into(),
                        it.count.into(),
                        text(it.name.as_bytes()),
                    );
                }
                TypeData::Nested(it) => {
                    sum.add(it.nested_type.0.into(), 0, text(it.name.as_bytes()))
                }
                TypeData::StaticMember(it) => {
                    sum.add(it.field_type.0.into(), 0, text(it.name.as_bytes()))
                }
                TypeData::BaseClass(it) => sum.add(it.base_class.0.into(), it.offset.into(), 0),
                TypeData::VirtualBaseClass(it) => {
                    sum.add(it.base_class.0.into(), it.virtual_base_offset.into(), 0)
                }
                TypeData::VirtualFunctionTablePointer(it) => sum.add(it.table.0.into(), 0, 0),
                _ => bail!("a kind of member that the checksum leaves out"),
            }
        }
    }
    Ok(sum)
}

/// pdb2's documented way to avoid copies: a source that lends the mapped file wherever a stream is in one piece.
#[derive(Debug)]
struct Mapped(Arc<Mmap>);

#[derive(Debug)]
enum View {
    Lent(Arc<Mmap>, Range<usize>),
    Copied(Vec<u8>),
}

impl pdb2::SourceView<'_> for View {
    fn as_slice(&self) -> &[u8] {
        match self {
            Self::Lent(file, range) => &file[range.clone()],
            Self::Copied(bytes) => bytes,
        }
    }
}

impl<'s> pdb2::Source<'s> for Mapped {
    fn view(
        &mut self,
        slices: &[pdb2::SourceSlice],
    ) -> io::Result<Box<dyn pdb2::SourceView<'s> + Send + Sync>> {
        let size = slices.iter().map(|slice| slice.size).sum();
        if slices
            .windows(2)
            .all(|pair| pair[0].offset + pair[0].size as u64 == pair[1].offset)
        {
            let start = slices.first().map_or(0, |first| first.offset as usize);
            return Ok(Box::new(View::Lent(self.0.clone(), start..start + size)));
        }
        let mut copy = Vec::with_capacity(size);
        for slice in slices {
            copy.extend_from_slice(&self.0[slice.offset as usize..][..slice.size]);
        }
        Ok(Box::new(View::Copied(copy)))
    }
}
