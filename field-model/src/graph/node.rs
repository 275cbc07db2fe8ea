//! The stored form of a type, and the words that describe unnamed ones.

use super::{Kind, Name, Run};
use crate::keyword::keywords;

/// Identifies a type within one [`Graph`](super::Graph).
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct TypeId(pub(crate) u32);

impl TypeId {
    /// No type: it reads as an unknown one, and as an empty list.
    pub(crate) const NONE: Self = Self(u32::MAX);

    /// Its place among the graph's nodes, for tables with one entry for each.
    pub(crate) fn index(self) -> usize {
        self.0 as usize
    }
}

/// A graph that is built again from the same files with the same options has the same ids.
impl From<TypeId> for u32 {
    fn from(id: TypeId) -> Self {
        id.0
    }
}

/// A number that is no id in a graph gives an unknown type there.
impl From<u32> for TypeId {
    fn from(number: u32) -> Self {
        Self(number)
    }
}

/// A node, with the place that it came from.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Entry {
    pub(crate) node: Node,
    /// What [`Graph::add_file`](super::Graph::add_file) returned.
    pub(crate) file: u32,
    /// The type index or token; 0 for a type that has no record of its own.
    pub(crate) record: u32,
}

/// Nodes come from untrusted files, so ids may dangle or form cycles. Every walk over them is bounded.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Node {
    /// Made by [`Block::define`](super::Block::define).
    Definition {
        block: u32,
        index: u32,
    },
    /// A named type whose definition is absent, or was not needed. `kind` is `None` where the file does not say.
    Declared {
        name: Name,
        kind: Option<Kind>,
    },
    /// A forward reference, resolved. It points straight at its target, and handles never stop on it.
    Alias(TypeId),
    /// Another name for `target`. Handles pass over it too, but remember it: see [`Type::typedef`](super::Type::typedef).
    Typedef {
        name: Name,
        target: TypeId,
    },
    /// `size` is 0 for `void` and where the file does not fix it.
    Primitive {
        name: Name,
        encoding: Encoding,
        size: u8,
    },
    /// `class` is [`TypeId::NONE`] unless it points to a member; `size` is 0 where it is unknown.
    Pointer {
        target: TypeId,
        class: TypeId,
        kind: PointerKind,
        size: u8,
        qualifiers: Qualifiers,
    },
    /// Elements in place, counted.
    Array {
        element: TypeId,
        count: u64,
    },
    /// Elements in place, measured in bytes as CodeView does.
    SizedArray {
        element: TypeId,
        size: u64,
    },
    /// A .NET array object. A field holds an [`PointerKind::Object`] pointer to it. Rank 0 is a vector, `T[]`.
    ManagedArray {
        element: TypeId,
        rank: u8,
    },
    BitField {
        storage: TypeId,
        offset: u8,
        width: u8,
    },
    Modified {
        target: TypeId,
        qualifiers: Qualifiers,
    },
    /// `parameters` is a [`Node::List`], without `this` or `...`; `this` holds the qualifiers of a `const` method.
    Function {
        returns: TypeId,
        parameters: TypeId,
        convention: Convention,
        variadic: bool,
        this: Qualifiers,
    },
    GenericParameter {
        name: Name,
    },
    /// A generic type with its arguments (a [`Node::List`]) and no layout. One with a layout is a definition.
    Instance {
        generic: TypeId,
        arguments: TypeId,
    },
    /// Written as one type and held as another: a marshalled `bool`, an inline string, a fixed buffer.
    Stored {
        declared: TypeId,
        storage: TypeId,
    },
    /// Made by [`Block::list`](super::Block::list).
    List(Run),
    /// No type, or one that could not be read. The name says why.
    Unknown(Name),
}

impl Node {
    /// Fills the place of a record that is no type, such as a field list.
    pub(crate) const NOTHING: Self = Self::Unknown(Name::EMPTY);

    pub(crate) fn pointer(target: TypeId, kind: PointerKind, size: u8) -> Self {
        Self::Pointer {
            target,
            class: TypeId::NONE,
            kind,
            size,
            qualifiers: Qualifiers::empty(),
        }
    }
}

const _: () = assert!(size_of::<Entry>() == 24);

keywords! {
    /// How the bits of a primitive type are read.
    pub enum Encoding {
        /// No value.
        Void = "void",
        /// True or false.
        Bool = "bool",
        /// A unit of text.
        Char = "char",
        /// A signed integer.
        Signed = "signed",
        /// An unsigned integer.
        Unsigned = "unsigned",
        /// A floating-point number.
        Float = "float",
        /// Anything else, such as a complex number or `nullptr_t`.
        Other = "other",
    }
}

keywords! {
    /// The ways in which one type refers to another.
    pub enum PointerKind {
        /// `T*`.
        Raw = "raw",
        /// `T&`, or `ref T` in .NET.
        Reference = "reference",
        /// `T&&`.
        RvalueReference = "rvalue_reference",
        /// `T C::*`, to data or to a function.
        Member = "member",
        /// A reference to a .NET object, which is spelled as the object's type.
        Object = "object",
    }
}

keywords! {
    /// A calling convention.
    pub enum Convention {
        /// The language's own: `__cdecl`, `__thiscall` for a method, or managed.
        Default = "default",
        /// `__stdcall`.
        Stdcall = "stdcall",
        /// `__fastcall`.
        Fastcall = "fastcall",
        /// `__vectorcall`.
        Vectorcall = "vectorcall",
        /// Any other, and a .NET `unmanaged` function pointer.
        Other = "other",
    }
}

bitflags::bitflags! {
    /// What qualifies a type.
    #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
    pub struct Qualifiers: u16 {
        /// `const`.
        const CONST = 1;
        /// `volatile`.
        const VOLATILE = 2;
        /// `__unaligned`.
        const UNALIGNED = 4;
        /// `__restrict`.
        const RESTRICT = 8;
        /// The `&` after the parameters of a method.
        const LVALUE = 16;
        /// The `&&` after the parameters of a method.
        const RVALUE = 32;
        /// `_Atomic`.
        const ATOMIC = 64;
        /// It is big-endian, and the machine is not.
        const BIG_ENDIAN = 128;
        /// It is little-endian, and the machine is not.
        const LITTLE_ENDIAN = 256;
        /// Its size is rounded up to a power of two, as clang does for a small `_Atomic` struct.
        const ROUNDED = 512;
    }
}
