//! How CoreCLR lays a type out, in memory and for native code.
//!
//! These are pure functions over plain descriptions of fields: they know no file format, and never look a type up.
//! The caller lays out a type's base and the structs that it embeds first, and passes their [`Shape`]s in.
//! docs/dotnet-layout.md states the rules.

mod auto;
mod declaration;
mod machine;
mod managed;
mod marshalled;
mod native_form;
mod ordered;
mod references;
mod refusal;

pub(crate) use declaration::{CharSet, Declaration, Field, Intrinsic, Mode, Scalar, Storage};
pub(crate) use machine::Machine;
pub(crate) use managed::{Blittable, Shape, lay_out};
pub(crate) use marshalled::{NativeField, NativeShape, marshal};
pub(crate) use native_form::{Form, Holder, MarshalAs, Marshalled, Unit, native_form};
pub(crate) use ordered::{Extent, Place};
pub(crate) use refusal::{Cause, Refusal};
