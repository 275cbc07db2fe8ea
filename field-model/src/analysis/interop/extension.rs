//! Finds the fields that a C# struct adds to a native one that is made to be extended.
//!
//! C writes an interface as a struct of callbacks that each take a pointer to it. Whoever implements it allocates the
//! struct, and keeps its own state after the native fields, where native code never looks.

use super::context::Context;
use super::field::Field;
use super::sides::Sides;
use crate::graph::{Definition, Shape};

/// The C# type's own fields that lie past the end of such a native struct.
pub(super) fn added_fields<'g>(sides: &Sides<'g>, context: &Context<'g>) -> Vec<usize> {
    let Sides {
        managed, native, ..
    } = sides;
    // In a field, an array or a parameter, its size counts.
    if managed.size <= native.size
        || context.crossings.is_held_by_value(managed.owner)
        || !native.roots().any(|field| is_method(field, native.owner))
    {
        return Vec::new();
    }
    let mut added = managed.order.clone();
    added.retain(|&index| managed.all[index].start >= native.size);
    // A callback is there for native code to call, and a field with a partner was pushed out by some fault.
    let is_for_native = |index: usize| {
        let field = &managed.all[index];
        field.start >= native.size
            && (field.callback().is_some() || sides.links.forward[index].is_some())
    };
    if (0..managed.all.len()).any(is_for_native) {
        return Vec::new();
    }
    added
}

/// Whether `field` points to a function that takes a pointer to `owner`.
fn is_method<'g>(field: &Field<'g>, owner: Definition<'g>) -> bool {
    let Some(callback) = field.callback() else {
        return false;
    };
    let Shape::Function { mut parameters, .. } = callback.storage().shape() else {
        return false;
    };
    parameters.any(|parameter| match parameter.storage().shape() {
        Shape::Pointer { target, .. } => target.definition() == Some(owner),
        _ => false,
    })
}
