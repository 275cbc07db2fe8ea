//! Whether old code that expects one type can do with another.

use foldhash::HashSet;

use super::identity::Side;
use crate::graph::{Binding, Definition, Encoding, Kind, Member, Shape, Type, Value};
use crate::limits;
use crate::names::template::without_arguments;

/// Whether the bytes of an `old` value mean the same as a `new` one.
pub(super) fn is_read_alike<'g>(
    [before, after]: [&Side<'g>; 2],
    old: Type<'g>,
    new: Type<'g>,
) -> bool {
    let (was, is) = (before.key(old), after.key(new));
    if was.exact == is.exact {
        return true;
    }
    if before.graph.binding() == Binding::Offset && old.size() == new.size() {
        // Whether an enum is signed is the compiler's choice.
        match (as_enum(old), as_enum(new)) {
            (Some(old), Some(new)) => {
                return before.key(old.ty()).exact == after.key(new.ty()).exact
                    || keeps_enumerators(old, new);
            }
            (Some(_), None) if is_integer(new) => return true,
            (None, Some(_)) if is_integer(old) => return true,
            _ => {}
        }
    }
    match (pointee(old), pointee(new)) {
        (Some(old), Some(new)) if is_void(old) || is_void(new) => true,
        _ => was.loose == is.loose,
    }
}

fn as_enum(ty: Type<'_>) -> Option<Definition<'_>> {
    ty.definition()
        .filter(|definition| definition.kind() == Kind::Enum)
}

fn is_integer(ty: Type<'_>) -> bool {
    matches!(ty.encoding(), Some(Encoding::Signed | Encoding::Unsigned))
}

fn keeps_enumerators(old: Definition<'_>, new: Definition<'_>) -> bool {
    let kept: HashSet<_> = new.enumerators().map(name_and_value).collect();
    old.enumerators()
        .all(|enumerator| kept.contains(&name_and_value(enumerator)))
}

fn name_and_value(enumerator: Member<'_>) -> (&[u8], Option<i128>) {
    match enumerator.value() {
        Some(Value::Integer(value)) => (enumerator.name_bytes(), Some(value)),
        _ => (enumerator.name_bytes(), None),
    }
}

fn pointee(ty: Type<'_>) -> Option<Type<'_>> {
    match ty.storage().shape() {
        Shape::Pointer {
            target,
            class: None,
            ..
        } => Some(target),
        _ => None,
    }
}

pub(super) fn is_void(ty: Type<'_>) -> bool {
    ty.encoding() == Some(Encoding::Void)
}

/// Whether two names are of instances of one template, or of one type within such instances.
pub(super) fn is_same_template(old: &str, new: &str) -> bool {
    old.contains('<') && without_arguments(old) == without_arguments(new)
}

/// The definitions behind the arrays and pointers of two types, and whether they are held by value.
pub(super) fn definitions_behind<'g>(
    old: Type<'g>,
    new: Type<'g>,
) -> Option<([Definition<'g>; 2], bool)> {
    let (mut was, mut is) = (old.innermost(), new.innermost());
    let mut by_value = true;
    for _ in 0..limits::TYPE_DEPTH {
        let (Shape::Pointer { target: old, .. }, Shape::Pointer { target: new, .. }) =
            (was.shape(), is.shape())
        else {
            break;
        };
        (was, is, by_value) = (old.innermost(), new.innermost(), false);
    }
    Some(([was.definition()?, is.definition()?], by_value))
}
