//! The shapes as an ELF object with DWARF, laid out as a C++ compiler for x86-64 would.

use anyhow::Result;
use gimli::write::{
    AttributeValue, Dwarf, EndianVec, Expression, LineProgram, Sections, StringTable, Unit,
    UnitEntryId,
};
use gimli::{DwAt, DwAte, DwTag, LittleEndian, constants as dw};
use object::write::Object;
use object::{Architecture, BinaryFormat, Endianness, SectionKind};

use crate::shape::{Shape, Version, numbered};
use crate::structs::{self, Field, ITEM, Struct, Type};

const ENCODING: gimli::Encoding = gimli::Encoding {
    address_size: 8,
    format: gimli::Format::Dwarf32,
    version: 4,
};

pub fn write(shape: Shape, count: u32, version: Version) -> Result<Vec<u8>> {
    let structs = structs::of(shape, count, version);
    let mut dwarf = Dwarf::new();
    if shape == Shape::OneName {
        // Structs of one name come from different source files, each with its own copy of `Item`.
        for record in &structs[1..] {
            let mut writer = Writer::new(&mut dwarf.strings);
            writer.define(&structs[ITEM]);
            writer.define(record);
            dwarf.units.add(writer.unit);
        }
    } else {
        let mut writer = Writer::new(&mut dwarf.strings);
        for record in &structs {
            writer.define(record);
        }
        if shape == Shape::Methods {
            writer.methods(count);
        } else if shape == Shape::Diamonds {
            writer.diamonds(count / 2);
        }
        dwarf.units.add(writer.unit);
    }

    let mut sections = Sections::new(EndianVec::new(LittleEndian));
    dwarf.write(&mut sections)?;
    let mut object = Object::new(BinaryFormat::Elf, Architecture::X86_64, Endianness::Little);
    sections.for_each(|id, bytes| {
        if !bytes.slice().is_empty() {
            let section = object.add_section(Vec::new(), id.name().into(), SectionKind::Debug);
            object.append_section_data(section, bytes.slice(), 1);
        }
        anyhow::Ok(())
    })?;
    Ok(object.write()?)
}

/// Writes one unit.
struct Writer<'s> {
    unit: Unit,
    strings: &'s mut StringTable,
    /// `char`, `int` and `long long`.
    scalars: Vec<UnitEntryId>,
    structs: Vec<UnitEntryId>,
}

impl<'s> Writer<'s> {
    fn new(strings: &'s mut StringTable) -> Self {
        let mut writer = Self {
            unit: Unit::new(ENCODING, LineProgram::none()),
            strings,
            scalars: Vec::new(),
            structs: Vec::new(),
        };
        let root = writer.unit.root();
        let language = AttributeValue::Language(dw::DW_LANG_C_plus_plus_14);
        writer.set(root, dw::DW_AT_language, language);
        writer.scalar("char", 1, dw::DW_ATE_signed_char);
        writer.scalar("int", 4, dw::DW_ATE_signed);
        writer.scalar("long long", 8, dw::DW_ATE_signed);
        writer
    }

    fn set(&mut self, entry: UnitEntryId, name: DwAt, value: AttributeValue) {
        self.unit.get_mut(entry).set(name, value);
    }

    fn add(&mut self, parent: UnitEntryId, tag: DwTag, name: &str) -> UnitEntryId {
        let entry = self.unit.add(parent, tag);
        if !name.is_empty() {
            let name = AttributeValue::StringRef(self.strings.add(name));
            self.set(entry, dw::DW_AT_name, name);
        }
        entry
    }

    fn add_type(&mut self, tag: DwTag, name: &str, size: u64) -> UnitEntryId {
        let entry = self.add(self.unit.root(), tag, name);
        self.set(entry, dw::DW_AT_byte_size, AttributeValue::Udata(size));
        entry
    }

    fn add_typed(
        &mut self,
        parent: UnitEntryId,
        tag: DwTag,
        name: &str,
        ty: UnitEntryId,
    ) -> UnitEntryId {
        let entry = self.add(parent, tag, name);
        self.set(entry, dw::DW_AT_type, AttributeValue::UnitRef(ty));
        entry
    }

    fn scalar(&mut self, name: &str, size: u64, encoding: DwAte) {
        let entry = self.add_type(dw::DW_TAG_base_type, name, size);
        self.set(
            entry,
            dw::DW_AT_encoding,
            AttributeValue::Encoding(encoding),
        );
        self.scalars.push(entry);
    }

    fn pointer(&mut self, target: UnitEntryId) -> UnitEntryId {
        self.add_typed(self.unit.root(), dw::DW_TAG_pointer_type, "", target)
    }

    fn entry_of(&mut self, ty: Type) -> UnitEntryId {
        match ty {
            Type::Char => self.scalars[0],
            Type::Int => self.scalars[1],
            Type::LongLong => self.scalars[2],
            Type::Struct(position) => self.structs[position],
            // A struct that has a unit of its own points to itself.
            Type::Pointer(position) => {
                self.pointer(self.structs[position.min(self.structs.len() - 1)])
            }
        }
    }

    fn place(&mut self, entry: UnitEntryId, offset: u64) {
        self.set(
            entry,
            dw::DW_AT_data_member_location,
            AttributeValue::Udata(offset),
        );
    }

    fn member(
        &mut self,
        owner: UnitEntryId,
        name: &str,
        ty: UnitEntryId,
        offset: u64,
    ) -> UnitEntryId {
        let entry = self.add_typed(owner, dw::DW_TAG_member, name, ty);
        self.place(entry, offset);
        entry
    }

    fn base(&mut self, owner: UnitEntryId, base: UnitEntryId, offset: u64) {
        let entry = self.add_typed(owner, dw::DW_TAG_inheritance, "", base);
        self.place(entry, offset);
    }

    fn define(&mut self, record: &Struct) {
        let owner = self.add_type(dw::DW_TAG_structure_type, &record.name, record.size);
        self.structs.push(owner);
        if let Some(position) = record.base {
            self.base(owner, self.structs[position], 0);
        }
        for fields in record.members() {
            let (name, ty) = match fields {
                [only] => (&*only.name, self.entry_of(only.ty)),
                _ => ("", self.union(fields, record.union_size())),
            };
            self.member(owner, name, ty, fields[0].offset);
        }
    }

    fn union(&mut self, fields: &[Field], size: u64) -> UnitEntryId {
        let owner = self.add_type(dw::DW_TAG_union_type, "", size);
        for field in fields {
            let ty = self.entry_of(field.ty);
            self.member(owner, &field.name, ty, 0);
        }
        owner
    }

    fn vtable_pointer(&mut self, owner: UnitEntryId) {
        let pointer = self.pointer(self.scalars[1]);
        let entry = self.member(owner, "_vptr.", pointer, 0);
        self.set(entry, dw::DW_AT_artificial, AttributeValue::FlagPresent);
    }

    fn make_virtual(&mut self, entry: UnitEntryId) {
        let virtuality = AttributeValue::Virtuality(dw::DW_VIRTUALITY_virtual);
        self.set(entry, dw::DW_AT_virtuality, virtuality);
    }

    fn methods(&mut self, count: u32) {
        let item = self.structs[ITEM];
        let code = self.add_type(dw::DW_TAG_enumeration_type, "Code", 4);
        let root = self.add_type(dw::DW_TAG_structure_type, "Root", 24);
        let this = self.pointer(root);
        self.vtable_pointer(root);
        self.member(root, "item", item, 8);
        self.member(root, "code", code, 16);
        for number in 0..count {
            let name = numbered("name", number);
            let value = self.add(code, dw::DW_TAG_enumerator, &name);
            self.set(
                value,
                dw::DW_AT_const_value,
                AttributeValue::Udata(number.into()),
            );

            let method = self.add_typed(root, dw::DW_TAG_subprogram, &name, code);
            let mut slot = Expression::new();
            slot.op_constu(number.into());
            self.set(
                method,
                dw::DW_AT_vtable_elem_location,
                AttributeValue::Exprloc(slot),
            );
            self.set(method, dw::DW_AT_declaration, AttributeValue::FlagPresent);
            self.make_virtual(method);
            let first = self.add_typed(method, dw::DW_TAG_formal_parameter, "", this);
            self.set(first, dw::DW_AT_artificial, AttributeValue::FlagPresent);
            self.add_typed(method, dw::DW_TAG_formal_parameter, "", item);
        }
    }

    /// The vtable has the base's offset `position` bytes before the address that an object holds.
    fn virtual_base(&mut self, owner: UnitEntryId, base: UnitEntryId, position: u64) {
        let entry = self.add_typed(owner, dw::DW_TAG_inheritance, "", base);
        let mut location = Expression::new();
        location.op(dw::DW_OP_dup);
        location.op_deref();
        location.op_constu(position);
        location.op(dw::DW_OP_minus);
        location.op_deref();
        location.op(dw::DW_OP_plus);
        self.set(
            entry,
            dw::DW_AT_data_member_location,
            AttributeValue::Exprloc(location),
        );
        self.make_virtual(entry);
    }

    fn diamonds(&mut self, width: u32) {
        let long_long = self.scalars[2];
        let shared = self.add_type(dw::DW_TAG_structure_type, "Shared", 16);
        self.member(shared, "item", self.structs[ITEM], 0);
        self.member(shared, "shared", long_long, 8);
        let root = self.add_type(
            dw::DW_TAG_structure_type,
            "Root",
            u64::from(width) * 24 + 16,
        );
        for number in 0..width {
            let top = self.add_type(dw::DW_TAG_structure_type, &numbered("Top", number), 8);
            self.member(top, "top", long_long, 0);
            let side = self.add_type(dw::DW_TAG_structure_type, &numbered("Side", number), 40);
            self.virtual_base(side, shared, 24);
            self.virtual_base(side, top, 32);
            self.vtable_pointer(side);
            self.member(side, "side", long_long, 8);
            self.base(root, side, u64::from(number) * 16);
        }
    }
}
