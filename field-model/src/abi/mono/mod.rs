//! How Mono lays a type out, in memory and for native code.
//!
//! Like [`super::coreclr`], these are pure functions over plain descriptions of fields. docs/dotnet-layout.md states the
//! rules. Mono knows neither `InlineArray` nor the wide types of newer frameworks, and so treats them as plain structs.

mod managed;
mod marshalled;

pub(crate) use managed::lay_out;
pub(crate) use marshalled::{marshal, native_form};
