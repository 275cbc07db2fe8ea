//! The table stream, `#~` or `#-` (II.24.2.6): its header, and where each table and column lies.
//!
//! | bytes | content |
//! |---|---|
//! | 4, 1, 1 | reserved, major and minor version |
//! | 1 | heap sizes: 0x01, 0x02 and 0x04 widen indexes into `#Strings`, `#GUID` and `#Blob` |
//! | 1 | reserved |
//! | 8, 8 | a bit for each table that is present; a bit for each that claims to be sorted |
//! | 4 each | the row count of each table that is present |
//! | 4 | only with bit 0x40 of the heap sizes: a word of extra data |
//!
//! The tables follow with no gaps. Row sizes are not stored: they follow from the row counts and heap sizes.

use crate::column::Kind;
use crate::limits::MAX_ROWS;
use crate::reader::Reader;
use crate::schema::{MAX_COLUMNS, TABLE_SLOTS};
use crate::{Blob, Error, ErrorKind, Result, TableId};

pub(crate) const WIDE_STRINGS: u8 = 0x01;
pub(crate) const WIDE_GUIDS: u8 = 0x02;
pub(crate) const WIDE_BLOBS: u8 = 0x04;
pub(crate) const EXTRA_DATA: u8 = 0x40;

/// All that decides the width of a column.
pub(crate) struct Sizing {
    pub(crate) heap_sizes: u8,
    pub(crate) rows: [u32; 64],
    /// An edit-and-continue delta names rows of the whole module, so it makes every table index wide.
    pub(crate) is_delta: bool,
}

impl Sizing {
    pub(crate) fn width(&self, kind: Kind) -> u8 {
        let overflows = |table: TableId, tag_bits: u32| {
            self.is_delta || self.rows[table as usize] >= 0x1_0000 >> tag_bits
        };
        let is_wide = match kind {
            Kind::Number { width } | Kind::Flags { width } => return width,
            Kind::String => self.heap_sizes & WIDE_STRINGS != 0,
            Kind::Guid => self.heap_sizes & WIDE_GUIDS != 0,
            Kind::Blob => self.heap_sizes & WIDE_BLOBS != 0,
            Kind::Row(table) => overflows(table, 0),
            Kind::List { target, pointer } => {
                overflows(target, 0) || pointer.is_some_and(|table| overflows(table, 0))
            }
            Kind::Coded(coding) => coding
                .tables
                .iter()
                .any(|&(_, table)| overflows(table, coding.tag_bits)),
        };
        if is_wide { 4 } else { 2 }
    }
}

/// Where one table's rows and columns lie, worked out once.
#[derive(Clone, Copy, Default)]
pub(crate) struct Extent {
    /// From the start of the stream.
    start: u32,
    pub(crate) rows: u32,
    row_size: u8,
    offsets: [u8; MAX_COLUMNS],
    /// Every cell is read as four bytes; its mask keeps those that are its own.
    masks: [u32; MAX_COLUMNS],
}

pub(crate) struct TableStream<'a> {
    data: Blob<'a>,
    extents: [Extent; TABLE_SLOTS],
}

impl<'a> TableStream<'a> {
    /// Tables that go past the end of the stream keep the rows that fit; the first such table is the second result.
    pub(crate) fn parse(
        data: Blob<'a>,
        pdb: Option<Blob<'a>>,
        is_delta: bool,
    ) -> Result<(Self, Option<Error>)> {
        let mut reader = Reader::new(data, "table stream header");
        let [.., heap_sizes, _] = reader.array::<8>()?;
        let (present, _sorted) = (reader.u64()?, reader.u64()?);
        let rows = row_counts(&mut reader, present)?;
        if heap_sizes & EXTRA_DATA != 0 {
            reader.u32()?;
        }
        // A table that we cannot size hides the start of every later one.
        if let Some(unknown) = (0x2d..0x30).find(|&number| rows[number] != 0)
            && rows[0x30..TABLE_SLOTS].iter().any(|&count| count != 0)
        {
            return Err(reader.error(ErrorKind::Invalid("table", unknown as u32)));
        }

        let mut sizing = Sizing {
            heap_sizes,
            rows,
            is_delta,
        };
        if let Some(pdb) = pdb {
            for (own, referenced) in sizing.rows.iter_mut().zip(referenced_row_counts(pdb)?) {
                *own = referenced.max(*own);
            }
        }

        let mut extents = [Extent::default(); TABLE_SLOTS];
        let mut damage = None;
        for &table in TableId::ALL
            .iter()
            .filter(|&&table| rows[table as usize] != 0)
        {
            let extent = &mut extents[table as usize];
            for (column, &(_, kind)) in table.schema().columns.iter().enumerate() {
                let width = sizing.width(kind);
                extent.offsets[column] = extent.row_size;
                extent.masks[column] = u32::MAX >> (32 - 8 * width);
                extent.row_size += width;
            }
            extent.start = (reader.offset() - data.offset()) as u32;
            let fitting = reader.rest().bytes().len() / usize::from(extent.row_size);
            extent.rows = rows[table as usize].min(fitting as u32);
            if extent.rows < rows[table as usize] {
                damage = Some(Error::new(
                    table.name(),
                    reader.offset(),
                    ErrorKind::Truncated,
                ));
                break;
            }
            reader.take(extent.rows as usize * usize::from(extent.row_size))?;
        }
        Ok((Self { data, extents }, damage))
    }

    #[inline(always)]
    pub(crate) fn rows(&self, table: TableId) -> u32 {
        self.extents[table as usize].rows
    }

    /// Where a row that exists starts in the stream.
    #[inline(always)]
    fn row_start(&self, table: TableId, row: u32) -> usize {
        let extent = &self.extents[table as usize];
        extent.start as usize + (row - 1) as usize * usize::from(extent.row_size)
    }

    pub(crate) fn file_offset(&self, table: TableId, row: u32) -> usize {
        self.data.offset() + self.row_start(table, row)
    }

    /// One column of a row that exists.
    #[inline(always)]
    pub(crate) fn cell(&self, table: TableId, row: u32, column: usize) -> u32 {
        let extent = &self.extents[table as usize];
        let at = self.row_start(table, row) + usize::from(extent.offsets[column]);
        let word = match self.data.bytes().get(at..at + 4) {
            Some(&[a, b, c, d]) => u32::from_le_bytes([a, b, c, d]),
            _ => self.last_word(at),
        };
        word & extent.masks[column]
    }

    #[cold]
    fn last_word(&self, at: usize) -> u32 {
        self.data
            .clamped(at, 4)
            .bytes()
            .iter()
            .rev()
            .fold(0, |word, &byte| word << 8 | u32::from(byte))
    }
}

fn row_counts(reader: &mut Reader<'_>, present: u64) -> Result<[u32; 64]> {
    let mut rows = [0; 64];
    for number in (0..64).filter(|number| present >> number & 1 != 0) {
        let before = *reader;
        rows[number] = reader.u32()?;
        if rows[number] as usize > MAX_ROWS {
            return Err(before.error(ErrorKind::Limit("a table's row count", MAX_ROWS)));
        }
    }
    Ok(rows)
}

/// A portable PDB indexes the tables of its assembly, so `#Pdb` repeats their row counts, after a 20-byte id and the
/// entry point's token.
fn referenced_row_counts(pdb: Blob<'_>) -> Result<[u32; 64]> {
    let mut reader = Reader::new(pdb, "#Pdb");
    reader.take(24)?;
    let present = reader.u64()?;
    row_counts(&mut reader, present)
}
