//! Tells whether a struct of the framework has the field names of a native one, as `Quaternion` and `quat` do.
//!
//! Nobody can rename its fields, so a name or two in common mean nothing. All of them do.

use crate::graph::Definition;
use crate::limits;
use crate::names::bindings::member_key;
use crate::names::stable::written;

/// The names by which the fields of a small struct are matched, in the order of their offsets.
fn keys(ty: Definition<'_>) -> Vec<String> {
    if ty.members().len() > limits::INTEROP_FIELDS {
        return Vec::new();
    }
    let mut fields = Vec::from_iter(ty.fields());
    fields.sort_by_key(|field| field.offset());
    fields.into_iter().map(member_key).collect()
}

/// Whether both have the same field names, in another order.
pub(super) fn is_reordered(managed: Definition<'_>, native: Definition<'_>) -> bool {
    let (mut own, mut other) = (keys(managed), keys(native));
    if own == other {
        return false;
    }
    own.sort_unstable();
    other.sort_unstable();
    own == other
}

/// `the fields X, Y, Z, W`.
pub(super) fn in_words(ty: Definition<'_>) -> String {
    let mut fields = Vec::from_iter(ty.fields().take(limits::INTEROP_GLANCE));
    fields.sort_by_key(|field| field.offset());
    let names = Vec::from_iter(fields.into_iter().map(written));
    format!("its fields in the order {}", names.join(", "))
}
