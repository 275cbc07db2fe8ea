//! Whether C++ lets a class travel as a C struct does.

use foldhash::HashSet;

use crate::budget::Budget;
use crate::graph::{
    Access, Definition, Member, MemberFlags, MemberKind, Passing, PointerKind, Shape, Special,
    SpecialMembers,
};
use crate::limits;

/// Where two answers meet, the later in this list wins.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Trivial {
    Yes,
    /// The file leaves it open, as it does for every build of this source.
    Unsure,
    /// The file is damaged, or the type is too large to go through.
    Unreadable,
    No,
}

/// What a rule says of one class, leaving aside what it holds.
type Rule = fn(Definition<'_>, SpecialMembers) -> Trivial;

/// The Itanium C++ ABI's "non-trivial for the purposes of calls", turned round.
pub(super) fn under_itanium(class: Definition<'_>) -> Trivial {
    of_all_parts(class, true, itanium_rule)
}

/// On x64, a class of at most 8 bytes goes in a register if it can be copied bit by bit, whatever its destructor does.
pub(super) fn as_microsoft_argument(class: Definition<'_>) -> Trivial {
    of_all_parts(class, false, microsoft_argument_rule)
}

/// On x64, only what C++03 calls a POD comes back in a register.
pub(super) fn as_microsoft_result(class: Definition<'_>) -> Trivial {
    let is_reference = |field: Member<'_>| {
        matches!(field.ty().storage().shape(), Shape::Pointer { kind, .. }
            if matches!(kind, PointerKind::Reference | PointerKind::RvalueReference))
    };
    let is_hidden =
        |field: Member<'_>| matches!(field.access(), Access::Private | Access::Protected);
    if class.bases().next().is_some()
        || class
            .fields()
            .any(|field| is_hidden(field) || is_reference(field))
    {
        return Trivial::No;
    }
    let constructors = match class.special_members() {
        Some(members) => {
            is_trivial(members.other_constructor).max(is_trivial(members.move_constructor))
        }
        None => Trivial::Unreadable,
    };
    constructors.max(of_all_parts(class, false, microsoft_result_rule))
}

fn itanium_rule(_: Definition<'_>, members: SpecialMembers) -> Trivial {
    let copying = is_trivial(members.destructor)
        .max(is_trivial(members.copy_constructor))
        .max(is_trivial(members.move_constructor));
    let can_move = !matches!(
        members.move_constructor,
        Special::Implicit | Special::Deleted
    );
    if is_copy_deleted(members) && !can_move {
        Trivial::No
    } else {
        copying
    }
}

fn microsoft_argument_rule(_: Definition<'_>, members: SpecialMembers) -> Trivial {
    if is_copy_deleted(members) {
        Trivial::No
    } else {
        is_trivial(members.copy_constructor)
    }
}

fn microsoft_result_rule(class: Definition<'_>, members: SpecialMembers) -> Trivial {
    microsoft_argument_rule(class, members)
        .max(is_trivial(members.destructor))
        .max(is_trivial(members.copy_assignment))
}

/// Declaring a move deletes the implicit copy constructor.
fn is_copy_deleted(members: SpecialMembers) -> bool {
    let declares_move = members.move_constructor != Special::Implicit
        || members.move_assignment != Special::Implicit;
    match members.copy_constructor {
        Special::Deleted => true,
        Special::Implicit => declares_move,
        _ => false,
    }
}

fn is_trivial(member: Special) -> Trivial {
    match member {
        Special::UserProvided => Trivial::No,
        Special::Declared => Trivial::Unsure,
        _ => Trivial::Yes,
    }
}

fn is_dynamic(member: Member<'_>) -> bool {
    member.kind() == MemberKind::VtablePointer
        || member.kind().is_virtual_part()
        || member.flags().contains(MemberFlags::VIRTUAL)
}

/// The special members of `class` and of what it holds that may be trivial or not. While these stay, so does the answer.
pub(super) fn declarations(class: Definition<'_>) -> Vec<[bool; 5]> {
    let mut all = Vec::new();
    let mut budget = Budget::new(limits::PASSING_STEPS);
    let mut walk = class.subobjects();
    while let Some(Ok(part)) = walk.next_within(&mut budget) {
        walk.only_elements(0..1);
        let Some(members) = part.record().and_then(Definition::special_members) else {
            continue;
        };
        let specials = [
            members.destructor,
            members.copy_constructor,
            members.move_constructor,
            members.copy_assignment,
            members.other_constructor,
        ];
        if specials.contains(&Special::Declared) {
            all.push(specials.map(|special| special == Special::Declared));
        }
    }
    all
}

/// Applies `rule` to `class` and to each class that it holds. With `trusts_compiler`, what the file states of a class
/// stands for all that is in it.
fn of_all_parts(class: Definition<'_>, trusts_compiler: bool, rule: Rule) -> Trivial {
    let mut answer = Trivial::Yes;
    let mut seen = HashSet::default();
    let mut budget = Budget::new(limits::PASSING_STEPS);
    let mut walk = class.subobjects();
    while answer != Trivial::No
        && let Some(part) = walk.next_within(&mut budget)
    {
        let Ok(part) = part else {
            return Trivial::Unreadable;
        };
        walk.only_elements(0..1);
        if let Shape::Declared { .. } = part.ty().storage().shape() {
            answer = answer.max(Trivial::Unsure);
        }
        let Some(class) = part.record() else {
            continue;
        };
        if !seen.insert(class.id()) {
            walk.skip_inside();
            continue;
        }
        let own = match (class.passing(), class.special_members()) {
            (Some(Passing::ByValue), _) if trusts_compiler => {
                walk.skip_inside();
                Trivial::Yes
            }
            (Some(Passing::ByReference), _) if trusts_compiler => Trivial::No,
            _ if class.members().any(is_dynamic) => Trivial::No,
            (_, Some(members)) => rule(class, members),
            (_, None) => Trivial::Unreadable,
        };
        answer = answer.max(own);
    }
    answer
}
