//! Reads one number or one string, without the cost of a whole reading.

use super::contents::Inside;
use super::lazy::{Contents, LazyValue};
use super::read_error::ReadError;
use super::scalars::{self, Characters};
use super::value::{Pointee, Value};
use crate::graph::Encoding;
use crate::limits;

/// So many characters are read first. Most strings are short, and the memory may be slow.
const FIRST_CHARACTERS: u64 = 64;

impl<'g> LazyValue<'_, 'g> {
    /// What [`read`](Self::read) gives for a number, a `bool`, an enum or a plain pointer, which is not followed. It is
    /// `None` for anything else.
    pub fn scalar(self) -> Result<Option<Value<'g>>, ReadError> {
        if self.pointer_kind().is_some() {
            if self.contents()?.is_some() {
                return Ok(None);
            }
            let address = self.bits()? as u64;
            return Ok(Some(Value::Pointer(address, Pointee::NotFollowed)));
        }
        let is_enum = self.ty.definition().is_some() && self.record().is_none();
        if !is_enum && self.ty.encoding().is_none() {
            return Ok(None);
        }
        match self.bits() {
            Ok(bits) => Ok(scalars::number(self.ty, bits)),
            Err(ReadError::Unrecognized) => Ok(None),
            Err(error) => Err(error),
        }
    }

    /// All the text of a string, or that up to the first null in an array of characters or behind a pointer to one.
    /// What is not valid UTF-8, UTF-16 or UTF-32 is U+FFFD.
    pub fn string(self) -> Result<String, ReadError> {
        let value = self.collection()?;
        if let Some(Contents::Text { first, length }) = value.contents()? {
            return first.whole_text(length, false);
        }
        if let Some((first, count)) = value.array() {
            let count = count.filter(|&count| count > 0);
            return first.whole_text(count.unwrap_or(u64::MAX), true);
        }
        match value.inside()? {
            Inside::Value(first) => first.whole_text(u64::MAX, true),
            Inside::Null | Inside::Empty => Err(ReadError::Empty),
            Inside::Itself => Err(ReadError::Unrecognized),
        }
    }

    /// The text of at most `length` characters that starts with this one.
    fn whole_text(self, length: u64, ends_at_null: bool) -> Result<String, ReadError> {
        // Text is also kept in bytes, and on Windows in `unsigned short`.
        let size = match (self.ty.encoding(), self.size()) {
            _ if self.indirection > 0 => None,
            (Some(Encoding::Signed), Some(1)) => Some(1),
            (Some(Encoding::Unsigned), Some(size @ (1 | 2))) => Some(size),
            _ => scalars::character_size(self.ty),
        };
        let size = size.ok_or(ReadError::Unrecognized)?;
        let characters = Characters {
            address: self.address,
            size,
            length,
            ends_at_null,
        };
        let mut limit = FIRST_CHARACTERS;
        loop {
            let read = characters.read(&self.inspector.process, self.ty.graph(), limit);
            let read = read.ok_or(ReadError::Absent(self.address))?;
            if !read.is_cut {
                return Ok(read.text);
            }
            let last = self.address.wrapping_add(limit.min(length) * size - 1);
            if limit >= length || !self.inspector.has_byte(last) {
                return Err(ReadError::Absent(last));
            }
            if limit >= limits::READ_WHOLE_TEXT {
                return Err(ReadError::damaged(format!(
                    "its text has more than {limit} characters"
                )));
            }
            limit *= 8;
        }
    }
}
