//! Numeric leaves: numbers of varying width.
//!
//! A 16-bit value below 0x8000 is the number itself. Any other is a leaf that gives the type of the bytes after it.

use alloc::vec::Vec;

use nom::Parser;
use nom::bytes::complete::take;
use nom::combinator::recognize;
use nom::multi::length_data;
use nom::number::complete::le_u16;

use super::column::{Column, Fault, Parsed, Written, array, put, read};
use super::name::terminated;
use crate::{Cause, Leaf};

/// A number in the form that the file gave it.
///
/// The form says nothing about the number's type in the source: MSVC writes an `int` enumerator of -1 as
/// `U32(0xffffffff)` or as `I8(-1)`. Read an enumerator with [`Numeric::read_as`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Numeric<'a> {
    /// A number below 0x8000, which needs no leaf.
    Small(u16),
    /// `LF_CHAR`.
    I8(i8),
    /// `LF_SHORT`.
    I16(i16),
    /// `LF_USHORT`.
    U16(u16),
    /// `LF_LONG`.
    I32(i32),
    /// `LF_ULONG`.
    U32(u32),
    /// `LF_QUADWORD`.
    I64(i64),
    /// `LF_UQUADWORD`.
    U64(u64),
    /// A 128-bit integer, a real or complex number, a decimal, a date or a string: the leaf and the bytes after it.
    Other(Leaf, &'a [u8]),
}

impl Default for Numeric<'_> {
    fn default() -> Self {
        Self::Small(0)
    }
}

impl Numeric<'_> {
    /// The value, if it is an integer that fits.
    #[inline]
    pub fn to_i128(self) -> Option<i128> {
        match self {
            Self::Small(value) | Self::U16(value) => Some(value.into()),
            Self::I8(value) => Some(value.into()),
            Self::I16(value) => Some(value.into()),
            Self::I32(value) => Some(value.into()),
            Self::U32(value) => Some(value.into()),
            Self::I64(value) => Some(value.into()),
            Self::U64(value) => Some(value.into()),
            Self::Other(Leaf::LF_OCTWORD, bytes) => bytes.try_into().ok().map(i128::from_le_bytes),
            Self::Other(Leaf::LF_UOCTWORD, bytes) => {
                u128::from_le_bytes(bytes.try_into().ok()?).try_into().ok()
            }
            Self::Other(..) => None,
        }
    }

    /// The value that an integer type of `size` bytes holds when it is assigned this number.
    ///
    /// ```
    /// # use codeview_leaf::record::Numeric;
    /// assert_eq!(Numeric::U32(0xffff_ffff).read_as(4, true), Some(-1));
    /// assert_eq!(Numeric::I8(-1).read_as(2, false), Some(0xffff));
    /// ```
    #[inline]
    pub fn read_as(self, size: u8, signed: bool) -> Option<i128> {
        let value = self.to_i128()?;
        if !(1..=16).contains(&size) {
            return None;
        }
        let unused = 128 - 8 * u32::from(size);
        if signed {
            Some(value << unused >> unused)
        } else {
            ((value << unused) as u128 >> unused).try_into().ok()
        }
    }
}

/// The shortest form.
impl From<u64> for Numeric<'_> {
    fn from(value: u64) -> Self {
        match value {
            0..0x8000 => Self::Small(value as u16),
            0x8000..=0xffff => Self::U16(value as u16),
            0x1_0000..=0xffff_ffff => Self::U32(value as u32),
            _ => Self::U64(value),
        }
    }
}

/// The shortest form.
impl From<i64> for Numeric<'_> {
    fn from(value: i64) -> Self {
        match value {
            0.. => Self::from(value as u64),
            -0x80..0 => Self::I8(value as i8),
            -0x8000..-0x80 => Self::I16(value as i16),
            -0x8000_0000..-0x8000 => Self::I32(value as i32),
            _ => Self::I64(value),
        }
    }
}

/// The value that follows a numeric leaf.
#[inline(never)]
fn tagged(input: &[u8], leaf: Leaf) -> Parsed<'_, Numeric<'_>> {
    let other = |bytes| Numeric::Other(leaf, bytes);
    let size: usize = match leaf {
        Leaf::LF_CHAR => return array.map(i8::from_le_bytes).map(Numeric::I8).parse(input),
        Leaf::LF_SHORT => return array.map(i16::from_le_bytes).map(Numeric::I16).parse(input),
        Leaf::LF_USHORT => return array.map(u16::from_le_bytes).map(Numeric::U16).parse(input),
        Leaf::LF_LONG => return array.map(i32::from_le_bytes).map(Numeric::I32).parse(input),
        Leaf::LF_ULONG => return array.map(u32::from_le_bytes).map(Numeric::U32).parse(input),
        Leaf::LF_QUADWORD => return array.map(i64::from_le_bytes).map(Numeric::I64).parse(input),
        Leaf::LF_UQUADWORD => return array.map(u64::from_le_bytes).map(Numeric::U64).parse(input),
        Leaf::LF_VARSTRING => {
            return recognize(length_data(le_u16))
                .map(other)
                .parse_complete(input);
        }
        Leaf::LF_UTF8STRING => return recognize(terminated).map(other).parse(input),
        Leaf::LF_REAL16 => 2,
        Leaf::LF_REAL32 => 4,
        Leaf::LF_REAL48 => 6,
        Leaf::LF_REAL64 | Leaf::LF_COMPLEX32 | Leaf::LF_DATE => 8,
        Leaf::LF_REAL80 => 10,
        Leaf::LF_REAL128
        | Leaf::LF_COMPLEX64
        | Leaf::LF_OCTWORD
        | Leaf::LF_UOCTWORD
        | Leaf::LF_DECIMAL => 16,
        Leaf::LF_COMPLEX80 => 20,
        Leaf::LF_COMPLEX128 => 32,
        _ => return Fault::UnknownNumeric(leaf).raise(),
    };
    take(size).map(other).parse(input)
}

impl<'a> Column<'a> for Numeric<'a> {
    #[inline(always)]
    fn parse(input: &'a [u8], leaf: Leaf) -> Parsed<'a, Self> {
        match read::<u16>(input, leaf)? {
            (rest, value @ 0..0x8000) => Ok((rest, Self::Small(value))),
            (rest, leaf) => tagged(rest, Leaf(leaf)),
        }
    }

    fn write(self, _: Leaf, out: &mut Vec<u8>) -> Written {
        let (leaf, bytes): (Leaf, &[u8]) = match self {
            Self::Small(value @ 0..0x8000) => (Leaf(value), &[]),
            Self::Small(value) | Self::U16(value) => (Leaf::LF_USHORT, &value.to_le_bytes()),
            Self::I8(value) => (Leaf::LF_CHAR, &value.to_le_bytes()),
            Self::I16(value) => (Leaf::LF_SHORT, &value.to_le_bytes()),
            Self::I32(value) => (Leaf::LF_LONG, &value.to_le_bytes()),
            Self::U32(value) => (Leaf::LF_ULONG, &value.to_le_bytes()),
            Self::I64(value) => (Leaf::LF_QUADWORD, &value.to_le_bytes()),
            Self::U64(value) => (Leaf::LF_UQUADWORD, &value.to_le_bytes()),
            Self::Other(leaf, bytes) if matches!(tagged(bytes, leaf), Ok(([], _))) => (leaf, bytes),
            Self::Other(..) => {
                return Err(Cause::Invalid(
                    "a numeric leaf has the wrong number of bytes",
                ));
            }
        };
        out.extend(leaf.0.to_le_bytes());
        out.extend(bytes);
        Ok(())
    }
}

#[cold]
#[inline(never)]
fn tagged_size(input: &[u8], leaf: Leaf) -> Parsed<'_, u64> {
    let (rest, number) = tagged(input, leaf)?;
    match number.to_i128().map(u64::try_from) {
        Some(Ok(size)) => Ok((rest, size)),
        _ => Fault::NotASize.raise(),
    }
}

/// A size or an offset. It is read from any integer leaf, and written in the shortest form, as compilers do.
impl<'a> Column<'a> for u64 {
    #[inline(always)]
    fn parse(input: &'a [u8], leaf: Leaf) -> Parsed<'a, Self> {
        match read::<u16>(input, leaf)? {
            (rest, value @ 0..0x8000) => Ok((rest, value.into())),
            (rest, leaf) => tagged_size(rest, Leaf(leaf)),
        }
    }

    fn write(self, leaf: Leaf, out: &mut Vec<u8>) -> Written {
        put(Numeric::from(self), leaf, out)
    }
}
