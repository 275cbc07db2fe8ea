//! The handle to a global variable or constant.

use std::borrow::Cow;

use super::{Datum, Graph, Name, SourceData, SourceLine, Type, TypeId, Value};
use crate::keyword::keywords;

keywords! {
    /// The sorts of [`Global`].
    pub enum GlobalKind {
        /// A variable that the whole program can name. A static member of a class is one.
        Variable = "variable",
        /// A variable that only one source file or function can name.
        Static = "static",
        /// A variable of which each thread has its own, so that it has no one address.
        ThreadLocal = "thread_local",
        /// A named constant, which has a value and takes no storage.
        Constant = "constant",
        /// A function or data that the linker's table names, without a type. A graph has these only
        /// [on request](crate::Options::public_symbols).
        Public = "public",
    }
}

/// The stored form of a [`Global`].
#[derive(Clone, Copy, Debug)]
pub(crate) struct GlobalData {
    pub(crate) name: Name,
    pub(crate) ty: TypeId,
    pub(crate) kind: GlobalKind,
    /// [`Datum::Offset`] for its address, a constant's value, or [`Datum::Unknown`] with the reason why it has neither.
    pub(crate) datum: Datum,
    /// In a file that is not linked, the section that its offset counts from. Otherwise empty.
    pub(crate) section: Name,
    pub(crate) source: SourceData,
}

impl GlobalData {
    pub(crate) fn new(kind: GlobalKind, name: Name, ty: TypeId, datum: Datum) -> Self {
        Self {
            name,
            ty,
            kind,
            datum,
            section: Name::EMPTY,
            source: SourceData::NONE,
        }
    }
}

/// A variable or constant that lies outside any instance.
#[derive(Clone, Copy)]
pub struct Global<'g> {
    pub(super) graph: &'g Graph,
    pub(crate) data: &'g GlobalData,
}

impl<'g> Global<'g> {
    /// Its full name, with U+FFFD for bytes that are not UTF-8. Static variables of different files may share one.
    pub fn name(self) -> Cow<'g, str> {
        self.graph.text(self.data.name)
    }

    /// Its full name, as the file has it.
    pub fn name_bytes(self) -> &'g [u8] {
        self.graph.bytes(self.data.name)
    }

    /// Which sort of global it is.
    pub fn kind(self) -> GlobalKind {
        self.data.kind
    }

    /// Its type.
    pub fn ty(self) -> Type<'g> {
        self.graph.get(self.data.ty)
    }

    /// The bytes that a value of its type takes.
    pub fn size(self) -> Option<u64> {
        self.ty().size()
    }

    /// Its distance in bytes from the image's base. Only a linked program has addresses.
    pub fn address(self) -> Option<u64> {
        match self.data.datum {
            _ if self.kind() == GlobalKind::ThreadLocal || self.data.section != Name::EMPTY => None,
            Datum::Offset(address) => Some(address),
            _ => None,
        }
    }

    /// In a kernel module or another file that is not linked: its section, and its offset there.
    pub fn section(self) -> Option<(Cow<'g, str>, u64)> {
        match self.data.datum {
            Datum::Offset(offset) if self.data.section != Name::EMPTY => {
                Some((self.graph.text(self.data.section), offset))
            }
            _ => None,
        }
    }

    /// Whether its [`thread_offset`](Self::thread_offset) counts from the module's base, and not from its block.
    pub(crate) fn has_thread_offset_from_base(self) -> bool {
        self.ty().graph().format() == super::Format::CodeView
    }

    /// For a thread-local variable: its offset in its module's block, or in a PDB the address of its first value.
    pub(crate) fn thread_offset(self) -> Option<u64> {
        match self.data.datum {
            Datum::Offset(offset) if self.kind() == GlobalKind::ThreadLocal => Some(offset),
            _ => None,
        }
    }

    /// The value of a constant.
    pub fn value(self) -> Option<Value<'g>> {
        self.graph.value(self.data.datum)
    }

    /// Why its address or value is unknown.
    pub fn unknown(self) -> Option<Cow<'g, str>> {
        match self.data.datum {
            Datum::Unknown(reason) => Some(self.graph.text(reason)),
            _ => None,
        }
    }

    /// Where the source declares it, if the file says.
    pub fn source(self) -> Option<SourceLine<'g>> {
        self.data.source.read(self.graph)
    }
}

impl std::fmt::Debug for Global<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "Global({} {:?})", self.kind(), self.name())
    }
}

/// An entry of a symbol table: a variable or function by its linker name, with or without a type.
pub(crate) struct Symbol {
    pub(crate) name: String,
    /// Its distance from the image's base. It wraps around for what the kernel of macOS has below that.
    pub(crate) address: u64,
    /// It is 0 if the table does not tell it.
    pub(crate) size: u64,
    /// Whether other source files can name it. It is true if the table does not tell.
    pub(crate) is_global: bool,
    /// Its type, in the whole graph of the same file.
    pub(crate) ty: Option<TypeId>,
    /// Its bytes in the file, for the text that names a kernel's build.
    pub(crate) contents: Option<Box<[u8]>>,
}

impl Graph {
    /// The file's global variables and constants in a stable order; after [`File::select`](crate::File::select), none.
    pub fn globals(&self) -> impl ExactSizeIterator<Item = Global<'_>> + Clone {
        self.globals.iter().map(|data| Global { graph: self, data })
    }
}
