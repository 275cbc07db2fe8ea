//! The heaps (II.24.2.3 to II.24.2.5) and the values that live in them.
//!
//! | stream | an index counts | an entry is |
//! |---|---|---|
//! | `#Strings` | bytes | UTF-8 up to a zero byte; an index may point into the middle of another entry |
//! | `#Blob`, `#US` | bytes | a compressed length, then that many bytes |
//! | `#GUID` | entries, from 1 | 16 bytes |
//!
//! Index 0 is the empty value, also when the heap is absent.

use alloc::{borrow::Cow, string::String};
use core::fmt;

use crate::{Error, ErrorKind, Result, limits::MAX_NAME_LENGTH, reader::Reader};

/// An index into `#Strings`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct StringIndex(pub u32);

/// An index into `#Blob`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct BlobIndex(pub u32);

/// An index into `#GUID`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct GuidIndex(pub u32);

/// Text borrowed from the input. It should be UTF-8, which is checked only when you ask for a `str`.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Name<'a>(pub(crate) &'a [u8]);

impl<'a> Name<'a> {
    /// The bytes, without a terminator.
    #[inline]
    pub fn as_bytes(self) -> &'a [u8] {
        self.0
    }

    /// Whether there are no bytes.
    #[inline]
    pub fn is_empty(self) -> bool {
        self.0.is_empty()
    }

    /// The text, if it is UTF-8.
    #[inline]
    pub fn to_str(self) -> Option<&'a str> {
        str::from_utf8(self.0).ok()
    }

    /// The text, with U+FFFD for bytes that are not UTF-8.
    pub fn to_string_lossy(self) -> Cow<'a, str> {
        String::from_utf8_lossy(self.0)
    }
}

impl<'a> From<&'a str> for Name<'a> {
    fn from(text: &'a str) -> Self {
        Self(text.as_bytes())
    }
}

impl PartialEq<&str> for Name<'_> {
    #[inline]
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
        fmt::Debug::fmt(&self.to_string_lossy(), f)
    }
}

/// Bytes borrowed from the input, which remember where they lie so that errors about them can say so.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Blob<'a> {
    bytes: &'a [u8],
    offset: usize,
}

impl<'a> Blob<'a> {
    #[inline]
    pub(crate) fn new(bytes: &'a [u8], offset: usize) -> Self {
        Self { bytes, offset }
    }

    /// The content, without its length prefix.
    #[inline]
    pub fn bytes(self) -> &'a [u8] {
        self.bytes
    }

    /// Where the content starts in the input.
    #[inline]
    pub fn offset(self) -> usize {
        self.offset
    }

    /// The part of `start..start + length` that is there.
    pub(crate) fn clamped(self, start: usize, length: usize) -> Self {
        let start = start.min(self.bytes.len());
        let rest = &self.bytes[start..];
        Self::new(&rest[..length.min(rest.len())], self.offset + start)
    }
}

impl<'a> From<&'a [u8]> for Blob<'a> {
    fn from(bytes: &'a [u8]) -> Self {
        Self::new(bytes, 0)
    }
}

/// A GUID, as stored: its first three groups are little-endian.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Guid(pub [u8; 16]);

impl fmt::Display for Guid {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for at in [3, 2, 1, 0, 5, 4, 7, 6, 8, 9, 10, 11, 12, 13, 14, 15] {
            let dash = if matches!(at, 5 | 7 | 8 | 10) {
                "-"
            } else {
                ""
            };
            write!(f, "{dash}{:02x}", self.0[at])?;
        }
        Ok(())
    }
}

#[inline(always)]
pub(crate) fn string<'a>(heap: &Blob<'a>, index: StringIndex) -> Result<Name<'a>> {
    if let Some(window) = heap
        .bytes
        .get(index.0 as usize..)
        .and_then(<[u8]>::first_chunk)
        && let Some(name) = window
            .get(..first_zero(window))
            .filter(|name| name.len() < WINDOW)
    {
        return Ok(Name(name));
    }
    long_or_last_string(heap, index.0)
}

/// Nearly every name is shorter than this.
const WINDOW: usize = 64;

/// The place of the first zero, or [`WINDOW`].
///
/// Names lie all over a large heap, so most are not in the cache. This compiles to a few vector instructions and no
/// branch, which lets the processor fetch the next names while it waits for this one.
#[inline(always)]
fn first_zero(window: &[u8; WINDOW]) -> usize {
    let (mut from_end, mut at) = (0, 0);
    while at < WINDOW {
        let here = u8::from(window[at] == 0).wrapping_neg() & (WINDOW - at) as u8;
        from_end = here.max(from_end);
        at += 1;
    }
    WINDOW - usize::from(from_end)
}

#[cold]
fn long_or_last_string<'a>(heap: &Blob<'a>, index: u32) -> Result<Name<'a>> {
    let window = heap.clamped(index as usize, MAX_NAME_LENGTH + 1);
    let kind = match memchr::memchr(0, window.bytes) {
        Some(length) => return Ok(Name(&window.bytes[..length])),
        None if window.bytes.is_empty() && index == 0 => return Ok(Name::default()),
        None if window.bytes.is_empty() => ErrorKind::OutsideHeap(index),
        None if window.bytes.len() > MAX_NAME_LENGTH => {
            ErrorKind::Limit("the length of a name", MAX_NAME_LENGTH)
        }
        None => ErrorKind::Truncated,
    };
    Err(Error::new("#Strings", window.offset, kind))
}

#[inline(always)]
pub(crate) fn blob<'a>(heap: Blob<'a>, index: u32, heap_name: &'static str) -> Result<Blob<'a>> {
    match heap.bytes.get(index as usize..) {
        Some(rest @ [_, ..]) => {
            Reader::new(Blob::new(rest, heap.offset + index as usize), heap_name).counted()
        }
        _ if index == 0 => Ok(heap),
        _ => Err(Error::new(
            heap_name,
            heap.offset,
            ErrorKind::OutsideHeap(index),
        )),
    }
}

pub(crate) fn guid(heap: Blob<'_>, index: GuidIndex) -> Result<Option<Guid>> {
    let Some(position) = index.0.checked_sub(1) else {
        return Ok(None);
    };
    match heap.bytes.as_chunks().0.get(position as usize) {
        Some(bytes) => Ok(Some(Guid(*bytes))),
        None => Err(Error::new(
            "#GUID",
            heap.offset,
            ErrorKind::OutsideHeap(index.0),
        )),
    }
}
