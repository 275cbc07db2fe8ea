//! Every table of II.22, with the Ptr, edit-and-continue and portable PDB ones.
//!
//! Each struct holds one row as it is stored, and names its table in [`Row<T>`] and [`Handle<T>`](crate::Handle).
//! A handle has a method for each column, which reads that column alone and follows it into its heap:
//!
//! | column type | the handle's method returns |
//! |---|---|
//! | a number, flags, [`Row<T>`], [`List<T>`] | the same |
//! | [`StringIndex`] | `Result<`[`Name`](crate::Name)`>` |
//! | [`BlobIndex`] | `Result<`[`Blob`](crate::Blob)`>` |
//! | [`GuidIndex`] | `Result<Option<`[`Guid`](crate::Guid)`>>` |
//! | [`Coded<C>`] | `Result<Option<C>>`, with `None` for no row |

use crate::coded_index::*;
use crate::flags::*;
use crate::schema::tables;
use crate::{BlobIndex, GuidIndex, List, Row, StringIndex};

// `by` names the column through which a table's rows are looked up.
tables! {
    /// This module; one row.
    0x00 Module {
        generation: u16, name: StringIndex, mvid: GuidIndex, enc_id: GuidIndex, enc_base_id: GuidIndex,
    }
    /// A type that is defined elsewhere.
    0x01 TypeRef { resolution_scope: Coded<ResolutionScope>, name: StringIndex, namespace: StringIndex }
    /// A type that is defined here. The first row, `<Module>`, owns the global fields and methods.
    0x02 TypeDef {
        flags: TypeAttributes, name: StringIndex, namespace: StringIndex, extends: Coded<TypeDefOrRef>,
        field_list: List<Field>, method_list: List<MethodDef>,
    }
    /// The logical order of fields, where it is not the order of their rows.
    0x03 FieldPtr by field { field: Row<Field> }
    /// A field, constant or enumerator.
    0x04 Field { flags: FieldAttributes, name: StringIndex, signature: BlobIndex }
    /// The logical order of methods, where it is not the order of their rows.
    0x05 MethodPtr by method { method: Row<MethodDef> }
    /// A method that is defined here.
    0x06 MethodDef {
        rva: u32, impl_flags: u16, flags: MethodAttributes, name: StringIndex, signature: BlobIndex,
        param_list: List<Param>,
    }
    /// The logical order of parameters, where it is not the order of their rows.
    0x07 ParamPtr by param { param: Row<Param> }
    /// A parameter's name and flags. Sequence 0 is the return value.
    0x08 Param { flags: ParamAttributes, sequence: u16, name: StringIndex }
    /// An interface that a type implements.
    0x09 InterfaceImpl by class { class: Row<TypeDef>, interface: Coded<TypeDefOrRef> }
    /// A reference to a field or method.
    0x0a MemberRef { class: Coded<MemberRefParent>, name: StringIndex, signature: BlobIndex }
    /// The value of a literal field, or the default of a parameter or property.
    0x0b Constant by parent { element_type: u8, padding: u8, parent: Coded<HasConstant>, value: BlobIndex }
    /// A custom attribute and its arguments.
    0x0c CustomAttribute by parent {
        parent: Coded<HasCustomAttribute>, constructor: Coded<CustomAttributeType>, value: BlobIndex,
    }
    /// How a field or parameter is passed to native code (`MarshalAs`).
    0x0d FieldMarshal by parent { parent: Coded<HasFieldMarshal>, native_type: BlobIndex }
    /// A declarative permission set.
    0x0e DeclSecurity { action: u16, parent: Coded<HasDeclSecurity>, permission_set: BlobIndex }
    /// A type's `Pack` and `Size`; 0 means the default for either.
    0x0f ClassLayout by parent { packing_size: u16, class_size: u32, parent: Row<TypeDef> }
    /// The offset of a field in a type with explicit layout.
    0x10 FieldLayout by field { offset: u32, field: Row<Field> }
    /// The signature of a method's locals or of an indirect call.
    0x11 StandAloneSig { signature: BlobIndex }
    /// The events of a type.
    0x12 EventMap by parent { parent: Row<TypeDef>, event_list: List<Event> }
    /// The logical order of events, where it is not the order of their rows.
    0x13 EventPtr by event { event: Row<Event> }
    /// An event.
    0x14 Event { flags: u16, name: StringIndex, event_type: Coded<TypeDefOrRef> }
    /// The properties of a type.
    0x15 PropertyMap by parent { parent: Row<TypeDef>, property_list: List<Property> }
    /// The logical order of properties, where it is not the order of their rows.
    0x16 PropertyPtr by property { property: Row<Property> }
    /// A property.
    0x17 Property { flags: u16, name: StringIndex, signature: BlobIndex }
    /// An accessor of a property or event.
    0x18 MethodSemantics by association { semantics: u16, method: Row<MethodDef>, association: Coded<HasSemantics> }
    /// An explicit override.
    0x19 MethodImpl by class { class: Row<TypeDef>, body: Coded<MethodDefOrRef>, declaration: Coded<MethodDefOrRef> }
    /// Another module or a native library.
    0x1a ModuleRef { name: StringIndex }
    /// A type that is spelled by a signature, such as a generic instance.
    0x1b TypeSpec { signature: BlobIndex }
    /// A platform invoke import.
    0x1c ImplMap by member {
        flags: u16, member: Coded<MemberForwarded>, import_name: StringIndex, import_scope: Row<ModuleRef>,
    }
    /// Where in the image a static field's initial bytes are.
    #[doc(alias = "FieldRVA")]
    0x1d FieldRva by field { rva: u32, field: Row<Field> }
    /// One edit of an edit-and-continue delta.
    0x1e EncLog { edited_token: u32, operation: u32 }
    /// The token that a row of an edit-and-continue delta has in the whole module.
    0x1f EncMap { mapped_token: u32 }
    /// This assembly; no row in a module without a manifest.
    0x20 Assembly {
        hash_algorithm: u32, major_version: u16, minor_version: u16, build_number: u16, revision_number: u16,
        flags: u32, public_key: BlobIndex, name: StringIndex, culture: StringIndex,
    }
    /// Unused by runtimes.
    0x21 AssemblyProcessor { processor: u32 }
    /// Unused by runtimes.
    0x22 AssemblyOs { platform: u32, major_version: u32, minor_version: u32 }
    /// Another assembly.
    0x23 AssemblyRef {
        major_version: u16, minor_version: u16, build_number: u16, revision_number: u16, flags: u32,
        public_key_or_token: BlobIndex, name: StringIndex, culture: StringIndex, hash_value: BlobIndex,
    }
    /// Unused by runtimes.
    0x24 AssemblyRefProcessor { processor: u32, assembly_ref: Row<AssemblyRef> }
    /// Unused by runtimes.
    0x25 AssemblyRefOs { platform: u32, major_version: u32, minor_version: u32, assembly_ref: Row<AssemblyRef> }
    /// Another file of this assembly.
    0x26 File { flags: u32, name: StringIndex, hash_value: BlobIndex }
    /// A type in another module of this assembly, or one that is forwarded to another assembly.
    0x27 ExportedType {
        flags: TypeAttributes, type_def_id: u32, name: StringIndex, namespace: StringIndex,
        implementation: Coded<Implementation>,
    }
    /// A resource.
    0x28 ManifestResource { offset: u32, flags: u32, name: StringIndex, implementation: Coded<Implementation> }
    /// The type that encloses a nested one.
    0x29 NestedClass by nested_class { nested_class: Row<TypeDef>, enclosing_class: Row<TypeDef> }
    /// A generic parameter of a type or method.
    0x2a GenericParam by owner {
        number: u16, flags: GenericParamAttributes, owner: Coded<TypeOrMethodDef>, name: StringIndex,
    }
    /// An instance of a generic method.
    0x2b MethodSpec { method: Coded<MethodDefOrRef>, instantiation: BlobIndex }
    /// A type that a generic argument must derive from or implement.
    0x2c GenericParamConstraint by owner { owner: Row<GenericParam>, constraint: Coded<TypeDefOrRef> }
    /// Portable PDB: a source file.
    0x30 Document { name: BlobIndex, hash_algorithm: GuidIndex, hash: BlobIndex, language: GuidIndex }
    /// Portable PDB: the sequence points of the method with the same row id.
    0x31 MethodDebugInformation { document: Row<Document>, sequence_points: BlobIndex }
    /// Portable PDB: a range of IL with its own locals.
    0x32 LocalScope {
        method: Row<MethodDef>, import_scope: Row<ImportScope>, variable_list: List<LocalVariable>,
        constant_list: List<LocalConstant>, start_offset: u32, length: u32,
    }
    /// Portable PDB: the name of a local variable.
    0x33 LocalVariable { attributes: u16, index: u16, name: StringIndex }
    /// Portable PDB: a local constant.
    0x34 LocalConstant { name: StringIndex, signature: BlobIndex }
    /// Portable PDB: the namespaces and aliases in scope.
    0x35 ImportScope { parent: Row<ImportScope>, imports: BlobIndex }
    /// Portable PDB: the method that a state machine was made from.
    0x36 StateMachineMethod { move_next_method: Row<MethodDef>, kickoff_method: Row<MethodDef> }
    /// Portable PDB: a record whose form its `kind` decides.
    0x37 CustomDebugInformation by parent {
        parent: Coded<HasCustomDebugInformation>, kind: GuidIndex, value: BlobIndex,
    }
}
