//! A table of abbreviations, with all that can be decided once for the entries of each.
//!
//! A kernel has thousands of tables. gimli's own allocate for each abbreviation, and cannot hold more.

use std::collections::hash_map::Entry;
use std::ops::Range;

use foldhash::HashMap;
use gimli::{
    AttributeSpecification, EndianSlice, Endianity, Error, Reader as _, RunTimeEndian, UnitHeader,
    constants as dw,
};

use super::fixed_forms::FixedForms;
use super::item::Tag;

pub(super) type Reader<'a> = EndianSlice<'a, RunTimeEndian>;

pub(super) struct Abbreviation {
    pub(super) tag: gimli::DwTag,
    pub(super) item_tag: Option<Tag>,
    pub(super) has_children: bool,
    /// Whether its `DW_AT_location` is an expression, and not a list of them.
    pub(super) has_one_location: bool,
    pub(super) fixed: Option<FixedForms>,
    attributes: Range<usize>,
}

#[derive(Default)]
pub(super) struct Abbreviations {
    /// Those whose codes count up from 1, as compilers number them.
    in_order: Vec<Abbreviation>,
    others: HashMap<u64, Abbreviation>,
    attributes: Vec<AttributeSpecification>,
}

impl Abbreviations {
    /// Reads the table at the start of `rest`, for units with the encoding of `header`.
    pub(super) fn parse(
        mut rest: Reader<'_>,
        header: &UnitHeader<Reader<'_>>,
    ) -> gimli::Result<Self> {
        let mut table = Self::default();
        while !rest.is_empty() {
            let code = rest.read_uleb128()?;
            if code == 0 {
                break;
            }
            let abbreviation = table.parse_one(&mut rest, header)?;
            let next = table.in_order.len() as u64 + 1;
            if code == next && table.others.is_empty() {
                table.in_order.push(abbreviation);
            } else if code >= next
                && let Entry::Vacant(free) = table.others.entry(code)
            {
                free.insert(abbreviation);
            } else {
                return Err(Error::DuplicateAbbreviationCode(code));
            }
        }
        Ok(table)
    }

    fn parse_one(
        &mut self,
        rest: &mut Reader<'_>,
        header: &UnitHeader<Reader<'_>>,
    ) -> gimli::Result<Abbreviation> {
        let tag = match small_number(rest)? {
            0 => return Err(Error::AbbreviationTagZero),
            tag => gimli::DwTag(tag),
        };
        let has_children = match gimli::DwChildren(rest.read_u8()?) {
            dw::DW_CHILDREN_no => false,
            dw::DW_CHILDREN_yes => true,
            other => return Err(Error::InvalidAbbreviationChildren(other)),
        };
        let (start, mut has_one_location) = (self.attributes.len(), false);
        loop {
            let (name, form) = match (small_number(rest)?, small_number(rest)?) {
                (0, 0) => break,
                (0, _) => return Err(Error::AttributeNameZero),
                (_, 0) => return Err(Error::AttributeFormZero),
                (name, form) => (gimli::DwAt(name), gimli::DwForm(form)),
            };
            let mut constant = None;
            if form == dw::DW_FORM_implicit_const {
                constant = Some(rest.read_sleb128()?);
            }
            has_one_location |= name == dw::DW_AT_location
                && matches!(form, dw::DW_FORM_exprloc | dw::DW_FORM_block1);
            self.attributes
                .push(AttributeSpecification::new(name, form, constant));
        }
        let mut fixed = None;
        if rest.endian().is_little_endian() {
            fixed = FixedForms::of(&self.attributes[start..], |attribute| {
                attribute.size(header)
            });
        }
        Ok(Abbreviation {
            tag,
            item_tag: Tag::of(tag),
            has_children,
            has_one_location,
            fixed,
            attributes: start..self.attributes.len(),
        })
    }

    #[inline(always)]
    pub(super) fn get(&self, code: u64) -> Option<&Abbreviation> {
        let position = usize::try_from(code.wrapping_sub(1)).unwrap_or(usize::MAX);
        self.in_order
            .get(position)
            .or_else(|| self.others.get(&code))
    }

    #[inline(always)]
    pub(super) fn attributes(&self, abbreviation: &Abbreviation) -> &[AttributeSpecification] {
        &self.attributes[abbreviation.attributes.clone()]
    }
}

/// A tag, a name or a form. Nearly all take one byte.
#[inline(always)]
fn small_number(rest: &mut Reader<'_>) -> gimli::Result<u16> {
    match *rest.slice() {
        [byte @ ..0x80, ref after @ ..] => {
            *rest = Reader::new(after, rest.endian());
            Ok(byte.into())
        }
        _ => rest.read_uleb128_u16(),
    }
}
