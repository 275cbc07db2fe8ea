//! A stream: bytes that are in order, but not in one place.

use alloc::borrow::Cow;
use alloc::boxed::Box;
use alloc::sync::Arc;
use alloc::vec::Vec;

use super::msfz::Chunk;
use crate::once::Once;
use crate::{Error, Result};

/// A stream, as the runs of contiguous bytes that it is made of. Its bytes are never gathered into one copy.
pub(crate) struct Stream<'a> {
    name: &'static str,
    runs: Vec<Run<'a>>,
    len: u32,
}

struct Run<'a> {
    start: u32,
    len: u32,
    source: Source<'a>,
    /// Copies of the slices that start in this run and end in a later one.
    stitched: Once<Box<Stitch>>,
}

#[derive(Clone)]
enum Source<'a> {
    File(&'a [u8]),
    /// From this offset in a compressed chunk.
    Chunk(Arc<Chunk<'a>>, u32),
}

/// Records do not overlap, so one crosses each break. Only a damaged offset table can make the list longer.
struct Stitch {
    start: u32,
    bytes: Box<[u8]>,
    next: Once<Box<Stitch>>,
}

impl<'a> Stream<'a> {
    pub(crate) fn new(name: &'static str) -> Self {
        Self {
            name,
            runs: Vec::new(),
            len: 0,
        }
    }

    pub(crate) fn len(&self) -> u32 {
        self.len
    }

    pub(crate) fn push(&mut self, bytes: &'a [u8]) -> Result<()> {
        self.push_run(Source::File(bytes), bytes.len())
    }

    pub(crate) fn push_chunk(
        &mut self,
        chunk: Arc<Chunk<'a>>,
        offset: u32,
        len: u32,
    ) -> Result<()> {
        self.push_run(Source::Chunk(chunk, offset), len as usize)
    }

    fn push_run(&mut self, source: Source<'a>, len: usize) -> Result<()> {
        let end = u32::try_from(len)
            .ok()
            .and_then(|len| self.len.checked_add(len));
        let end = end.ok_or_else(|| Error::invalid(self.name, "it is 4 GiB or longer"))?;
        if end > self.len {
            self.runs.push(Run {
                start: self.len,
                len: end - self.len,
                source,
                stitched: Once::new(),
            });
            self.len = end;
        }
        Ok(())
    }

    /// Adds `len` bytes of `other`, from `start`, without reading them.
    pub(crate) fn append(&mut self, other: &Self, start: u32, len: u32) -> Result<()> {
        let end = other.end_of(start, len)?;
        for run in &other.runs {
            let (from, to) = (start.max(run.start), end.min(run.start + run.len));
            if from < to {
                let (skip, len) = (from - run.start, to - from);
                match &run.source {
                    Source::File(bytes) => self.push(&bytes[skip as usize..][..len as usize])?,
                    Source::Chunk(chunk, offset) => {
                        self.push_chunk(chunk.clone(), offset + skip, len)?
                    }
                }
            }
        }
        Ok(())
    }

    /// A part of this stream as a stream of its own.
    pub(crate) fn part(&self, name: &'static str, start: u32, len: u32) -> Result<Self> {
        let mut part = Self::new(name);
        part.append(self, start, len)?;
        Ok(part)
    }

    fn end_of(&self, start: u32, len: u32) -> Result<u32> {
        start
            .checked_add(len)
            .filter(|&end| end <= self.len)
            .ok_or_else(|| self.truncated(start))
    }

    fn truncated(&self, offset: u32) -> Error {
        Error::truncated(self.name).at(offset.into())
    }

    #[inline]
    fn run_at(&self, offset: u32) -> Result<&Run<'a>> {
        if offset >= self.len {
            return Err(self.truncated(offset));
        }
        Ok(&self.runs[self.runs.partition_point(|run| run.start <= offset) - 1])
    }

    /// The bytes from `offset` to the next break: at least one.
    #[inline]
    pub(crate) fn contiguous(&self, offset: u32) -> Result<&[u8]> {
        let run = self.run_at(offset)?;
        let bytes = match &run.source {
            Source::File(bytes) => bytes,
            Source::Chunk(chunk, offset) => &chunk.bytes()?[*offset as usize..][..run.len as usize],
        };
        Ok(&bytes[(offset - run.start) as usize..])
    }

    /// `len` bytes from `start`, copied if they cross a break.
    pub(crate) fn read(&self, start: u32, len: u32) -> Result<Cow<'_, [u8]>> {
        let end = self.end_of(start, len)?;
        let mut copy = Vec::new();
        let mut offset = start;
        while offset < end {
            let bytes = self.contiguous(offset)?;
            let bytes = &bytes[..bytes.len().min((end - offset) as usize)];
            if bytes.len() == len as usize {
                return Ok(Cow::Borrowed(bytes));
            }
            copy.extend_from_slice(bytes);
            offset += bytes.len() as u32;
        }
        Ok(Cow::Owned(copy))
    }

    pub(crate) fn read_all(&self) -> Result<Cow<'_, [u8]>> {
        self.read(0, self.len)
    }

    /// The bytes of a record. If they cross a break, the stream keeps the copy, at a fixed address, until it is dropped.
    pub(crate) fn slice(&self, start: u32, len: u32) -> Result<&[u8]> {
        let mut cell = &self.run_at(start)?.stitched;
        loop {
            let stitch = match cell.get() {
                Some(stitch) => stitch,
                None => match self.read(start, len)? {
                    Cow::Borrowed(bytes) => return Ok(bytes),
                    Cow::Owned(copy) => cell.get_or_init(|| {
                        Box::new(Stitch {
                            start,
                            bytes: copy.into(),
                            next: Once::new(),
                        })
                    }),
                },
            };
            if stitch.start == start && stitch.bytes.len() == len as usize {
                return Ok(&stitch.bytes);
            }
            cell = &stitch.next;
        }
    }

    /// The type or symbol record at `offset`, without its length: its kind, and the bytes after that.
    #[inline]
    pub(crate) fn record(&self, offset: u32) -> Result<(u16, &[u8])> {
        match split_record(self.contiguous(offset)?) {
            Some(record) => Ok(record),
            None => self.broken_record(offset),
        }
    }

    #[cold]
    fn broken_record(&self, offset: u32) -> Result<(u16, &[u8])> {
        let bytes = self.slice(offset, u32::from(self.u16_at(offset)?) + 2)?;
        split_record(bytes)
            .ok_or_else(|| Error::invalid(self.name, "a record is too short").at(offset.into()))
    }

    pub(crate) fn u16_at(&self, offset: u32) -> Result<u16> {
        let bytes = self.read(offset, 2)?;
        Ok(u16::from_le_bytes([bytes[0], bytes[1]]))
    }
}

/// The kind and the data of the record at the start of `bytes`, if all of it is there.
#[inline(always)]
pub(crate) fn split_record(bytes: &[u8]) -> Option<(u16, &[u8])> {
    let (&[a, b, c, d], rest) = bytes.split_first_chunk()?;
    // The length counts the kind. One below 2 wraps, and so fails the bounds check.
    let data = rest.get(..usize::from(u16::from_le_bytes([a, b])).wrapping_sub(2))?;
    Some((u16::from_le_bytes([c, d]), data))
}
