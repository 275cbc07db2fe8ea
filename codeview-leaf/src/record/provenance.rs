//! Records about the build rather than about a type.
//!
//! The id records (`LF_FUNC_ID` and after) share one numbering with the types in an object file. The linker moves them
//! to a stream of their own, [`Pdb::ids`](crate::Pdb::ids), where the columns that name other ids count in that stream.

use alloc::vec::Vec;

use nom::Parser;
use nom::combinator::opt;

use super::column::{Column, Narrow, Parsed, Written, array};
use super::schema::records;
use super::{Name, TypeIndexes};
use crate::{Guid, Leaf, TypeIndex};

records! {
    /// `LF_PRECOMP`: the object's first types are those of a precompiled header (`/Yu`).
    #[doc(alias = "LF_PRECOMP")]
    struct Precompiled<'a> {
        /// The first index that the header supplies.
        start: TypeIndex,
        /// How many it supplies.
        count: u32,
        /// The signature in the header's [`EndPrecompiled`].
        signature: u32,
        /// The object that was compiled with the header (`/Yc`), as a path on the build machine.
        path: Name<'a>,
    }

    /// `LF_ENDPRECOMP`: the types before it are those of a precompiled header.
    #[doc(alias = "LF_ENDPRECOMP")]
    struct EndPrecompiled {
        /// Tells this build of the header from others.
        signature: u32,
    }

    /// `LF_TYPESERVER2`: all the object's types are in a PDB (`/Zi`).
    #[doc(alias = "LF_TYPESERVER2")]
    struct TypeServer<'a> {
        /// The PDB's GUID.
        guid: Guid,
        /// The PDB's age when the object was compiled. Later compilations raise the age in the PDB.
        age: u32,
        /// The PDB, as a path on the build machine.
        path: Name<'a>,
    }

    /// `LF_TYPESERVER`: a [`TypeServer`] from before PDBs had GUIDs.
    #[doc(alias = "LF_TYPESERVER")]
    struct OldTypeServer<'a> {
        /// The time when the PDB was created.
        signature: u32,
        /// The PDB's age when the object was compiled.
        age: u32,
        /// The PDB, as a path on the build machine.
        path: Name<'a>,
    }

    /// `LF_FUNC_ID`: a free function.
    #[doc(alias = "LF_FUNC_ID")]
    struct FunctionId<'a> {
        /// The [`StringId`] of its namespace, or none.
        scope: TypeIndex,
        /// Its type.
        ty: TypeIndex,
        /// Its name.
        name: Name<'a>,
        /// Eight bytes that MSVC adds to tell functions of one name and type apart.
        hash: Option<[u8; 8]>,
    }

    /// `LF_MFUNC_ID`: a method.
    #[doc(alias = "LF_MFUNC_ID")]
    struct MethodId<'a> {
        /// Its class.
        class: TypeIndex,
        /// Its type.
        ty: TypeIndex,
        /// Its name.
        name: Name<'a>,
        /// Eight bytes that MSVC adds to tell functions of one name and type apart.
        hash: Option<[u8; 8]>,
    }

    /// `LF_BUILDINFO`: how an object was compiled.
    #[doc(alias = "LF_BUILDINFO")]
    struct BuildInfo<'a> {
        /// The [`StringId`]s of the folder, the compiler, the source, the PDB and the command line.
        strings: TypeIndexes<'a> as Narrow,
    }

    /// `LF_SUBSTR_LIST`: the first pieces of a long string.
    #[doc(alias = "LF_SUBSTR_LIST")]
    struct SubstringList<'a> {
        /// Their [`StringId`]s.
        strings: TypeIndexes<'a>,
    }

    /// `LF_STRING_ID`: a string.
    #[doc(alias = "LF_STRING_ID")]
    struct StringId<'a> {
        /// The [`SubstringList`] that comes before `text`, or none.
        prefix: TypeIndex,
        /// The string, or its last piece.
        text: Name<'a>,
    }

    /// `LF_UDT_SRC_LINE`: where a type is defined.
    #[doc(alias = "LF_UDT_SRC_LINE")]
    struct SourceLine {
        /// The type.
        ty: TypeIndex,
        /// The [`StringId`] of the source file.
        file: TypeIndex,
        /// The line.
        line: u32,
    }

    /// `LF_UDT_MOD_SRC_LINE`: the linker's form of a [`SourceLine`]. Microsoft's does not pad it.
    #[doc(alias = "LF_UDT_MOD_SRC_LINE")]
    struct ModuleSourceLine {
        /// The type.
        ty: TypeIndex,
        /// The offset of the source file's name in the PDB's string table.
        file: u32,
        /// The line.
        line: u32,
        /// The module that supplied the definition, counted from 1.
        module: u16,
    }
}

/// No flag announces a function's hash. It is there if more than padding follows the name.
impl<'a> Column<'a> for Option<[u8; 8]> {
    fn parse(input: &'a [u8], _: Leaf) -> Parsed<'a, Self> {
        opt(array).parse(input)
    }

    fn write(self, _: Leaf, out: &mut Vec<u8>) -> Written {
        out.extend(self.iter().flatten());
        Ok(())
    }
}
