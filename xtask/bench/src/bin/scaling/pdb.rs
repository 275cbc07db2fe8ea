//! The shapes as PDBs, laid out as a C++ compiler for x64 would.

use anyhow::Result;
use codeview_leaf::record::{
    Access, Attributes, BaseClass, Class, DataMember, Enum, Enumerator, MemberFunction, Method,
    MethodKind, Pointer, PointerAttributes, PointerMode, Properties, VirtualBase, VtablePointer,
};
use codeview_leaf::write::{PdbWriter, TypeWriter};
use codeview_leaf::{Member, TypeIndex};

use crate::shape::{Shape, Version, numbered};
use crate::structs::{self, ITEM, Type};

const LONG_LONG: TypeIndex = TypeIndex(0x13);
const POINTER_SIZE: u64 = 8;

pub fn write(shape: Shape, count: u32, version: Version) -> Result<Vec<u8>> {
    let mut types = Types(TypeWriter::new());
    let mut defined = Vec::new();
    for (number, record) in (0..).zip(structs::of(shape, count, version)) {
        let mut members = Vec::from_iter(record.base.map(|position| base(defined[position], 0)));
        for own in &record.fields {
            let ty = match own.ty {
                Type::Char => TypeIndex::CHAR,
                Type::Int => TypeIndex::INT,
                Type::LongLong => LONG_LONG,
                Type::Struct(position) => defined[position],
                Type::Pointer(position) => types.pointer(defined[position])?,
            };
            members.push(field(&own.name, ty, own.offset));
        }
        let unique_name = numbered(&record.name, number);
        defined.push(types.define_as(&record.name, &unique_name, record.size, members)?);
    }
    if shape == Shape::Methods {
        let names = Vec::from_iter((0..count).map(|number| numbered("name", number)));
        types.methods(&names, defined[ITEM])?;
    } else if shape == Shape::Diamonds {
        types.diamonds(count / 2, defined[ITEM])?;
    }
    Ok(PdbWriter::default().write(&types.0)?)
}

fn field(name: &str, ty: TypeIndex, offset: u64) -> Member<'_> {
    DataMember {
        attributes: Attributes::PUBLIC,
        ty,
        offset,
        name: name.into(),
    }
    .into()
}

fn base(ty: TypeIndex, offset: u64) -> Member<'static> {
    BaseClass {
        is_interface: false,
        attributes: Attributes::PUBLIC,
        ty,
        offset,
    }
    .into()
}

struct Types(TypeWriter);

impl Types {
    fn pointer(&mut self, pointee: TypeIndex) -> Result<TypeIndex> {
        let attributes = PointerAttributes::new(PointerMode::Pointer, POINTER_SIZE as u8);
        Ok(self.0.push(Pointer {
            pointee,
            attributes,
            class: None,
            representation: None,
        })?)
    }

    fn define<'a>(
        &mut self,
        name: &str,
        size: u64,
        members: impl IntoIterator<Item = Member<'a>>,
    ) -> Result<TypeIndex> {
        self.define_as(name, name, size, members)
    }

    /// Adds a struct, and returns its forward reference: that is what compilers give to other records.
    fn define_as<'a>(
        &mut self,
        name: &str,
        unique_name: &str,
        size: u64,
        members: impl IntoIterator<Item = Member<'a>>,
    ) -> Result<TypeIndex> {
        let unique_name = format!(".?AU{unique_name}@@");
        let properties = Properties::HAS_UNIQUE_NAME;
        let named = Class {
            name: name.into(),
            unique_name: Some(unique_name.as_str().into()),
            ..Class::default()
        };
        let forward = self.0.push(Class {
            properties: properties | Properties::FORWARD_REFERENCE,
            ..named
        })?;
        let fields = self.0.field_list(members)?;
        self.0.push(Class {
            properties,
            fields,
            size,
            ..named
        })?;
        Ok(forward)
    }

    fn methods(&mut self, names: &[String], item: TypeIndex) -> Result<()> {
        let values = (0u64..).zip(names).map(|(value, name)| Enumerator {
            attributes: Attributes::PUBLIC,
            value: value.into(),
            name: name.as_str().into(),
        });
        let fields = self.0.field_list(values)?;
        let code = self.0.push(Enum {
            name: "Code".into(),
            underlying: TypeIndex::INT,
            fields,
            ..Enum::default()
        })?;

        let vtable = self.0.vtable_shape(u16::try_from(names.len())?)?;
        let vtable = VtablePointer {
            ty: self.pointer(vtable)?,
        };
        let arguments = self.0.argument_list(&[item])?;
        let ty = self.0.push(MemberFunction {
            returns: code,
            count: 1,
            arguments,
            ..MemberFunction::default()
        })?;
        let methods = (0..).zip(names).map(|(slot, name)| Method {
            attributes: Attributes::new(Access::Public, MethodKind::IntroducingVirtual),
            ty,
            vtable_offset: Some(slot * POINTER_SIZE as u32),
            name: name.as_str().into(),
        });
        let data = [
            vtable.into(),
            field("item", item, 8),
            field("code", code, 16),
        ];
        self.define(
            "Root",
            24,
            data.into_iter().chain(methods.map(Member::from)),
        )
        .map(drop)
    }

    fn diamonds(&mut self, width: u32, item: TypeIndex) -> Result<()> {
        let pointer_type = self.pointer(TypeIndex::INT)?;
        let virtual_base = |ty, table_index, is_indirect| {
            let attributes = Attributes::PUBLIC;
            Member::from(VirtualBase {
                is_indirect,
                attributes,
                ty,
                pointer_type,
                pointer_offset: 0,
                table_index,
            })
        };
        let shared = self.define("Shared", 8, [field("item", item, 0)])?;
        let (mut bases, mut inherited) = (Vec::new(), vec![virtual_base(shared, 1, true)]);
        for number in 0..width {
            let top = self.define(&numbered("Top", number), 8, [field("top", LONG_LONG, 0)])?;
            let members = [
                virtual_base(shared, 1, false),
                virtual_base(top, 2, false),
                field("side", LONG_LONG, 8),
            ];
            bases.push(base(
                self.define(&numbered("Side", number), 32, members)?,
                u64::from(number) * 16,
            ));
            inherited.push(virtual_base(top, u64::from(number) + 2, true));
        }
        self.define(
            "Root",
            u64::from(width) * 24 + 8,
            bases.into_iter().chain(inherited),
        )
        .map(drop)
    }
}
