//! Finds a record by its number.
//!
//! Records vary in length, so the only sure way to the nth is to walk there. A PDB also has an index-offset table: the
//! index and offset of one record in about every 8 KiB. It cuts the stream into blocks. A block is walked when one of
//! its records is first wanted, and believed only if the walk ends exactly where the next block starts.

use alloc::boxed::Box;
use alloc::vec::Vec;

use crate::container::{Stream, split_record};
use crate::once::Once;

/// The offset of a record that damage before it has put out of reach.
pub(super) const LOST: u32 = u32::MAX;

/// Records for each entry of `Offsets::shortcuts`.
const GROUP: u32 = 64;

/// Blocks for each entry of `Offsets::pages`.
const PAGE: usize = 64;

/// The offsets of a block's records; `None` if they disagree with the marks.
type Block = Once<Option<Box<[u32]>>>;

/// A record's position, counted from 0, and its offset.
pub(super) type Mark = (u32, u32);

pub(super) struct Offsets {
    /// Where each block starts, and then where the last one ends.
    marks: Vec<Mark>,
    /// The blocks. A page is made when it is first needed, as a question about one type needs few.
    pages: Vec<Once<Box<[Block; PAGE]>>>,
    /// The block of the first record of each group, which spares a binary search.
    shortcuts: Vec<u32>,
    /// The offsets of all records, for blocks that disagree with their marks.
    repaired: Once<Box<[u32]>>,
}

impl Offsets {
    /// For `count` records that fill `stream`. Marks that are out of order are all dropped.
    pub(super) fn new(stream: &Stream<'_>, count: u32, table: impl Iterator<Item = Mark>) -> Self {
        let (start, end) = ((0, 0), (count, stream.len()));
        let mut marks: Vec<Mark> = [start]
            .into_iter()
            .chain(table.filter(|&mark| mark != start))
            .chain([end])
            .collect();
        if !marks.is_sorted_by(|a, b| a.0 < b.0 && a.1 < b.1) {
            marks = [start, end].into();
        }
        let mut offsets = Self::from_marks(marks);
        // A table whose indexes are all off by the same number has blocks that agree with it, except at the ends.
        if offsets.marks.len() > 2
            && offsets.block(stream, 0).is_none()
            && offsets.walk_all(stream).1
        {
            offsets = Self::from_marks([start, end].into());
        }
        offsets
    }

    /// For a stream with no header, whose records must be counted. A damaged tail counts as one more record.
    pub(super) fn by_walking(stream: &Stream<'_>) -> Self {
        let mut found = Vec::new();
        let end = walk(stream, 0, stream.len(), u32::MAX, &mut found);
        if end < stream.len() {
            found.push(end);
        }
        let offsets = Self::from_marks([(0, 0), (found.len() as u32, stream.len())].into());
        offsets.cell(0).get_or_init(|| Some(found.into()));
        offsets
    }

    fn from_marks(marks: Vec<Mark>) -> Self {
        let mut shortcuts = Vec::new();
        for (block, end) in (0..).zip(&marks[1..]) {
            shortcuts.resize(end.0.div_ceil(GROUP) as usize, block);
        }
        Self {
            pages: marks[1..].chunks(PAGE).map(|_| Once::new()).collect(),
            marks,
            shortcuts,
            repaired: Once::new(),
        }
    }

    #[inline]
    pub(super) fn count(&self) -> u32 {
        self.marks[self.marks.len() - 1].0
    }

    pub(super) fn marks(&self) -> &[Mark] {
        &self.marks
    }

    /// The offsets of the record at `position`, which must be below the count, and of those after it in its block.
    #[inline]
    pub(super) fn from(&self, stream: &Stream<'_>, position: u32) -> &[u32] {
        let block = self.block_of(position);
        match self.block(stream, block) {
            Some(offsets) => &offsets[(position - self.marks[block].0) as usize..],
            None => &self.repaired(stream)[position as usize..self.marks[block + 1].0 as usize],
        }
    }

    /// The end of the block that holds `record`, unless `record` starts that block at another offset than its mark's.
    pub(super) fn mark_after(&self, record: Mark) -> Option<Mark> {
        let block = self.block_of(record.0);
        (self.marks[block].0 != record.0 || self.marks[block] == record)
            .then(|| self.marks[block + 1])
    }

    #[inline]
    fn block_of(&self, position: u32) -> usize {
        let mut block = self.shortcuts[(position / GROUP) as usize] as usize;
        while self.marks[block + 1].0 <= position {
            block += 1;
        }
        block
    }

    #[inline]
    fn cell(&self, block: usize) -> &Block {
        &self.pages[block / PAGE].get_or_init(|| Box::new(core::array::from_fn(|_| Once::new())))
            [block % PAGE]
    }

    #[inline]
    fn block(&self, stream: &Stream<'_>, block: usize) -> Option<&[u32]> {
        let walk_block = || {
            let (offsets, is_exact) =
                walk_between(stream, self.marks[block], self.marks[block + 1]);
            is_exact.then(|| offsets.into())
        };
        self.cell(block).get_or_init(walk_block).as_deref()
    }

    fn walk_all(&self, stream: &Stream<'_>) -> (Vec<u32>, bool) {
        walk_between(stream, (0, 0), self.marks[self.marks.len() - 1])
    }

    /// If a walk of the whole stream comes out right, the table was wrong. If not, a record's length is, and the table
    /// keeps the loss to the rest of that record's block.
    #[cold]
    fn repaired(&self, stream: &Stream<'_>) -> &[u32] {
        self.repaired.get_or_init(|| {
            let (mut offsets, is_exact) = self.walk_all(stream);
            if !is_exact {
                offsets.clear();
                for pair in self.marks.windows(2) {
                    offsets.extend(walk_between(stream, pair[0], pair[1]).0);
                    offsets.resize(pair[1].0 as usize, LOST);
                }
            }
            offsets.into()
        })
    }
}

/// The offsets of the records between two marks, and whether they fill that space exactly.
fn walk_between(stream: &Stream<'_>, start: Mark, end: Mark) -> (Vec<u32>, bool) {
    let count = end.0 - start.0;
    let mut offsets = Vec::with_capacity(count as usize);
    let is_exact = walk(stream, start.1, end.1, count, &mut offsets) == end.1
        && offsets.len() == count as usize;
    (offsets, is_exact)
}

/// Notes the offsets of up to `count` whole records between `offset` and `end`, and returns where it stopped.
fn walk(stream: &Stream<'_>, mut offset: u32, end: u32, count: u32, found: &mut Vec<u32>) -> u32 {
    while offset < end && found.len() < count as usize {
        let Ok(run) = stream.contiguous(offset) else {
            break;
        };
        let run = &run[..run.len().min((end - offset) as usize)];
        let mut at = 0;
        while let Some((_, data)) = run.get(at..).and_then(split_record)
            && found.len() < count as usize
        {
            found.push(offset + at as u32);
            at += 4 + data.len();
        }
        if at == 0 {
            // The record crosses a break, or is damaged.
            let size = stream.u16_at(offset).map(|len| u32::from(len) + 2);
            let Some(size) = size.ok().filter(|size| (4..=end - offset).contains(size)) else {
                break;
            };
            found.push(offset);
            at = size as usize;
        }
        offset += at as u32;
    }
    offset
}
