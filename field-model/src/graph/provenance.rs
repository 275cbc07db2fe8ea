//! Where a graph and its nodes come from.

use std::path::Path;

use crate::keyword::keywords;

keywords! {
    /// The formats that hold types.
    pub enum Format {
        /// CodeView records: a PDB, an object file or a static library.
        CodeView = "codeview",
        /// ECMA-335 metadata: a .NET assembly or a WinMD file.
        Ecma335 = "ecma335",
        /// A .NET nanoFramework image.
        Nano = "nanoframework",
        /// DWARF: an ELF, Mach-O or MinGW file.
        Dwarf = "dwarf",
        /// BTF: a Linux kernel, a module or an eBPF object.
        Btf = "btf",
        /// Any other: the graph was made with a [`Builder`](super::Builder).
        Other = "other",
    }
}

keywords! {
    /// The languages that declarations are written in.
    pub enum Language {
        /// C and C++.
        Cpp = "c++",
        /// Rust.
        Rust = "rust",
        /// C#, which stands for all .NET languages.
        CSharp = "c#",
    }
}

/// The record behind a type or member, from which a format crate can tell the rest.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Origin<'g> {
    /// The file that holds it.
    pub file: &'g Path,
    /// Its CodeView type index, its metadata token, its BTF type id, or the offset of its DWARF entry.
    pub record: u32,
}

/// What ties a PDB to its EXE or DLL.
#[derive(Clone, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
#[non_exhaustive]
pub struct Identity {
    /// The GUID as a symbol store writes it: 32 upper-case hexadecimal digits.
    pub guid: String,
    /// How many times the PDB was written, as the image records it.
    pub age: u32,
}
