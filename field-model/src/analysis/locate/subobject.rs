//! Takes one step of a path: to a member, a base or an element.
//!
//! Names from .NET and from templates hold dots and brackets, so a path is not split first: at each step, the longest
//! member name that the rest of the path starts with is taken.

use foldhash::HashSet;

use super::step::{Budget, Step};
use crate::graph::{Definition, Language, Member, MemberKind, Shape, Type};
use crate::names::query::{did_you_mean, short_name};
use crate::names::stable::written;
use crate::{Error, ErrorKind, Result};

/// A part of an object that the path has reached.
#[derive(Clone, Copy)]
pub(super) struct Subobject<'g> {
    pub(super) ty: Type<'g>,
    /// `None` once the way has led through a member whose offset is unknown.
    pub(super) offset: Option<u64>,
    /// The step that led here, and the type that it was taken from.
    pub(super) via: Option<(Step<'g>, Definition<'g>)>,
    /// For a base, the whole object and its offset, which decide where virtual bases are.
    whole: Option<(Definition<'g>, Option<u64>)>,
}

/// What a name in a path stands for.
#[derive(Clone, Copy)]
pub(super) enum Reached<'g> {
    Inside(Subobject<'g>),
    /// A static field or a constant.
    Static(Member<'g>),
}

fn add(a: Option<u64>, b: Option<u64>) -> Option<u64> {
    a?.checked_add(b?)
}

impl<'g> Subobject<'g> {
    /// A whole object.
    pub(super) fn new(ty: Type<'g>) -> Self {
        Self {
            ty,
            offset: Some(0),
            via: None,
            whole: None,
        }
    }

    /// The one that lies `index` times the size of `element` further on.
    pub(super) fn nth(self, element: Type<'g>, index: u64) -> Self {
        Self {
            offset: add(
                self.offset,
                element.size().and_then(|size| size.checked_mul(index)),
            ),
            ..Self::new(element)
        }
    }

    /// One of its elements, and whether that lies past the declared ones. `subject` is what messages call it.
    pub(super) fn element(self, index: u64, subject: &str) -> Result<(Self, bool)> {
        let not_found = |message| Err(Error::new(ErrorKind::NotFound, message));
        match inline_array(self.ty).unwrap_or(self.ty).storage().shape() {
            // An array of no or one element is how C writes one of any length.
            Shape::Array {
                count: Some(count @ 2..),
                ..
            } if index >= count => not_found(format!(
                "`{subject}` has {count} elements, so none has the index {index}"
            )),
            Shape::Array { element, count } => Ok((
                self.nth(element, index),
                count.is_some_and(|count| index >= count),
            )),
            _ => not_found(format!(
                "`{subject}` is a `{}`, which holds no elements in place",
                self.ty
            )),
        }
    }

    /// Looks for the member that `rest` starts with, in its type and then in the bases of that.
    pub(super) fn member<'p>(
        self,
        rest: &'p str,
        subject: &str,
        budget: &mut Budget<'g>,
    ) -> Result<(Reached<'g>, &'p str)> {
        let (mut waiting, mut seen) = (vec![self], HashSet::default());
        let (mut found, mut names, mut unread) = (Vec::new(), Vec::new(), None);
        while let Some(here) = waiting.pop() {
            let Some(owner) = here.ty.definition() else {
                unread = unread.or(why_undefined(here.ty));
                continue;
            };
            if !seen.insert((owner.id(), here.offset)) {
                continue;
            }
            budget.enter(owner)?;
            let statics = owner
                .members_of(&[MemberKind::StaticField, MemberKind::Constant])
                .map(Step::Member);
            let steps = Step::all(owner).chain(statics);
            let matches = steps
                .clone()
                .filter_map(|step| Some((step, after(step, owner, rest)?)));
            if let Some((step, rest)) = matches.min_by_key(|(_, rest)| rest.len()) {
                found.push(
                    match step.member().filter(|member| !member.kind().is_placed()) {
                        Some(member) => (Reached::Static(member), rest),
                        None => (Reached::Inside(descend(here, owner, step, budget)?), rest),
                    },
                );
                continue;
            }
            unread = unread.or(owner.missing_members());
            for step in steps {
                match step.member() {
                    Some(base)
                        if step.is_base() && base.kind() != MemberKind::IndirectVirtualBase =>
                    {
                        waiting.push(descend(here, owner, step, budget)?);
                    }
                    member => names.push(member.map_or_else(|| step.label(), written)),
                }
            }
        }
        let name = rest
            .split(['.', '['])
            .next()
            .and_then(|name| name.split("->").next())
            .unwrap_or(rest);
        let place = |reached: &Reached<'g>| match *reached {
            Reached::Inside(inside) => Ok(inside.offset),
            Reached::Static(member) => Err(member),
        };
        let (kind, message) = match (&found[..], unread) {
            ([first, others @ ..], _)
                if others
                    .iter()
                    .all(|other| place(&other.0) == place(&first.0)) =>
            {
                return Ok(*first);
            }
            ([_, ..], _) => (
                ErrorKind::InvalidRequest,
                format!("several bases of `{subject}` have `{name}`; write `Base::{name}`"),
            ),
            ([], Some(why)) => (
                ErrorKind::UnknownLayout,
                format!("`{subject}` has no known member `{name}`: {why}"),
            ),
            ([], None) => {
                let hint = did_you_mean(name, names.iter().map(|name| &**name));
                (
                    ErrorKind::NotFound,
                    format!("`{subject}` has no member `{name}`{hint}"),
                )
            }
        };
        Err(Error::new(kind, message))
    }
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

/// The elements of a .NET `[InlineArray]`, whose one field is declared as one of them and held as all.
fn inline_array(ty: Type<'_>) -> Option<Type<'_>> {
    let owner = ty.definition()?;
    let only = owner
        .fields()
        .next()
        .filter(|_| owner.fields().nth(1).is_none())?;
    let Shape::Stored { declared, storage } = only.ty().shape() else {
        return None;
    };
    let Shape::Array { element, .. } = storage.shape() else {
        return None;
    };
    // A fixed buffer, an inline string and a `ByValArray` are declared as a whole.
    let is_whole = matches!(
        declared.shape(),
        Shape::Array { .. } | Shape::Pointer { .. }
    );
    (element.id() == declared.id() || !is_whole).then_some(storage)
}

/// What is left of `path` if it starts with the name of `step`. A base answers to its short name too, the field
/// behind a property to the property's, and a field of a Rust tuple to its number.
fn after<'p>(step: Step<'_>, owner: Definition<'_>, path: &'p str) -> Option<&'p str> {
    let label = step.label();
    let after_name = |name: &str| {
        let rest = path.strip_prefix(name).filter(|_| !name.is_empty())?;
        match rest.strip_prefix("::") {
            Some(rest) => (step.is_base() || step.member().is_none()).then_some(rest),
            None => (rest.is_empty() || rest.starts_with(['.', '[']) || rest.starts_with("->"))
                .then_some(rest),
        }
    };
    after_name(&label).or_else(|| match step.is_base() {
        true => after_name(short_name(&label)),
        false if owner.language() == Language::Rust => after_name(
            label
                .strip_prefix("__")
                .filter(|number| number.parse::<u32>().is_ok())?,
        ),
        false => after_name(&written(step.member()?)),
    })
}

fn descend<'g>(
    here: Subobject<'g>,
    owner: Definition<'g>,
    step: Step<'g>,
    budget: &mut Budget<'g>,
) -> Result<Subobject<'g>> {
    let (whole, whole_offset) = here.whole.unwrap_or((owner, here.offset));
    let (offset, owner) = if step.is_virtual_part() && here.whole.is_some() {
        budget.enter(whole)?;
        let mut candidates = Step::all(whole)
            .filter(|other| other.is_virtual_part() && other.is_base() && step.is_base());
        (
            add(
                whole_offset,
                candidates
                    .find(|other| other.ty().id() == step.ty().id())
                    .and_then(Step::offset),
            ),
            whole,
        )
    } else {
        (add(here.offset, step.offset()), owner)
    };
    Ok(Subobject {
        ty: step.ty(),
        offset,
        via: Some((step, owner)),
        whole: step.is_base().then_some((whole, whole_offset)),
    })
}
