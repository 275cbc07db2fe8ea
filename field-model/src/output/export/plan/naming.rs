//! Names all that is in a plan. A name that is legal as it stands goes before one that only became the same.

use std::borrow::Cow;

use compact_str::{CompactString, format_compact};
use foldhash::HashMap;
use rayon::prelude::*;

use super::namespaces::Namespaces;
use super::{Content, Dialect, Field, Group, Plan, Role, Scope, Ty, unnamed};
use crate::graph::{Binding, Language, Member, MemberKind, Shape, Type};
use crate::names::unnamed::placeholder_scope;

/// Makes the names of types well formed.
struct Cleaner<'g> {
    dialect: &'static Dialect,
    namespaces: Option<Namespaces<'g>>,
}

impl Cleaner<'_> {
    fn clean<'a>(&self, name: &'a str, types: &mut Scope) -> Cow<'a, str> {
        self.namespaces
            .as_ref()
            .map_or_else(|| (self.dialect.clean)(name), |it| it.clean(name, types))
    }
}

impl Plan<'_> {
    pub(super) fn name(&mut self, dialect: &'static Dialect) {
        let mut types = Scope::new(dialect, Role::Type);
        let namespaces = dialect.has_classes.then(|| Namespaces::new(self.graph));
        let cleaner = Cleaner {
            dialect,
            namespaces,
        };
        if dialect.has_classes {
            // Namespaces take their names before any type does.
            let types_names = self
                .records
                .iter()
                .map(|it| it.source)
                .chain(self.enums.iter().map(|it| it.source.ty()));
            let names = types_names
                .map(name_of)
                .chain(self.aliases.iter().map(|alias| alias.source.name()));
            names.for_each(|name| _ = cleaner.clean(&name, &mut types));
        }
        self.name_types(&cleaner, &mut types);
        self.name_aliases(&cleaner, &mut types);
        self.name_enumerators(dialect, &mut types);
        self.records.par_iter_mut().for_each(|record| {
            let Some(body) = &mut record.body else { return };
            let mut scope = Scope::new(dialect, Role::Member);
            if !(dialect.namesake_members)(&body.group) {
                scope.take(record.name.rsplit("::").next().unwrap_or_default(), &[]);
            }
            body.class()
                .iter()
                .flat_map(|class| &class.methods)
                .for_each(|method| _ = scope.take(&method.name, &[]));
            scope.reserve(body.group.items.len());
            let mut fields = Vec::with_capacity(body.group.items.len());
            collect(&mut body.group, dialect, &mut fields);
            if record.is_vtable {
                fields.into_iter().for_each(|(slot, _)| {
                    slot.name = scope.claim(&(dialect.clean)(&slot.name), &[])
                });
            } else {
                name_fields(fields, record.source, dialect, &mut scope);
            }
            let gap = if body.missing.is_some() {
                "_unknown"
            } else {
                "_pad"
            };
            name_the_rest(&mut body.group, gap, &mut scope);
        });
        for record in self.records.iter_mut().filter(|_| dialect.groups_are_types) {
            record
                .body
                .iter_mut()
                .for_each(|body| name_group_types(&mut body.group, &record.name, &mut types));
        }
    }

    fn name_types(&mut self, cleaner: &Cleaner<'_>, scope: &mut Scope) {
        let dialect = cleaner.dialect;
        let is_shortened =
            self.graph.binding() == Binding::Name && !dialect.is_table && !dialect.has_classes;
        let made_up = if dialect.is_table {
            HashMap::default()
        } else {
            unnamed::names(self)
        };
        let enums = self
            .enums
            .iter_mut()
            .map(|it| (0, it.source.ty(), "", &mut it.name));
        let records = self.records.iter_mut().map(|it| {
            let suffix = if it.as_base {
                "_base"
            } else if it.is_vtable {
                "_vtable"
            } else {
                ""
            };
            let rank = if suffix.is_empty() {
                u8::from(it.body.is_none() && !it.is_empty)
            } else {
                2
            };
            (rank, it.source, suffix, &mut it.name)
        });
        let mut all: Vec<_> = enums.chain(records).collect();
        // By the file's order, so that the numbers of namesakes do not depend on who points to them.
        all.sort_by_key(|(rank, source, ..)| (*rank, source.id()));
        for (_, source, _, name) in all.iter_mut().filter(|(_, _, suffix, _)| suffix.is_empty()) {
            let original = name_of(*source);
            if cleaner.clean(&original, scope) == original && placeholder_scope(&original).is_none()
            {
                **name = scope.take(&original, &[]).unwrap_or_default();
            }
        }
        if is_shortened {
            // A .NET type goes without its namespace, unless another type would then have its name.
            let short = |source| (dialect.clean)(without_namespace(&name_of(source))).into_owned();
            let mut uses = HashMap::<String, usize>::default();
            all.iter()
                .filter(|(_, _, suffix, _)| suffix.is_empty())
                .for_each(|(_, source, ..)| *uses.entry(short(*source)).or_default() += 1);
            for (_, source, _, name) in all
                .iter_mut()
                .filter(|(_, _, suffix, name)| suffix.is_empty() && name.is_empty())
            {
                let short = short(*source);
                if uses[&short] == 1 {
                    **name = scope.take(&short, &[]).unwrap_or_default();
                }
            }
        }
        for (_, source, suffix, name) in all.into_iter().filter(|(.., name)| name.is_empty()) {
            let original = name_of(source);
            let wanted = match source.origin() {
                _ if let Some(name) = made_up.get(&source.id()) => name.into(),
                // As Volatility's converter names them.
                Some(origin) if dialect.is_table && placeholder_scope(&original) == Some("") => {
                    let word = if original.contains("anonymous") {
                        "anonymous"
                    } else {
                        "unnamed"
                    };
                    format!("__{word}_{:x}", origin.record).into()
                }
                _ => original,
            };
            let clean = cleaner.clean(&wanted, scope) + suffix;
            *name = scope.claim(&clean, &[]);
        }
    }

    fn name_aliases(&mut self, cleaner: &Cleaner<'_>, scope: &mut Scope) {
        // By name, so that the numbers of namesakes do not depend on who uses them.
        let mut aliases: Vec<_> = self.aliases.iter_mut().collect();
        aliases.sort_by_key(|alias| alias.source.name_bytes());
        for alias in aliases {
            let original = alias.source.name();
            let wanted = cleaner.clean(&original, scope);
            let is_needless = match alias.ty {
                Ty::Record(index) => {
                    self.records[index].name == wanted
                        || name_of(alias.source.ty().storage()) == original
                }
                Ty::Enum(index) => {
                    self.enums[index].name == wanted || self.enums[index].source.name() == original
                }
                _ => alias
                    .ty
                    .array_of(&self.records)
                    .is_some_and(|record| record.body.is_none()),
            };
            // `size_t` and `uint32_t` belong to the language.
            if !is_needless
                && !(cleaner.dialect.is_reserved)(&wanted, Role::Type)
                && placeholder_scope(&original).is_none()
            {
                alias.name = scope.claim(&wanted, &[]);
            }
        }
    }

    fn name_enumerators(&mut self, dialect: &'static Dialect, types: &mut Scope) {
        let mut uses = HashMap::<&[u8], usize>::default();
        if dialect.global_enumerators {
            for (_, member, _) in self.enums.iter().flat_map(|it| &it.values) {
                *uses.entry(member.name_bytes()).or_default() += 1;
            }
        }
        for it in &mut self.enums {
            let mut own = Scope::new(dialect, Role::Member);
            let scope = if dialect.global_enumerators {
                &mut *types
            } else {
                &mut own
            };
            // Those of a C enum were global in the source, too. Others take their enum's name, all or none.
            let is_bare = !dialect.global_enumerators
                || it.source.language() == Language::Cpp
                    && !it.source.name().contains("::")
                    && it
                        .values
                        .iter()
                        .all(|(_, member, _)| uses[member.name_bytes()] == 1);
            for (name, member, _) in &mut it.values {
                let original = member.name();
                if is_bare && (dialect.clean)(&original) == original {
                    *name = scope.take(&original, &[]).unwrap_or_default();
                }
            }
            for (name, member, _) in it.values.iter_mut().filter(|(name, ..)| name.is_empty()) {
                let original = member.name();
                let clean = (dialect.clean)(&original);
                *name = scope.claim(
                    &if is_bare {
                        clean
                    } else {
                        format!("{}_{clean}", it.name).into()
                    },
                    &[],
                );
            }
        }
    }
}

fn name_of(ty: Type<'_>) -> Cow<'_, str> {
    match ty.shape() {
        Shape::Definition(definition) => definition.name(),
        Shape::Declared { name, .. } => name,
        _ => "".into(),
    }
}

fn without_namespace(name: &str) -> &str {
    let outer = name.split(['<', '+']).next().unwrap_or_default();
    outer.rfind('.').map_or(name, |dot| &name[dot + 1..])
}

/// A type's name without its scopes and arguments.
fn short_name(ty: Type<'_>) -> CompactString {
    let name = name_of(ty);
    let plain = name.split(['<', '`']).next().unwrap_or_default();
    plain
        .rsplit([':', '.', '+'])
        .next()
        .unwrap_or_default()
        .into()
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

/// A field, with the prefixes of the other names that it takes.
type Unnamed<'a, 'g> = (&'a mut Field<'g>, &'static [&'static str]);

fn collect<'a, 'g>(group: &'a mut Group<'g>, dialect: &Dialect, fields: &mut Vec<Unnamed<'a, 'g>>) {
    for item in &mut group.items {
        match &mut item.content {
            Content::Field(field) => fields.push((
                field,
                if item.start == item.end {
                    dialect.accessors
                } else {
                    &[]
                },
            )),
            Content::Unit(_, unit) => {
                fields.extend(unit.iter_mut().map(|(field, _)| (field, dialect.accessors)))
            }
            Content::Group(inner) => collect(inner, dialect, fields),
            Content::Padding(_) => {}
        }
    }
}

fn name_fields(
    mut fields: Vec<Unnamed<'_, '_>>,
    owner: Type<'_>,
    dialect: &Dialect,
    scope: &mut Scope,
) {
    let is_own = |field: &Field<'_>| {
        field.member.owner.id() == owner.id() && field.member.kind() == MemberKind::Field
    };
    // As in the source, a type's own field hides one that it inherits.
    for own in [true, false] {
        for (field, prefixes) in fields.iter_mut().filter(|(field, _)| is_own(field) == own) {
            let wanted = wanted_name(field.member);
            if (dialect.clean)(&wanted) == wanted {
                field.name = scope.take(&wanted, prefixes).unwrap_or_default();
            }
        }
    }
    for (field, prefixes) in fields
        .into_iter()
        .filter(|(field, _)| field.name.is_empty())
    {
        let wanted = wanted_name(field.member);
        let clean = (dialect.clean)(&wanted);
        field.name = if is_own(field) || (dialect.is_reserved)(&clean, Role::Member) {
            scope.claim(&clean, prefixes)
        } else {
            let qualified = || format_compact!("{}_{clean}", short_name(field.member.owner));
            scope
                .take(&clean, prefixes)
                .unwrap_or_else(|| scope.claim(&(dialect.clean)(&qualified()), prefixes))
        };
    }
}

/// Names what the source did not have, after its offset.
fn name_the_rest(group: &mut Group<'_>, gap: &str, scope: &mut Scope) {
    for item in &mut group.items {
        match &mut item.content {
            Content::Field(_) => {}
            Content::Unit(name, _) => {
                *name = scope.claim(&format_compact!("_bits_{:#x}", item.start), &[])
            }
            Content::Padding(name) => {
                *name = scope.claim(&format_compact!("{gap}_{:#x}", item.start), &[])
            }
            Content::Group(inner) => {
                let keyword = inner.keyword();
                inner.name = scope.claim(&format_compact!("{keyword}_{:#x}", item.start), &[]);
                name_the_rest(inner, gap, scope);
            }
        }
    }
}

fn name_group_types(group: &mut Group<'_>, owner: &str, types: &mut Scope) {
    for item in &mut group.items {
        if let Content::Group(inner) = &mut item.content {
            inner.type_name = types.claim(&format!("{owner}_{}", inner.name), &[]);
            name_group_types(inner, owner, types);
        }
    }
}
