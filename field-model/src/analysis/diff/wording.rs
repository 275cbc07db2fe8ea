//! How the message of a change speaks of a member.

use super::change::Radix;
use crate::graph::{Definition, Language, Member, MemberFlags, MemberKind, Shape};

fn noun(member: Member<'_>) -> String {
    match member.kind() {
        MemberKind::Method if member.flags().contains(MemberFlags::VIRTUAL) => {
            if member.flags().contains(MemberFlags::NEW_SLOT) {
                "virtual method"
            } else {
                "override"
            }
            .to_owned()
        }
        kind => kind.as_str().replace('_', " "),
    }
}

/// ``field `hp` ``.
pub(super) fn named(member: Member<'_>) -> String {
    format!("{} `{}`", noun(member), member.label())
}

/// ``field `int hp` ``.
pub(super) fn declared(member: Member<'_>) -> String {
    if member.name_bytes().is_empty() || member.kind() == MemberKind::Enumerator {
        return named(member);
    }
    format!("{} `{}`", noun(member), declaration(member, &member.name()))
}

/// Its type without its name.
pub(super) fn spelled(member: Member<'_>) -> String {
    match member.ty().shape() {
        Shape::Stored { storage, .. } => format!("{} as {storage}", member.ty()),
        _ => declaration(member, ""),
    }
}

fn declaration(member: Member<'_>, name: &str) -> String {
    let language = member
        .owner
        .definition()
        .map_or(Language::Cpp, Definition::language);
    let width = member
        .bits()
        .map(|bits| format!(" : {}", bits.width))
        .unwrap_or_default();
    member.ty().declare(name, language) + &width
}

/// ` (offset 8)`, or its slot or value.
pub(super) fn at(member: Member<'_>, radix: Radix) -> String {
    match (
        member.offset().map(|offset| radix.number(offset)),
        member.bits(),
        member.slot(),
        member.shared_value(),
    ) {
        (Some(offset), Some(bits), ..) => format!(" (offset {offset}, bit {})", bits.offset),
        (Some(offset), ..) => format!(" (offset {offset})"),
        (.., Some(slot), _) => format!(" (slot {slot})"),
        (.., Some(value)) => format!(" (value {})", radix.value(&value)),
        _ => String::new(),
    }
}
