//! The image's own strings, and the built-in ones that every device holds.

use crate::limits::MAX_NAME_LENGTH;
use crate::{Cause, Image, Result, StringId, Table};

const BUILTIN_COUNT: usize = 860;

/// The lowest id of a built-in string, and so the limit of offsets into an image's own.
pub(crate) const FIRST_BUILTIN: usize = 0x1_0000 - BUILTIN_COUNT;

/// Line `n`, counted from 0, has the id `0xFFFF - n`.
static BUILTIN: [&str; BUILTIN_COUNT] = {
    let (mut lines, mut rest, mut line) =
        ([""; BUILTIN_COUNT], include_str!("builtin_strings.txt"), 0);
    while !rest.is_empty() {
        let mut len = 0;
        while rest.as_bytes()[len] != b'\n' {
            len += 1;
        }
        lines[line] = rest.split_at(len).0;
        rest = rest.split_at(len + 1).1;
        line += 1;
    }
    assert!(line == BUILTIN_COUNT);
    lines
};

impl StringId {
    /// The text, if this is one of the format's fixed strings, which take no room in an image.
    #[inline]
    pub fn builtin(self) -> Option<&'static str> {
        BUILTIN.get(usize::from(u16::MAX - self.0)).copied()
    }

    /// The id of a built-in string.
    pub fn of_builtin(text: &str) -> Option<Self> {
        BUILTIN
            .iter()
            .position(|&builtin| builtin == text)
            .map(|line| Self(u16::MAX - line as u16))
    }
}

#[derive(Clone)]
pub(crate) struct Strings<'a> {
    bytes: &'a [u8],
    /// The same bytes if all are UTF-8, else empty: one check of the heap is cheaper than one for each name.
    text: &'a str,
}

impl<'a> Strings<'a> {
    pub(crate) fn new(bytes: &'a [u8]) -> Self {
        // The processor refuses to write more than this, and it bounds the search for a terminator.
        let bytes = &bytes[..bytes.len().min(0x1_0000)];
        Self {
            bytes,
            text: str::from_utf8(bytes).unwrap_or_default(),
        }
    }

    /// Most names end within 16 bytes, where two words are quicker than a call to `memchr`.
    #[inline(always)]
    fn short(&self, start: usize) -> Option<&'a str> {
        const ONES: u64 = u64::from_ne_bytes([1; 8]);
        let zeros = |at: usize| {
            let word = u64::from_le_bytes(*self.text.as_bytes().get(at..at + 8)?.first_chunk()?);
            Some(word.wrapping_sub(ONES) & !word & ONES << 7)
        };
        let len = match zeros(start)? {
            0 => 8 + core::num::NonZero::new(zeros(start + 8)?)?.trailing_zeros() / 8,
            first => first.trailing_zeros() / 8,
        };
        self.text.get(start..start + len as usize)
    }
}

impl<'a> Image<'a> {
    /// The assembly's name.
    pub fn assembly_name(&self) -> Result<&'a str> {
        self.name(self.header().name)
    }

    /// A string that names something, and so is at most [`MAX_NAME_LENGTH`] bytes.
    #[inline(always)]
    pub fn name(&self, id: StringId) -> Result<&'a str> {
        match id.builtin().or_else(|| self.strings.short(id.0.into())) {
            Some(name) => Ok(name),
            None => self.own_string(id, MAX_NAME_LENGTH),
        }
    }

    /// A string of any length, such as a literal or an attribute's argument.
    pub fn string(&self, id: StringId) -> Result<&'a str> {
        id.builtin()
            .map_or_else(|| self.own_string(id, usize::from(u16::MAX)), Ok)
    }

    fn own_string(&self, id: StringId, limit: usize) -> Result<&'a str> {
        let start = usize::from(id.0);
        let fail = |cause| self.error(Table::Strings, start, cause);
        let rest = self
            .strings
            .bytes
            .get(start..)
            .filter(|rest| !rest.is_empty());
        let rest = rest.ok_or_else(|| self.no_such_offset(Table::Strings, id.0.into()))?;
        let len = memchr::memchr(0, &rest[..rest.len().min(limit + 1)]).ok_or_else(|| {
            fail(if rest.len() > limit {
                Cause::NameTooLong
            } else {
                Cause::Unterminated
            })
        })?;
        match self.strings.text.get(start..start + len) {
            Some(text) => Ok(text),
            None => str::from_utf8(&rest[..len]).map_err(|_| fail(Cause::Encoding)),
        }
    }
}
