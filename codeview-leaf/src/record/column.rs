//! How one value is read and written. Records are built from these by the macros in `schema`.

use alloc::vec::Vec;

use nom::IResult;
use nom::error::{ErrorKind, ParseError};

use crate::{Cause, Guid, Leaf, TypeIndex};

pub(crate) type Parsed<'a, T> = IResult<&'a [u8], T, Fault>;

/// The parsers' error. It fits a register; the caller adds the offset.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Fault {
    Truncated,
    NotASize,
    UnknownNumeric(Leaf),
    UnknownLeaf,
}

impl ParseError<&[u8]> for Fault {
    #[inline]
    fn from_error_kind(_: &[u8], _: ErrorKind) -> Self {
        Self::Truncated
    }

    #[inline]
    fn append(_: &[u8], _: ErrorKind, other: Self) -> Self {
        other
    }
}

impl Fault {
    #[inline(always)]
    pub(crate) fn of(error: nom::Err<Self>) -> Self {
        match error {
            nom::Err::Error(fault) | nom::Err::Failure(fault) => fault,
            nom::Err::Incomplete(_) => Self::Truncated,
        }
    }

    #[inline(always)]
    pub(crate) fn raise<'a, T>(self) -> Parsed<'a, T> {
        Err(nom::Err::Error(self))
    }

    pub(crate) fn cause(self, leaf: Leaf) -> Cause {
        match self {
            Self::Truncated => Cause::Truncated,
            Self::NotASize => {
                Cause::Invalid("a size or offset is negative, too large or not an integer")
            }
            Self::UnknownNumeric(leaf) => Cause::UnknownNumeric(leaf),
            Self::UnknownLeaf => Cause::UnknownMember(leaf),
        }
    }
}

pub(crate) type Written = Result<(), Cause>;

/// Succeeds if `leaf` can hold the value that is being written.
pub(crate) fn fits(leaf: Leaf, fits: bool) -> Written {
    if fits {
        Ok(())
    } else {
        Err(Cause::UnexpectedLeaf(leaf))
    }
}

/// A value with a wire form. `Form` picks one where it has several.
///
/// `leaf` is the kind of the enclosing record. It is a constant wherever the code is inlined, so tests of it are free.
pub(crate) trait Column<'a, Form = Plain>: Sized {
    fn parse(input: &'a [u8], leaf: Leaf) -> Parsed<'a, Self>;
    fn write(self, leaf: Leaf, out: &mut Vec<u8>) -> Written;
}

/// The usual form.
pub(crate) struct Plain;
/// After two bytes of padding.
pub(crate) struct Padded;
/// In 16 bits.
pub(crate) struct Narrow;
/// The form of `LF_CLASS2` and its kin.
pub(crate) struct Wide;

/// The next `N` bytes. nom's own number parsers loop over single bytes, which costs the hot path a third of its speed.
#[inline(always)]
pub(crate) fn array<const N: usize>(input: &[u8]) -> Parsed<'_, [u8; N]> {
    match input.split_first_chunk() {
        Some((bytes, rest)) => Ok((rest, *bytes)),
        None => Fault::Truncated.raise(),
    }
}

/// Reads a value in its usual form.
#[inline(always)]
pub(crate) fn read<'a, T: Column<'a>>(input: &'a [u8], leaf: Leaf) -> Parsed<'a, T> {
    T::parse(input, leaf)
}

/// Writes a value in its usual form.
pub(crate) fn put<'a, T: Column<'a>>(value: T, leaf: Leaf, out: &mut Vec<u8>) -> Written {
    value.write(leaf, out)
}

macro_rules! little_endian {
    ($($ty:ty),*) => {$(
        impl<'a> Column<'a> for $ty {
            #[inline(always)]
            fn parse(input: &'a [u8], _: Leaf) -> Parsed<'a, Self> {
                array(input).map(|(rest, bytes)| (rest, Self::from_le_bytes(bytes)))
            }

            fn write(self, _: Leaf, out: &mut Vec<u8>) -> Written {
                out.extend(self.to_le_bytes());
                Ok(())
            }
        }
    )*};
}

// A `u64` column is a numeric leaf; see `numeric`.
little_endian!(u8, u16, u32, i32);

/// Gives tuple structs the wire form of the value that they wrap.
macro_rules! transparent {
    ($($ty:ident),*) => {$(
        impl<'a> $crate::record::column::Column<'a> for $ty {
            #[inline(always)]
            fn parse(input: &'a [u8], leaf: $crate::Leaf) -> $crate::record::column::Parsed<'a, Self> {
                $crate::record::column::read(input, leaf).map(|(rest, value)| (rest, Self(value)))
            }

            fn write(self, leaf: $crate::Leaf, out: &mut alloc::vec::Vec<u8>) -> $crate::record::column::Written {
                $crate::record::column::put(self.0, leaf, out)
            }
        }
    )*};
}
pub(crate) use transparent;

transparent!(TypeIndex, Guid);

impl<'a, const N: usize> Column<'a> for [u8; N] {
    #[inline(always)]
    fn parse(input: &'a [u8], _: Leaf) -> Parsed<'a, Self> {
        array(input)
    }

    fn write(self, _: Leaf, out: &mut Vec<u8>) -> Written {
        out.extend(self);
        Ok(())
    }
}

impl<'a> Column<'a, Padded> for TypeIndex {
    #[inline(always)]
    fn parse(input: &'a [u8], leaf: Leaf) -> Parsed<'a, Self> {
        read(array::<2>(input)?.0, leaf)
    }

    fn write(self, leaf: Leaf, out: &mut Vec<u8>) -> Written {
        out.extend([0, 0]);
        put(self, leaf, out)
    }
}

impl<'a> Column<'a, Narrow> for TypeIndex {
    #[inline]
    fn parse(input: &'a [u8], leaf: Leaf) -> Parsed<'a, Self> {
        read::<u16>(input, leaf).map(|(rest, index)| (rest, Self(index.into())))
    }

    fn write(self, leaf: Leaf, out: &mut Vec<u8>) -> Written {
        fits(leaf, self.0 <= 0xffff)?;
        put(self.0 as u16, leaf, out)
    }
}

/// A member count. It is only a hint, so one that does not fit is written as the largest that does.
impl<'a> Column<'a, Narrow> for u64 {
    #[inline(always)]
    fn parse(input: &'a [u8], leaf: Leaf) -> Parsed<'a, Self> {
        read::<u16>(input, leaf).map(|(rest, count)| (rest, count.into()))
    }

    fn write(self, leaf: Leaf, out: &mut Vec<u8>) -> Written {
        put(u16::try_from(self).unwrap_or(u16::MAX), leaf, out)
    }
}
