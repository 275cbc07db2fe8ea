//! Numbered type records, whichever file they came from.

pub(crate) mod hash;
mod lookup;
mod members;
mod offsets;
mod records;
pub(crate) mod section;
pub(crate) mod tpi;

pub use members::Members;
pub use records::Records;
pub use section::External;

use alloc::vec::Vec;
use core::fmt;
use core::ops::Range;

use crate::container::Stream;
use crate::once::Once;
use crate::record::TypeRecord;
use crate::{Cause, Error, Leaf, Record, Result, TypeIndex};
use offsets::{LOST, Offsets};

/// The type records of a PDB or an object file.
///
/// It reads on demand and keeps what it learns, so asking for one type touches little of the file, and asking for all
/// costs constant time each. It is `Send + Sync`: share it between threads and give each a part of
/// [`split`](Self::split).
///
/// Records, and the names in them, point into the file. One that crosses a break between pages, or lies in a compressed
/// chunk, points into a buffer that the stream owns. That buffer stays where it is until the stream is dropped, even if
/// the stream is moved.
#[doc(alias = "TPI")]
pub struct TypeStream<'a> {
    bytes: Stream<'a>,
    first: TypeIndex,
    offsets: Offsets,
    hashes: Option<hash::HashValues<'a>>,
    /// Whether the hash values of definitions are those of their names. GNU ld computes them in another way.
    hashes_names: Once<bool>,
    adjusted: Vec<TypeIndex>,
    names: Once<lookup::NameIndex>,
    external: Option<External<'a>>,
}

impl<'a> TypeStream<'a> {
    fn new(bytes: Stream<'a>, first: TypeIndex, offsets: Offsets) -> Self {
        Self {
            bytes,
            first,
            offsets,
            hashes: None,
            hashes_names: Once::new(),
            adjusted: Vec::new(),
            names: Once::new(),
            external: None,
        }
    }

    fn counted(bytes: Stream<'a>, first: TypeIndex) -> Self {
        let offsets = Offsets::by_walking(&bytes);
        Self::new(bytes, first, offsets)
    }

    /// The indexes of its records.
    #[inline]
    pub fn range(&self) -> Range<TypeIndex> {
        self.first..self.index_at(self.offsets.count())
    }

    /// The number of records.
    #[inline]
    pub fn len(&self) -> usize {
        self.offsets.count() as usize
    }

    /// Whether it has no records.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The size of all its records, in bytes.
    pub fn byte_len(&self) -> usize {
        self.bytes.len() as usize
    }

    /// Whether bytes are left after its last record. Then a header counts too few records, and the others are not read.
    pub fn has_uncounted_bytes(&self) -> bool {
        let Some(last) = self.offsets.count().checked_sub(1) else {
            return self.bytes.len() > 0;
        };
        let offset = self.offsets.from(&self.bytes, last)[0];
        match self.bytes.record(offset) {
            Ok((_, data)) => offset + 4 + (data.len() as u32) < self.bytes.len(),
            // The record's own error tells.
            Err(_) => false,
        }
    }

    /// The definitions that a PDB's hash adjusters name, in rising order.
    ///
    /// A PDB that is updated in place keeps every version of a type. The last is the current one, unless the source has
    /// returned to an earlier version, which is then named here.
    pub fn adjusted_definitions(&self) -> &[TypeIndex] {
        &self.adjusted
    }

    /// Cuts [`range`](Self::range) into at most `parts` ranges of about the same size, in order, for
    /// [`records_in`](Self::records_in).
    pub fn split(&self, parts: usize) -> Vec<Range<TypeIndex>> {
        let (count, marks) = (u64::from(self.offsets.count()), self.offsets.marks());
        let parts = (parts as u64).clamp(1, count.max(1));
        // The index-offset table evens out the bytes. Without enough of it, the numbers of records are evened out.
        let start = |part: u64| {
            if part == parts || (marks.len() as u64) <= parts {
                return self.index_at((count * part / parts) as u32);
            }
            let offset = u64::from(self.bytes.len()) * part / parts;
            self.index_at(marks[marks.partition_point(|mark| u64::from(mark.1) < offset)].0)
        };
        (0..parts)
            .map(|part| start(part)..start(part + 1))
            .filter(|range| !range.is_empty())
            .collect()
    }

    /// The record with this index, not yet decoded. A primitive type has none.
    #[inline]
    pub fn get(&self, index: TypeIndex) -> Result<Record<'_>> {
        let position = index.0.wrapping_sub(self.first.0);
        if position >= self.offsets.count() {
            return Err(self.missing(index));
        }
        self.record_at(index, self.offsets.from(&self.bytes, position)[0])
    }

    /// The record with this index, decoded.
    #[inline]
    pub fn parse(&self, index: TypeIndex) -> Result<TypeRecord<'_>> {
        self.get(index)?.parse()
    }

    #[inline]
    fn index_at(&self, position: u32) -> TypeIndex {
        TypeIndex(self.first.0 + position)
    }

    #[inline]
    fn record_at(&self, index: TypeIndex, offset: u32) -> Result<Record<'_>> {
        match self.bytes.record(offset) {
            Ok((leaf, data)) => Ok(Record {
                index,
                leaf: Leaf(leaf),
                data,
            }),
            Err(error) => Err(unreadable(index, offset, &error)),
        }
    }

    #[cold]
    fn missing(&self, index: TypeIndex) -> Error {
        let cause = match self.external {
            _ if index.is_primitive() => Cause::NoSuchRecord,
            Some(External::TypeServer(_)) => Cause::External("a type server PDB"),
            Some(External::Precompiled(_)) if index < self.first => {
                Cause::External("a precompiled header's object")
            }
            _ => Cause::NoSuchRecord,
        };
        Error::new("type", cause).in_record(index)
    }
}

#[cold]
fn unreadable(index: TypeIndex, offset: u32, error: &Error) -> Error {
    let lost = Cause::Invalid("damage to this record or to one before it has put it out of reach");
    Error::new("type", if offset == LOST { lost } else { error.cause() }).in_record(index)
}

impl fmt::Debug for TypeStream<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("TypeStream")
            .field("range", &self.range())
            .finish_non_exhaustive()
    }
}
