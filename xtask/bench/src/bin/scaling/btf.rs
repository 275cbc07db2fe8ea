//! The shapes that C has, as raw BTF.

use crate::shape::{Shape, Version, numbered};
use crate::structs::{self, Field, ITEM, Type};

const INT: u32 = 1;
const POINTER: u32 = 2;
const STRUCT: u32 = 4;
const UNION: u32 = 5;
const ENUM: u32 = 6;
const SIGNED: u32 = 1 << 24;

/// The shape of methods keeps its enum.
pub fn has(shape: Shape) -> bool {
    !matches!(shape, Shape::Inheritance | Shape::Diamonds)
}

pub fn write(shape: Shape, count: u32, version: Version) -> Vec<u8> {
    let mut writer = Writer {
        strings: vec![0],
        ..Writer::default()
    };
    // Raw BTF tells the size of a pointer only by that of `long`.
    for (name, size) in [("char", 1), ("int", 4), ("long long", 8), ("long", 8)] {
        writer.add(name, INT, 0, size, &[SIGNED | (8 * size)]);
    }
    for record in structs::of(shape, count, version) {
        let mut members = Vec::new();
        for fields in record.members() {
            let (name, ty) = match fields {
                [only] => (&*only.name, writer.id_of(only.ty)),
                _ => ("", writer.union(fields, record.union_size())),
            };
            members.extend([writer.name(name), ty, 8 * fields[0].offset as u32]);
        }
        let id = writer.add_record(&record.name, STRUCT, record.size, &members);
        writer.structs.push(id);
    }
    if shape == Shape::Methods {
        let mut values = Vec::new();
        for number in 0..count {
            values.extend([writer.name(&numbered("name", number)), number]);
        }
        let code = writer.add("Code", ENUM, count, 4, &values);
        let members = [
            [writer.name("item"), writer.structs[ITEM], 0],
            [writer.name("code"), code, 64],
        ];
        writer.add_record("Root", STRUCT, 16, members.as_flattened());
    }
    writer.finish()
}

#[derive(Default)]
struct Writer {
    words: Vec<u32>,
    strings: Vec<u8>,
    last_id: u32,
    structs: Vec<u32>,
}

impl Writer {
    fn name(&mut self, name: &str) -> u32 {
        if name.is_empty() {
            return 0;
        }
        let offset = self.strings.len() as u32;
        self.strings.extend(name.bytes().chain([0]));
        offset
    }

    /// `size_or_type` is the third word of a `btf_type`, and `rest` the words that follow it.
    fn add(&mut self, name: &str, kind: u32, count: u32, size_or_type: u32, rest: &[u32]) -> u32 {
        let name = self.name(name);
        self.words.extend([name, kind << 24 | count, size_or_type]);
        self.words.extend(rest);
        self.last_id += 1;
        self.last_id
    }

    /// Each member is three words: its name, its type and its offset in bits.
    fn add_record(&mut self, name: &str, kind: u32, size: u64, members: &[u32]) -> u32 {
        self.add(name, kind, members.len() as u32 / 3, size as u32, members)
    }

    fn id_of(&mut self, ty: Type) -> u32 {
        match ty {
            Type::Char => 1,
            Type::Int => 2,
            Type::LongLong => 3,
            Type::Struct(position) => self.structs[position],
            Type::Pointer(position) => self.add("", POINTER, 0, self.structs[position], &[]),
        }
    }

    fn union(&mut self, fields: &[Field], size: u64) -> u32 {
        let mut members = Vec::new();
        for field in fields {
            members.extend([self.name(&field.name), self.id_of(field.ty), 0]);
        }
        self.add_record("", UNION, size, &members)
    }

    fn finish(self) -> Vec<u8> {
        const MAGIC_AND_VERSION: u32 = 0x0001_eb9f;
        const HEADER_BYTES: u32 = 24;
        let (types, strings) = (4 * self.words.len() as u32, self.strings.len() as u32);
        let header = [MAGIC_AND_VERSION, HEADER_BYTES, 0, types, types, strings];
        let words = header.into_iter().chain(self.words);
        words
            .flat_map(u32::to_le_bytes)
            .chain(self.strings)
            .collect()
    }
}
