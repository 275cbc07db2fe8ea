//! Signatures (II.23.2): the blobs that spell the types of fields, methods, properties and locals.
//!
//! A signature is a byte that tells its kind, then types in prefix form. Each type starts with an `ELEMENT_TYPE_*`
//! code. Counts are compressed integers, and so are the coded indexes that name classes and structs.
//!
//! Decoding a primitive, a named type or a generic parameter allocates nothing. Bytes after the end of a signature
//! are ignored, as runtimes ignore them. A [`TypeSpec`](crate::table::TypeSpec) is never followed.

mod display;
mod parse;

use alloc::{boxed::Box, vec::Vec};

use crate::coded_index::TypeDefOrRef;

/// The `ELEMENT_TYPE_*` codes that are not primitives, and the first bytes of signatures.
pub(crate) mod code {
    pub(crate) const PTR: u8 = 0x0f;
    pub(crate) const BYREF: u8 = 0x10;
    pub(crate) const VALUETYPE: u8 = 0x11;
    pub(crate) const CLASS: u8 = 0x12;
    pub(crate) const VAR: u8 = 0x13;
    pub(crate) const ARRAY: u8 = 0x14;
    pub(crate) const GENERICINST: u8 = 0x15;
    pub(crate) const FNPTR: u8 = 0x1b;
    pub(crate) const SZARRAY: u8 = 0x1d;
    pub(crate) const MVAR: u8 = 0x1e;
    pub(crate) const CMOD_REQD: u8 = 0x1f;
    pub(crate) const CMOD_OPT: u8 = 0x20;
    pub(crate) const SENTINEL: u8 = 0x41;
    pub(crate) const PINNED: u8 = 0x45;

    pub(crate) const FIELD: u8 = 0x06;
    pub(crate) const LOCALS: u8 = 0x07;
    pub(crate) const PROPERTY: u8 = 0x08;
    pub(crate) const METHOD_SPEC: u8 = 0x0a;
    pub(crate) const GENERIC: u8 = 0x10;
    pub(crate) const HAS_THIS: u8 = 0x20;
    pub(crate) const EXPLICIT_THIS: u8 = 0x40;
}

macro_rules! primitives {
    ($($code:literal $variant:ident $name:literal $size:expr,)*) => {
        /// A type that has an `ELEMENT_TYPE_*` code of its own, which is the variant's number.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        #[repr(u8)]
        pub enum Primitive {
            $(#[doc = concat!("`System.", $name, "`")] $variant = $code,)*
        }

        impl Primitive {
            /// The primitive with this `ELEMENT_TYPE_*` code.
            #[inline(always)]
            pub const fn from_code(code: u8) -> Option<Self> {
                // A `match` can become a jump, whose target is as good as random from one field to the next.
                const BY_CODE: &[Option<Primitive>; 256] = &{
                    let mut table = [None; 256];
                    $(table[$code] = Some(Primitive::$variant);)*
                    table
                };
                BY_CODE[code as usize]
            }

            /// The type's name in the `System` namespace, such as `Int32`.
            pub const fn name(self) -> &'static str {
                match self {
                    $(Self::$variant => $name,)*
                }
            }

            /// The size in bytes, if it is the same on every target.
            pub const fn size(self) -> Option<u32> {
                match self {
                    $(Self::$variant => $size,)*
                }
            }
        }
    };
}

primitives! {
    0x01 Void "Void" None,
    0x02 Boolean "Boolean" Some(1),
    0x03 Char "Char" Some(2),
    0x04 I1 "SByte" Some(1),
    0x05 U1 "Byte" Some(1),
    0x06 I2 "Int16" Some(2),
    0x07 U2 "UInt16" Some(2),
    0x08 I4 "Int32" Some(4),
    0x09 U4 "UInt32" Some(4),
    0x0a I8 "Int64" Some(8),
    0x0b U8 "UInt64" Some(8),
    0x0c R4 "Single" Some(4),
    0x0d R8 "Double" Some(8),
    0x0e String "String" None,
    0x16 TypedByRef "TypedReference" None,
    0x18 I "IntPtr" None,
    0x19 U "UIntPtr" None,
    0x1c Object "Object" None,
}

/// A type in a signature.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
// A whole word for the tag lets a fresh value stay in registers.
#[repr(u64)]
pub enum Type {
    /// A built-in type.
    Primitive(Primitive),
    /// A named reference type.
    Class(TypeDefOrRef),
    /// A named struct or enum.
    ValueType(TypeDefOrRef),
    /// A generic parameter of the type, by number.
    #[doc(alias = "ELEMENT_TYPE_VAR")]
    TypeParameter(u32),
    /// A generic parameter of the method, by number.
    #[doc(alias = "ELEMENT_TYPE_MVAR")]
    MethodParameter(u32),
    /// `T*`
    Pointer(Box<Type>),
    /// `ref T`
    ByRef(Box<Type>),
    /// `T[]`: one dimension, from zero.
    SzArray(Box<Type>),
    /// Any other array, such as `T[,]`.
    Array(Box<Array>),
    /// `G<A, B>`
    GenericInstance(Box<GenericInstance>),
    /// `delegate*<A, R>`
    FunctionPointer(Box<MethodSignature>),
    /// A type with a `modreq` or `modopt`, such as the one for `volatile`.
    Modified(Box<Modified>),
    /// A local whose target the collector may not move.
    Pinned(Box<Type>),
}

impl Type {
    /// The type under any modifiers.
    #[inline]
    pub fn unmodified(&self) -> &Self {
        let mut ty = self;
        while let Self::Modified(modified) = ty {
            ty = &modified.ty;
        }
        ty
    }
}

/// An array with a shape.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Array {
    /// The type of an element.
    pub element: Type,
    /// The number of dimensions, as stored: unchecked, although runtimes allow 1 to 32.
    pub rank: u32,
    /// The lengths of the first dimensions.
    pub sizes: Vec<u32>,
    /// The lowest indexes of the first dimensions.
    pub lower_bounds: Vec<i32>,
}

/// A generic type with its arguments.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct GenericInstance {
    /// Whether the generic type is a struct or enum.
    pub is_value_type: bool,
    /// The generic type.
    pub definition: TypeDefOrRef,
    /// One type for each of its parameters.
    pub arguments: Vec<Type>,
}

/// A custom modifier, and the type that it is on.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Modified {
    /// `modreq` and not `modopt`.
    pub is_required: bool,
    /// The type that names the modifier.
    pub modifier: TypeDefOrRef,
    /// What is modified.
    pub ty: Type,
}

/// The low four bits of a method signature's first byte.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum CallingConvention {
    /// Managed.
    Default = 0,
    /// `cdecl`
    C = 1,
    /// `stdcall`
    StdCall = 2,
    /// `thiscall`
    ThisCall = 3,
    /// `fastcall`
    FastCall = 4,
    /// Managed, with a variable number of arguments.
    VarArg = 5,
    /// Native, as the modifiers on the return type say, or else as the platform does.
    Unmanaged = 9,
    /// Native, with a variable number of arguments.
    NativeVarArg = 11,
}

/// The signature of a method, a call site or a function pointer.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct MethodSignature {
    /// How arguments are passed.
    pub convention: CallingConvention,
    /// Whether there is a `this`.
    pub has_this: bool,
    /// Whether `this` is listed as the first parameter.
    pub explicit_this: bool,
    /// The number of the method's own generic parameters.
    pub generic_parameters: u32,
    /// What it returns.
    pub return_type: Type,
    /// What it takes.
    pub parameters: Vec<Type>,
    /// At a vararg call site, the index in `parameters` of the first extra argument.
    pub sentinel: Option<usize>,
}

/// The signature of a property.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct PropertySignature {
    /// Whether the property belongs to an instance.
    pub has_this: bool,
    /// The type of its value.
    pub ty: Type,
    /// An indexer's parameters.
    pub parameters: Vec<Type>,
}

/// A signature of any kind that says its kind, as those of `MemberRef` and `StandAloneSig` rows do.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Signature {
    /// A field's type.
    Field(Type),
    /// A method or call site.
    Method(MethodSignature),
    /// A property.
    Property(PropertySignature),
    /// The types of a method's locals.
    Locals(Vec<Type>),
    /// The arguments of a generic method, from a `MethodSpec` row.
    Instantiation(Vec<Type>),
}
