//! `LF_FIELDLIST`: members, one after another.
//!
//! Padding brings each member to a multiple of four bytes. A padding byte is 0xf0 plus the distance to the next member,
//! so three of them read `f3 f2 f1`. No known member's leaf has a low byte that large.

use alloc::vec::Vec;
use core::iter::FusedIterator;

use nom::combinator::rest;

use super::Member;
use super::column::{Column, Fault, Parsed, Written, read};
use crate::{Error, Leaf, Result, TypeIndex};

/// The size of an `LF_INDEX` member.
pub(crate) const CONTINUATION_SIZE: usize = 8;

/// `LF_FIELDLIST`: the members of a class, union or enum, or as many of them as one record holds.
#[doc(alias = "LF_FIELDLIST")]
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct FieldList<'a> {
    pub(crate) index: TypeIndex,
    pub(crate) data: &'a [u8],
}

impl<'a> FieldList<'a> {
    /// The members in this record, a [`Member::Continuation`] among them if the list goes on.
    ///
    /// An error is the last item, since nothing tells where the member after it starts.
    #[inline]
    pub fn members(&self) -> ListMembers<'a> {
        ListMembers {
            list: *self,
            rest: self.data,
        }
    }
}

impl<'a> Column<'a> for FieldList<'a> {
    #[inline]
    fn parse(input: &'a [u8], _: Leaf) -> Parsed<'a, Self> {
        rest(input).map(|(rest, data)| {
            (
                rest,
                Self {
                    index: TypeIndex::NONE,
                    data,
                },
            )
        })
    }

    fn write(self, _: Leaf, out: &mut Vec<u8>) -> Written {
        out.extend(self.data);
        Ok(())
    }
}

/// The iterator of [`FieldList::members`].
#[derive(Clone, Debug)]
pub struct ListMembers<'a> {
    list: FieldList<'a>,
    rest: &'a [u8],
}

impl<'a> ListMembers<'a> {
    /// The same members, each with the leaf that it was written as.
    pub fn with_leaves(mut self) -> impl Iterator<Item = Result<(Leaf, Member<'a>)>> {
        core::iter::from_fn(move || self.next_with_leaf())
    }

    #[inline]
    pub(crate) fn list(&self) -> FieldList<'a> {
        self.list
    }

    /// The next member of any kind, or the reason why there is none.
    #[cold]
    #[inline(never)]
    fn next_with_leaf(&mut self) -> Option<Result<(Leaf, Member<'a>)>> {
        loop {
            let (leaf, fault) = match self.rest.split_first_chunk() {
                Some((leaf, columns)) => {
                    let leaf = Leaf(u16::from_le_bytes(*leaf));
                    match read(columns, leaf) {
                        Ok((rest, member)) => {
                            self.rest = skip_padding(rest);
                            return Some(Ok((leaf, member)));
                        }
                        Err(error) => (leaf, Fault::of(error)),
                    }
                }
                None if self.rest.is_empty() => return None,
                None => (Leaf(0), Fault::Truncated),
            };
            match recover(
                self.list.index,
                self.list.data.len(),
                self.rest,
                leaf,
                fault,
            ) {
                Ok(rest) => self.rest = rest,
                Err(error) => {
                    self.rest = &[];
                    return Some(Err(error));
                }
            }
        }
    }
}

/// Skips the padding that compilers write.
#[inline(always)]
fn skip_padding(input: &[u8]) -> &[u8] {
    let Some(&byte) = input.first() else {
        return input;
    };
    // Whether a member is padded is as good as random, so a table does better than a branch.
    static SKIP: [u8; 256] = {
        let mut skip = [0; 256];
        (skip[0xf1], skip[0xf2], skip[0xf3]) = (1, 2, 3);
        skip
    };
    match input.split_at_checked(SKIP[usize::from(byte)].into()) {
        Some((_, rest)) => rest,
        None => {
            crate::cold_path();
            &[]
        }
    }
}

/// Skips longer padding, which the format allows, or else reports the member at the start of `rest`.
///
/// An unknown leaf such as 0x15ff also starts with a byte over 0xf0. Padding is told from it by its counting down.
#[cold]
fn recover(
    list: TypeIndex,
    list_len: usize,
    rest: &[u8],
    leaf: Leaf,
    fault: Fault,
) -> Result<&[u8]> {
    match *rest {
        [0xf0..=0xff] => Ok(&[]),
        [0xf0, ref after @ ..] => Ok(after),
        [first @ 0xf2..=0xff, second, ..] if second == first - 1 => {
            Ok(rest.get(usize::from(first & 0xf)..).unwrap_or_default())
        }
        _ => Err(Error::new("field list", fault.cause(leaf))
            .in_record(list)
            .at((list_len - rest.len()) as u64)),
    }
}

impl<'a> Iterator for ListMembers<'a> {
    type Item = Result<Member<'a>>;

    #[inline(always)]
    fn next(&mut self) -> Option<Self::Item> {
        // The common kinds are decoded in the caller's loop, each straight into its result, so that its columns stay
        // in registers. Rare kinds and all errors take a call.
        macro_rules! common {
            ($leaf:ident, $columns:ident: $($variant:ident = $constant:ident),*) => {
                match Leaf(u16::from_le_bytes(*$leaf)) {
                    $(Leaf::$constant => if let Ok((rest, member)) = read($columns, Leaf::$constant) {
                        self.rest = skip_padding(rest);
                        return Some(Ok(Member::$variant(member)));
                    })*
                    _ => {}
                }
            };
        }
        if let Some((leaf, columns)) = self.rest.split_first_chunk() {
            common!(leaf, columns: Data = LF_MEMBER);
            common!(leaf, columns: Enumerator = LF_ENUMERATE, Method = LF_ONEMETHOD,
                Overloads = LF_METHOD, Nested = LF_NESTTYPE, Static = LF_STMEMBER, Base = LF_BCLASS);
        } else if self.rest.is_empty() {
            return None;
        }
        // Lending `self` to a call would force it into memory.
        let mut copy = self.clone();
        let item = copy.next_with_leaf();
        self.rest = copy.rest;
        Some(item?.map(|(_, member)| member))
    }
}

impl FusedIterator for ListMembers<'_> {}
