//! Writing images.

use alloc::vec::Vec;

use crate::header::{self, BODY_CRC_AT, HEADER_CRC_AT};
use crate::rows::Row;
use crate::strings::FIRST_BUILTIN;
use crate::{
    Cause, Error, Format, Header, Image, Index, Result, SignatureId, StringId, Table, Version,
};

/// Builds an image from rows and heaps, and lays it out as the processor does. It does not judge the rows.
///
/// ```
/// use nano_typedef::{Format, Image, ImageBuilder, Version, rows::TypeDef};
///
/// let mut builder = ImageBuilder::new(Format::V1, "Sensors", Version::default())?;
/// let mut row = TypeDef::default();
/// row.name = builder.add_string("Probe")?;
/// let probe = builder.push(&row)?;
/// let bytes = builder.finish()?;
/// assert_eq!(Image::parse(&bytes)?.type_name(probe)?, "Probe");
/// # Ok::<(), nano_typedef::Error>(())
/// ```
#[derive(Debug, Clone)]
pub struct ImageBuilder {
    format: Format,
    header: Header,
    tables: [Vec<u8>; Table::COUNT],
}

fn full(table: Table, len: usize) -> Error {
    Error::new(table.name(), len, Cause::TableFull)
}

impl ImageBuilder {
    /// An image with no rows.
    pub fn new(format: Format, name: &str, version: Version) -> Result<Self> {
        let header = Header {
            header_crc: 0,
            body_crc: 0,
            flags: 0,
            native_checksum: 0,
            patch_entry_offset: u32::MAX,
            version,
            name: StringId(0),
            string_table_version: 1,
            patched_methods: 0,
        };
        let mut builder = Self {
            format,
            header,
            tables: Default::default(),
        };
        builder.table_mut(Table::Strings).push(0);
        builder.header.name = builder.add_string(name)?;
        Ok(builder)
    }

    /// A copy of an image, to be changed.
    pub fn from_image(image: &Image<'_>) -> Self {
        let mut builder = Self {
            format: image.format(),
            header: *image.header(),
            tables: Default::default(),
        };
        for &table in image.format().tables() {
            builder
                .table_mut(table)
                .extend_from_slice(image.table(table));
        }
        builder
    }

    /// The header. Its CRCs are worked out by [`finish`](Self::finish).
    pub fn header_mut(&mut self) -> &mut Header {
        &mut self.header
    }

    /// The bytes of a table or heap.
    pub fn table_mut(&mut self, table: Table) -> &mut Vec<u8> {
        &mut self.tables[table as usize]
    }

    /// Appends a row to its table.
    pub fn push<R: Row>(&mut self, row: &R) -> Result<Index<R>> {
        let table = &mut self.tables[R::TABLE as usize];
        let index = table.len() / R::size(self.format);
        if index >= usize::from(u16::MAX) {
            return Err(full(R::TABLE, table.len()));
        }
        row.write(self.format, table);
        Ok(Index::new(index as u16))
    }

    /// Changes a row in place.
    pub fn update<R: Row>(&mut self, index: Index<R>, change: impl FnOnce(&mut R)) -> Result<()> {
        let (table, size) = (&mut self.tables[R::TABLE as usize], R::size(self.format));
        let at = index.at() * size;
        let cause = Cause::NoSuchRow {
            table: R::TABLE,
            index: index.get().into(),
            len: (table.len() / size) as u16,
        };
        let row = table
            .get(at..)
            .and_then(|bytes| R::read(bytes, self.format));
        let mut row = row.ok_or(Error::new(R::TABLE.name(), at, cause))?;
        change(&mut row);
        let mut bytes = Vec::new();
        row.write(self.format, &mut bytes);
        table[at..at + size].copy_from_slice(&bytes);
        Ok(())
    }

    /// The id of a built-in string, or else of a new one. The text ends at its first NUL, if it has one.
    pub fn add_string(&mut self, text: &str) -> Result<StringId> {
        if let Some(id) = StringId::of_builtin(text) {
            return Ok(id);
        }
        // The interpreter takes one more id for a built-in string than its table has.
        self.append(
            Table::Strings,
            &[text.as_bytes(), &[0]].concat(),
            FIRST_BUILTIN - 1,
        )
        .map(StringId)
    }

    /// Appends the bytes of a signature.
    pub fn add_signature(&mut self, bytes: &[u8]) -> Result<SignatureId> {
        self.append(Table::Signatures, bytes, u16::MAX.into())
            .map(SignatureId)
    }

    fn append(&mut self, table: Table, bytes: &[u8], first_reserved: usize) -> Result<u16> {
        let heap = self.table_mut(table);
        let at = heap.len();
        if at >= first_reserved || at + bytes.len() > usize::from(u16::MAX) {
            return Err(full(table, at));
        }
        heap.extend_from_slice(bytes);
        Ok(at as u16)
    }

    /// The image's bytes, with each table padded to four bytes and both CRCs set.
    ///
    /// It fails if the image would pass 4 GiB, or if a table that the format lacks has rows.
    pub fn finish(&self) -> Result<Vec<u8>> {
        let v2_only = [Table::GenericParam, Table::MethodSpec];
        if self.format == Format::V1
            && let Some(&table) = v2_only
                .iter()
                .find(|&&table| !self.tables[table as usize].is_empty())
        {
            return Err(Error::new(
                table.name(),
                0,
                Cause::Code {
                    code: 1,
                    expected: "a version that has this table",
                },
            ));
        }
        let header_size = self.format.header_size();
        let (mut body, mut starts, mut paddings) =
            (Vec::new(), alloc::vec![header_size as u32], Vec::new());
        for &table in self.format.tables() {
            let bytes = &self.tables[table as usize];
            let padding = bytes.len().wrapping_neg() % 4;
            body.extend_from_slice(bytes);
            body.resize(body.len() + padding, 0);
            paddings.push(padding as u8);
            starts.push(
                u32::try_from(header_size + body.len()).map_err(|_| full(table, bytes.len()))?,
            );
        }
        let mut image = Header {
            body_crc: header::body_crc(&body),
            ..self.header
        }
        .write(self.format, &starts, &paddings);
        let crc = header::header_crc(&image);
        image[HEADER_CRC_AT..BODY_CRC_AT].copy_from_slice(&crc.to_le_bytes());
        image.extend(body);
        Ok(image)
    }
}
