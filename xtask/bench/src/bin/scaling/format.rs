//! The formats that the shapes are written in.

use std::path::{Path, PathBuf};

use anyhow::Result;

use crate::shape::{Shape, Version};
use crate::{assembly, btf, dwarf, pdb};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Format {
    CodeView,
    Dwarf,
    Btf,
    Ecma335,
}

impl Format {
    pub const ALL: [Self; 4] = [Self::CodeView, Self::Dwarf, Self::Btf, Self::Ecma335];

    pub fn name(self) -> &'static str {
        match self {
            Self::CodeView => "codeview",
            Self::Dwarf => "dwarf",
            Self::Btf => "btf",
            Self::Ecma335 => "ecma335",
        }
    }

    pub fn has(self, shape: Shape) -> bool {
        self != Self::Btf || btf::has(shape)
    }

    /// Each file has a folder of its own, for `scan`.
    pub fn file(self, folder: &Path, version: Version) -> PathBuf {
        let version = match version {
            Version::Old => "old",
            Version::New => "new",
        };
        let name = match self {
            Self::CodeView => "Shape.pdb",
            Self::Dwarf => "Shape.o",
            Self::Btf => "Shape.btf",
            Self::Ecma335 => "Shape.dll",
        };
        folder.join(version).join(self.name()).join(name)
    }

    pub fn write(self, shape: Shape, count: u32, version: Version) -> Result<Vec<u8>> {
        match self {
            Self::CodeView => pdb::write(shape, count, version),
            Self::Dwarf => dwarf::write(shape, count, version),
            Self::Btf => Ok(btf::write(shape, count, version)),
            Self::Ecma335 => assembly::write(shape, count, version),
        }
    }
}
