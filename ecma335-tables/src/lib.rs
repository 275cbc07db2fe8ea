//! Reads ECMA-335 metadata: the tables, heaps and signatures of .NET assemblies and WinMD files.
//!
//! Start at [`Metadata::parse`]. [`Metadata::rows`] gives a [`Handle`] for each row of a [`table`].

#![no_std]
#![forbid(unsafe_code)]

extern crate alloc;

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
