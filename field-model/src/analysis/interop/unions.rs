//! Finds what a native parameter that is a transparent union stands for.
//!
//! Such a union is passed as its first member, and takes a value of any member's type. DWARF does not mark it, but any
//! union of pointers is passed as a pointer is.

use super::argument::{Argument, Category};
use super::context::Context;
use crate::graph::{Definition, Kind, Shape, Type};
use crate::limits;
use crate::names::bindings::{folded, stem};
use crate::names::query::short_name;

/// What a C# value is compared with, in place of a union.
pub(super) enum Transparent<'g> {
    Member(Type<'g>),
    /// GCC records no members for a transparent union that has a typedef, only this size.
    AnyScalar(u64),
}

/// `None` unless `native` may be a transparent union, and `managed` is meant for one of its members.
pub(super) fn transparent<'g>(
    managed: Argument<'g>,
    native: Argument<'g>,
    context: &Context<'g>,
) -> Option<Transparent<'g>> {
    let union = native.held().filter(|held| held.kind() == Kind::Union)?;
    let size = union.size().filter(|&size| size > 1)?;
    if union.members().len() == 0 && union.incomplete().is_none() {
        return Some(Transparent::AnyScalar(size));
    }
    let Category::Pointer(target) = managed.category else {
        return None;
    };
    let mut members = Vec::new();
    for member in union.fields().take(limits::INTEROP_GLANCE) {
        if let Shape::Pointer { target, .. } = member.ty().storage().shape() {
            members.push((member.ty(), target.storage()));
        }
    }
    let &(first, _) = members.first()?;
    let target = target.storage();
    let partner = target.definition().and_then(|ty| context.partner(ty));
    let is_union_itself = |ty: Definition<'_>| have_one_name(ty, union);
    if union.fields().next()?.ty() != first
        || first.size() != Some(size)
        || partner.or(target.definition()).is_some_and(is_union_itself)
    {
        return None;
    }
    let meant = members.iter().find(|&&(_, pointee)| {
        match (partner.or(target.definition()), pointee.definition()) {
            (Some(own), Some(other)) => have_one_name(own, other),
            (None, None) => target.size() == pointee.size(),
            _ => false,
        }
    });
    Some(Transparent::Member(meant.map_or(first, |&(ty, _)| ty)))
}

fn have_one_name(one: Definition<'_>, other: Definition<'_>) -> bool {
    let key = |ty: Definition<'_>| folded(stem(short_name(&ty.name())));
    key(one) == key(other)
}
