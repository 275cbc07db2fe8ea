//! One image: its tables, and typed access to their rows.

use core::fmt;
use core::marker::PhantomData;
use core::ops::{Deref, Range};

use crate::header::{self, Bounds};
use crate::rows::{FieldDef, GenericParam, MethodDef, Row, RowId, TypeDef};
use crate::strings::Strings;
use crate::{Cause, Error, Format, Header, Index, Result, Table, Token, revision};

/// A nanoFramework assembly, borrowed from the bytes of a `.pe` file. Rows are decoded when they are asked for.
#[derive(Clone)]
pub struct Image<'a> {
    bytes: &'a [u8],
    offset: usize,
    format: Format,
    header: Header,
    bounds: Bounds,
    pub(crate) strings: Strings<'a>,
    pub(crate) signatures: &'a [u8],
}

impl<'a> Image<'a> {
    /// Reads the image at the start of `bytes`; [`split`](crate::split) finds those that follow it.
    ///
    /// This checks that the tables lie in order within the bytes. The CRCs and the rows are left to
    /// [`validate`](Self::validate), so that a damaged image can still be read.
    pub fn parse(bytes: &'a [u8]) -> Result<Self> {
        Self::parse_at(bytes, 0)
    }

    pub(crate) fn parse_at(bytes: &'a [u8], offset: usize) -> Result<Self> {
        let refusal = if bytes.starts_with(b"MSSpot1") {
            Cause::MicroFramework
        } else {
            Cause::Marker
        };
        let format = header::marked_format(bytes).ok_or(Error::new("header", offset, refusal))?;
        let (header, bounds, size) = Header::parse(bytes, format, offset)?;
        let bytes = &bytes[..size];
        let mut image = Self {
            bytes,
            offset,
            format,
            header,
            bounds,
            strings: Strings::new(&[]),
            signatures: &[],
        };
        image.strings = Strings::new(image.table(Table::Strings));
        image.signatures = image.table(Table::Signatures);
        if format != Format::V1 {
            image.format = revision::detect(&image);
        }
        for &table in format.tables() {
            if table
                .row_size(image.format)
                .is_some_and(|size| image.table(table).len() / size > usize::from(u16::MAX))
            {
                return Err(image.error(table, 0, Cause::TableFull));
            }
        }
        Ok(image)
    }

    /// The image's layout. A v2 image with no `FieldDef` or `FieldRef` row fits both revisions, and is called early.
    #[inline]
    pub fn format(&self) -> Format {
        self.format
    }

    /// The header.
    pub fn header(&self) -> &Header {
        &self.header
    }

    /// All of the image, header included: what it takes in flash.
    pub fn bytes(&self) -> &'a [u8] {
        self.bytes
    }

    /// The image's position in its file. Every other offset that this crate reports counts from the file's start too.
    pub fn offset(&self) -> usize {
        self.offset
    }

    /// The CRC that the header should hold for itself.
    pub fn computed_header_crc(&self) -> u32 {
        header::header_crc(&self.bytes[..self.format.header_size()])
    }

    /// The CRC that the header should hold for the rest of the image.
    pub fn computed_body_crc(&self) -> u32 {
        header::body_crc(&self.bytes[self.format.header_size()..])
    }

    /// A table's bytes, without its padding. Empty if the format lacks the table.
    #[inline]
    pub fn table(&self, table: Table) -> &'a [u8] {
        let bounds = &self.bounds[table as usize];
        self.bytes
            .get(bounds.start as usize..bounds.end as usize)
            .unwrap_or_default()
    }

    /// A table's position in the file.
    #[inline]
    pub fn table_offset(&self, table: Table) -> usize {
        self.offset + self.bounds[table as usize].start as usize
    }

    /// How many whole rows a table has. 0 for a heap.
    #[inline]
    pub fn row_count(&self, table: Table) -> u16 {
        table
            .row_size(self.format)
            .map_or(0, |size| (self.table(table).len() / size) as u16)
    }

    /// Every row of a table.
    #[inline]
    pub fn rows<R: Row>(&self) -> Rows<'a, R> {
        self.rows_in(0..self.row_count(R::TABLE))
    }

    /// One row.
    #[inline]
    pub fn row<R: Row>(&self, index: Index<R>) -> Result<Record<R>> {
        self.run(index, 1)?
            .next()
            .ok_or_else(|| self.no_such_row(R::TABLE, index.get().into()))
    }

    /// `count` rows from `first` on. An empty run may start anywhere.
    #[inline]
    pub fn run<R: Row>(&self, first: Index<R>, count: u16) -> Result<Rows<'a, R>> {
        if count == 0 {
            return Ok(self.rows_in(0..0));
        }
        let end = first.at() + usize::from(count);
        if end * R::size(self.format) > self.table(R::TABLE).len() {
            return Err(self.no_such_row(R::TABLE, end as u32 - 1));
        }
        Ok(self.rows_in(first.get()..end as u16))
    }

    /// A type's static fields.
    #[inline]
    pub fn static_fields(&self, ty: &TypeDef) -> Result<Rows<'a, FieldDef>> {
        self.run(ty.first_static_field, ty.static_field_count.into())
    }

    /// A type's own instance fields, in the order of their slots.
    #[inline]
    pub fn instance_fields(&self, ty: &TypeDef) -> Result<Rows<'a, FieldDef>> {
        self.run(ty.first_instance_field, ty.instance_field_count.into())
    }

    /// A type's own fields: the static ones, then the others.
    #[inline]
    pub fn fields(&self, ty: &TypeDef) -> Result<impl Iterator<Item = Record<FieldDef>> + use<'a>> {
        Ok(self.static_fields(ty)?.chain(self.instance_fields(ty)?))
    }

    /// A type's own methods.
    #[inline]
    pub fn methods(&self, ty: &TypeDef) -> Result<Rows<'a, MethodDef>> {
        self.run(ty.first_method, ty.method_count())
    }

    /// A type's generic parameters.
    pub fn generic_params(&self, ty: &TypeDef) -> Result<Rows<'a, GenericParam>> {
        self.run(ty.first_generic_param, ty.generic_param_count.into())
    }

    /// A method's generic parameters.
    pub fn method_generic_params(&self, method: &MethodDef) -> Result<Rows<'a, GenericParam>> {
        self.run(
            method.first_generic_param,
            method.generic_param_count.into(),
        )
    }

    /// The token of a row. `None` if the image's format has no such table.
    pub fn token(&self, row: impl Into<RowId>) -> Option<Token> {
        let row = row.into();
        self.format.token(row.table(), row.index())
    }

    #[inline]
    fn rows_in<R: Row>(&self, indexes: Range<u16>) -> Rows<'a, R> {
        let size = R::size(self.format);
        let start = usize::from(indexes.start) * size;
        Rows {
            bytes: self
                .table(R::TABLE)
                .get(start..usize::from(indexes.end) * size)
                .unwrap_or_default(),
            index: indexes.start,
            offset: self.table_offset(R::TABLE) + start,
            format: self.format,
            row: PhantomData,
        }
    }

    /// Fails unless the row exists.
    #[inline]
    pub(crate) fn check_row(&self, row: RowId) -> Result<RowId> {
        if row.index() < self.row_count(row.table()) {
            Ok(row)
        } else {
            Err(self.no_such_row(row.table(), row.index().into()))
        }
    }

    #[cold]
    pub(crate) fn no_such_row(&self, table: Table, index: u32) -> Error {
        self.error(
            table,
            0,
            Cause::NoSuchRow {
                table,
                index,
                len: self.row_count(table),
            },
        )
    }

    #[cold]
    pub(crate) fn no_such_offset(&self, table: Table, offset: u32) -> Error {
        self.error(
            table,
            0,
            Cause::NoSuchOffset {
                offset,
                len: self.table(table).len() as u32,
            },
        )
    }

    /// An error `at` so many bytes into a table.
    #[cold]
    pub(crate) fn error(&self, table: Table, at: usize, cause: Cause) -> Error {
        Error::new(table.name(), self.table_offset(table) + at, cause)
    }
}

impl fmt::Debug for Image<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Image")
            .field("format", &self.format)
            .field("header", &self.header)
            .finish_non_exhaustive()
    }
}

/// A row and its place in the file. It dereferences to the row.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Record<R: Row> {
    row: R,
    index: Index<R>,
    offset: usize,
    format: Format,
}

impl<R: Row> Record<R> {
    /// The row's position in its table.
    pub fn index(&self) -> Index<R> {
        self.index
    }

    /// The row's token.
    pub fn token(&self) -> Token {
        // The table exists, or it would have had no rows.
        self.format
            .token(R::TABLE, self.index.get())
            .unwrap_or(Token(u32::MAX))
    }

    /// The row's position in the file.
    pub fn offset(&self) -> usize {
        self.offset
    }

    pub(crate) fn error(&self, cause: Cause) -> Error {
        Error::new(R::TABLE.name(), self.offset, cause)
    }
}

impl<R: Row> Deref for Record<R> {
    type Target = R;

    fn deref(&self) -> &R {
        &self.row
    }
}

/// Consecutive rows of one table.
#[derive(Debug, Clone)]
pub struct Rows<'a, R> {
    bytes: &'a [u8],
    index: u16,
    offset: usize,
    format: Format,
    row: PhantomData<R>,
}

impl<R: Row> Iterator for Rows<'_, R> {
    type Item = Record<R>;

    #[inline(always)]
    fn next(&mut self) -> Option<Record<R>> {
        let (bytes, rest) = self.bytes.split_at_checked(R::size(self.format))?;
        let row = R::read(bytes, self.format)?;
        let record = Record {
            row,
            index: Index::new(self.index),
            offset: self.offset,
            format: self.format,
        };
        self.bytes = rest;
        self.index = self.index.wrapping_add(1);
        self.offset += bytes.len();
        Some(record)
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        let len = self.bytes.len() / R::size(self.format);
        (len, Some(len))
    }
}

impl<R: Row> ExactSizeIterator for Rows<'_, R> {}
