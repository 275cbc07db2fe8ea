//! Reads and validates ECMA-335 metadata: the tables, heaps and signatures of .NET assemblies and WinMD files.
//!
//! It takes bytes, borrows from them, and decodes a column when it is asked for. Any input is safe to give it.
//!
//! ```
//! use ecma335_tables::{Metadata, Result, table::TypeDef};
//!
//! fn describe_fields(file: &[u8]) -> Result<Vec<String>> {
//!     let metadata = Metadata::parse(file)?;
//!     let mut lines = Vec::new();
//!     for ty in metadata.rows::<TypeDef>() {
//!         for field in ty.fields()? {
//!             let (name, field_type) = (field.name()?, field.ty()?);
//!             lines.push(format!("{}.{name}: {}", ty.full_name()?, field_type.display(&metadata)));
//!         }
//!     }
//!     Ok(lines)
//! }
//! # #[cfg(feature = "write")] {
//! # use ecma335_tables::{flags::*, signature::*};
//! # let mut writer = ecma335_tables::write::Writer::new("Demo");
//! # writer.add_type(TypeAttributes::PUBLIC, "", "Point", ecma335_tables::coded_index::Coded::default());
//! # writer.add_field(FieldAttributes::PUBLIC, "X", Type::Primitive(Primitive::I4));
//! # let file = writer.finish()?;
//!
//! assert_eq!(describe_fields(&file)?, ["Point.X: Int32"]);
//! # }
//! # Ok::<(), ecma335_tables::Error>(())
//! ```
//!
//! | to | see |
//! |---|---|
//! | open an assembly, a WinMD or Webcil file, or a portable PDB | [`Metadata`] |
//! | find the assemblies in a single-file bundle or a NuGet package | [`container`] |
//! | find a type by its name | [`Metadata::find_type`] |
//! | read rows, and go from one to those that belong to it | [`Handle`], [`table`], [`flags`], [`coded_index`] |
//! | find an assembly's portable PDB, and its source files | [`portable_pdb`] |
//! | list the rows of any table | [`Metadata::records`] |
//! | decode blobs | [`signature`], [`marshal`], [`attribute`], [`ConstantValue`] |
//! | know what is refused | [`limits`], [`Error`] |
//! | check the rules on fields and layouts | `validate` |
//! | build metadata for a test | `write` |
//!
//! Numbers such as II.22.15 are sections of ECMA-335, 6th edition.
//!
//! The features `nupkg`, `validate`, `write` and `std` are on by default. Without `std` the crate needs only `alloc`.

#![no_std]
#![forbid(unsafe_code)]

extern crate alloc;

#[cfg(doctest)]
#[doc = include_str!("../README.md")]
struct Readme;

pub mod attribute;
pub mod coded_index;
mod column;
mod constant;
pub mod container;
mod enums;
mod error;
pub mod flags;
mod handle;
mod heap;
mod image;
pub mod limits;
mod lookup;
pub mod marshal;
mod metadata;
mod name_index;
pub mod portable_pdb;
mod reader;
mod record;
mod relations;
mod root;
mod row;
mod run;
mod schema;
pub mod signature;
pub mod table;
mod table_stream;
#[cfg(feature = "validate")]
pub mod validate;
mod webcil;
#[cfg(feature = "write")]
pub mod write;

pub use column::Column;
pub use constant::ConstantValue;
pub use error::{Error, ErrorKind, Result};
pub use handle::{Handle, Rows};
pub use heap::{Blob, BlobIndex, Guid, GuidIndex, Name, StringIndex};
pub use image::{Image, ImageKind};
pub use lookup::Matches;
pub use metadata::Metadata;
pub use record::{Cell, Record};
pub use relations::TypeName;
pub use root::Stream;
pub use row::{List, Row, Token};
pub use run::{Member, Run};
pub use schema::Table;
pub use table::TableId;
