//! The records of shader compilers: matrices, built-in objects, and qualifiers beyond those of C++.

use alloc::vec::Vec;

use nom::Parser;
use nom::bytes::complete::take;
use nom::combinator::recognize;
use nom::multi::fold_many_m_n;

use super::column::{Column, Parsed, Written, put, read};
use super::schema::records;
use super::{Name, Numeric, Qualifiers};
use crate::{Leaf, TypeIndex};

records! {
    /// `LF_MODIFIER_EX`: a type with a list of qualifiers.
    #[doc(alias = "LF_MODIFIER_EX")]
    struct ExtendedModifier<'a> {
        /// The type without the qualifiers.
        ty: TypeIndex,
        /// The qualifiers.
        modifiers: Modifiers<'a>,
    }

    /// `LF_MATRIX`: a matrix.
    #[doc(alias = "LF_MATRIX")]
    struct Matrix<'a> {
        /// The element.
        element: TypeIndex,
        /// The number of rows.
        rows: u32,
        /// The number of columns.
        columns: u32,
        /// The bytes from one row to the next if it is stored by rows, and else from one column to the next.
        stride: u32,
        /// Bit 0 is set if it is stored by rows.
        attributes: u8,
        /// Its length in bytes.
        size: u64,
        /// Its name.
        name: Name<'a>,
    }

    /// `LF_HLSL`: a type that is built into HLSL, such as a texture or a sampler.
    #[doc(alias = "LF_HLSL")]
    struct ShaderObject<'a> {
        /// The type that it holds, or none.
        element: TypeIndex,
        /// Which built-in type it is (`CV_builtin_e`).
        kind: u16,
        /// Numbers whose meaning depends on the kind.
        properties: ShaderProperties<'a>,
        /// Its size in bytes.
        size: u64,
    }
}

/// The qualifiers of an [`ExtendedModifier`]: a 16-bit count, then a 16-bit code for each.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Modifiers<'a>(&'a [u8]);

impl<'a> Modifiers<'a> {
    /// The codes (`CV_modifier_e`).
    pub fn iter(&self) -> impl Iterator<Item = u16> + use<'a> {
        self.0
            .as_chunks()
            .0
            .iter()
            .map(|code| u16::from_le_bytes(*code))
    }

    /// Those that C++ has too. The codes 1 to 3 are `const`, `volatile` and `__unaligned`.
    pub fn qualifiers(&self) -> Qualifiers {
        Qualifiers(
            self.iter()
                .filter(|code| (1..=3).contains(code))
                .fold(0, |bits, code| bits | 1 << (code - 1)),
        )
    }
}

impl<'a> Column<'a> for Modifiers<'a> {
    fn parse(input: &'a [u8], leaf: Leaf) -> Parsed<'a, Self> {
        let (rest, count) = read::<u16>(input, leaf)?;
        take(usize::from(count) * 2).map(Self).parse(rest)
    }

    fn write(self, leaf: Leaf, out: &mut Vec<u8>) -> Written {
        put((self.0.len() / 2) as u16, leaf, out)?;
        out.extend(self.0);
        Ok(())
    }
}

/// The properties of a [`ShaderObject`]: 16 bits, of which the low four count the numeric leaves that follow.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct ShaderProperties<'a> {
    header: u16,
    numbers: &'a [u8],
}

impl<'a> ShaderProperties<'a> {
    /// The numbers, in order.
    pub fn iter(&self) -> impl Iterator<Item = Numeric<'a>> + use<'a> {
        let mut input = self.numbers;
        core::iter::from_fn(move || {
            let (rest, number) = read(input, Leaf::LF_HLSL).ok()?;
            input = rest;
            Some(number)
        })
    }
}

impl<'a> Column<'a> for ShaderProperties<'a> {
    fn parse(input: &'a [u8], leaf: Leaf) -> Parsed<'a, Self> {
        let (rest, header) = read::<u16>(input, leaf)?;
        let count = usize::from(header & 0xf);
        let numbers = fold_many_m_n(
            count,
            count,
            |input| read::<Numeric<'a>>(input, leaf),
            || (),
            |(), _| (),
        );
        recognize(numbers)
            .map(|numbers| Self { header, numbers })
            .parse(rest)
    }

    fn write(self, leaf: Leaf, out: &mut Vec<u8>) -> Written {
        put(self.header, leaf, out)?;
        out.extend(self.numbers);
        Ok(())
    }
}
