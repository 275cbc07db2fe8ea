//! How the message of a change speaks of a member.

use super::change::Radix;
use crate::graph::{Definition, Language, Member, MemberFlags, MemberKind, Shape};

fn noun(member: Member<'_>) -> String {
    let flags = member.flags();
    if member.kind() != MemberKind::Method || !flags.contains(MemberFlags::VIRTUAL) {
        member.kind().as_str().replace('_', " ")
    } else if flags.contains(MemberFlags::NEW_SLOT) {
        "virtual method".to_owned()
    } else {
        "override".to_owned()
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
    let declaration = member.ty().declare(name, language);
    match member.bits() {
        Some(bits) => format!("{declaration} : {}", bits.width),
        None => declaration,
    }
}

/// ` (offset 8)`, or its slot or value.
pub(super) fn at(member: Member<'_>, radix: Radix) -> String {
    if let Some(offset) = member.offset() {
        let offset = radix.number(offset);
        return match member.bits() {
            Some(bits) => format!(" (offset {offset}, bit {})", bits.offset),
            None => format!(" (offset {offset})"),
        };
    }
    if let Some(slot) = member.slot() {
        return format!(" (slot {slot})");
    }
    match member.shared_value() {
        Some(value) => format!(" (value {})", radix.value(&value)),
        None => String::new(),
    }
}
