//! Reads and writes CodeView type records: the types in PDBs, COFF objects and static libraries.
//!
//! It takes a file's bytes, borrows from them and decodes on demand. It does no I/O, has no `unsafe`, and answers any
//! input with a value or an [`Error`].
//!
//! ```
//! use codeview_leaf::{Member, Pdb, TypeRecord};
//!
//! # let mut writer = codeview_leaf::write::TypeWriter::new();
//! # let x = codeview_leaf::record::DataMember { name: "x".into(), ..Default::default() };
//! # let fields = writer.field_list([x, codeview_leaf::record::DataMember { name: "y".into(), offset: 4, ..x }])?;
//! # writer.push(codeview_leaf::record::Class { name: "Point".into(), size: 8, fields, ..Default::default() })?;
//! # let file = codeview_leaf::write::PdbWriter::default().write(&writer)?;
//! // `file` holds the bytes of a PDB.
//! let types = Pdb::parse(&file)?.types()?;
//! let mut lines = Vec::new();
//! for index in types.find("Point") {
//!     let TypeRecord::Class(class) = types.parse(index)? else { continue };
//!     for member in types.members(class.fields) {
//!         if let Member::Data(field) = member? {
//!             lines.push(format!("{} at {}", field.name, field.offset));
//!         }
//!     }
//! }
//! assert_eq!(lines, ["x at 0", "y at 4"]);
//! # Ok::<(), codeview_leaf::Error>(())
//! ```
//!
//! # From a file to its types
//!
//! [`FileKind::of`] tells which of these a file is.
//!
//! | file | open it with | then |
//! |---|---|---|
//! | PDB, plain or compressed | [`Pdb`] | [`Pdb::types`], [`Pdb::globals`], [`Pdb::module_symbols`] |
//! | object | [`Object`] | [`Object::types`]; [`TypeStream::external`] names any other file that it needs |
//! | static library, rlib | [`Archive`] | [`ArchiveMember::object`] for each member |
//! | EXE, DLL | [`PdbReference`] | find that PDB, and compare its [`Identity`] |
//!
//! # From types to members
//!
//! A [`TypeStream`] numbers its records with [`TypeIndex`]es. It finds a [`Record`] [by index](TypeStream::get) or
//! [by name](TypeStream::find), [resolves](TypeStream::resolve) forward references, and walks
//! [all records](TypeStream::records) or [a type's members](TypeStream::members). [`Record::parse`] decodes a record
//! into one of the structs of [`record`], and [`Record::row`] into named columns for printing. [`mod@write`] goes the
//! other way.
//!
//! # Features
//!
//! Without the default feature `std`, the crate is `no_std` and needs `alloc`. The API is the same.

#![no_std]
#![forbid(unsafe_code)]

extern crate alloc;
#[cfg(feature = "std")]
extern crate std;

mod bytes;
mod coff;
mod container;
mod error;
mod export;
mod file_kind;
mod hash_table;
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
pub use export::Export;
pub use file_kind::FileKind;
pub use identity::{Guid, Identity};
pub use image::{PdbReference, image_data_at};
pub use leaf::Leaf;
pub use machine::Machine;
pub use pdb::{Globals, Pdb, Strings};
#[doc(no_inline)]
pub use record::{Member, Name, Record, TypeRecord};
pub use symbols::{Compiler, Symbol, SymbolKind, Symbols};
pub use type_index::{Primitive, PrimitiveKind, TypeIndex};
pub use type_stream::{External, Members, Records, TypeStream};

/// Marks the branch that calls it as rare, as `core::hint::cold_path` does from Rust 1.95 on.
#[cold]
#[inline]
fn cold_path() {}

#[cfg(doctest)]
#[doc = include_str!("../README.md")]
struct Readme;
