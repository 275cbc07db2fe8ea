//! Sorts the types of both graphs into groups by name, and finds the types that were renamed.

use std::borrow::Cow;

use foldhash::HashMap;
use indexmap::IndexMap;
use smallvec::SmallVec;

use super::choice::Choice;
use super::identity::{NEW, OLD, Renames, Side};
use crate::graph::{Binding, Definition, Kind, MemberKind, Shape, Value};
use crate::names::query::short_name;
use crate::parallel;
use crate::walk::hash;

/// The old and the new definitions that have one name.
pub(super) type Group<'g> = [SmallVec<[Definition<'g>; 1]>; 2];

pub(super) type Groups<'g> = IndexMap<Cow<'g, str>, Group<'g>, foldhash::fast::RandomState>;

/// The types that can be paired without help from a type that holds them.
#[derive(Default)]
pub(super) struct Grouped<'g> {
    /// The types whose names their authors wrote.
    pub(super) named: Groups<'g>,
    /// The unnamed enums of each scope. Their enumerators are constants of that scope.
    pub(super) unnamed_enums: Groups<'g>,
    /// Futures, state machines and other types that a compiler named, where one of that name was asked for.
    pub(super) generated: Groups<'g>,
}

impl<'g> Grouped<'g> {
    pub(super) fn new(sides: &[Side<'g>; 2], choice: &Choice<'g>) -> Self {
        let mut grouped = Self::default();
        let wants_generated = choice.generated.iter().any(|ids| !ids.is_empty());
        for (at, side) in sides.iter().enumerate() {
            let definitions: Vec<_> = side.graph.types().collect();
            let names = parallel::map(&definitions, 256, |definition| side.name(definition.name()));
            grouped
                .named
                .reserve(names.len().saturating_sub(grouped.named.len()));
            for (definition, name) in definitions.into_iter().zip(names) {
                let groups = if !name.made_up {
                    &mut grouped.named
                } else if definition.kind() == Kind::Enum && name.is_unnamed_in_named_scope() {
                    &mut grouped.unnamed_enums
                } else if wants_generated {
                    &mut grouped.generated
                } else {
                    continue;
                };
                groups.entry(name.text).or_default()[at].push(definition);
            }
        }
        // A counter in the name may differ, so that a query finds the type on one side only. Then any type of the other
        // side may be its partner.
        grouped
            .generated
            .retain(|_, group| keep_asked(group, choice));
        grouped
    }

    /// Joins the names that only one side has and that mean one type. Returns the new name of each old one.
    pub(super) fn merge(&mut self, sides: &[Side<'g>; 2]) -> Renames<'g> {
        let mut renames = Renames::default();
        if sides[OLD].graph.binding() == Binding::Offset {
            self.merge_respelled(sides, &mut renames);
        }
        // Two systems have many types that look alike and have nothing to do with each other.
        if !sides[OLD].crosses_systems {
            self.merge_renamed(&mut renames);
        }
        renames
    }

    /// Joins the instances of a template where one compiler names an enumerator and another writes its value.
    fn merge_respelled(&mut self, sides: &[Side<'g>; 2], renames: &mut Renames<'g>) {
        let mut instances = [Vec::new(), Vec::new()];
        for (at, (name, [old, new])) in self.named.iter().enumerate() {
            if old.is_empty() != new.is_empty() && name.contains('<') {
                instances[if old.is_empty() { NEW } else { OLD }].push(at);
            }
        }
        if instances.iter().any(Vec::is_empty) {
            return;
        }
        let mut one_sided = HashMap::<u64, [Vec<usize>; 2]>::default();
        for side in [OLD, NEW] {
            let values = enumerator_values(&sides[side]);
            for &at in &instances[side] {
                let name = with_values(&self.named.keys()[at], &values);
                one_sided.entry(hash(name)).or_default()[side].push(at);
            }
        }
        self.join(&one_sided, renames);
    }

    /// Joins two names if their types have the same members, and no third such type does.
    fn merge_renamed(&mut self, renames: &mut Renames<'g>) {
        let mut one_sided = HashMap::<u64, [Vec<usize>; 2]>::default();
        for (at, (name, [old, new])) in self.named.iter().enumerate() {
            let (side, definition) = match (&old[..], &new[..]) {
                (&[only], []) => (OLD, only),
                ([], &[only]) => (NEW, only),
                _ => continue,
            };
            // Two instances of one template often have the same members, and are still different types.
            if let Some(members) = members_hash(definition).filter(|_| !name.contains('<')) {
                one_sided.entry(members).or_default()[side].push(at);
            }
        }
        self.join(&one_sided, renames);
    }

    /// Each value has the positions of the old and of the new names that may mean one type.
    fn join(&mut self, one_sided: &HashMap<u64, [Vec<usize>; 2]>, renames: &mut Renames<'g>) {
        for [old, new] in one_sided.values() {
            if let (&[old], &[new]) = (&old[..], &new[..]) {
                self.named[new][OLD] = std::mem::take(&mut self.named[old][OLD]);
                renames.insert(
                    self.named.keys()[old].clone(),
                    self.named.keys()[new].clone(),
                );
            }
        }
    }
}

/// The value of each enumerator, under the names by which a template argument may spell it.
fn enumerator_values(side: &Side<'_>) -> HashMap<String, i128> {
    let mut values = HashMap::default();
    for ty in side
        .graph
        .definitions()
        .filter(|ty| ty.kind() == Kind::Enum)
    {
        let name = side.name(ty.name()).text;
        let scope = &name[..name.len() - short_name(&name).len()];
        for enumerator in ty.enumerators() {
            if let Some(Value::Integer(value)) = enumerator.value() {
                values.insert(format!("{name}::{}", enumerator.name()), value);
                values
                    .entry(format!("{scope}{}", enumerator.name()))
                    .or_insert(value);
            }
        }
    }
    values
}

/// `Box<Color::Green,int>` as `Box<1,int>`.
fn with_values(name: &str, values: &HashMap<String, i128>) -> String {
    let mut out = String::with_capacity(name.len());
    for piece in name.split_inclusive(['<', ',', '>']) {
        let argument = piece.strip_suffix([',', '>']);
        match argument.and_then(|argument| values.get(argument)) {
            Some(value) => {
                out += &value.to_string();
                out += &piece[piece.len() - 1..];
            }
            None => out += piece,
        }
    }
    out
}

/// Narrows each side of `group` to the types that were asked for, if any of that side was. Returns whether any was.
fn keep_asked<'g>(group: &mut Group<'g>, choice: &Choice<'g>) -> bool {
    let mut is_asked = false;
    for (types, asked) in group.iter_mut().zip(&choice.generated) {
        if types.iter().any(|ty| asked.contains(&ty.id())) {
            types.retain(|ty| asked.contains(&ty.id()));
            is_asked = true;
        }
    }
    is_asked
}

/// A hash of the fields or enumerators, if there are any, without the names of other types, which may be new too.
fn members_hash(definition: Definition<'_>) -> Option<u64> {
    let mut members = Vec::new();
    for member in definition.members_of(&[MemberKind::Field, MemberKind::Enumerator]) {
        let primitive = match member.ty().innermost().shape() {
            Shape::Primitive { name, .. } => Some(name),
            _ => None,
        };
        let value = member.value().map(|value| value.to_string());
        members.push((
            member.name_bytes(),
            member.offset(),
            member.size(),
            primitive,
            value,
        ));
    }
    if members.is_empty() {
        return None;
    }
    Some(hash((members, definition.kind(), definition.size())))
}
