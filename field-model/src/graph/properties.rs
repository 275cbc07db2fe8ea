//! What an analysis may ask of a graph, so that it need not know the format.

use super::{Format, Graph, Language};
use crate::keyword::keywords;

keywords! {
    /// How compiled code finds a field, which decides what sort of change breaks that code.
    pub enum Binding {
        /// By an offset that the compiler fixed: native code.
        Offset = "offset",
        /// By a slot number. Such types have slots and no byte offsets: nanoFramework.
        Slot = "slot",
        /// By name. The runtime lays the type out when it loads it: .NET.
        Name = "name",
    }
}

keywords! {
    /// A set of rules by which types are laid out.
    pub enum Abi {
        /// Microsoft's C++ ABI, which MSVC and clang-cl follow.
        Msvc = "msvc",
        /// The Itanium C++ ABI, which GCC and clang follow everywhere else, MinGW included.
        Itanium = "itanium",
        /// rustc's own rules.
        Rust = "rust",
        /// The rules of .NET's runtime.
        CoreClr = "coreclr",
        /// The rules of Mono's runtime.
        Mono = "mono",
        /// The rules of the nanoFramework interpreter.
        Nano = "nanoframework",
    }
}

keywords! {
    /// The order of the bytes in a number.
    pub enum ByteOrder {
        /// The least significant byte comes first.
        Little = "little",
        /// The most significant byte comes first.
        Big = "big",
    }
}

impl Graph {
    /// The language that its types are spelled in, unless [`Definition::language`](super::Definition::language) differs.
    pub fn language(&self) -> Language {
        match self.binding() {
            Binding::Offset => Language::Cpp,
            Binding::Slot | Binding::Name => Language::CSharp,
        }
    }

    /// How compiled code finds the fields of its types.
    pub fn binding(&self) -> Binding {
        match self.format {
            Format::CodeView | Format::Dwarf | Format::Btf | Format::Other => Binding::Offset,
            Format::Ecma335 => Binding::Name,
            Format::Nano => Binding::Slot,
        }
    }

    /// The rules by which its types were laid out, or `None` if the file does not tell.
    pub fn abi(&self) -> Option<Abi> {
        self.abi
    }

    /// The system that its native code runs on. Only the debug formats of Windows do not say.
    pub(crate) fn system(&self) -> crate::Os {
        self.os.unwrap_or(crate::Os::Windows)
    }

    /// Whether calls to native code convert structs to their marshalled layout. In an assembly with
    /// `DisableRuntimeMarshalling` they do not, and native code receives the managed layout.
    pub fn runtime_marshalling(&self) -> bool {
        self.runtime_marshalling
    }

    /// Whether every `alignas` is in the file, so that a type for which it states none has none.
    pub fn records_alignment(&self) -> bool {
        self.binding() != Binding::Offset || self.format == Format::Dwarf
    }

    /// Whether the types of members and parameters keep the typedefs that they were written with.
    pub(crate) fn spells_typedefs(&self) -> bool {
        self.format != Format::CodeView
    }

    /// Whether its enums list their enumerators. A nanoFramework image keeps no constants.
    pub fn has_enumerators(&self) -> bool {
        self.format != Format::Nano
    }

    /// An [`Origin::record`](super::Origin::record) as the format's own tools write it: `type 0x1004`.
    pub fn record_label(&self, record: u32) -> String {
        match self.format {
            Format::CodeView | Format::Other => format!("type {record:#x}"),
            Format::Btf => format!("type {record}"),
            Format::Dwarf => format!("entry {record:#x}"),
            Format::Ecma335 | Format::Nano => format!("token {record:#010x}"),
        }
    }
}
