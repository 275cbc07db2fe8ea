//! Walks the records of a stream in order.

use core::iter::FusedIterator;
use core::ops::Range;

use super::TypeStream;
use crate::container::split_record;
use crate::{Leaf, Record, Result, TypeIndex};

impl TypeStream<'_> {
    /// Every record, in order.
    #[inline]
    pub fn records(&self) -> Records<'_> {
        self.records_in(self.range())
    }

    /// The records in `range`, as far as the stream has them. Threads can walk different ranges at once.
    #[inline]
    pub fn records_in(&self, range: Range<TypeIndex>) -> Records<'_> {
        let all = self.range();
        let (next, end) = (range.start.max(all.start).0, range.end.min(all.end).0);
        Records { types: self, next, end, offsets: &[], run: &[], run_start: 0 }
    }

    /// The offsets from `index` to the end of its block or `end`, and the run that the first lies in.
    #[inline(never)]
    fn window(&self, index: u32, end: u32) -> (&[u32], &[u8]) {
        let offsets = self.offsets.from(&self.bytes, index - self.first.0);
        (&offsets[..offsets.len().min((end - index) as usize)], self.bytes.contiguous(offsets[0]).unwrap_or_default())
    }
}

/// The iterator of [`TypeStream::records`]. It yields one item for each index, and goes on after an error.
#[derive(Clone, Debug)]
pub struct Records<'s> {
    types: &'s TypeStream<'s>,
    next: u32,
    end: u32,
    /// The offsets of the next few records.
    offsets: &'s [u32],
    /// Contiguous bytes, from the offset `run_start`, that the next record probably lies in.
    run: &'s [u8],
    run_start: u32,
}

impl<'s> Iterator for Records<'s> {
    type Item = Result<Record<'s>>;

    #[inline(always)]
    fn next(&mut self) -> Option<Self::Item> {
        if self.offsets.is_empty() {
            if self.next >= self.end {
                return None;
            }
            (self.offsets, self.run) = self.types.window(self.next, self.end);
            self.run_start = self.offsets[0];
        }
        let (offset, rest) = self.offsets.split_first()?;
        let index = TypeIndex(self.next);
        self.next += 1;
        self.offsets = rest;
        match self.run.get(offset.wrapping_sub(self.run_start) as usize..).and_then(split_record) {
            Some((leaf, data)) => Some(Ok(Record { index, leaf: Leaf(leaf), data })),
            None => {
                self.offsets = &[];
                Some(self.types.record_at(index, *offset))
            }
        }
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        let len = self.end.saturating_sub(self.next) as usize;
        (len, Some(len))
    }
}

impl ExactSizeIterator for Records<'_> {}
impl FusedIterator for Records<'_> {}
