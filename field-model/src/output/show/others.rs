//! The members that take no room in an instance: enumerators, statics, constants, methods and nested types.

use super::Show;
use super::sheet::{Gutter, Sheet};
use crate::graph::{Access, Definition, Kind, Language, Member, MemberFlags, MemberKind, Value};
use crate::sorting::Sort;

pub(super) fn enumerators(options: &Show, owner: Definition<'_>, sheet: &mut Sheet) {
    for enumerator in owner.enumerators() {
        let code = format!(
            "{}{},",
            enumerator.name(),
            initializer(options, enumerator.value())
        );
        sheet.line(
            Gutter::Blank,
            code,
            enumerator.unknown().unwrap_or_default(),
        );
    }
}

/// Prints statics and constants, then methods, then nested types and friends. `access` is the C++ label in force.
pub(super) fn print(options: &Show, owner: Definition<'_>, mut access: Access, sheet: &mut Sheet) {
    let all = options.methods;
    // A Rust enum's statics and nested types only encode its variants.
    let statics = owner
        .members_of(&[MemberKind::StaticField, MemberKind::Constant])
        .filter(|_| !owner.has_variants());

    // A delegate is declared by the signature of this one method.
    let is_invoke =
        |method: &Member<'_>| owner.kind() == Kind::Delegate && method.name() == "Invoke";
    let is_shown = |method: &Member<'_>| {
        method.slot().is_some() || method.unknown().is_some() || is_invoke(method)
    };
    let mut methods: Vec<_> = owner
        .methods()
        .filter(|method| all || is_shown(method))
        .collect();
    let table = |method: &Member<'_>| {
        method
            .vtable()
            .map(|table| (table.id() != owner.id(), table.to_string()))
    };
    methods.order_by_cached_key(|method| (method.slot().is_none(), table(method), method.slot()));

    let nested = owner
        .members_of(&[MemberKind::NestedType, MemberKind::Friend])
        .filter(|_| all);
    for section in [statics.collect(), methods, nested.collect()] {
        access = print_section(options, &section, access, sheet);
    }
}

/// Prints the virtual methods alone.
pub(super) fn virtual_methods(
    options: &Show,
    owner: Definition<'_>,
    access: Access,
    sheet: &mut Sheet,
) {
    let mut methods = Vec::from_iter(owner.methods());
    methods.retain(|method| method.flags().contains(MemberFlags::VIRTUAL));
    print_section(options, &methods, access, sheet);
}

/// Returns the label that is in force after it.
fn print_section(
    options: &Show,
    members: &[Member<'_>],
    mut access: Access,
    sheet: &mut Sheet,
) -> Access {
    if !members.is_empty() && !sheet.just_opened() {
        sheet.line(Gutter::Blank, "", "");
    }
    for &member in members {
        if member.language() == Language::Cpp
            && ![access, Access::Unspecified].contains(&member.access())
        {
            access = member.access();
            sheet.access_label(access);
        }
        let value = initializer(options, member.value());
        let code = format!("{}{value};", member.declaration());
        sheet.line(Gutter::Blank, code, comment(member));
    }
    access
}

pub(super) fn initializer(options: &Show, value: Option<Value<'_>>) -> String {
    match value {
        Some(Value::Integer(value)) => format!(" = {}", options.number(value)),
        Some(value) => format!(" = {value}"),
        None => String::new(),
    }
}

fn comment(member: Member<'_>) -> String {
    match (member.slot(), member.vtable()) {
        (Some(slot), Some(table)) if table.id() != member.owner().id() => {
            format!("slot {slot} in the vtable of {table}")
        }
        (Some(slot), Some(_)) => format!("slot {slot}"),
        (Some(index), None) => format!("static index {index}"),
        (None, _) => member
            .unknown()
            .map_or(String::new(), |why| format!("unknown: {why}")),
    }
}
