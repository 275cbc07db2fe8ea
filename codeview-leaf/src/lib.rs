//! Reads CodeView type records from PDBs, COFF objects and static libraries.

#![no_std]
#![forbid(unsafe_code)]

extern crate alloc;
#[cfg(feature = "std")]
extern crate std;

mod bytes;
mod coff;
mod container;
mod error;
mod file_kind;
mod identity;
mod image;
mod leaf;
pub mod limits;
mod machine;
mod once;
mod pdb;
pub mod record;
mod symbols;
mod type_index;
mod type_stream;
pub mod write;

pub use coff::{Archive, ArchiveMember, Object};
pub use error::{Cause, Error, Result};
pub use file_kind::FileKind;
pub use identity::{Guid, Identity};
pub use image::PdbReference;
pub use leaf::Leaf;
pub use machine::Machine;
pub use pdb::Pdb;
#[doc(no_inline)]
pub use record::{Member, Name, Record, TypeRecord};
pub use symbols::{Symbol, SymbolKind, Symbols};
pub use type_index::{Primitive, PrimitiveKind, TypeIndex};
pub use type_stream::{External, Members, Records, TypeStream};
