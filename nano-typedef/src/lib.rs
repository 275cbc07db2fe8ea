//! Reads, checks and writes the images (`.pe` files) that .NET nanoFramework runs, in both format versions.
//!
//! The crate borrows from a byte slice, decodes rows when they are asked for and does no I/O. Without its default
//! feature it needs only `core` and `alloc`.
//!
//! ```
//! use nano_typedef::{Image, ImageSet, Place, rows::TypeDef};
//!
//! # let bytes = include_bytes!("../examples/deployment.bin");
//! // A deployment image holds several assemblies in a row. A `.pe` file holds one.
//! let images: Vec<Image> = nano_typedef::split(bytes).collect::<Result<_, _>>()?;
//! let app = &images[2];
//! for ty in app.rows::<TypeDef>() {
//!     for field in app.fields(&ty)? {
//!         let field_type = app.type_text(&app.field_type(field.signature)?)?;
//!         println!("{field_type} {}::{}", app.type_name(ty.index())?, app.name(field.name)?);
//!     }
//! }
//!
//! // Slots and links need the whole set: `Oven` inherits eight fields from another assembly.
//! let set = ImageSet::new(images);
//! let oven = set.find_type("App.Oven").unwrap();
//! let target = set.row(oven)?.first_instance_field;
//! assert_eq!(set.place(oven.image, target), Some(Ok(Place::Slot(9))));
//! assert!(set.validate().is_empty());
//! # Ok::<(), nano_typedef::Error>(())
//! ```
//!
//! | to | use |
//! |---|---|
//! | open a file | [`Image::parse`], [`split`] |
//! | read typed rows | [`Image::rows`], [`Image::row`], the [`rows`] module |
//! | read any row as named columns | [`Image::records`] |
//! | follow a row's columns | [`Image::name`], [`Image::field_type`], [`Image::method_signature`], [`Image::interfaces`], [`Image::arguments`], [`Image::resource_data`] |
//! | resolve references | [`ImageSet`] |
//! | get slots, static indexes and heap cost | [`ImageSet::place`], [`ImageSet::heap_cost`] |
//! | count flash bytes | [`Image::flash_report`] |
//! | check before deploying | [`ImageSet::validate`], [`ImageSet::check_native_checksum`], [`Rule`] |
//! | know what is refused | [`limits`], [`Error`] |
//! | write | [`Row::write`](rows::Row::write), [`ImageBuilder`] |
//!
#![doc = include_str!("../FORMAT.md")]
#![no_std]
#![forbid(unsafe_code)]

extern crate alloc;

mod attribute;
mod builder;
mod byte_code;
mod column;
mod data_type;
mod error;
mod flags;
mod flash;
mod format;
mod header;
mod image;
pub mod limits;
mod listing;
mod names;
mod owners;
mod resource;
mod revision;
pub mod rows;
mod schema;
mod set;
mod signature;
mod slots;
mod split;
mod strings;
mod validate;

pub use attribute::{Argument, Arguments};
pub use builder::ImageBuilder;
pub use column::{CodeOffset, Coded, Index, MethodToken, SignatureId, StringId, Value};
pub use data_type::DataType;
pub use error::{Cause, Error, Result};
pub use flags::{Access, FieldDefFlags, MethodDefFlags, Scope, Semantics, TypeDefFlags};
pub use flash::{FlashReport, TypeBytes};
pub use format::{Format, Table, Token};
pub use header::{Header, Version};
pub use image::{Image, Record, Rows};
pub use listing::ListedRow;
pub use owners::Owners;
pub use set::{ImageSet, TypeId, Unknown};
pub use signature::{MethodSignature, Type};
pub use slots::{HEAP_BLOCK_SIZE, HeapCost, Place};
pub use split::{Split, split};
pub use validate::{Finding, Rule};

#[cfg(doctest)]
#[doc = include_str!("../README.md")]
struct Readme;
