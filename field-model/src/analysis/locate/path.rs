//! Follows a member path to its offset.
//!
//! Names from .NET and from templates hold dots and brackets, so a path is not split first: at each step, the longest
//! member name that the rest of the path starts with is taken.

use foldhash::HashSet;

use super::location::{Location, Locations, Occupant};
use super::step::{Budget, Step};
use crate::graph::{Definition, Shape, Type};
use crate::names::query::{did_you_mean, short_name};
use crate::names::stable::written;
use crate::{Error, ErrorKind, Result};

/// A subobject that the path has reached.
#[derive(Clone, Copy)]
struct Subobject<'g> {
    ty: Type<'g>,
    /// `None` once the way has led through a member whose offset is unknown.
    offset: Option<u64>,
    /// The step that led here, and the type that it was taken from.
    via: Option<(Step<'g>, Definition<'g>)>,
    /// For a base, the whole object and its offset, which decide where virtual bases are.
    whole: Option<(Definition<'g>, Option<u64>)>,
}

fn add(a: Option<u64>, b: Option<u64>) -> Option<u64> {
    a?.checked_add(b?)
}

impl<'g> Definition<'g> {
    /// Where `path`, such as `a.b[3].c`, leads. Inherited members are found by name; `Base::name` picks one base's.
    pub fn locate(self, path: &str) -> Result<Locations<'g>> {
        super::step::require_offsets(self)?;
        let mut budget = Budget::new(self.ty());
        let mut reached = Subobject { ty: self.ty(), offset: Some(0), via: None, whole: None };
        let mut rest = path.trim();
        while !rest.is_empty() {
            let walked = &path.trim()[..path.trim().len() - rest.len()];
            let subject = if walked.is_empty() { self.name() } else { walked.trim_end_matches(':').into() };
            (reached, rest) = match rest.strip_prefix('[') {
                Some(rest) => index(reached, rest, &subject)?,
                None => member(reached, rest.strip_prefix('.').unwrap_or(rest), &subject, &mut budget)?,
            };
            if reached.offset.is_none() {
                let why = reached.via.and_then(|(_, owner)| owner.placed().err());
                return Err(
                    self.no_layout(why.unwrap_or_else(|| format!("`{path}` leads through a member without an offset")))
                );
            }
        }
        let step = reached.via.map(|(step, _)| step);
        let location = Location {
            path: path.trim().to_owned(),
            occupant: Occupant::Member,
            ty: reached.ty,
            offset: reached.offset.unwrap_or(0),
            size: step.map_or_else(|| reached.ty.size(), Step::size),
            bits: step.and_then(Step::member).and_then(|member| member.bits()),
            reason: None,
        };
        Ok(Locations { asked: None, found: vec![location] })
    }
}

fn index<'g, 'p>(reached: Subobject<'g>, rest: &'p str, subject: &str) -> Result<(Subobject<'g>, &'p str)> {
    let invalid = |message: String| Error::new(ErrorKind::InvalidRequest, message);
    let (digits, rest) =
        rest.split_once(']').ok_or_else(|| invalid(format!("the `[` after `{subject}` is not closed")))?;
    let number =
        digits.trim().strip_prefix("0x").map_or_else(|| digits.trim().parse(), |hex| u64::from_str_radix(hex, 16));
    let number = number.map_err(|_| invalid(format!("`{digits}` is not an index")))?;
    let Shape::Array { element, count } = inline_array(reached.ty).unwrap_or(reached.ty).storage().shape() else {
        return Err(Error::new(
            ErrorKind::NotFound,
            format!("`{subject}` is a `{}`, which holds no elements in place", reached.ty),
        ));
    };
    // An array of no or one element is how C writes one of any length.
    if let Some(count) = count.filter(|&count| count > 1 && number >= count) {
        return Err(Error::new(
            ErrorKind::NotFound,
            format!("`{subject}` has {count} elements, so none has the index {number}"),
        ));
    }
    let offset = add(reached.offset, element.size().and_then(|size| size.checked_mul(number)));
    Ok((Subobject { ty: element, offset, via: None, whole: None }, rest))
}

/// The elements of a .NET `[InlineArray]`, whose one field is declared as one of them and held as all.
fn inline_array(ty: Type<'_>) -> Option<Type<'_>> {
    let owner = ty.definition()?;
    let only = owner.fields().next().filter(|_| owner.fields().nth(1).is_none())?;
    let Shape::Stored { declared, storage } = only.ty().shape() else { return None };
    let Shape::Array { element, .. } = storage.shape() else { return None };
    // A fixed buffer, an inline string and a `ByValArray` are declared as a whole.
    let is_whole = matches!(declared.shape(), Shape::Array { .. } | Shape::Pointer { .. });
    (element.id() == declared.id() || !is_whole).then_some(storage)
}

/// Looks for the member that `rest` starts with, in the type at `reached` and then in its bases.
fn member<'g, 'p>(
    reached: Subobject<'g>,
    rest: &'p str,
    subject: &str,
    budget: &mut Budget<'g>,
) -> Result<(Subobject<'g>, &'p str)> {
    let (mut waiting, mut seen) = (vec![reached], HashSet::default());
    let (mut found, mut names) = (Vec::new(), Vec::new());
    while let Some(here) = waiting.pop() {
        let Some(owner) = here.ty.definition().filter(|owner| seen.insert((owner.id(), here.offset))) else { continue };
        budget.enter(owner)?;
        let matches = Step::all(owner).filter_map(|step| Some((step, after(step, rest)?)));
        if let Some((step, rest)) = matches.min_by_key(|(_, rest)| rest.len()) {
            found.push((descend(here, owner, step, budget)?, rest));
            continue;
        }
        for step in Step::all(owner) {
            match step.member() {
                Some(base) if step.is_base() && base.kind() != crate::graph::MemberKind::IndirectVirtualBase => {
                    waiting.push(descend(here, owner, step, budget)?);
                }
                member => names.push(member.map_or_else(|| step.label(), written)),
            }
        }
    }
    let name = rest.split(['.', '[']).next().unwrap_or(rest);
    match found[..] {
        [first, ref others @ ..] if others.iter().all(|other| other.0.offset == first.0.offset) => Ok(first),
        [_, ..] => Err(Error::new(
            ErrorKind::InvalidRequest,
            format!("several bases of `{subject}` have `{name}`; write `Base::{name}`"),
        )),
        [] if matches!(reached.ty.storage().shape(), Shape::Pointer { .. }) => Err(Error::new(
            ErrorKind::NotFound,
            format!("`{subject}` is a `{}`, whose target lies elsewhere", reached.ty),
        )),
        [] => {
            let hint = did_you_mean(name, names.iter().map(|name| &**name));
            Err(Error::new(ErrorKind::NotFound, format!("`{subject}` has no member `{name}`{hint}")))
        }
    }
}

/// What is left of `path` if it starts with the name of `step`. A base answers to its short name too, and the field
/// behind a property to the property's.
fn after<'p>(step: Step<'_>, path: &'p str) -> Option<&'p str> {
    let label = step.label();
    let after_name = |name: &str| {
        let rest = path.strip_prefix(name).filter(|_| !name.is_empty())?;
        match rest.strip_prefix("::") {
            Some(rest) => step.is_base().then_some(rest),
            None => (rest.is_empty() || rest.starts_with(['.', '['])).then_some(rest),
        }
    };
    after_name(&label).or_else(|| match step.is_base() {
        true => after_name(short_name(&label)),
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
        let mut candidates =
            Step::all(whole).filter(|other| other.is_virtual_part() && other.is_base() && step.is_base());
        (add(whole_offset, candidates.find(|other| other.ty().id() == step.ty().id()).and_then(Step::offset)), whole)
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
