//! Walks the records of a stream in order.

use core::iter::FusedIterator;
use core::ops::Range;

use super::{LOST, TypeStream};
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
        let run = Run {
            bytes: &[],
            stop: next,
            end_offset: (next == all.start.0).then_some(0),
        };
        Records {
            types: self,
            next,
            end,
            run,
        }
    }

    /// The record `index`, and the run after it. `walked` is its offset, if a walk from the first record led there.
    ///
    /// Such a walk needs no table of offsets for as long as it meets every mark, which spares a pass over the stream.
    #[inline(never)]
    fn resume(&self, index: TypeIndex, walked: Option<u32>) -> (Result<Record<'_>>, Run<'_>) {
        let position = index.0 - self.first.0;
        if let Some(offset) = walked
            && let Some((stop, limit)) = self.offsets.mark_after((position, offset))
            && let Ok(record) = self.record_at(index, offset)
            && let start = offset + 4 + record.data.len() as u32
            && let Some(room) = limit.checked_sub(start)
        {
            let bytes = self.bytes.contiguous(start).unwrap_or_default();
            let bytes = &bytes[..bytes.len().min(room as usize)];
            let end_offset = Some(start + bytes.len() as u32);
            return (
                Ok(record),
                Run {
                    bytes,
                    stop: self.index_at(stop).0,
                    end_offset,
                },
            );
        }
        let offsets = self.offsets.from(&self.bytes, position);
        let record = self.record_at(index, offsets[0]);
        let bytes = offsets
            .get(1)
            .and_then(|&next| self.bytes.contiguous(next).ok())
            .unwrap_or_default();
        let stop = index.0 + offsets.partition_point(|&offset| offset != LOST) as u32;
        (
            record,
            Run {
                bytes,
                stop,
                end_offset: None,
            },
        )
    }
}

/// The iterator of [`TypeStream::records`]. It yields one item for each index, and goes on after an error.
#[derive(Clone, Debug)]
pub struct Records<'s> {
    types: &'s TypeStream<'s>,
    next: u32,
    end: u32,
    run: Run<'s>,
}

/// Contiguous bytes that start with the next record.
#[derive(Clone, Debug)]
struct Run<'s> {
    bytes: &'s [u8],
    /// The first index that is not to be read from them.
    stop: u32,
    /// Where they end in the stream, while the walk is one from the first record that has met every mark.
    end_offset: Option<u32>,
}

impl<'s> Iterator for Records<'s> {
    type Item = Result<Record<'s>>;

    #[inline(always)]
    fn next(&mut self) -> Option<Self::Item> {
        let index = TypeIndex(self.next);
        if self.next < self.run.stop
            && let Some((leaf, data)) = split_record(self.run.bytes)
        {
            self.next += 1;
            self.run.bytes = &self.run.bytes[4 + data.len()..];
            return Some(Ok(Record {
                index,
                leaf: Leaf(leaf),
                data,
            }));
        }
        crate::cold_path();
        if self.next >= self.end {
            return None;
        }
        self.next += 1;
        let (record, run) = self.types.resume(
            index,
            self.run
                .end_offset
                .map(|end| end - self.run.bytes.len() as u32),
        );
        self.run = Run {
            stop: run.stop.min(self.end),
            ..run
        };
        // Rebuilt, so that the result of the common case above need not pass through memory.
        Some(record.map(|Record { leaf, data, .. }| Record { index, leaf, data }))
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        let len = self.end.saturating_sub(self.next) as usize;
        (len, Some(len))
    }
}

impl ExactSizeIterator for Records<'_> {}
impl FusedIterator for Records<'_> {}
