//! How CoreCLR lays a type out, in memory and for native code.
//!
//! These are pure functions over plain descriptions of fields: they know no file format, and never look a type up.
//! The caller lays out a type's base and the structs that it embeds first, and passes their shapes in.
//! docs/dotnet-layout.md states the rules.

mod argument;
mod auto;
mod managed;
mod marshalled;
mod native_form;
mod ordered;
mod references;

pub(crate) use argument::{check_unconverted, native_argument};
pub(crate) use managed::lay_out;
pub(crate) use marshalled::marshal;
pub(crate) use native_form::native_form;
