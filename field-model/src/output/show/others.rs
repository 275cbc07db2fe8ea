//! The members that take no place in an instance: enumerators, statics, constants, methods and nested types.

use super::heading::access_prefix;
use super::{Gutter, Printer};
use crate::graph::{Definition, Kind, Language, Member, MemberFlags, MemberKind, Shape, Value};

impl Printer<'_> {
    pub(super) fn enumerators(&mut self, owner: Definition<'_>) {
        for enumerator in owner.enumerators() {
            let code = format!("{}{},", enumerator.name(), self.initializer(enumerator));
            self.sheet.line(Gutter::Blank, code, enumerator.unknown().unwrap_or_default());
        }
    }

    fn initializer(&self, member: Member<'_>) -> String {
        match member.value() {
            Some(Value::Integer(value)) => format!(" = {}", self.options.number(value)),
            Some(value) => format!(" = {value}"),
            None => String::new(),
        }
    }

    pub(super) fn others(&mut self, owner: Definition<'_>) {
        let all = self.options.methods;
        // A Rust enum's statics and nested types only encode its variants.
        let statics = owner.members_of(&[MemberKind::StaticField, MemberKind::Constant]);
        self.section(owner, statics.filter(|_| !owner.has_variants()).collect());

        // A delegate is declared by the signature of this one method.
        let is_invoke = |method: &Member<'_>| owner.kind() == Kind::Delegate && method.name() == "Invoke";
        let is_shown = |method: &Member<'_>| method.slot().is_some() || method.unknown().is_some() || is_invoke(method);
        let mut methods: Vec<_> = owner.methods().filter(|method| all || is_shown(method)).collect();
        let table = |method: &Member<'_>| method.vtable().map(|table| (table.id() != owner.id(), table.to_string()));
        methods.sort_by_cached_key(|method| (method.slot().is_none(), table(method), method.slot()));
        self.section(owner, methods);

        self.section(owner, owner.members_of(&[MemberKind::NestedType, MemberKind::Friend]).filter(|_| all).collect());
    }

    fn section(&mut self, owner: Definition<'_>, members: Vec<Member<'_>>) {
        if !members.is_empty() && !self.sheet.just_opened() {
            self.sheet.line(Gutter::Blank, "", "");
        }
        for member in members {
            let language = owner.language();
            let code = format!("{}{};", access_prefix(member.access(), language), self.code(member, language));
            let comment = match (member.slot(), member.vtable()) {
                (Some(slot), Some(table)) if table.id() != owner.id() => {
                    format!("slot {slot} in the vtable of {table}")
                }
                (Some(slot), Some(_)) => format!("slot {slot}"),
                (Some(index), None) => format!("static index {index}"),
                (None, _) => member.unknown().map_or(String::new(), |why| format!("unknown: {why}")),
            };
            self.sheet.line(Gutter::Blank, code, comment);
        }
    }

    fn code(&self, member: Member<'_>, language: Language) -> String {
        let declared = member.ty().declare(&member.name(), language);
        let has = |flag| member.flags().contains(flag);
        match member.kind() {
            MemberKind::Constant => format!("const {declared}{}", self.initializer(member)),
            MemberKind::StaticField if has(MemberFlags::READONLY) => format!("static readonly {declared}"),
            MemberKind::StaticField => format!("static {declared}"),
            MemberKind::Friend => format!("friend {declared}"),
            MemberKind::NestedType => format!("using {} = {}", member.name(), member.ty().declare("", language)),
            _ if has(MemberFlags::STATIC) => format!("static {declared}"),
            _ if !has(MemberFlags::VIRTUAL) => without_return_type(member, declared),
            _ if language == Language::Cpp => {
                let pure = if has(MemberFlags::ABSTRACT) { " = 0" } else { "" };
                format!("virtual {}{pure}", without_return_type(member, declared))
            }
            _ if has(MemberFlags::ABSTRACT) => format!("abstract {declared}"),
            _ => format!("{} {declared}", if has(MemberFlags::NEW_SLOT) { "virtual" } else { "override" }),
        }
    }
}

/// The records give a C++ constructor or destructor a return type, which the source does not.
fn without_return_type(method: Member<'_>, declared: String) -> String {
    let (name, owner) = (method.name(), method.owner.to_string());
    let stem = |name: &str| name.split('<').next().unwrap_or_default().to_owned();
    let is_special = name.starts_with('~') || stem(&name) == stem(crate::names::query::short_name(&owner));
    match declared.strip_prefix("void ") {
        Some(rest) if is_special && matches!(method.ty().shape(), Shape::Function { .. }) => rest.to_owned(),
        _ => declared,
    }
}
