//! Names the members of a record. A name that is legal as it stands goes before one that only became the same.

use std::borrow::Cow;

use compact_str::{CompactString, format_compact};

use super::dialect::Dialect;
use super::record::{Body, Content, Field, Group, Record};
use super::scope::Scope;
use crate::graph::{Member, MemberKind, Shape, Type};
use crate::output::export::reserved::Role;
use crate::text::hex;

/// A field that is to be named.
struct FieldRequest<'a, 'g> {
    field: &'a mut Field<'g>,
    /// Those of the other names that it takes.
    prefixes: &'static [&'static str],
}

/// `group` is the members of `record`, which has this `body`.
pub(super) fn name_members(
    record: &Record<'_>,
    body: &Body<'_>,
    group: &mut Group<'_>,
    dialect: &'static Dialect,
) {
    let mut scope = Scope::new(dialect, Role::Member);
    scope.reserve(2 * group.items.len());
    if !(dialect.allows_owner_name)(group) {
        scope.take(record.name.rsplit(':').next().unwrap_or_default(), &[]);
    }
    if let Some(class) = body.class() {
        for method in &class.methods {
            scope.take(&method.name, &[]);
        }
    }
    let mut requests = Vec::with_capacity(group.items.len());
    collect_fields(group, dialect, &mut requests);
    if record.is_vtable {
        for FieldRequest { field: slot, .. } in requests {
            slot.name = scope.claim(&(dialect.clean)(&slot.name), &[]);
        }
    } else {
        name_fields(requests, record.source, dialect, &mut scope);
    }
    let gap = if body.missing.is_some() {
        "_unknown"
    } else {
        "_pad"
    };
    name_by_offset(group, gap, &mut scope);
}

fn collect_fields<'a, 'g>(
    group: &'a mut Group<'g>,
    dialect: &Dialect,
    requests: &mut Vec<FieldRequest<'a, 'g>>,
) {
    for item in &mut group.items {
        let takes_no_bytes = item.size() == 0;
        match &mut item.content {
            Content::Field(field) => {
                let prefixes = if takes_no_bytes {
                    dialect.accessors
                } else {
                    &[]
                };
                requests.push(FieldRequest { field, prefixes });
            }
            Content::BitFields(_, fields) => {
                for (field, _) in fields {
                    let prefixes = dialect.accessors;
                    requests.push(FieldRequest { field, prefixes });
                }
            }
            Content::Group(inner) => collect_fields(inner, dialect, requests),
            Content::Padding(_) => {}
        }
    }
}

fn name_fields(
    mut requests: Vec<FieldRequest<'_, '_>>,
    owner: Type<'_>,
    dialect: &Dialect,
    scope: &mut Scope,
) {
    // As in the source, a type's own field hides one that it inherits.
    for own in [true, false] {
        for FieldRequest { field, prefixes } in &mut requests {
            if is_field_of(field.member, owner) != own {
                continue;
            }
            let wanted = wanted_name(field.member);
            if dialect.is_well_formed(&wanted) {
                field.name = scope.take(&wanted, prefixes).unwrap_or_default();
            }
        }
    }
    for FieldRequest { field, prefixes } in requests {
        if !field.name.is_empty() {
            continue;
        }
        let wanted = wanted_name(field.member);
        let clean = (dialect.clean)(&wanted);
        if is_field_of(field.member, owner) || (dialect.is_reserved)(&clean, Role::Member) {
            field.name = scope.claim(&clean, prefixes);
        } else if let Some(name) = scope.take(&clean, prefixes) {
            field.name = name;
        } else {
            let qualified = format_compact!("{}_{clean}", short_name(field.member.owner()));
            field.name = scope.claim(&(dialect.clean)(&qualified), prefixes);
        }
    }
}

fn is_field_of(member: Member<'_>, owner: Type<'_>) -> bool {
    member.owner().id() == owner.id() && member.kind() == MemberKind::Field
}

fn wanted_name(member: Member<'_>) -> Cow<'_, str> {
    match member.kind() {
        MemberKind::VtablePointer => "vfptr".into(),
        MemberKind::VirtualBasePointer => "vbptr".into(),
        MemberKind::VirtualDisplacement => "vtordisp".into(),
        kind if kind.is_base() => format!("base_{}", short_name(member.ty())).into(),
        _ => member.name(),
    }
}

/// Names what the source did not have, after its offset. The name of padding starts with `gap`.
fn name_by_offset(group: &mut Group<'_>, gap: &str, scope: &mut Scope) {
    for item in &mut group.items {
        let start = item.start;
        match &mut item.content {
            Content::Field(_) => {}
            Content::BitFields(name, _) => *name = claim_at("_bits", start, scope),
            Content::Padding(name) => *name = claim_at(gap, start, scope),
            Content::Group(inner) => {
                inner.name = claim_at(inner.keyword(), start, scope);
                name_by_offset(inner, gap, scope);
            }
        }
    }
}

fn claim_at(word: &str, offset: u64, scope: &mut Scope) -> CompactString {
    let mut name = CompactString::new(word);
    name.push('_');
    name.push_str(&hex(offset, 1));
    scope.claim(&name, &[])
}

/// Names the types of the unions and structs inside the record `owner`.
pub(super) fn name_group_types(group: &mut Group<'_>, owner: &str, types: &mut Scope) {
    for item in &mut group.items {
        if let Content::Group(inner) = &mut item.content {
            inner.type_name = types.claim(&format!("{owner}_{}", inner.name), &[]);
            name_group_types(inner, owner, types);
        }
    }
}

/// The full name of a defined or declared type.
pub(super) fn name_of(ty: Type<'_>) -> Cow<'_, str> {
    match ty.shape() {
        Shape::Definition(definition) => definition.name(),
        Shape::Declared { name, .. } => name,
        _ => "".into(),
    }
}

/// A type's name without its scopes and arguments.
fn short_name(ty: Type<'_>) -> CompactString {
    let name = name_of(ty);
    let without_arguments = name.split(['<', '`']).next().unwrap_or_default();
    let mut scopes = without_arguments.rsplit([':', '.', '+']);
    scopes.next().unwrap_or_default().into()
}
