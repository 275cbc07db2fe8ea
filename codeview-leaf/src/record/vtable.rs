//! Records that describe vtables.

use alloc::vec::Vec;

use nom::Parser;
use nom::bytes::complete::take;
use nom::multi::length_data;
use nom::number::complete::le_u32;

use super::column::{Column, Parsed, Written, put, read};
use super::schema::records;
use super::{Name, TypeIndexes};
use crate::{Leaf, TypeIndex};

records! {
    /// `LF_VTSHAPE`: the slots of a vtable.
    #[doc(alias = "LF_VTSHAPE")]
    struct VtableShape<'a> {
        /// The slots.
        slots: Slots<'a>,
    }

    /// `LF_VFTABLE`: one vtable of one class, with the symbol in each slot. Only MSVC writes these.
    #[doc(alias = "LF_VFTABLE")]
    struct Vtable<'a> {
        /// The class.
        owner: TypeIndex,
        /// The vtable of a base that this one starts from, or none.
        base: TypeIndex,
        /// The offset in the class of the pointer to it.
        offset: u32,
        /// The table's own mangled name, and then that of each method.
        names: Names<'a>,
    }

    /// `LF_VFTPATH`: the chain of bases that leads to a vtable.
    #[doc(alias = "LF_VFTPATH")]
    struct VtablePath<'a> {
        /// The bases.
        bases: TypeIndexes<'a>,
    }
}

/// The slots of a [`VtableShape`]: a 16-bit count, then four bits for each.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Slots<'a> {
    pub(crate) count: u16,
    pub(crate) kinds: &'a [u8],
}

impl<'a> Slots<'a> {
    /// How many there are.
    pub fn count(&self) -> u16 {
        self.count
    }

    /// The kind of each slot (`CV_VTS_desc_e`). On flat machines they are all alike.
    pub fn kinds(&self) -> impl Iterator<Item = u8> + use<'a> {
        self.kinds
            .iter()
            .flat_map(|pair| [pair >> 4, pair & 0xf])
            .take(self.count.into())
    }
}

impl<'a> Column<'a> for Slots<'a> {
    fn parse(input: &'a [u8], leaf: Leaf) -> Parsed<'a, Self> {
        let (rest, count) = read::<u16>(input, leaf)?;
        take(count.div_ceil(2))
            .map(|kinds| Self { count, kinds })
            .parse(rest)
    }

    fn write(self, leaf: Leaf, out: &mut Vec<u8>) -> Written {
        put(self.count, leaf, out)?;
        out.extend(self.kinds);
        Ok(())
    }
}

/// Names in a row, each with a NUL after it. In the file their total length comes first.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Names<'a>(pub &'a [u8]);

impl<'a> Names<'a> {
    /// The names, in order.
    pub fn iter(&self) -> impl Iterator<Item = Name<'a>> + use<'a> {
        self.0
            .split_inclusive(|&byte| byte == 0)
            .map(|name| Name(name.strip_suffix(&[0]).unwrap_or(name)))
    }
}

impl<'a> Column<'a> for Names<'a> {
    fn parse(input: &'a [u8], _: Leaf) -> Parsed<'a, Self> {
        length_data(le_u32).map(Self).parse_complete(input)
    }

    fn write(self, leaf: Leaf, out: &mut Vec<u8>) -> Written {
        put(self.0.len() as u32, leaf, out)?;
        out.extend(self.0);
        Ok(())
    }
}
