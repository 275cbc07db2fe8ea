//! Handles: rows that are known to exist, whose columns are read on demand.

use core::{fmt, iter::FusedIterator, marker::PhantomData, ops::Range};

use crate::{Error, ErrorKind, Metadata, Record, Row, Table, Token, column::Stored};

/// A row of table `T` that exists. It has a method for each column of [its table](crate::table), and for the rows
/// that belong to it.
#[derive(Clone, Copy)]
pub struct Handle<'m, T> {
    metadata: &'m Metadata<'m>,
    row: Row<T>,
}

impl<'m, T: Table> Handle<'m, T> {
    /// `row` must be in the table.
    #[inline(always)]
    pub(crate) fn new(metadata: &'m Metadata<'m>, row: u32) -> Self {
        Self {
            metadata,
            row: Row::new(row),
        }
    }

    /// The metadata that holds the row.
    #[inline(always)]
    pub fn metadata(self) -> &'m Metadata<'m> {
        self.metadata
    }

    /// The row id.
    #[inline(always)]
    pub fn id(self) -> Row<T> {
        self.row
    }

    /// The token.
    #[inline]
    pub fn token(self) -> Token {
        self.row.token()
    }

    /// Where the row starts in the input.
    pub fn file_offset(self) -> usize {
        self.metadata.tables.file_offset(T::ID, self.row.get())
    }

    /// All columns, as they are stored.
    #[inline(always)]
    pub fn raw(self) -> T {
        T::read(self)
    }

    /// The same row as a list of named columns.
    pub fn record(self) -> Record<'m> {
        Record::new(self.metadata, self.token())
    }

    #[inline(always)]
    pub(crate) fn stored<C: Stored>(self, column: usize) -> C {
        C::from_raw(self.metadata.tables.cell(T::ID, self.row.get(), column))
    }

    #[cold]
    pub(crate) fn error(self, kind: ErrorKind) -> Error {
        Error::new(T::ID.name(), self.file_offset(), kind)
    }
}

impl<T: Table> fmt::Debug for Handle<'_, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} {:?}", self.token(), self.raw())
    }
}

/// Every row of a table; see [`Metadata::rows`].
#[derive(Clone, Debug)]
pub struct Rows<'m, T> {
    metadata: &'m Metadata<'m>,
    rows: Range<u32>,
    table: PhantomData<fn() -> T>,
}

impl<'m, T: Table> Rows<'m, T> {
    #[inline]
    pub(crate) fn new(metadata: &'m Metadata<'m>) -> Self {
        Self {
            metadata,
            rows: 1..metadata.row_count(T::ID) + 1,
            table: PhantomData,
        }
    }
}

impl<'m, T: Table> Iterator for Rows<'m, T> {
    type Item = Handle<'m, T>;

    #[inline]
    fn next(&mut self) -> Option<Self::Item> {
        self.rows.next().map(|row| Handle::new(self.metadata, row))
    }

    fn nth(&mut self, n: usize) -> Option<Self::Item> {
        self.rows.nth(n).map(|row| Handle::new(self.metadata, row))
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        self.rows.size_hint()
    }
}

impl<T: Table> DoubleEndedIterator for Rows<'_, T> {
    fn next_back(&mut self) -> Option<Self::Item> {
        self.rows
            .next_back()
            .map(|row| Handle::new(self.metadata, row))
    }
}

impl<T: Table> ExactSizeIterator for Rows<'_, T> {}
impl<T: Table> FusedIterator for Rows<'_, T> {}
