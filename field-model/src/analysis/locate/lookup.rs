//! Finds a member by its name, in a type and then in its bases, as C++ does.
//!
//! Names from .NET and from templates hold dots and brackets, so a path is not split first: at each step, the longest
//! member name that the rest of the path starts with is taken.

use std::borrow::Cow;

use foldhash::HashSet;

use crate::budget::Budget;
use crate::graph::{Definition, Language, Member, MemberKind, Shape, Type};
use crate::names::defaults::without_defaults;
use crate::names::query::{did_you_mean, short_name};
use crate::names::stable::written;
use crate::walk::{Step, Subobject, WalkError};
use crate::{Error, ErrorKind, Result};

/// What a name in a path stands for.
#[derive(Clone, Copy)]
pub(crate) enum Reached<'g> {
    Inside(Subobject<'g>),
    /// A static field or a constant.
    Static(Member<'g>),
}

impl Reached<'_> {
    fn is_same_place(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Inside(one), Self::Inside(other)) => {
                one.offset() == other.offset()
                    && (one.offset().is_some() || one.step() == other.step())
            }
            (Self::Static(one), Self::Static(other)) => one == other,
            _ => false,
        }
    }
}

/// The member of `object` that `path` starts with, and the rest of the path. `subject` is what messages call `object`.
pub(super) fn find_member<'g, 'p>(
    object: Subobject<'g>,
    path: &'p str,
    subject: &str,
    budget: &mut Budget,
) -> Result<(Reached<'g>, &'p str)> {
    let (_, reached, rest) = find_member_in_base(object, path, subject, budget)?;
    Ok((reached, rest))
}

/// As [`find_member`], and first the base of `object` that declares the member, or else `object` itself.
pub(crate) fn find_member_in_base<'g, 'p>(
    object: Subobject<'g>,
    path: &'p str,
    subject: &str,
    budget: &mut Budget,
) -> Result<(Subobject<'g>, Reached<'g>, &'p str)> {
    let mut found = Vec::new();
    let mut other_names = Vec::new();
    let mut why_incomplete = None;
    let mut searched = HashSet::default();
    let mut walk = object.base_subobjects();
    while let Some(visit) = walk.next_within(budget) {
        let here = match visit {
            Ok(here) => here,
            // That class has been searched.
            Err(WalkError::HoldsItself(_)) => continue,
            Err(error) => return Err(error.into()),
        };
        let Some(class) = here.ty().definition() else {
            why_incomplete = why_incomplete.or(why_undefined(here.ty()));
            continue;
        };
        // The offset of a virtual base is looked up among the members of the most derived class.
        if here.virtual_base().is_some() {
            budget.charge(
                here.complete_class()
                    .map_or(0, |whole| whole.members().len()),
            );
        }
        if !searched.insert((class.id(), here.virtual_base(), here.relative_offset())) {
            walk.skip_inside();
            continue;
        }
        budget.charge(class.members().len());
        if let Some((reached, rest)) = longest_match(&here, class, path) {
            found.push((here, reached, rest));
            // It hides the names in the bases.
            walk.skip_inside();
        } else {
            why_incomplete = why_incomplete.or(class.missing_members());
            other_names.extend(named_steps(class).filter_map(name_to_suggest));
        }
    }

    let name = first_name(path);
    if let [first, others @ ..] = &found[..] {
        if others.iter().all(|other| other.1.is_same_place(&first.1)) {
            return Ok(*first);
        }
        let message = format!("several bases of `{subject}` have `{name}`; write `Base::{name}`");
        return Err(Error::new(ErrorKind::InvalidRequest, message));
    }
    if let Some(why) = why_incomplete {
        let message = format!("`{subject}` has no known member `{name}`: {why}");
        return Err(Error::new(ErrorKind::UnknownLayout, message));
    }
    let hint = did_you_mean(name, other_names.iter().map(|name| &**name));
    let message = format!("`{subject}` has no member `{name}`{hint}");
    Err(Error::new(ErrorKind::NotFound, message))
}

/// All that a path can name in `class` itself.
fn named_steps(class: Definition<'_>) -> impl Iterator<Item = Step<'_>> {
    let stored = Subobject::new(class.ty()).children();
    let statics = class.members_of(&[MemberKind::StaticField, MemberKind::Constant]);
    stored
        .filter_map(|child| child.step())
        .chain(statics.map(Step::Member))
}

/// The step in `class` with the longest name that `path` starts with. `here` is an object of that class.
fn longest_match<'g, 'p>(
    here: &Subobject<'g>,
    class: Definition<'g>,
    path: &'p str,
) -> Option<(Reached<'g>, &'p str)> {
    let (step, rest) = named_steps(class)
        .filter_map(|step| Some((step, after_step(step, class, path)?)))
        .min_by_key(|(_, rest)| rest.len())?;
    let reached = match step {
        Step::Member(member) if member.kind().is_placed() => Reached::Inside(here.child(member)),
        Step::Member(member) => Reached::Static(member),
        Step::Variant(variant) => Reached::Inside(here.variant(variant)),
        Step::Element(_) => return None,
    };
    Some((reached, rest))
}

fn name_to_suggest(step: Step<'_>) -> Option<Cow<'_, str>> {
    match step.member() {
        Some(base) if matches!(base.kind(), MemberKind::Base | MemberKind::VirtualBase) => None,
        Some(member) => Some(written(member)),
        None => Some(step.label()),
    }
}

/// The start of `path`, up to the first `.`, `[` or `->`.
fn first_name(path: &str) -> &str {
    let ends = [path.find(['.', '[']), path.find("->")];
    &path[..ends.into_iter().flatten().min().unwrap_or(path.len())]
}

/// Why the members of `ty` are not known, if it may have some.
pub(super) fn why_undefined(ty: Type<'_>) -> Option<String> {
    match ty.storage().shape() {
        Shape::Declared { .. } | Shape::Instance { .. } => {
            Some(format!("`{}` is not defined in this file", ty.storage()))
        }
        Shape::Unknown { reason } => Some(reason.into_owned()),
        _ => None,
    }
}

/// What is left of `path` if it starts with the name of `step`. A base answers to its short name too, the field
/// behind a property to the property's, and a field of a Rust tuple to its number.
fn after_step<'p>(step: Step<'_>, owner: Definition<'_>, path: &'p str) -> Option<&'p str> {
    let label = step.label();
    if let Some(rest) = after_name(&label, step, path) {
        return Some(rest);
    }
    if step.is_base() {
        return after_base(&label, step, path);
    }
    if owner.language() == Language::Rust {
        let number = label.strip_prefix("__")?;
        number.parse::<u32>().ok()?;
        return after_name(number, step, path);
    }
    after_name(&written(step.member()?), step, path)
}

/// What is left of `path` if it starts with the base `name`, perhaps without its scopes or its default arguments.
fn after_base<'p>(name: &str, step: Step<'_>, path: &'p str) -> Option<&'p str> {
    let rest = after_name(short_name(name), step, path);
    if rest.is_some() || !name.contains('<') {
        return rest;
    }
    let shown = without_defaults(name).replace(" >", ">");
    after_name(&shown, step, path).or_else(|| after_name(short_name(&shown), step, path))
}

/// What is left of `path` if it starts with the whole of `name`. Only a base or a variant may be followed by `::`.
fn after_name<'p>(name: &str, step: Step<'_>, path: &'p str) -> Option<&'p str> {
    if name.is_empty() {
        return None;
    }
    let rest = path.strip_prefix(name)?;
    if let Some(inside) = rest.strip_prefix("::") {
        let is_scope = step.is_base() || matches!(step, Step::Variant(_));
        return is_scope.then_some(inside);
    }
    let is_whole = rest.is_empty() || rest.starts_with(['.', '[']) || rest.starts_with("->");
    is_whole.then_some(rest)
}
