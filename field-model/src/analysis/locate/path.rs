//! Follows a path to its offset, and through pointers from one object to the next.

use super::location::{Location, Locations, Occupant};
use super::lookup::{Reached, find_member, why_undefined};
use super::offset::{self, require_offsets};
use crate::budget::Budget;
use crate::graph::{Definition, Global, Graph, Language, Member, PointerKind, Shape, Type};
use crate::walk::{Step, Subobject};
use crate::{Error, ErrorKind, Result, limits, number};

impl<'g> Definition<'g> {
    /// Where `path`, such as `a.b[3].c`, leads. Inherited members are found by name; `Base::name` picks one base's.
    ///
    /// `a->b` follows a pointer, and gives a location for each of the two hops. A number after `->` is an offset.
    pub fn locate(self, path: &str) -> Result<Locations<'g>> {
        follow(self.ty(), None, path)
    }
}

/// Answers an offset or a path in an object of type `root`, which lies at `address` if it is a global variable.
pub(super) fn answer<'g>(
    root: Type<'g>,
    address: Option<u64>,
    position: &str,
) -> Result<Locations<'g>> {
    let position = position.trim();
    let offset = number::parse(position);
    // `a8h` is a number, unless a member has that name.
    if !starts_as_number(position) {
        let followed = follow(root, address, position);
        if followed.is_ok() || offset.is_err() {
            return followed;
        }
    }
    let offset = offset?;
    let mut follower = PathFollower::new(root, address);
    follower.end_at_offset(offset, "")?;
    Ok(follower.into_answer(position, Some(offset)))
}

fn starts_as_number(text: &str) -> bool {
    text.starts_with(|first: char| first.is_ascii_digit() || first == '+')
}

/// Follows `path` from an object of type `root`, which lies at `address` if it is a global variable.
pub(super) fn follow<'g>(
    root: Type<'g>,
    address: Option<u64>,
    path: &str,
) -> Result<Locations<'g>> {
    require_offsets(root)?;
    let path = path.trim();
    let mut follower = PathFollower::new(root, address);
    let mut rest = path;
    while !rest.is_empty() {
        let walked = &path[..path.len() - rest.len()];
        let subject = if walked.is_empty() {
            root.to_string()
        } else {
            walked.trim_end_matches(':').to_owned()
        };
        if let Some(inside) = rest.strip_prefix('[') {
            rest = follower.index(inside, walked, &subject)?;
        } else {
            rest = follower.dereference(rest, walked, &subject)?;
            let walked = &path[..path.len() - rest.len()];
            let is_offset = walked.ends_with("->") && starts_as_number(rest);
            if is_offset && follower.language != Language::Rust {
                let offset = number::parse(rest)?;
                follower.end_at_offset(offset, walked)?;
                return Ok(follower.into_answer(path, Some(offset)));
            }
            rest = follower.member(rest, &subject)?;
        }
        if follower.here.offset().is_none() {
            let why = why_no_offset(&follower.here)
                .unwrap_or_else(|| format!("`{path}` leads through a member without an offset"));
            let message = format!("the layout of `{root}` is unknown: {why}");
            return Err(Error::new(ErrorKind::UnknownLayout, message));
        }
    }
    follower.end_hop(path);
    Ok(follower.into_answer(path, None))
}

/// What is unknown about the class that decides where `subobject` lies.
fn why_no_offset(subobject: &Subobject<'_>) -> Option<String> {
    let step = subobject.step()?;
    let class = match step.member() {
        Some(base) if step.is_base() && base.kind().is_virtual_part() => subobject.complete_class(),
        _ => step.owner(),
    };
    class?.placed().err()
}

struct PathFollower<'g> {
    budget: Budget,
    here: Subobject<'g>,
    /// The address of the object that `here` is part of.
    address: Option<u64>,
    /// The static field that `here` is.
    at_static: Option<Member<'g>>,
    is_beyond_array: bool,
    /// That of the last type whose member was taken.
    language: Language,
    /// The hops that are complete.
    found: Vec<Location<'g>>,
}

impl<'g> PathFollower<'g> {
    fn new(root: Type<'g>, address: Option<u64>) -> Self {
        Self {
            budget: Budget::new(limits::WALK_STEPS),
            here: Subobject::new(root),
            address,
            language: root.language(),
            at_static: None,
            is_beyond_array: false,
            found: Vec::new(),
        }
    }

    fn into_answer(self, question: &str, asked: Option<u64>) -> Locations<'g> {
        Locations {
            question: question.to_owned(),
            starts_in_global: false,
            asked,
            found: self.found,
        }
    }

    fn address_at(&self, offset: u64) -> Option<u64> {
        self.address?.checked_add(offset)
    }

    /// Ends a hop at the place that has been reached.
    fn end_hop(&mut self, path: &str) {
        let here = self.here;
        let offset = here.offset().unwrap_or(0);
        let (occupant, member) = match self.at_static.take() {
            Some(member) => (Occupant::Static, Some(member)),
            None => (Occupant::Member, here.step().and_then(Step::member)),
        };
        self.found.push(Location {
            bits: member.and_then(Member::bits),
            hop: self.found.len(),
            address: self.address_at(offset),
            member,
            language: self.language,
            is_beyond_array: self.is_beyond_array,
            ..Location::new(path.to_owned(), occupant, here.ty(), offset, here.size())
        });
        self.is_beyond_array = false;
    }

    /// Ends the last hop with what lives at `offset` in the object that has been reached.
    fn end_at_offset(&mut self, offset: u64, prefix: &str) -> Result<()> {
        let ty = self.here.ty();
        if let Some(why) = why_undefined(ty) {
            return Err(Error::new(ErrorKind::UnknownLayout, why));
        }
        // Another variable follows a global one, so no array goes on past its end.
        let is_past_end = ty.size().is_some_and(|size| size > 0 && offset >= size);
        if is_past_end && self.address.is_some() {
            return Err(offset::past_the_end(ty, offset));
        }
        let hop = self.found.len();
        for mut location in offset::find(ty, offset, prefix)? {
            location.hop = hop;
            location.address = self.address_at(location.offset);
            self.found.push(location);
        }
        Ok(())
    }

    /// If a pointer to an object has been reached, what it points to and how.
    fn pointer(&self) -> Option<(Type<'g>, PointerKind)> {
        match self.here.ty().storage().shape() {
            Shape::Pointer { target, kind, .. } if kind != PointerKind::Member => {
                Some((target, kind))
            }
            _ => None,
        }
    }

    /// Starts a new hop in the object that a pointer leads to.
    fn start_hop(&mut self, target: Type<'g>, walked: &str) {
        // A typedef of a pointer is nowhere, so it is no hop.
        if !walked.is_empty() || self.address.is_some() {
            self.end_hop(walked);
        }
        self.here = Subobject::new(target);
        self.address = None;
    }

    /// Takes the `.` or `->` off `rest`, and follows the pointer if there is one.
    fn dereference<'p>(&mut self, rest: &'p str, walked: &str, subject: &str) -> Result<&'p str> {
        let ty = self.here.ty();
        let (has_arrow, rest) = match rest.strip_prefix("->") {
            Some(rest) => (true, rest),
            None => (false, rest.strip_prefix('.').unwrap_or(rest)),
        };
        if let Some((target, kind)) = self.pointer() {
            let follows_dot = kind != PointerKind::Raw || self.language == Language::Rust;
            if !has_arrow && !follows_dot && !walked.is_empty() {
                return Err(not_found(format!(
                    "`{subject}` is a `{ty}`, whose target lies elsewhere; write `{subject}->{rest}`"
                )));
            }
            self.start_hop(target, walked);
        } else if has_arrow && !walked.is_empty() {
            return Err(not_found(format!(
                "`{subject}` is a `{ty}` and no pointer; write `.` to step into it"
            )));
        } else if self.at_static.is_some() {
            self.end_hop(walked);
        }
        Ok(rest)
    }

    /// Follows the index that `rest` starts with, into an array or from a pointer.
    fn index<'p>(&mut self, rest: &'p str, walked: &str, subject: &str) -> Result<&'p str> {
        let Some((digits, rest)) = rest.split_once(']') else {
            let message = format!("the `[` after `{subject}` is not closed");
            return Err(Error::new(ErrorKind::InvalidRequest, message));
        };
        let index = number::parse(digits)?;
        if let Some((target, PointerKind::Raw)) = self.pointer()
            && (target.size().is_some() || why_undefined(target).is_some())
        {
            self.start_hop(target, walked);
            self.here = self.here.element(target, index);
            return Ok(rest);
        }
        if self.at_static.is_some() {
            self.end_hop(walked);
        }
        let ty = self.here.ty();
        let Shape::Array { element, count } = inline_array(ty).unwrap_or(ty).storage().shape()
        else {
            return Err(not_found(format!(
                "`{subject}` is a `{ty}`, which holds no elements in place"
            )));
        };
        if let Some(count) = count
            && index >= count
        {
            // An array of no or one element is how C writes one of any length.
            if count > 1 {
                return Err(not_found(format!(
                    "`{subject}` has {count} elements, so none has the index {index}"
                )));
            }
            self.is_beyond_array = true;
        }
        self.here = self.here.element(element, index);
        Ok(rest)
    }

    /// Steps to the member that `rest` starts with.
    fn member<'p>(&mut self, rest: &'p str, subject: &str) -> Result<&'p str> {
        if let Some(owner) = self.here.ty().definition() {
            self.language = owner.language();
        }
        let (reached, rest) = find_member(self.here, rest, subject, &mut self.budget)?;
        match reached {
            Reached::Inside(inside) => self.here = inside,
            Reached::Static(member) => {
                self.here = Subobject::new(member.ty());
                self.at_static = Some(member);
                self.address = address_of(member);
            }
        }
        Ok(rest)
    }
}

fn not_found(message: String) -> Error {
    Error::new(ErrorKind::NotFound, message)
}

/// The elements of a .NET `[InlineArray]`, whose one field is declared as one of them and held as all.
pub(crate) fn inline_array(ty: Type<'_>) -> Option<Type<'_>> {
    let mut fields = ty.definition()?.fields();
    let (Some(only), None) = (fields.next(), fields.next()) else {
        return None;
    };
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

/// The address of the global variable that holds a static field.
pub(super) fn address_of(member: Member<'_>) -> Option<u64> {
    global_of(member, member.owner().graph())?.address()
}

/// The global variable of `graph` that holds a static field.
pub(crate) fn global_of<'g>(member: Member<'_>, graph: &'g Graph) -> Option<Global<'g>> {
    let owner = member.owner().definition()?;
    let mut globals = graph
        .globals()
        .filter(|global| is_full_name(global.name_bytes(), owner, member));
    match (globals.next(), globals.next()) {
        (Some(only), None) => Some(only),
        _ => None,
    }
}

/// Whether `name` is `Owner::member` or `Owner.member`.
fn is_full_name(name: &[u8], owner: Definition<'_>, member: Member<'_>) -> bool {
    let separator = name
        .strip_prefix(owner.name_bytes())
        .and_then(|rest| rest.strip_suffix(member.name_bytes()));
    matches!(separator, Some(b"::" | b"."))
}
