//! The type records and the members of field lists, column for column.
//!
//! A record is a 16-bit length, a 16-bit [`Leaf`], its columns, and padding to a multiple of four bytes. The length
//! counts all but itself. The fields of each struct here are in the order of the file; a `u64` is a numeric leaf.
//!
//! The structs mirror a fixed format, so they can be built with a literal, for writing.

mod attributes;
pub(crate) mod column;
mod derived;
mod field_list;
mod function;
mod listing;
mod member;
pub(crate) mod name;
mod numeric;
mod provenance;
mod schema;
mod shader;
pub(crate) mod user_type;
mod vtable;

pub use attributes::*;
pub use derived::*;
pub use field_list::*;
pub use function::*;
pub use listing::{Row, Value};
pub use member::*;
pub use name::Name;
pub use numeric::*;
pub use provenance::*;
pub use shader::*;
pub use user_type::{Class, ClassKind, Enum, Properties, Union, UserType, UserTypeKind};
pub use vtable::*;

use alloc::vec::Vec;

use crate::{Error, Leaf, Result, TypeIndex};
use column::{Fault, Wide, Written, fits, read};
use schema::leaves;

leaves! {
    /// A decoded type record.
    enum TypeRecord<'a> {
        /// A struct, class or interface.
        Class(Class<'a>) = LF_STRUCTURE | LF_CLASS | LF_INTERFACE
            | LF_STRUCTURE2 as Wide | LF_CLASS2 as Wide | LF_INTERFACE2 as Wide | LF_STRUCTURE_ST | LF_CLASS_ST,
        /// A union.
        Union(Union<'a>) = LF_UNION | LF_UNION2 as Wide | LF_UNION_ST,
        /// An enum.
        Enum(Enum<'a>) = LF_ENUM | LF_ENUM_ST,
        /// The members of one of those.
        FieldList(FieldList<'a>) = LF_FIELDLIST,
        /// A pointer, a reference or a pointer to a member.
        Pointer(Pointer) = LF_POINTER,
        /// A `const`, `volatile` or `__unaligned` type.
        Modifier(Modifier) = LF_MODIFIER,
        /// An array.
        Array(Array<'a>) = LF_ARRAY | LF_ARRAY_ST,
        /// A SIMD vector.
        Vector(Vector<'a>) = LF_VECTOR,
        /// The type of a bit field.
        BitField(BitField) = LF_BITFIELD,
        /// Another name for a type.
        Alias(Alias<'a>) = LF_ALIAS | LF_ALIAS_ST,
        /// The type of a free function.
        Procedure(Procedure) = LF_PROCEDURE,
        /// The type of a method.
        MemberFunction(MemberFunction) = LF_MFUNCTION,
        /// The arguments of a function.
        ArgumentList(ArgumentList<'a>) = LF_ARGLIST,
        /// The overloads of a method.
        MethodList(MethodList<'a>) = LF_METHODLIST,
        /// The slots of a vtable.
        VtableShape(VtableShape<'a>) = LF_VTSHAPE,
        /// A vtable with the names of its methods.
        Vtable(Vtable<'a>) = LF_VFTABLE,
        /// The bases that lead to a vtable.
        VtablePath(VtablePath<'a>) = LF_VFTPATH,
        /// The type of a code label.
        Label(Label) = LF_LABEL,
        /// A reference to a precompiled header.
        Precompiled(Precompiled<'a>) = LF_PRECOMP | LF_PRECOMP_ST,
        /// The end of a precompiled header's types.
        EndPrecompiled(EndPrecompiled) = LF_ENDPRECOMP,
        /// A reference to the PDB that holds an object's types.
        TypeServer(TypeServer<'a>) = LF_TYPESERVER2,
        /// The same, to a PDB that has no GUID.
        OldTypeServer(OldTypeServer<'a>) = LF_TYPESERVER | LF_TYPESERVER_ST,
        /// A free function.
        FunctionId(FunctionId<'a>) = LF_FUNC_ID,
        /// A method.
        MethodId(MethodId<'a>) = LF_MFUNC_ID,
        /// How an object was compiled.
        BuildInfo(BuildInfo<'a>) = LF_BUILDINFO,
        /// The first pieces of a long string.
        SubstringList(SubstringList<'a>) = LF_SUBSTR_LIST,
        /// A string.
        StringId(StringId<'a>) = LF_STRING_ID,
        /// Where a type is defined, in an object.
        SourceLine(SourceLine) = LF_UDT_SRC_LINE,
        /// Where a type is defined, in a PDB.
        ModuleSourceLine(ModuleSourceLine) = LF_UDT_MOD_SRC_LINE,
        /// A type with a list of qualifiers.
        ExtendedModifier(ExtendedModifier<'a>) = LF_MODIFIER_EX,
        /// A matrix.
        Matrix(Matrix<'a>) = LF_MATRIX,
        /// A type that is built into HLSL.
        ShaderObject(ShaderObject<'a>) = LF_HLSL,
    } else {
        /// A record of any other kind, as its bytes.
        Unknown(Unknown<'a>)
    }
}

/// A record of a kind that this crate does not decode.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Unknown<'a> {
    /// Its kind.
    pub leaf: Leaf,
    /// The bytes after the leaf, with their padding.
    pub data: &'a [u8],
}

impl<'a> From<Unknown<'a>> for TypeRecord<'a> {
    fn from(record: Unknown<'a>) -> Self {
        Self::Unknown(record)
    }
}

impl Unknown<'_> {
    fn write(self, leaf: Leaf, out: &mut Vec<u8>) -> Written {
        fits(leaf, leaf == self.leaf)?;
        out.extend(self.data);
        Ok(())
    }
}

/// A record that has been found but not yet decoded.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Record<'a> {
    /// Its number.
    pub index: TypeIndex,
    /// Its kind.
    pub leaf: Leaf,
    /// The bytes after the leaf, with their padding.
    pub data: &'a [u8],
}

impl<'a> Record<'a> {
    /// Decodes the record. It allocates nothing, and the members of a field list are decoded only as they are walked.
    #[inline]
    pub fn parse(&self) -> Result<TypeRecord<'a>> {
        match read(self.data, self.leaf).map_err(Fault::of) {
            Ok((_, TypeRecord::FieldList(list))) => Ok(TypeRecord::FieldList(FieldList {
                index: self.index,
                ..list
            })),
            Ok((_, record)) => Ok(record),
            Err(Fault::UnknownLeaf) => Ok(TypeRecord::Unknown(Unknown {
                leaf: self.leaf,
                data: self.data,
            })),
            Err(fault) => Err(self.error(fault)),
        }
    }

    /// The record as a field list, if it is one.
    #[inline]
    pub fn field_list(&self) -> Option<FieldList<'a>> {
        (self.leaf == Leaf::LF_FIELDLIST).then_some(FieldList {
            index: self.index,
            data: self.data,
        })
    }

    /// The record as a class, union or enum, if it is one. Other records are not decoded.
    #[inline]
    pub fn user_type(&self) -> Result<Option<UserType<'a>>> {
        if !self.leaf.is_user_type() {
            return Ok(None);
        }
        Ok(match self.parse()? {
            TypeRecord::Class(record) => Some(record.into()),
            TypeRecord::Union(record) => Some(record.into()),
            TypeRecord::Enum(record) => Some(record.into()),
            _ => None,
        })
    }

    /// Whether it is a class, union or enum and not a forward reference. This reads only the flags.
    #[inline]
    pub fn is_definition(&self) -> bool {
        let flags = if self.leaf >= Leaf::LF_CLASS2 { 0 } else { 2 };
        let forward = Properties::FORWARD_REFERENCE.bits() as u8;
        self.leaf.is_user_type()
            && self
                .data
                .get(flags)
                .is_none_or(|low_byte| low_byte & forward == 0)
    }

    #[cold]
    fn error(self, fault: Fault) -> Error {
        Error::new(self.leaf.name().unwrap_or("record"), fault.cause(self.leaf))
            .in_record(self.index)
    }
}
