//! Asks the container families what a value holds, and finds one element of it.

use super::lazy::{Contents, Items, LazyValue};
use super::read_error::ReadError;
use super::scalars;
use crate::graph::PointerKind;
use crate::limits;

/// What stands between the brackets of a path.
#[derive(Clone, Copy, Debug)]
pub(super) enum Key<'t> {
    /// A position, or the key of a map.
    Integer(i128),
    /// The key of a map: a string, or the name of an enumerator.
    Text(&'t str),
}

/// What lies one step inside a value.
pub(super) enum Inside<'p, 'g> {
    /// What a pointer leads to, or a wrapper holds.
    Value(LazyValue<'p, 'g>),
    /// It is a null pointer.
    Null,
    /// It is a wrapper that holds nothing.
    Empty,
    /// It is no pointer and no wrapper.
    Itself,
}

impl<'p, 'g> LazyValue<'p, 'g> {
    /// What it holds, if it is a container that a [family](super::ContainerFamily) knows.
    pub fn contents(self) -> Result<Option<Contents<'p, 'g>>, ReadError> {
        if self.inspector.settings.is_raw || self.indirection > 0 || self.is_unsized {
            return Ok(None);
        }
        let Some(template) = self.inspector.names.template(self.ty) else {
            return Ok(None);
        };
        for family in &self.inspector.families.0 {
            match family.contents(&template, self) {
                Err(ReadError::Unrecognized) => {}
                answer => return answer.map(Some),
            }
        }
        Ok(None)
    }

    /// As [`contents`](Self::contents), for an array too.
    fn array_or_contents(self) -> Result<Contents<'p, 'g>, ReadError> {
        let Some((first, count)) = self.array().or_else(|| self.inline_array()) else {
            return self.contents()?.ok_or(ReadError::Unrecognized);
        };
        let length = count.filter(|&count| count > 0).ok_or_else(without_bound)?;
        Ok(Contents::Row { first, length })
    }

    /// The elements of a .NET `[InlineArray]`.
    pub(super) fn inline_array(self) -> Option<(Self, Option<u64>)> {
        self.reinterpret(crate::analysis::locate::inline_array(self.ty)?)
            .array()
    }

    /// The number of elements of an array, a string, a sequence, a set or a map.
    pub fn length(self) -> Result<u64, ReadError> {
        let contents = self.array_or_contents()?;
        if let Some(length) = contents.length() {
            return Ok(length);
        }
        match contents {
            Contents::Map { mut entries, .. } => {
                entries.try_fold(0, |count, entry| entry.map(|_| count + 1))
            }
            other => elements_of(other)?.try_fold(0, |count, element| element.map(|_| count + 1)),
        }
    }

    /// The elements of an array, a string, a sequence or a set.
    pub fn elements(self) -> Result<Items<'p, Self>, ReadError> {
        elements_of(self.array_or_contents()?)
    }

    /// What an [index](Self::element) applies to: itself, or what it holds if it is a reference, a smart pointer or a
    /// wrapper.
    pub fn collection(mut self) -> Result<Self, ReadError> {
        for _ in 0..limits::READ_INDIRECTION {
            if self.has_pointer_arithmetic() {
                break;
            }
            self = match self.inside()? {
                Inside::Value(inner) => inner,
                Inside::Null | Inside::Empty => return Err(ReadError::Empty),
                Inside::Itself => break,
            };
        }
        Ok(self)
    }

    /// Whether it is a pointer that is null, or a wrapper that holds nothing.
    pub fn is_null(self) -> Result<bool, ReadError> {
        Ok(matches!(self.inside()?, Inside::Null | Inside::Empty))
    }

    /// Goes one step through a pointer, a smart pointer or a wrapper.
    pub(super) fn inside(self) -> Result<Inside<'p, 'g>, ReadError> {
        let target = match self.contents()? {
            Some(Contents::Pointer { target, .. }) => target,
            Some(Contents::Inner(value) | Contents::Alternative { value, .. }) => {
                return Ok(Inside::Value(value));
            }
            Some(Contents::Empty) => return Ok(Inside::Empty),
            Some(_) => return Ok(Inside::Itself),
            None if self.pointer_kind() == Some(PointerKind::Object) => {
                let why = "it refers to a .NET object, which is not followed";
                return Err(ReadError::Unknown(why.to_owned()));
            }
            None if self.pointer_kind().is_some() => self.pointee()?,
            None => {
                return match self.some() {
                    Ok(value) => Ok(value.map_or(Inside::Empty, Inside::Value)),
                    Err(ReadError::Unrecognized) => Ok(Inside::Itself),
                    Err(error) => Err(error),
                };
            }
        };
        if target.address == 0 {
            return Ok(Inside::Null);
        }
        Ok(Inside::Value(target))
    }

    /// Whether `[]` counts from its target, as in C. Through a reference, it reaches into the target.
    pub(super) fn has_pointer_arithmetic(self) -> bool {
        let name = self.ty.typedef().map(|typedef| typedef.name_bytes());
        let is_rust_reference = self.indirection == 0
            && name.is_some_and(|name| name.starts_with(b"&") || name.starts_with(b"alloc::"));
        self.pointer_kind() == Some(PointerKind::Raw) && !is_rust_reference
    }

    /// Whether this key of a map is `key`.
    pub(super) fn is_key(self, key: Key<'_>) -> Result<bool, ReadError> {
        let wanted = match key {
            Key::Integer(wanted) => return Ok(self.integer()? == wanted),
            Key::Text(wanted) => wanted,
        };
        if let Some(Contents::Text { first, length }) = self.contents()? {
            // No character of UTF-8 is shorter than one of another form.
            if length > wanted.len() as u64 {
                return Ok(false);
            }
            let text = first.text(length, length);
            return Ok(text.ok_or(ReadError::Absent(first.address))?.text == wanted);
        }
        let value = self.integer()?;
        let owner = self.ty.definition().ok_or(ReadError::Unrecognized)?;
        Ok(owner.value_name(value).is_some_and(|name| name == wanted))
    }

    /// The text of `length` characters that starts with this one, of which at most `limit` are read.
    pub(super) fn text(self, length: u64, limit: u64) -> Option<super::value::Text> {
        let size = self.size().filter(|size| matches!(size, 1 | 2 | 4))?;
        let characters = scalars::Characters {
            address: self.address,
            size,
            length,
            ends_at_null: false,
        };
        characters.read(&self.inspector.process, self.ty.graph(), limit)
    }
}

pub(super) fn without_bound() -> ReadError {
    ReadError::Unknown("it is an array whose length is not recorded".to_owned())
}

pub(super) fn elements_of<'p, 'g>(
    contents: Contents<'p, 'g>,
) -> Result<Items<'p, LazyValue<'p, 'g>>, ReadError> {
    Ok(match contents {
        Contents::Text { first, length } | Contents::Row { first, length } => {
            until_error((0..length).map(move |index| first.advance(index)))
        }
        Contents::Indexed { element, length } => until_error((0..length).map(element)),
        Contents::Linked { elements, .. } => elements,
        _ => return Err(ReadError::Unrecognized),
    })
}

/// The same items, up to and with the first error.
pub(super) fn until_error<'p, T>(
    mut items: impl Iterator<Item = Result<T, ReadError>> + 'p,
) -> Items<'p, T> {
    let mut has_failed = false;
    Box::new(std::iter::from_fn(move || {
        if has_failed {
            return None;
        }
        let item = items.next()?;
        has_failed = item.is_err();
        Some(item)
    }))
}
