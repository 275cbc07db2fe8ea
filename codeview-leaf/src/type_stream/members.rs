//! The members of a type, across the records that its field list is split into.

use alloc::collections::BTreeSet;
use core::iter::FusedIterator;

use super::TypeStream;
use crate::limits::MAX_EMPTY_LINKS;
use crate::record::{CONTINUATION_SIZE, FieldList, ListMembers, Member};
use crate::{Cause, Error, Result, TypeIndex};

impl TypeStream<'_> {
    /// The members of the field list `list`, with those of the lists that it continues in (`LF_INDEX`).
    ///
    /// [`TypeIndex::NONE`] has no members. An error is the last item, and means that the type is incomplete.
    #[inline]
    pub fn members(&self, list: TypeIndex) -> Members<'_> {
        let current = FieldList {
            index: TypeIndex::NONE,
            data: &[],
        }
        .members();
        Members {
            types: self,
            current,
            next: (!list.is_none()).then_some(list),
            passed: BTreeSet::new(),
            empty_links: 0,
        }
    }
}

/// The iterator of [`TypeStream::members`]. It never yields a [`Member::Continuation`].
#[derive(Clone, Debug)]
pub struct Members<'s> {
    types: &'s TypeStream<'s>,
    current: ListMembers<'s>,
    next: Option<TypeIndex>,
    /// The lists that had a continuation. It stays empty, and so unallocated, for a list of one record.
    passed: BTreeSet<TypeIndex>,
    empty_links: u32,
}

#[inline]
fn open<'s>(types: &'s TypeStream<'s>, list: TypeIndex) -> Result<FieldList<'s>> {
    let record = types.get(list)?;
    record
        .field_list()
        .ok_or_else(|| Error::new("field list", Cause::UnexpectedLeaf(record.leaf)).in_record(list))
}

impl Members<'_> {
    #[inline(always)]
    fn continue_in(&mut self, list: TypeIndex) -> Result<()> {
        let FieldList {
            index: current,
            data,
        } = self.current.list();
        self.empty_links += u32::from(data.len() <= CONTINUATION_SIZE);
        self.passed.insert(current);
        let cause = match self.next.replace(list) {
            Some(_) => Cause::Invalid("it has two continuations"),
            None if self.passed.contains(&list) => Cause::Cycle,
            None if self.empty_links > MAX_EMPTY_LINKS => {
                Cause::Invalid("it continues through too many empty lists")
            }
            None => return Ok(()),
        };
        Err(Error::new("field list", cause).in_record(current))
    }
}

impl<'s> Iterator for Members<'s> {
    type Item = Result<Member<'s>>;

    #[inline(always)]
    fn next(&mut self) -> Option<Self::Item> {
        loop {
            let step = match self.current.next() {
                Some(Ok(Member::Continuation(continuation))) => self.continue_in(continuation.list),
                Some(Ok(member)) => return Some(Ok(member)),
                Some(Err(error)) => Err(error),
                None => {
                    open(self.types, self.next.take()?).map(|list| self.current = list.members())
                }
            };
            if let Err(error) = step {
                self.current = FieldList {
                    index: TypeIndex::NONE,
                    data: &[],
                }
                .members();
                self.next = None;
                return Some(Err(error));
            }
        }
    }
}

impl FusedIterator for Members<'_> {}
