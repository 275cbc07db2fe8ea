//! Writes assemblies that no compiler would.

use field_model::ecma335_tables::Row;
use field_model::ecma335_tables::coded_index::{Coded, TypeDefOrRef};
use field_model::ecma335_tables::flags::{FieldAttributes, TypeAttributes};
use field_model::ecma335_tables::signature::{
    CallingConvention, GenericInstance, MethodSignature, Primitive, Signature, Type,
};
use field_model::ecma335_tables::table::*;
use field_model::ecma335_tables::write::Writer;
use field_model::{File, Graph, Options};

use crate::fixture;

pub(crate) const BYTE: Type = Type::Primitive(Primitive::U1);
pub(crate) const INT: Type = Type::Primitive(Primitive::I4);
pub(crate) const LONG: Type = Type::Primitive(Primitive::I8);
pub(crate) const NINT: Type = Type::Primitive(Primitive::I);
pub(crate) const OBJECT: Type = Type::Primitive(Primitive::Object);

pub(crate) struct Assembly {
    pub(crate) writer: Writer,
    pub(crate) core: Row<AssemblyRef>,
    pub(crate) object: Row<TypeRef>,
    pub(crate) value_type: Row<TypeRef>,
    last: Row<TypeDef>,
}

impl Assembly {
    pub(crate) fn new(name: &str) -> Self {
        Self::of(Writer::new(name))
    }

    /// `writer` has no type but `<Module>`.
    pub(crate) fn of(mut writer: Writer) -> Self {
        let core = writer.add_assembly_ref("System.Runtime");
        let [object, value_type] =
            ["Object", "ValueType"].map(|name| writer.add_type_ref(core, "System", name));
        Self {
            writer,
            core,
            object,
            value_type,
            last: Row::new(1),
        }
    }

    /// The row of the type that is added after `skipped` others.
    pub(crate) fn ahead(&self, skipped: u32) -> Row<TypeDef> {
        Row::new(self.last.get() + 1 + skipped)
    }

    pub(crate) fn add(
        &mut self,
        flags: TypeAttributes,
        name: &str,
        base: impl Into<Coded<TypeDefOrRef>>,
        fields: &[Type],
    ) -> Row<TypeDef> {
        self.last = self.writer.add_type(flags, "", name, base);
        for (index, ty) in fields.iter().enumerate() {
            self.writer
                .add_field(FieldAttributes::PUBLIC, &format!("F{index}"), ty.clone());
        }
        self.last
    }

    pub(crate) fn structure(&mut self, name: &str, fields: &[Type]) -> Row<TypeDef> {
        self.add(
            TypeAttributes::PUBLIC | TypeAttributes::SEQUENTIAL_LAYOUT,
            name,
            self.value_type,
            fields,
        )
    }

    pub(crate) fn class(
        &mut self,
        name: &str,
        base: impl Into<Coded<TypeDefOrRef>>,
        fields: &[Type],
    ) -> Row<TypeDef> {
        self.add(TypeAttributes::PUBLIC, name, base, fields)
    }

    pub(crate) fn explicit(&mut self, name: &str, fields: &[(u32, Type)]) -> Row<TypeDef> {
        let row = self.add(
            TypeAttributes::PUBLIC | TypeAttributes::EXPLICIT_LAYOUT,
            name,
            self.value_type,
            &[],
        );
        for (index, (offset, ty)) in fields.iter().enumerate() {
            let field =
                self.writer
                    .add_field(FieldAttributes::PUBLIC, &format!("F{index}"), ty.clone());
            self.writer.push(FieldLayout {
                offset: *offset,
                field,
            });
        }
        row
    }

    /// A struct with one parameter.
    pub(crate) fn generic(&mut self, name: &str, fields: &[Type]) -> Row<TypeDef> {
        let row = self.structure(name, fields);
        self.parameter(row);
        row
    }

    pub(crate) fn parameter(&mut self, owner: Row<TypeDef>) {
        let name = self.writer.string("T");
        self.writer.push(GenericParam {
            owner: owner.into(),
            name,
            ..GenericParam::default()
        });
    }

    /// Gives the last type a method with one parameter.
    pub(crate) fn method(&mut self, name: &str, parameter: Type) {
        let signature = self.writer.signature(&Signature::Method(MethodSignature {
            convention: CallingConvention::Default,
            has_this: false,
            explicit_this: false,
            generic_parameters: 0,
            return_type: Type::Primitive(Primitive::Void),
            parameters: vec![parameter],
            sentinel: None,
        }));
        let name = self.writer.string(name);
        self.writer.push(MethodDef {
            name,
            signature,
            ..MethodDef::default()
        });
    }

    /// Gives a type an attribute whose one argument is a 32-bit number.
    pub(crate) fn attribute(
        &mut self,
        ty: Row<TypeDef>,
        namespace: &str,
        name: &str,
        argument: i32,
    ) {
        let class = self.writer.add_type_ref(self.core, namespace, name).into();
        let (name, signature) = (
            self.writer.string(".ctor"),
            self.writer.blob(&[0x20, 1, 1, 8]),
        );
        let constructor = self
            .writer
            .push(MemberRef {
                class,
                name,
                signature,
            })
            .into();
        let value = self
            .writer
            .blob(&[&[1, 0][..], &argument.to_le_bytes(), &[0, 0]].concat());
        self.writer.push(CustomAttribute {
            parent: ty.into(),
            constructor,
            value,
        });
    }

    pub(crate) fn inline_array(&mut self, name: &str, element: Type, length: i32) -> Row<TypeDef> {
        let row = self.structure(name, &[element]);
        self.attribute(
            row,
            "System.Runtime.CompilerServices",
            "InlineArrayAttribute",
            length,
        );
        row
    }

    pub(crate) fn bytes(&self) -> Vec<u8> {
        self.writer.finish().unwrap()
    }

    pub(crate) fn open(&self, options: Options) -> File {
        options.read("written/Test.dll", &self.bytes()[..]).unwrap()
    }

    pub(crate) fn graph(&self) -> Graph {
        self.open(fixture::options()).graph().unwrap()
    }
}

pub(crate) fn value(row: Row<TypeDef>) -> Type {
    Type::ValueType(TypeDefOrRef::TypeDef(row))
}

pub(crate) fn class(row: Row<TypeDef>) -> Type {
    Type::Class(TypeDefOrRef::TypeDef(row))
}

pub(crate) fn external(row: Row<TypeRef>) -> Type {
    Type::ValueType(TypeDefOrRef::TypeRef(row))
}

pub(crate) fn instance(generic: Row<TypeDef>, argument: Type) -> Type {
    let definition = TypeDefOrRef::TypeDef(generic);
    Type::GenericInstance(Box::new(GenericInstance {
        is_value_type: true,
        definition,
        arguments: vec![argument],
    }))
}
