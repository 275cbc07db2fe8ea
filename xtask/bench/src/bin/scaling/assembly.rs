//! The shapes as .NET metadata. The structs mirror those of the PDBs, so that `interop` has pairs to compare.

use anyhow::Result;
use ecma335_tables::coded_index::{Coded, TypeDefOrRef};
use ecma335_tables::flags::{FieldAttributes, MethodAttributes, TypeAttributes};
use ecma335_tables::signature::{CallingConvention, MethodSignature, Primitive, Signature, Type};
use ecma335_tables::table::{Constant, FieldLayout, InterfaceImpl, MethodDef, TypeDef};
use ecma335_tables::{Row, write::Writer};

use crate::shape::{Shape, Version, numbered};

const BYTE: Type = Type::Primitive(Primitive::I1);
const CLASS: TypeAttributes = TypeAttributes::PUBLIC.union(TypeAttributes::SEQUENTIAL_LAYOUT);
const STRUCT: TypeAttributes = CLASS.union(TypeAttributes::SEALED);

pub fn write(shape: Shape, count: u32, version: Version) -> Result<Vec<u8>> {
    let mut writer = Writer::new("Shape");
    let core = writer.add_assembly_ref("System.Runtime");
    let [object, value_type, enum_type] = ["Object", "ValueType", "Enum"]
        .map(|name| TypeDefOrRef::TypeRef(writer.add_type_ref(core, "System", name)));
    let mut types = Types(writer);
    let (value, unit) = if version == Version::Old {
        (Primitive::I4, 4)
    } else {
        (Primitive::I8, 8)
    };
    let item = value_of(types.define(
        STRUCT,
        "Item",
        value_type,
        [("value", Type::Primitive(value))],
    ));
    let links = (1..count)
        .map(|number| numbered("Type", number))
        .chain(["Root".to_owned()]);
    let alternating = (0..count).map(|at| {
        (
            numbered("field", at),
            if at % 2 == 0 { item.clone() } else { BYTE },
        )
    });
    match shape {
        Shape::Plain | Shape::OneName => {
            let mut previous = item.clone();
            for (number, name) in (0..).zip(links) {
                let name = if shape == Shape::Plain { &name } else { "Root" };
                let own = numbered("own", number);
                let fields = [
                    (own.as_str(), BYTE),
                    ("next", Type::Pointer(Box::new(previous))),
                    ("item", item.clone()),
                ];
                previous = value_of(types.define(STRUCT, name, value_type, fields));
            }
        }
        Shape::Fields => {
            types.define(STRUCT, "Root", value_type, alternating);
        }
        Shape::Unions => {
            let flags =
                TypeAttributes::PUBLIC | TypeAttributes::SEALED | TypeAttributes::EXPLICIT_LAYOUT;
            types.0.add_type(flags, "", "Root", value_type);
            for (at, (name, ty)) in (0..).zip(alternating) {
                let field = types.0.add_field(FieldAttributes::PUBLIC, &name, ty);
                types.0.push(FieldLayout {
                    offset: at / 2 * unit,
                    field,
                });
            }
        }
        Shape::Methods => {
            let code = types.enumeration(count, enum_type);
            types.define(
                CLASS,
                "Root",
                object,
                [("item", item.clone()), ("code", code.clone())],
            );
            types.methods(count, item, code);
        }
        Shape::Nesting => {
            links.fold(item, |inner, name| {
                value_of(types.define(STRUCT, &name, value_type, [("inner", inner), ("tag", BYTE)]))
            });
        }
        Shape::Inheritance => {
            let first = types.define(CLASS, "Holder", object, [("item", item)]);
            links.fold(first, |base, name| {
                types.define(CLASS, &name, TypeDefOrRef::TypeDef(base), [("tag", BYTE)])
            });
        }
        Shape::Diamonds => {
            let shared = types.interface("Shared", &[]);
            let mut all = vec![shared];
            for number in 0..count / 2 {
                let top = types.interface(&numbered("Top", number), &[]);
                all.extend([
                    top,
                    types.interface(&numbered("Side", number), &[shared, top]),
                ]);
            }
            let root = types.define(CLASS, "Root", object, [("item", item)]);
            types.implement(root, &all);
        }
    }
    Ok(types.0.finish()?)
}

fn value_of(row: Row<TypeDef>) -> Type {
    Type::ValueType(TypeDefOrRef::TypeDef(row))
}

struct Types(Writer);

impl Types {
    fn define(
        &mut self,
        flags: TypeAttributes,
        name: &str,
        base: TypeDefOrRef,
        fields: impl IntoIterator<Item = (impl AsRef<str>, Type)>,
    ) -> Row<TypeDef> {
        let row = self.0.add_type(flags, "", name, base);
        for (name, ty) in fields {
            self.0.add_field(FieldAttributes::PUBLIC, name.as_ref(), ty);
        }
        row
    }

    fn interface(&mut self, name: &str, bases: &[Row<TypeDef>]) -> Row<TypeDef> {
        let flags = TypeAttributes::PUBLIC | TypeAttributes::INTERFACE | TypeAttributes::ABSTRACT;
        let row = self.0.add_type(flags, "", name, Coded::default());
        self.implement(row, bases);
        row
    }

    fn implement(&mut self, class: Row<TypeDef>, interfaces: &[Row<TypeDef>]) {
        for &interface in interfaces {
            self.0.push(InterfaceImpl {
                class,
                interface: interface.into(),
            });
        }
    }

    fn enumeration(&mut self, count: u32, base: TypeDefOrRef) -> Type {
        let code = value_of(self.0.add_type(
            TypeAttributes::PUBLIC | TypeAttributes::SEALED,
            "",
            "Code",
            base,
        ));
        let special = FieldAttributes::SPECIAL_NAME | FieldAttributes::RT_SPECIAL_NAME;
        self.0.add_field(
            FieldAttributes::PUBLIC | special,
            "value__",
            Type::Primitive(Primitive::I4),
        );
        let literal =
            FieldAttributes::STATIC | FieldAttributes::LITERAL | FieldAttributes::HAS_DEFAULT;
        for number in 0..count {
            let field = self.0.add_field(
                FieldAttributes::PUBLIC | literal,
                &numbered("name", number),
                code.clone(),
            );
            let value = self.0.blob(&number.to_le_bytes());
            self.0.push(Constant {
                element_type: Primitive::I4 as u8,
                padding: 0,
                parent: field.into(),
                value,
            });
        }
        code
    }

    /// Gives the last type its methods.
    fn methods(&mut self, count: u32, parameter: Type, return_type: Type) {
        let signature = self.0.signature(&Signature::Method(MethodSignature {
            convention: CallingConvention::Default,
            has_this: true,
            explicit_this: false,
            generic_parameters: 0,
            return_type,
            parameters: vec![parameter],
            sentinel: None,
        }));
        let flags =
            MethodAttributes::PUBLIC | MethodAttributes::VIRTUAL | MethodAttributes::NEW_SLOT;
        for number in 0..count {
            let (name, param_list) = (self.0.string(numbered("name", number)), self.0.next_list());
            self.0.push(MethodDef {
                flags,
                name,
                signature,
                param_list,
                ..MethodDef::default()
            });
        }
    }
}
