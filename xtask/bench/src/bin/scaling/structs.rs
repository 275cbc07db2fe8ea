//! The shapes that are made of structs alone, as a compiler for a 64-bit machine lays them out.

use crate::shape::{Shape, Version, numbered};

/// The position of `Item` in the list of a shape.
pub const ITEM: usize = 0;

/// A struct is known by its position in the list, and uses only those before it.
pub struct Struct {
    pub name: String,
    pub size: u64,
    pub base: Option<usize>,
    /// Those that have one offset are the fields of an anonymous union.
    pub fields: Vec<Field>,
}

impl Struct {
    /// Its members: each is one field, or those of an anonymous union.
    pub fn members(&self) -> impl Iterator<Item = &[Field]> {
        self.fields
            .chunk_by(|one, other| one.offset == other.offset)
    }

    /// The size of each of its anonymous unions, which fill it.
    pub fn union_size(&self) -> u64 {
        self.size / self.fields.len().div_ceil(2) as u64
    }
}

pub struct Field {
    pub name: String,
    pub ty: Type,
    pub offset: u64,
}

#[derive(Clone, Copy)]
pub enum Type {
    Char,
    Int,
    LongLong,
    Struct(usize),
    Pointer(usize),
}

fn field(name: impl Into<String>, ty: Type, offset: u64) -> Field {
    Field {
        name: name.into(),
        ty,
        offset,
    }
}

fn plain(name: impl Into<String>, size: u64, fields: Vec<Field>) -> Struct {
    Struct {
        name: name.into(),
        size,
        base: None,
        fields,
    }
}

/// `Item`, and the other structs of `shape`. Classes with virtual parts are left to the writer of each format.
pub fn of(shape: Shape, count: u32, version: Version) -> Vec<Struct> {
    let (value, unit) = match version {
        Version::Old => (Type::Int, 4),
        Version::New => (Type::LongLong, 8),
    };
    let mut structs = vec![plain("Item", unit, vec![field("value", value, 0)])];
    let name = |number| {
        if number == count || shape == Shape::OneName {
            "Root".to_owned()
        } else {
            numbered("Type", number)
        }
    };
    match shape {
        Shape::Plain | Shape::OneName => {
            for number in 1..=count {
                let fields = vec![
                    field(numbered("own", number), Type::Char, 0),
                    field("next", Type::Pointer(structs.len() - 1), 8),
                    field("item", Type::Struct(ITEM), 16),
                ];
                structs.push(plain(name(number), 24, fields));
            }
        }
        Shape::Fields | Shape::Unions => {
            let per_offset = if shape == Shape::Unions { 2 } else { 1 };
            let mut fields = Vec::new();
            for number in 0..count {
                let ty = [Type::Struct(ITEM), Type::Char][number as usize % 2];
                let offset = u64::from(number / per_offset) * unit;
                fields.push(field(numbered("field", number), ty, offset));
            }
            structs.push(plain("Root", u64::from(count / per_offset) * unit, fields));
        }
        Shape::Nesting | Shape::Inheritance => {
            for number in 1..=count {
                let (previous, size) = (structs.len() - 1, u64::from(number) * unit);
                let tag = field("tag", Type::Char, size);
                let mut link = plain(name(number), size + unit, vec![tag]);
                if shape == Shape::Nesting {
                    link.fields
                        .insert(0, field("inner", Type::Struct(previous), 0));
                } else {
                    link.base = Some(previous);
                }
                structs.push(link);
            }
        }
        Shape::Methods | Shape::Diamonds => {}
    }
    structs
}
