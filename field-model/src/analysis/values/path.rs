//! Follows a path, such as `.users[1].name`, through members, pointers and containers.

use super::contents::{Inside, Key, elements_of};
use super::lazy::{Complete, Contents, Inspector, LazyValue};
use super::read_error::ReadError;
use crate::analysis::locate::{Reached, find_member_in_base, global_of};
use crate::budget::Budget;
use crate::graph::{Global, Member, Variant};
use crate::walk::{Step, Subobject};
use crate::{Error, ErrorKind, Result, limits, number};

/// Why a path leads to no value.
pub(super) enum PathError {
    /// It fits no object of the type.
    Misfit(Error),
    /// It does not fit what this object holds: a pointer is null, an index too high, or another variant live.
    NotHere(Error),
    /// An object on the way, which has this name, cannot be read.
    Unread(String, ReadError),
}

impl From<PathError> for Error {
    fn from(error: PathError) -> Self {
        match error {
            PathError::Misfit(error) | PathError::NotHere(error) => error,
            PathError::Unread(subject, error) => error.about(&subject),
        }
    }
}

impl From<Error> for PathError {
    fn from(error: Error) -> Self {
        Self::Misfit(error)
    }
}

/// The way along a path.
pub(super) struct Trail<'p, 'g> {
    /// What has been reached.
    pub(super) value: LazyValue<'p, 'g>,
    /// The objects that it lies in, the outermost first. A pointer on the path starts them anew.
    pub(super) around: Vec<LazyValue<'p, 'g>>,
    /// What messages call the value.
    pub(super) name: String,
}

impl<'p, 'g> LazyValue<'p, 'g> {
    /// Its member `name`, which may be inherited. A member of what a pointer or a wrapper holds is found too.
    pub fn member(self, name: &str) -> Result<Self> {
        self.path(name)
    }

    /// The element of an array, a string, a sequence or a set that has this position, or the object so many after the
    /// one that a pointer leads to. For a map, it is the value that has this key.
    pub fn element(self, index: u64) -> Result<Self> {
        self.by_key(Key::Integer(index.into()))
    }

    /// As [`element`](Self::element), for a key or a distance that may be negative.
    pub fn signed_element(self, index: i128) -> Result<Self> {
        self.by_key(Key::Integer(index))
    }

    /// The value in a map whose key is this string, or the enumerator of this name.
    pub fn get(self, key: &str) -> Result<Self> {
        self.by_key(Key::Text(key))
    }

    fn by_key(self, key: Key<'_>) -> Result<Self> {
        let mut trail = self.trail();
        trail.index(key)?;
        Ok(trail.value)
    }

    /// What a pointer or a smart pointer leads to, or a wrapper holds. It is an error if there is nothing.
    pub fn dereference(self) -> Result<Self> {
        let mut trail = self.trail();
        trail.dereference()?;
        Ok(trail.value)
    }

    /// What a path from it leads to: `users[1].name`, `owner->age`, `counts["a"]`.
    pub fn path(self, path: &str) -> Result<Self> {
        if let Some(field) = self.fixed_member(path) {
            return Ok(field);
        }
        let mut trail = self.trail();
        trail.follow(path)?;
        Ok(trail.value)
    }

    fn trail(self) -> Trail<'p, 'g> {
        Trail::new(self, self.type_name())
    }
}

impl<'p, 'g> Trail<'p, 'g> {
    pub(super) fn new(value: LazyValue<'p, 'g>, name: impl Into<String>) -> Self {
        Self {
            value,
            around: Vec::new(),
            name: name.into(),
        }
    }

    pub(super) fn follow(&mut self, path: &str) -> Result<(), PathError> {
        let mut rest = path.trim();
        while !rest.is_empty() {
            let after = self.step(rest)?;
            if !rest.starts_with(['.', '[', '-'])
                && !self.name.is_empty()
                && !self.name.ends_with(':')
            {
                self.name.push('.');
            }
            self.name.push_str(&rest[..rest.len() - after.len()]);
            rest = after;
        }
        Ok(())
    }

    /// Takes the first step of `path`, and gives the rest.
    fn step<'t>(&mut self, path: &'t str) -> Result<&'t str, PathError> {
        if let Some(inside) = path.strip_prefix('[') {
            let (key, rest) = parse_key(inside, &self.name)?;
            self.index(key)?;
            return Ok(rest);
        }
        let Some(name) = path.strip_prefix("->") else {
            return self.member(path.strip_prefix('.').unwrap_or(path));
        };
        if !self.try_to_enter()? {
            let (subject, ty) = (&self.name, self.value.type_name());
            return Err(misfit(format!(
                "`{subject}` is a `{ty}` and no pointer; write `.` to step into it"
            )));
        }
        self.enter_all()?;
        self.member(name)
    }

    fn unread(&self, error: ReadError) -> PathError {
        PathError::Unread(self.name.clone(), error)
    }

    fn step_to(&mut self, part: LazyValue<'p, 'g>) {
        self.around.push(self.value);
        self.value = part;
    }

    fn jump_to(&mut self, target: LazyValue<'p, 'g>) {
        self.around.clear();
        self.value = target;
    }

    /// Goes through the pointer or the wrapper that has been reached, and tells whether it is one.
    fn try_to_enter(&mut self) -> Result<bool, PathError> {
        let state = match self.value.inside().map_err(|error| self.unread(error))? {
            Inside::Value(inner) => {
                self.jump_to(inner);
                return Ok(true);
            }
            Inside::Itself => return Ok(false),
            Inside::Null => "null",
            Inside::Empty => "empty",
        };
        Err(empty(format!("`{}` is {state}", self.name)))
    }

    /// Goes through pointers and wrappers, until what has been reached is neither.
    pub(super) fn enter_all(&mut self) -> Result<(), PathError> {
        for _ in 0..limits::READ_INDIRECTION {
            if !self.try_to_enter()? {
                break;
            }
        }
        Ok(())
    }

    pub(super) fn dereference(&mut self) -> Result<(), PathError> {
        if let Some((first, _)) = self.value.array() {
            self.step_to(first);
        } else if !self.try_to_enter()? {
            let (subject, ty) = (&self.name, self.value.type_name());
            return Err(misfit(format!("`{subject}` is a `{ty}` and no pointer")));
        }
        Ok(())
    }

    /// Steps to the member that `path` starts with. It is sought in the object, in its real class, and then in what it
    /// points to or wraps.
    fn member<'t>(&mut self, path: &'t str) -> Result<&'t str, PathError> {
        let mut wrappers = 0;
        loop {
            let missing = match self.inherited_member(self.value, path) {
                Err(PathError::Misfit(error)) if error.kind() == ErrorKind::NotFound => error,
                answer => return answer,
            };
            let real = self.value.most_derived();
            if real.ty != self.value.ty && !self.value.is_base {
                return self.inherited_member(real, path);
            }
            if let Some(rest) = self.variant_field(path)? {
                return Ok(rest);
            }
            wrappers += 1;
            if wrappers > limits::READ_INDIRECTION || !self.try_to_enter()? {
                return Err(missing.into());
            }
        }
    }

    /// Steps to a field of the live variant of a Rust enum, if any variant has the one that `path` starts with.
    fn variant_field<'t>(&mut self, path: &'t str) -> Result<Option<&'t str>, PathError> {
        let owner = self.value;
        let has_field = |variant: &Variant<'g>| {
            let payload = owner.reinterpret(variant.payload());
            Trail::new(payload, "").own_member(payload, path).is_ok()
        };
        let record = owner.record().filter(|record| record.has_variants());
        let Some(first) = record.and_then(|record| record.variants().find(has_field)) else {
            return Ok(None);
        };
        let live = owner.variant().map_err(|error| self.unread(error))?;
        let payload = self.payload(owner, if has_field(&live) { live } else { first })?;
        self.step_to(payload);
        self.own_member(payload, path).map(Some)
    }

    /// As [`own_member`](Self::own_member), and then in the bases that another module defines.
    fn inherited_member<'t>(
        &mut self,
        object: LazyValue<'p, 'g>,
        path: &'t str,
    ) -> Result<&'t str, PathError> {
        let missing = match self.own_member(object, path) {
            // An ambiguous name is no missing one.
            Err(PathError::Misfit(error))
                if object.record().is_some() && error.kind() != ErrorKind::InvalidRequest =>
            {
                error
            }
            answer => return answer,
        };
        for (base, address) in object.base_addresses() {
            if let Some(base) = object.defined_elsewhere(base, address) {
                match self.own_member(base, path) {
                    Err(PathError::Misfit(_)) => {}
                    answer => return answer,
                }
            }
        }
        Err(missing.into())
    }

    fn own_member<'t>(
        &mut self,
        object: LazyValue<'p, 'g>,
        path: &'t str,
    ) -> Result<&'t str, PathError> {
        if object.indirection > 0 {
            return Err(misfit(format!("`{}` has no members", self.name)));
        }
        let mut budget = Budget::new(limits::WALK_STEPS);
        let root = Subobject::new(object.ty);
        let (base, reached, rest) = find_member_in_base(root, path, &self.name, &mut budget)?;
        let step = match reached {
            Reached::Inside(inside) => inside.step(),
            Reached::Static(member) => {
                self.jump_to(object.inspector.static_member(member)?);
                return Ok(rest);
            }
        };
        let owner = object.base(&base).map_err(|error| self.unread(error))?;
        let part = match step {
            Some(Step::Member(member)) => owner.child(member),
            Some(Step::Variant(variant)) => Ok(self.payload(owner, variant)?),
            _ => Err(ReadError::Unrecognized),
        };
        let part = part.map_err(|error| self.unread(error))?;
        self.value = object;
        if base.is_base() {
            self.step_to(owner);
        }
        self.step_to(part);
        Ok(rest)
    }

    /// The fields of `variant`, which must be the live one of `owner`.
    fn payload(
        &self,
        owner: LazyValue<'p, 'g>,
        variant: Variant<'g>,
    ) -> Result<LazyValue<'p, 'g>, PathError> {
        let live = owner.variant().map_err(|error| self.unread(error))?;
        if live != variant {
            let (subject, live, asked) = (&self.name, live.name(), variant.name());
            return Err(empty(format!("`{subject}` is `{live}`, not `{asked}`")));
        }
        Ok(owner.reinterpret(variant.payload()))
    }

    fn index(&mut self, key: Key<'_>) -> Result<(), PathError> {
        for _ in 0..limits::READ_INDIRECTION {
            if let Some((first, count)) = self.value.array().or_else(|| self.value.inline_array()) {
                // An array of no or one element is how C writes one of any length.
                let index = self.position(key, count.filter(|&count| count > 1), misfit)?;
                let element = first.advance(index).map_err(|error| self.unread(error))?;
                self.step_to(element);
                return Ok(());
            }
            if self.value.has_pointer_arithmetic() {
                return self.index_from_pointer(key);
            }
            match self.value.contents().map_err(|error| self.unread(error))? {
                Some(contents @ (Contents::Map { .. } | Contents::Linked { .. })) => {
                    return self.index_into(contents, key);
                }
                Some(contents) if contents.length().is_some() => {
                    return self.index_into(contents, key);
                }
                _ if self.try_to_enter()? => {}
                _ => break,
            }
        }
        let (subject, ty) = (&self.name, self.value.type_name());
        Err(misfit(format!(
            "`{subject}` is a `{ty}`, which holds no elements"
        )))
    }

    fn index_from_pointer(&mut self, key: Key<'_>) -> Result<(), PathError> {
        let Key::Integer(index) = key else {
            return Err(self.no_map());
        };
        self.dereference()?;
        if index != 0 {
            let Some(size) = self.value.size() else {
                return Err(self.unread(ReadError::Unrecognized));
            };
            let distance = (index as u64).wrapping_mul(size);
            self.jump_to(self.value.at(self.value.address.wrapping_add(distance)));
        }
        Ok(())
    }

    fn index_into(&mut self, contents: Contents<'p, 'g>, key: Key<'_>) -> Result<(), PathError> {
        if let Contents::Map { entries, .. } = contents {
            for entry in entries {
                let (candidate, value) = entry.map_err(|error| self.unread(error))?;
                match candidate.is_key(key) {
                    Ok(true) => {
                        self.jump_to(value);
                        return Ok(());
                    }
                    Ok(false) => {}
                    Err(ReadError::Unrecognized) => {
                        let (subject, ty) = (&self.name, candidate.type_name());
                        return Err(misfit(format!(
                            "the keys of `{subject}` are of the type `{ty}`, which this one is not"
                        )));
                    }
                    Err(error) => return Err(self.unread(error)),
                }
            }
            return Err(not_here(format!("`{}` has no such key", self.name)));
        }
        let index = self.position(key, contents.length(), not_here)?;
        match nth(contents, index).map_err(|error| self.unread(error))? {
            Some(element) => self.jump_to(element),
            None => {
                let subject = &self.name;
                return Err(not_here(format!(
                    "no element of `{subject}` has the index {index}"
                )));
            }
        }
        Ok(())
    }

    /// `key` as a position among `count` elements. `error` makes the error for one that is too high.
    fn position(
        &self,
        key: Key<'_>,
        count: Option<u64>,
        error: fn(String) -> PathError,
    ) -> Result<u64, PathError> {
        let Key::Integer(index) = key else {
            return Err(self.no_map());
        };
        let subject = &self.name;
        match (u64::try_from(index), count) {
            (Ok(index), None) => Ok(index),
            (Ok(index), Some(count)) if index < count => Ok(index),
            (_, Some(count)) => Err(error(format!(
                "`{subject}` has {count} elements, so none has the index {index}"
            ))),
            (_, None) => Err(misfit(format!(
                "no element of `{subject}` has the index {index}"
            ))),
        }
    }

    fn no_map(&self) -> PathError {
        misfit(format!(
            "`{}` is no map, so an index must be a number",
            self.name
        ))
    }
}

impl<'g> Inspector<'_, 'g> {
    /// The variable that holds a static member.
    pub(super) fn static_member(&self, member: Member<'g>) -> Result<LazyValue<'_, 'g>> {
        let graph = member.owner().graph();
        let global =
            global_of(member, graph).or_else(|| global_of(member, self.process.whole(graph)));
        let Some(global) = global else {
            let (owner, name) = (member.owner(), member.name());
            let why = format!(
                "the file gives `{owner}::{name}` no address; it may be a constant, or in an unlinked object"
            );
            return Err(Error::new(ErrorKind::UnknownLayout, why));
        };
        self.variable(global)
    }

    pub(super) fn variable(&self, global: Global<'g>) -> Result<LazyValue<'_, 'g>> {
        let mut value = self.object(global.ty(), self.process.address_of(global)?);
        value.complete = Complete::Itself;
        // GCC takes the type from a declaration, which may lack the bound.
        if let Some((first, None | Some(0))) = value.array()
            && let Some((bytes, each)) = self.process.symbol_size(global).zip(first.size())
            && bytes.checked_rem(each) == Some(0)
        {
            value.bound = Some(bytes / each);
        }
        Ok(value)
    }
}

fn nth<'p, 'g>(
    contents: Contents<'p, 'g>,
    index: u64,
) -> Result<Option<LazyValue<'p, 'g>>, ReadError> {
    match contents {
        Contents::Text { first, .. } | Contents::Row { first, .. } => {
            first.advance(index).map(Some)
        }
        Contents::Indexed { element, .. } => element(index).map(Some),
        linked => {
            for (position, element) in (0..).zip(elements_of(linked)?) {
                let element = element?;
                if position == index {
                    return Ok(Some(element));
                }
            }
            Ok(None)
        }
    }
}

/// The key that `text` starts with, and what follows its `]`.
fn parse_key<'t>(text: &'t str, subject: &str) -> Result<(Key<'t>, &'t str)> {
    let not_closed = || {
        let message = format!("the `[` after `{subject}` is not closed");
        Error::new(ErrorKind::InvalidRequest, message)
    };
    if let Some(quoted) = text.trim_start().strip_prefix('"') {
        let (key, rest) = quoted.split_once("\"]").ok_or_else(not_closed)?;
        return Ok((Key::Text(key), rest));
    }
    if let Some(quoted) = text.trim_start().strip_prefix('\'')
        && let Some(character) = quoted.chars().next()
        && let Some(rest) = quoted[character.len_utf8()..].strip_prefix("']")
    {
        return Ok((Key::Integer(u32::from(character).into()), rest));
    }
    let (key, rest) = text.split_once(']').ok_or_else(not_closed)?;
    let key = key.trim();
    let key = match key.strip_prefix('-') {
        Some(digits) => Key::Integer(-i128::from(number::parse(digits)?)),
        None if key.starts_with(|first: char| first.is_alphabetic() || first == '_') => {
            Key::Text(key)
        }
        None => Key::Integer(number::parse(key)?.into()),
    };
    Ok((key, rest))
}

fn misfit(message: String) -> PathError {
    PathError::Misfit(Error::new(ErrorKind::NotFound, message))
}

fn empty(message: String) -> PathError {
    PathError::NotHere(Error::new(ErrorKind::NotFound, message).caused_by(ReadError::Empty))
}

fn not_here(message: String) -> PathError {
    PathError::NotHere(Error::new(ErrorKind::NotFound, message))
}
