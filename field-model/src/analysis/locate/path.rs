//! Follows a path to its offset, and through pointers from one object to the next.

use super::location::{Location, Locations, Occupant};
use super::offset;
use super::step::{Budget, Step, require_offsets};
use super::subobject::{Reached, Subobject, why_undefined};
use crate::graph::{Definition, Language, Member, PointerKind, Shape, Type};
use crate::{Error, ErrorKind, Result, number};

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
    let followed = (!starts_as_number(position)).then(|| follow(root, address, position));
    // `a8h` is a number, unless a member has that name.
    let offset = match (followed, number::parse(position)) {
        (Some(Err(_)) | None, Ok(offset)) => offset,
        (Some(followed), _) => return followed,
        (None, Err(error)) => return Err(error),
    };
    let mut walk = Walk::new(root, address);
    walk.find(offset, "")?;
    Ok(Locations {
        question: position.to_owned(),
        starts_in_global: false,
        asked: Some(offset),
        found: walk.found,
    })
}

fn starts_as_number(text: &str) -> bool {
    text.starts_with(|c: char| c.is_ascii_digit() || c == '+')
}

/// Follows `path` from an object of type `root`, which lies at `address` if it is a global variable.
pub(super) fn follow<'g>(
    root: Type<'g>,
    address: Option<u64>,
    path: &str,
) -> Result<Locations<'g>> {
    root.definition().map_or(Ok(()), require_offsets)?;
    let (path, mut walk) = (path.trim(), Walk::new(root, address));
    let (mut rest, mut asked) = (path, None);
    while !rest.is_empty() {
        let walked = &path[..path.len() - rest.len()];
        let subject = if walked.is_empty() {
            root.to_string()
        } else {
            walked.trim_end_matches(':').to_owned()
        };
        if let Some(inside) = rest.strip_prefix('[') {
            rest = walk.index(inside, walked, &subject)?;
        } else {
            rest = walk.dereference(rest, walked, &subject)?;
            let has_arrow = path[..path.len() - rest.len()].ends_with("->");
            if has_arrow && starts_as_number(rest) && walk.language != Language::Rust {
                walk.find(
                    *asked.insert(number::parse(rest)?),
                    &path[..path.len() - rest.len()],
                )?;
                break;
            }
            rest = walk.member(rest, &subject)?;
        }
        if walk.here.offset.is_none() {
            let why = walk.here.via.and_then(|(_, owner)| owner.placed().err());
            let why =
                why.unwrap_or_else(|| format!("`{path}` leads through a member without an offset"));
            return Err(Error::new(
                ErrorKind::UnknownLayout,
                format!("the layout of `{root}` is unknown: {why}"),
            ));
        }
    }
    if asked.is_none() {
        walk.record(path);
    }
    Ok(Locations {
        question: path.to_owned(),
        starts_in_global: false,
        asked,
        found: walk.found,
    })
}

struct Walk<'g> {
    budget: Budget<'g>,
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

impl<'g> Walk<'g> {
    fn new(root: Type<'g>, address: Option<u64>) -> Self {
        let (budget, here) = (Budget::new(root), Subobject::new(root));
        let language = root
            .innermost()
            .definition()
            .map_or(root.graph().language(), Definition::language);
        Self {
            budget,
            here,
            address,
            language,
            at_static: None,
            is_beyond_array: false,
            found: Vec::new(),
        }
    }

    /// Ends a hop where the walk is.
    fn record(&mut self, path: &str) {
        let (Subobject { ty, .. }, offset) = (self.here, self.here.offset.unwrap_or(0));
        let step = self.here.via.map(|(step, _)| step);
        let occupant = if self.at_static.is_some() {
            Occupant::Static
        } else {
            Occupant::Member
        };
        let member = self.at_static.take().or(step.and_then(Step::member));
        self.found.push(Location {
            bits: member.and_then(Member::bits),
            hop: self.found.len(),
            address: self.address.and_then(|address| address.checked_add(offset)),
            member,
            language: self.language,
            is_beyond_array: std::mem::take(&mut self.is_beyond_array),
            ..Location::new(
                path,
                occupant,
                ty,
                offset,
                step.map_or_else(|| ty.size(), Step::size),
            )
        });
    }

    /// Ends the walk with what lives at `offset` in the object that it has reached.
    fn find(&mut self, offset: u64, prefix: &str) -> Result<()> {
        if let Some(why) = why_undefined(self.here.ty) {
            return Err(Error::new(ErrorKind::UnknownLayout, why));
        }
        let (hop, address) = (self.found.len(), self.address);
        // Another variable follows a global one, so no array goes on past its end.
        if address.is_some()
            && self
                .here
                .ty
                .size()
                .is_some_and(|size| size > 0 && offset >= size)
        {
            return Err(offset::past_the_end(self.here.ty, offset));
        }
        self.found.extend(
            offset::find(self.here.ty, offset, prefix)?
                .into_iter()
                .map(|found| Location {
                    hop,
                    address: address.and_then(|address| address.checked_add(found.offset)),
                    ..found
                }),
        );
        Ok(())
    }

    /// What the walk's place points to, if it is a pointer to an object, and whether `.` follows such a pointer.
    fn target(&self) -> Option<(Type<'g>, bool)> {
        match self.here.ty.storage().shape() {
            Shape::Pointer {
                kind: PointerKind::Member,
                ..
            } => None,
            Shape::Pointer { target, kind, .. } => Some((
                target,
                kind != PointerKind::Raw || self.language == Language::Rust,
            )),
            _ => None,
        }
    }

    /// Starts a new hop in the object that a pointer leads to.
    fn enter(&mut self, target: Type<'g>, walked: &str) {
        // A typedef of a pointer is nowhere, so it is no hop.
        if !walked.is_empty() || self.address.is_some() {
            self.record(walked);
        }
        (self.here, self.address) = (Subobject::new(target), None);
    }

    /// Takes the `.` or `->` off `rest`, and follows the pointer if there is one.
    fn dereference<'p>(&mut self, rest: &'p str, walked: &str, subject: &str) -> Result<&'p str> {
        let (has_arrow, ty) = (rest.starts_with("->"), self.here.ty);
        let rest = rest
            .strip_prefix("->")
            .or(rest.strip_prefix('.'))
            .unwrap_or(rest);
        let not_found = |message| Err(Error::new(ErrorKind::NotFound, message));
        match self.target() {
            Some((target, follows_dot)) if has_arrow || follows_dot || walked.is_empty() => {
                self.enter(target, walked)
            }
            Some(_) => {
                return not_found(format!(
                    "`{subject}` is a `{ty}`, whose target lies elsewhere; write `{subject}->{rest}`"
                ));
            }
            None if has_arrow && !walked.is_empty() => {
                return not_found(format!(
                    "`{subject}` is a `{ty}` and no pointer; write `.` to step into it"
                ));
            }
            None if self.at_static.is_some() => self.record(walked),
            None => {}
        }
        Ok(rest)
    }

    /// Follows the index that `rest` starts with, into an array or from a pointer.
    fn index<'p>(&mut self, rest: &'p str, walked: &str, subject: &str) -> Result<&'p str> {
        let unclosed = || {
            Error::new(
                ErrorKind::InvalidRequest,
                format!("the `[` after `{subject}` is not closed"),
            )
        };
        let (digits, rest) = rest.split_once(']').ok_or_else(unclosed)?;
        let index = number::parse(digits)?;
        match self
            .target()
            .filter(|(target, _)| target.size().is_some() || why_undefined(*target).is_some())
        {
            Some((target, _))
                if matches!(
                    self.here.ty.storage().shape(),
                    Shape::Pointer {
                        kind: PointerKind::Raw,
                        ..
                    }
                ) =>
            {
                self.enter(target, walked);
                self.here = self.here.nth(target, index);
            }
            _ => {
                if self.at_static.is_some() {
                    self.record(walked);
                }
                let is_beyond;
                (self.here, is_beyond) = self.here.element(index, subject)?;
                self.is_beyond_array |= is_beyond;
            }
        }
        Ok(rest)
    }

    /// Steps to the member that `rest` starts with.
    fn member<'p>(&mut self, rest: &'p str, subject: &str) -> Result<&'p str> {
        self.language = self
            .here
            .ty
            .definition()
            .map_or(self.language, Definition::language);
        let (reached, rest) = self.here.member(rest, subject, &mut self.budget)?;
        match reached {
            Reached::Inside(inside) => self.here = inside,
            Reached::Static(member) => {
                (self.here, self.at_static) = (Subobject::new(member.ty()), Some(member));
                self.address = address_of(member);
            }
        }
        Ok(rest)
    }
}

/// The address of the global variable that holds a static field.
pub(super) fn address_of(member: Member<'_>) -> Option<u64> {
    let owner = member.owner().definition()?;
    let is_it = |name: &[u8]| {
        let between = name
            .strip_prefix(owner.name_bytes())
            .and_then(|rest| rest.strip_suffix(member.name_bytes()));
        matches!(between, Some(b"::" | b"."))
    };
    let mut found = owner
        .graph()
        .globals()
        .filter(|global| is_it(global.name_bytes()));
    found.next().filter(|_| found.next().is_none())?.address()
}
