//! What the layout rules of all .NET runtimes take and give: plain descriptions of types, fields and layouts.

mod declaration;
mod machine;
mod native;
mod reference_map;
mod refusal;
mod shape;
#[cfg(test)]
pub(crate) mod testing;
pub(crate) mod unmanaged_type;

pub(crate) use declaration::{CharSet, Declaration, MarshalAs, Mode};
pub(crate) use machine::{Intrinsic, Machine, Scalar};
pub(crate) use native::{
    Argument, Form, Holder, Marshalled, NativeField, NativeShape, Passing, Unit,
};
pub(crate) use reference_map::{Content, ReferenceMap, Run};
pub(crate) use refusal::{Cause, Refusal};
pub(crate) use shape::{Blittable, Extent, Field, FieldRange, Shape, Storage};
