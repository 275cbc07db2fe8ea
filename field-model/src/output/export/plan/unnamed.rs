//! Finds names for unnamed types that stay the same from build to build.
//!
//! A type index or a position in the file changes with almost every build. So such a type is named after what names it
//! in the source: a typedef, or else a member, or else a global. Failing those, it is named after its first member.

use std::collections::hash_map::Entry;

use foldhash::HashMap;

use super::Plan;
use crate::graph::{Definition, MemberKind, Shape, Type, TypeId};
use crate::limits;
use crate::names::unnamed::placeholder_scope;

/// The definition that `ty` is, holds or points to, through any number of arrays and pointers.
pub(super) fn reached(mut ty: Type<'_>) -> Option<Definition<'_>> {
    for _ in 0..limits::TYPE_DEPTH {
        match ty.innermost().shape() {
            Shape::Pointer { target, .. } => ty = target,
            _ => break,
        }
    }
    ty.innermost().definition()
}

fn needs_name(definition: Definition<'_>) -> bool {
    placeholder_scope(&definition.name()).is_some()
}

/// A name, with its scopes and not yet cleaned, for each type of `plan` whose own name says nothing.
pub(super) fn names(plan: &Plan<'_>) -> HashMap<TypeId, String> {
    let records = plan.records.iter().filter_map(|record| record.source.definition());
    let (unnamed, mut owners): (Vec<_>, Vec<_>) =
        records.chain(plan.enums.iter().map(|it| it.source)).partition(|&definition| needs_name(definition));
    let mut names = HashMap::default();
    if unnamed.is_empty() {
        return names;
    }
    let typedefs = plan.graph.typedefs().chain(plan.aliases.iter().map(|alias| alias.source));
    let typedefs = typedefs.filter(|it| placeholder_scope(&it.name()).is_none());
    owners.extend(settle(&mut names, typedefs.filter_map(|it| Some((it.ty().definition()?, it.name().into_owned())))));
    name_after_members(&mut names, owners);

    let globals = plan.graph.globals().filter(|global| global.value().is_none());
    let owners = settle(&mut names, globals.filter_map(|it| Some((reached(it.ty())?, format!("{}_type", it.name())))));
    name_after_members(&mut names, owners);

    for definition in unnamed {
        names.entry(definition.id()).or_insert_with(|| {
            let first = definition.members_of(&[MemberKind::Field, MemberKind::Enumerator]).next();
            let first = first.map(|member| format!("_{}", member.name())).unwrap_or_default();
            format!("{}unnamed{first}", placeholder_scope(&definition.name()).unwrap_or_default())
        });
    }
    names
}

/// Names the types of the fields of `owners`, then those of their fields, and so on.
fn name_after_members(names: &mut HashMap<TypeId, String>, mut owners: Vec<Definition<'_>>) {
    while !owners.is_empty() {
        let fields = owners.iter().flat_map(|owner| owner.fields());
        let candidates = fields.filter_map(|field| {
            let held = reached(field.ty()).filter(|&held| needs_name(held))?;
            let owner = field.owner().definition()?;
            let owner = names.get(&owner.id()).map_or_else(|| owner.name(), Into::into);
            Some((held, format!("{}_{}", &owner[..owner.floor_char_boundary(limits::QUOTED_LENGTH)], field.name())))
        });
        let candidates: Vec<_> = candidates.collect();
        owners = settle(names, candidates.into_iter());
    }
}

/// Gives each type that still needs a name the first of its `candidates` in the alphabet, and returns those types.
fn settle<'g>(
    names: &mut HashMap<TypeId, String>,
    candidates: impl Iterator<Item = (Definition<'g>, String)>,
) -> Vec<Definition<'g>> {
    let mut candidates: Vec<_> = candidates.filter(|&(definition, _)| needs_name(definition)).collect();
    candidates.sort_by(|left, right| left.1.cmp(&right.1));
    let named = candidates.into_iter().filter_map(|(definition, name)| match names.entry(definition.id()) {
        Entry::Vacant(entry) => Some(definition).inspect(|_| _ = entry.insert(name)),
        Entry::Occupied(_) => None,
    });
    named.collect()
}
