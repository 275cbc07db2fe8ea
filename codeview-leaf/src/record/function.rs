//! Function types, their argument lists, and lists of overloads.

use alloc::vec::Vec;
use core::fmt;

use nom::bytes::complete::take;

use super::Attributes;
use super::column::{Column, Narrow, Padded, Parsed, Written, fits, put, read, transparent};
use super::schema::records;
use crate::bytes::words;
use crate::{Leaf, TypeIndex};

records! {
    /// `LF_PROCEDURE`: the type of a free function.
    #[doc(alias = "LF_PROCEDURE")]
    struct Procedure {
        /// What it returns.
        returns: TypeIndex,
        /// How it is called.
        convention: CallingConvention,
        /// Bit 0: it returns a class through a hidden pointer.
        options: u8,
        /// The number of arguments.
        count: u16,
        /// An [`ArgumentList`].
        arguments: TypeIndex,
    }

    /// `LF_MFUNCTION`: the type of a method.
    #[doc(alias = "LF_MFUNCTION")]
    struct MemberFunction {
        /// What it returns.
        returns: TypeIndex,
        /// The class that declares it.
        class: TypeIndex,
        /// The type of `this`; none in a static method.
        this: TypeIndex,
        /// How it is called.
        convention: CallingConvention,
        /// Bit 0: it returns a class through a hidden pointer. Bit 1: a constructor. Bit 2: one with virtual bases.
        options: u8,
        /// The number of arguments, without `this`.
        count: u16,
        /// An [`ArgumentList`].
        arguments: TypeIndex,
        /// The offset in the class of the base that `this` points to on entry.
        this_adjustment: i32,
    }

    /// `LF_ARGLIST`: the arguments of a function.
    #[doc(alias = "LF_ARGLIST")]
    struct ArgumentList<'a> {
        /// Their types. [`TypeIndex::NONE`] at the end stands for `...`.
        arguments: TypeIndexes<'a>,
    }

    /// One method of a [`MethodList`].
    struct Overload {
        /// Its access, and whether it is virtual or static.
        attributes: Attributes,
        /// A [`MemberFunction`].
        ty: TypeIndex as Padded,
        /// The byte offset of its slot in the vtable, if it takes a new one.
        vtable_offset: Option<u32> where Attributes::introduces_virtual(attributes),
    }

    /// `LF_LABEL`: the type of a code label in assembly.
    #[doc(alias = "LF_LABEL")]
    struct Label {
        /// 0 for near, 4 for far.
        mode: u16,
    }
}

/// How a function is called.
#[doc(alias = "CV_call_e")]
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct CallingConvention(pub u8);

transparent!(CallingConvention);

impl CallingConvention {
    /// The keyword that selects it, such as `__stdcall`, if there is one.
    pub fn keyword(self) -> Option<&'static str> {
        Some(match self.0 {
            0x00 | 0x01 => "__cdecl",
            0x02 | 0x03 => "__pascal",
            0x04 | 0x05 => "__fastcall",
            0x07 | 0x08 => "__stdcall",
            0x09 | 0x0a => "__syscall",
            0x0b => "__thiscall",
            0x16 => "__clrcall",
            0x18 => "__vectorcall",
            0x19 => "__swiftcall",
            _ => return None,
        })
    }
}

/// Type indexes in a row. In the file their count comes first.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub struct TypeIndexes<'a>(pub(crate) &'a [u8]);

impl<'a> TypeIndexes<'a> {
    /// The indexes, in order.
    #[inline]
    pub fn iter(&self) -> impl ExactSizeIterator<Item = TypeIndex> + Clone + use<'a> {
        words(self.0).map(TypeIndex)
    }

    /// How many there are.
    #[inline]
    pub fn len(&self) -> usize {
        self.0.len() / 4
    }

    /// Whether there are none.
    #[inline]
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    #[inline]
    fn take(input: &'a [u8], count: u32) -> Parsed<'a, Self> {
        take((count as usize).saturating_mul(4))(input).map(|(rest, bytes)| (rest, Self(bytes)))
    }
}

impl fmt::Debug for TypeIndexes<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_list().entries(self.iter()).finish()
    }
}

impl<'a> Column<'a> for TypeIndexes<'a> {
    #[inline]
    fn parse(input: &'a [u8], leaf: Leaf) -> Parsed<'a, Self> {
        let (rest, count) = read(input, leaf)?;
        Self::take(rest, count)
    }

    fn write(self, leaf: Leaf, out: &mut Vec<u8>) -> Written {
        put(self.len() as u32, leaf, out)?;
        out.extend(self.0);
        Ok(())
    }
}

impl<'a> Column<'a, Narrow> for TypeIndexes<'a> {
    fn parse(input: &'a [u8], leaf: Leaf) -> Parsed<'a, Self> {
        let (rest, count) = read::<u16>(input, leaf)?;
        Self::take(rest, count.into())
    }

    fn write(self, leaf: Leaf, out: &mut Vec<u8>) -> Written {
        fits(leaf, self.len() <= 0xffff)?;
        put(self.len() as u16, leaf, out)?;
        out.extend(self.0);
        Ok(())
    }
}

/// `LF_METHODLIST`: the overloads of one method. They fill the record, so there is no count.
#[doc(alias = "LF_METHODLIST")]
#[derive(Clone, Copy, Debug, Eq)]
pub struct MethodList<'a>(pub(crate) &'a [u8]);

/// The two bytes of padding in each overload may hold anything, and do not count.
impl PartialEq for MethodList<'_> {
    fn eq(&self, other: &Self) -> bool {
        self.iter().eq(other.iter())
    }
}

impl<'a> MethodList<'a> {
    /// The overloads, in order. They were checked when the record was parsed.
    #[inline]
    pub fn iter(&self) -> impl Iterator<Item = Overload> + Clone + use<'a> {
        let mut input = self.0;
        core::iter::from_fn(move || {
            let (rest, overload) = read(input, Leaf::LF_METHODLIST).ok()?;
            input = rest;
            Some(overload)
        })
    }
}

impl<'a> Column<'a> for MethodList<'a> {
    #[inline]
    fn parse(input: &'a [u8], leaf: Leaf) -> Parsed<'a, Self> {
        let mut rest = input;
        while !rest.is_empty() {
            rest = read::<Overload>(rest, leaf)?.0;
        }
        Ok((rest, Self(input)))
    }

    fn write(self, leaf: Leaf, out: &mut Vec<u8>) -> Written {
        self.iter()
            .try_for_each(|overload| put(overload, leaf, out))
    }
}
