//! Names: bytes that are usually, but not always, UTF-8.

use alloc::borrow::Cow;
use alloc::string::String;
use alloc::vec::Vec;
use core::fmt;

use nom::Parser;
use nom::multi::length_data;
use nom::number::complete::le_u8;

use super::column::{Column, Fault, Parsed, Written, fits};
use crate::{Cause, Leaf};

/// A name as the file has it. Older compilers wrote the system's code page, so it need not be UTF-8.
///
/// It prints with U+FFFD for what is not UTF-8. Control characters are printed as they are.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Name<'a>(pub &'a [u8]);

impl<'a> Name<'a> {
    /// The bytes, without their length or terminator.
    #[inline]
    pub fn as_bytes(self) -> &'a [u8] {
        self.0
    }

    /// The name as text, with U+FFFD for what is not UTF-8.
    pub fn to_string_lossy(self) -> Cow<'a, str> {
        String::from_utf8_lossy(self.0)
    }

    /// The last part of a path from any system. It is safe to join to a folder: it is never empty, `.` or `..`.
    pub fn file_name(self) -> Option<Self> {
        let last = self
            .0
            .rsplit(|byte| matches!(byte, b'/' | b'\\' | b':'))
            .next()?;
        (!matches!(last, b"" | b"." | b"..")).then_some(Self(last))
    }
}

impl<'a> From<&'a str> for Name<'a> {
    fn from(name: &'a str) -> Self {
        Self(name.as_bytes())
    }
}

impl PartialEq<&str> for Name<'_> {
    fn eq(&self, other: &&str) -> bool {
        self.0 == other.as_bytes()
    }
}

impl fmt::Display for Name<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&self.to_string_lossy())
    }
}

impl fmt::Debug for Name<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "\"{}\"", self.0.escape_ascii())
    }
}

/// The position of the first NUL among eight bytes.
#[inline(always)]
fn nul_in_word(bytes: &[u8; 8]) -> Option<usize> {
    let word = u64::from_le_bytes(*bytes);
    // A borrow can mark bytes after the first NUL, but never one before it.
    let nuls =
        word.wrapping_sub(u64::from_le_bytes([0x01; 8])) & !word & u64::from_le_bytes([0x80; 8]);
    (nuls != 0).then(|| nuls.trailing_zeros() as usize / 8)
}

/// The position of the first NUL. Most names are so short that calling `memchr` costs more than the search.
#[inline(always)]
fn find_nul(input: &[u8]) -> Option<usize> {
    const INLINE_BYTES: usize = 32;
    for start in (0..INLINE_BYTES).step_by(8) {
        let Some(word) = input[start..].first_chunk() else {
            // The last name of a record ends here. A read that overlaps the one before spares a loop.
            return match input.last_chunk() {
                Some(last) => nul_in_word(last).map(|at| input.len() - 8 + at),
                None => input.iter().position(|&byte| byte == 0),
            };
        };
        if let Some(at) = nul_in_word(word) {
            return Some(start + at);
        }
    }
    memchr::memchr(0, &input[INLINE_BYTES..]).map(|at| INLINE_BYTES + at)
}

#[inline(always)]
pub(crate) fn terminated(input: &[u8]) -> Parsed<'_, Name<'_>> {
    match find_nul(input).and_then(|len| input.split_at_checked(len)) {
        Some((name, [_, rest @ ..])) => Ok((rest, Name(name))),
        _ => Fault::Truncated.raise(),
    }
}

#[inline]
pub(crate) fn counted(input: &[u8]) -> Parsed<'_, Name<'_>> {
    length_data(le_u8).map(Name).parse_complete(input)
}

impl<'a> Column<'a> for Name<'a> {
    #[inline(always)]
    fn parse(input: &'a [u8], leaf: Leaf) -> Parsed<'a, Self> {
        if leaf.has_counted_names() {
            counted(input)
        } else {
            terminated(input)
        }
    }

    fn write(self, leaf: Leaf, out: &mut Vec<u8>) -> Written {
        if leaf.has_counted_names() {
            fits(leaf, self.0.len() <= 0xff)?;
            out.push(self.0.len() as u8);
            out.extend(self.0);
        } else if self.0.contains(&0) {
            return Err(Cause::Invalid("a name holds a NUL"));
        } else {
            out.extend(self.0);
            out.push(0);
        }
        Ok(())
    }
}
