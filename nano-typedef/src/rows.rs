//! The rows of every table, column by column, in the order of their bytes.

use alloc::vec::Vec;

use crate::column::Column;
pub use crate::schema::Row;
use crate::schema::{has_column, tables};
use crate::{
    CodeOffset, Coded, DataType, FieldDefFlags, Format, Index, MethodDefFlags, MethodToken,
    SignatureId, StringId, Table, TypeDefFlags, Value, Version,
};

tables! {
    /// An assembly that this one needs.
    AssemblyRef = "CLR_RECORD_ASSEMBLYREF" {
        /// Its simple name.
        name: StringId,
        /// v1 only.
        padding: u16 [V1],
        /// The version that was compiled against.
        version: Version,
    }

    /// A type of another assembly.
    TypeRef = "CLR_RECORD_TYPEREF" {
        /// Its name. v2 gives a nested type's whole path here, as `Namespace.Outer/Inner`.
        name: StringId,
        /// Its namespace, empty for a nested type.
        namespace: StringId,
        /// Its assembly or, in v1, the type around it.
        scope: Coded<AssemblyRef, TypeRef>,
        /// v1 only.
        padding: u16 [V1],
    }

    /// A field of another assembly or of a generic instance.
    FieldRef = "CLR_RECORD_FIELDREF" {
        /// Late v2 only: the name of the type that declares it.
        owner_name: StringId [V2_LATE],
        /// Its name.
        name: StringId,
        /// The type that declares it. Always a `TypeRef` in v1.
        owner: Coded<TypeRef, TypeSpec>,
        /// Its type.
        signature: SignatureId,
        /// v1 only.
        padding: u16 [V1],
    }

    /// A method of another assembly or of a generic instance.
    MethodRef = "CLR_RECORD_METHODREF" {
        /// Its name.
        name: StringId,
        /// The type that declares or inherits it. Always a `TypeRef` in v1.
        owner: Coded<TypeRef, TypeSpec>,
        /// Its parameters and result.
        signature: SignatureId,
        /// v1 only.
        padding: u16 [V1],
    }

    /// A type defined in this image.
    TypeDef = "CLR_RECORD_TYPEDEF" {
        /// Its name, with the count of generic parameters after a backtick.
        name: StringId,
        /// Its namespace, empty for a nested type.
        namespace: StringId,
        /// Its base class. Of a generic base, at most the definition is kept.
        extends: Coded<TypeDef, TypeRef>,
        /// The type around it.
        enclosing_type: Coded<TypeDef, TypeRef>,
        /// The interfaces that it implements.
        interfaces: SignatureId,
        /// The start of its methods: virtual ones, then other instance ones, then static ones.
        first_method: Index<MethodDef>,
        /// How many virtual methods it declares.
        virtual_method_count: u8,
        /// How many other instance methods it declares.
        instance_method_count: u8,
        /// How many static methods it declares.
        static_method_count: u8,
        /// How the interpreter holds a value of it. For an enum, the underlying type.
        data_type: DataType,
        /// The start of its static fields.
        first_static_field: Index<FieldDef>,
        /// The start of its instance fields.
        first_instance_field: Index<FieldDef>,
        /// How many static fields it declares.
        static_field_count: u8,
        /// How many instance fields it declares.
        instance_field_count: u8,
        /// v2 only: the start of its generic parameters.
        first_generic_param: Index<GenericParam> [V2],
        /// v2 only: how many generic parameters it has.
        generic_param_count: u8 [V2],
        /// Its scope, semantics and other traits.
        flags: TypeDefFlags,
    }

    /// A field defined in this image. Constants are not kept.
    FieldDef = "CLR_RECORD_FIELDDEF" {
        /// Late v2 only: the name of the type that declares it.
        owner_name: StringId [V2_LATE],
        /// Its name.
        name: StringId,
        /// Its type.
        signature: SignatureId,
        /// Its initial bytes, as an array initializer has.
        default_value: SignatureId,
        /// Its access and other traits.
        flags: FieldDefFlags,
    }

    /// A method defined in this image.
    MethodDef = "CLR_RECORD_METHODDEF" {
        /// Its name.
        name: StringId,
        /// Its body. Abstract and native methods have none.
        code: CodeOffset,
        /// Its access and other traits.
        flags: MethodDefFlags,
        /// The kind of its result.
        return_type: DataType,
        /// How many arguments it takes, `this` included.
        argument_count: u8,
        /// How many local variables it has.
        local_count: u8,
        /// How deep its evaluation stack grows.
        stack_size: u8,
        /// The types of its local variables. It means nothing when there are none.
        locals: SignatureId,
        /// v2 only: the start of its generic parameters.
        first_generic_param: Index<GenericParam> [V2],
        /// v2 only: how many generic parameters it has.
        generic_param_count: u8 [V2],
        /// Its parameters and result.
        signature: SignatureId,
    }

    /// A generic parameter of a type or method. Not in v1.
    GenericParam = "CLR_RECORD_GENERICPARAM" {
        /// Its position among its owner's, from 0.
        number: u16,
        /// Its variance and constraints, as ECMA-335 numbers them.
        flags: u16,
        /// The type or method that declares it.
        owner: Coded<TypeDef, MethodDef>,
        /// An argument that the processor saw given for it, or else the parameter itself.
        signature: SignatureId,
        /// Its name.
        name: StringId,
    }

    /// An instance of a generic method. Not in v1.
    MethodSpec = "CLR_RECORD_METHODSPEC" {
        /// The generic method.
        method: Coded<MethodDef, MethodRef>,
        /// Its type arguments.
        instantiation: SignatureId,
        /// The generic instance that declares it. The processor writes 0 when there is none.
        container: Index<TypeSpec>,
    }

    /// A type that only a signature can name, such as an array or a generic instance.
    TypeSpec = "CLR_RECORD_TYPESPEC" {
        /// The type.
        signature: SignatureId,
        /// v1 only.
        padding: u16 [V1],
    }

    /// A custom attribute.
    Attribute = "CLR_RECORD_ATTRIBUTE" {
        /// The number of its owner's table: see [`owner`](Self::owner).
        owner_table: u16,
        /// Its owner's position in that table.
        owner_index: u16,
        /// The attribute class's constructor.
        constructor: MethodToken,
        /// Its arguments.
        arguments: SignatureId,
    }

    /// An entry in the index of resources, which is sorted by id. One more entry marks the end of the last.
    Resource = "CLR_RECORD_RESOURCE" {
        /// A hash of its name.
        id: i16,
        /// 1 for a bitmap, 2 for a font, 3 for a string and 4 for bytes. 0 in the end marker.
        kind: u8,
        /// The low two bits count the padding bytes in front of its data.
        flags: u8,
        /// The position of its data in [`Table::ResourceData`].
        data_offset: u32,
    }

    /// A resource file that was merged into the image.
    ResourceFile = "CLR_RECORD_RESOURCE_FILE" {
        /// The processor writes 2.
        version: u32,
        /// The processor writes 4.
        header_size: u32,
        /// The processor writes 8.
        resource_header_size: u32,
        /// How many resources it had.
        resource_count: u32,
        /// Its name.
        name: StringId,
        /// Unused.
        padding: u16,
        /// The row of its first resource.
        first_resource: u32,
    }
}

impl TypeDef {
    /// How many methods it declares.
    pub fn method_count(&self) -> u16 {
        u16::from(self.virtual_method_count)
            + u16::from(self.instance_method_count)
            + u16::from(self.static_method_count)
    }
}

impl Attribute {
    /// The type, field or method that carries it. `None` if `owner_table` is none of those.
    pub fn owner(&self) -> Option<RowId> {
        let table = match self.owner_table {
            4 => Table::TypeDef,
            5 => Table::FieldDef,
            6 => Table::MethodDef,
            _ => return None,
        };
        RowId::new(table, self.owner_index)
    }
}
