//! Finds names for unnamed types that stay the same from build to build.
//!
//! A type index or a position in the file changes with almost every build. So such a type is named after what names it
//! in the source: a typedef, or else a member, or else a global. Failing those, it is named after its first member.

use std::collections::hash_map::Entry;

use foldhash::HashMap;

use super::query::short_name;
use crate::graph::{Definition, Graph, Kind, MemberKind, Shape, Type, TypeId, Typedef};
use crate::limits;
use crate::sorting::Sort;

/// Which types get a name, and how it is written.
pub(crate) struct Style {
    pub(crate) needs_name: fn(Definition<'_>) -> bool,
    /// What stands between an owner and its member.
    pub(crate) member: &'static str,
    /// The name of the type of a global.
    pub(crate) global: fn(&str) -> String,
    /// The name of a type that nothing holds, from its scopes, its kind and its first member.
    pub(crate) unheld: fn(&str, Kind, Option<&str>) -> String,
}

/// The definition that `ty` is, holds or points to, through any number of arrays and pointers.
pub(crate) fn reached(mut ty: Type<'_>) -> Option<Definition<'_>> {
    for _ in 0..limits::TYPE_DEPTH {
        match ty.innermost().shape() {
            Shape::Pointer { target, .. } => ty = target,
            _ => break,
        }
    }
    ty.innermost().definition()
}

/// A name, with its scopes, for each of `types` that needs one. They and `typedefs` are from `graph`.
pub(crate) fn holders<'g>(
    graph: &'g Graph,
    types: &[Definition<'g>],
    typedefs: impl Iterator<Item = Typedef<'g>>,
    style: &Style,
) -> HashMap<TypeId, String> {
    let (unnamed, mut owners): (Vec<_>, Vec<_>) = types
        .iter()
        .partition(|&&definition| (style.needs_name)(definition));
    let mut namer = Namer {
        style,
        names: HashMap::default(),
    };
    if unnamed.is_empty() {
        return namer.names;
    }
    let typedefs = typedefs.filter(|it| !super::unnamed::is_unnamed(&it.name()));
    owners.extend(
        namer.settle(
            typedefs.filter_map(|it| Some((it.ty().definition()?, it.name().into_owned()))),
        ),
    );
    namer.name_after_members(owners);

    let globals = graph.globals().filter(|global| global.value().is_none());
    let owners = namer
        .settle(globals.filter_map(|it| Some((reached(it.ty())?, (style.global)(&it.name())))));
    namer.name_after_members(owners);

    for definition in unnamed {
        namer.names.entry(definition.id()).or_insert_with(|| {
            let first = definition
                .members_of(&[MemberKind::Field, MemberKind::Enumerator])
                .next();
            let name = definition.name();
            let scope = &name[..name.len() - short_name(&name).len()];
            (style.unheld)(
                scope,
                definition.kind(),
                first.map(|member| member.name()).as_deref(),
            )
        });
    }
    namer.names
}

struct Namer<'s> {
    style: &'s Style,
    names: HashMap<TypeId, String>,
}

impl Namer<'_> {
    /// Names the types of the fields of `owners`, then those of their fields, and so on.
    fn name_after_members(&mut self, mut owners: Vec<Definition<'_>>) {
        while !owners.is_empty() {
            let fields = owners.iter().flat_map(|owner| owner.fields());
            let candidates = fields.filter_map(|field| {
                let held = reached(field.ty()).filter(|&held| (self.style.needs_name)(held))?;
                let owner = field.owner().definition()?;
                let owner = self
                    .names
                    .get(&owner.id())
                    .map_or_else(|| owner.name(), Into::into);
                let owner = &owner[..owner.floor_char_boundary(limits::QUOTED_LENGTH)];
                Some((
                    held,
                    format!("{owner}{}{}", self.style.member, field.name()),
                ))
            });
            let candidates: Vec<_> = candidates.collect();
            owners = self.settle(candidates.into_iter());
        }
    }

    /// Gives each type that still needs a name the first of its `candidates` in the alphabet, and returns those types.
    fn settle<'g>(
        &mut self,
        candidates: impl Iterator<Item = (Definition<'g>, String)>,
    ) -> Vec<Definition<'g>> {
        let mut candidates: Vec<_> = candidates
            .filter(|&(definition, _)| (self.style.needs_name)(definition))
            .collect();
        candidates.order_by(|left, right| left.1.cmp(&right.1));
        let named = candidates.into_iter().filter_map(|(definition, name)| {
            match self.names.entry(definition.id()) {
                Entry::Vacant(entry) => Some(definition).inspect(|_| _ = entry.insert(name)),
                Entry::Occupied(_) => None,
            }
        });
        named.collect()
    }
}
