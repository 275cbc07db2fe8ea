//! The metadata of one module: the entry point to everything else.

use core::fmt;

use once_cell::race::OnceBox;

use crate::enums::Enums;
use crate::lookup::KeyIndexes;
use crate::name_index::NameIndex;
use crate::root::{self, Root};
use crate::run::RunIndexes;
use crate::table::Module;
use crate::table_stream::TableStream;
use crate::{
    Blob, BlobIndex, Error, ErrorKind, Guid, GuidIndex, Handle, Image, Name, Result, Row, Rows,
    Stream, StringIndex, Table, TableId, heap, image, webcil,
};

/// The tables and heaps of one module, borrowed from its bytes.
///
/// Opening reads the headers only. The first lookup in a table checks its order in one pass, and builds an index if
/// it is not sorted; threads share that work without locks.
pub struct Metadata<'a> {
    image: Option<Image<'a>>,
    root: Root<'a>,
    strings: Blob<'a>,
    blobs: Blob<'a>,
    guids: Blob<'a>,
    user_strings: Blob<'a>,
    damage: Option<Error>,
    pub(crate) tables: TableStream<'a>,
    pub(crate) keys: KeyIndexes,
    pub(crate) runs: RunIndexes,
    pub(crate) enums: OnceBox<Enums>,
    pub(crate) type_names: OnceBox<NameIndex>,
}

impl<'a> Metadata<'a> {
    /// Opens a PE file, a Webcil file (bare or in WebAssembly), or bare metadata such as a portable PDB.
    ///
    /// Fails if a header is damaged, or if a stream or table goes past the end of its data.
    pub fn parse(bytes: &'a [u8]) -> Result<Self> {
        let metadata = Self::salvage(bytes)?;
        metadata.damage.map_or(Ok(metadata), Err)
    }

    /// Like [`parse`](Self::parse), but streams and tables that are cut short keep what is there, and
    /// [`damage`](Self::damage) says so. Rows that are lost look absent, so trust no lookup that finds nothing.
    pub fn salvage(bytes: &'a [u8]) -> Result<Self> {
        let image = match bytes {
            _ if bytes.starts_with(root::MAGIC) => None,
            _ if bytes.starts_with(image::PE_MAGIC) => Some(Image::parse_pe(bytes)?),
            _ if bytes.starts_with(webcil::MAGIC) => Some(webcil::parse(bytes.into())?),
            _ if bytes.starts_with(webcil::WASM_MAGIC) => {
                Some(webcil::parse(webcil::unwrap(bytes)?)?)
            }
            _ => return Err(Error::new("file header", 0, ErrorKind::UnknownFormat)),
        };
        let (data, damage) = image.map_or(Ok((bytes.into(), None)), |image| image.metadata())?;
        let root = Root::parse(data)?;
        let Some(tables) = root.stream(&["#~", "#-"]) else {
            return Err(Error::new(
                "metadata root",
                data.offset(),
                ErrorKind::Missing("table stream"),
            ));
        };
        let (tables, cut_table) = TableStream::parse(
            tables,
            root.stream(&["#Pdb"]),
            root.stream(&["#JTD"]).is_some(),
        )?;
        let heap = |name| root.stream(&[name]).unwrap_or(data.clamped(0, 0));
        Ok(Self {
            image,
            strings: heap("#Strings"),
            blobs: heap("#Blob"),
            guids: heap("#GUID"),
            user_strings: heap("#US"),
            damage: damage.or(root.damage).or(cut_table),
            root,
            tables,
            keys: KeyIndexes::new(),
            runs: RunIndexes::default(),
            enums: OnceBox::new(),
            type_names: OnceBox::new(),
        })
    }

    /// The first thing that [`salvage`](Self::salvage) found cut short.
    pub fn damage(&self) -> Option<Error> {
        self.damage
    }

    /// The executable around the metadata, unless it is bare.
    pub fn image(&self) -> Option<&Image<'a>> {
        self.image.as_ref()
    }

    /// The root's version string, such as `v4.0.30319`, `WindowsRuntime 1.4` or `PDB v1.0`.
    pub fn version(&self) -> Name<'a> {
        self.root.version
    }

    /// Every stream, in the order of the root's directory.
    pub fn streams(&self) -> &[Stream<'a>] {
        &self.root.streams
    }

    /// Whether this is a portable PDB, which has debugging tables and no types.
    pub fn is_portable_pdb(&self) -> bool {
        self.root.stream(&["#Pdb"]).is_some()
    }

    /// Whether this is a WinMD file: a description of native interfaces, whose classes are COM pointers and not
    /// objects of a runtime. The Win32 ones have an ordinary version string, and say so only in their module's name.
    pub fn is_winmd(&self) -> bool {
        let name = self
            .rows::<Module>()
            .next()
            .and_then(|module| module.name().ok())
            .unwrap_or_default();
        const CONTENT_TYPE: u32 = 0xe00;
        const WINDOWS_RUNTIME: u32 = 0x200;
        self.version().as_bytes().starts_with(b"WindowsRuntime")
            || self
                .assembly()
                .is_some_and(|assembly| assembly.flags() & CONTENT_TYPE == WINDOWS_RUNTIME)
            || name
                .as_bytes()
                .last_chunk::<6>()
                .is_some_and(|end| end.eq_ignore_ascii_case(b".winmd"))
    }

    /// Whether this is an edit-and-continue delta, whose indexes make sense only on top of earlier generations.
    pub fn is_delta(&self) -> bool {
        self.root.stream(&["#JTD"]).is_some()
    }

    /// How many rows a table has.
    #[inline]
    pub fn row_count(&self, table: TableId) -> u32 {
        self.tables.rows(table)
    }

    /// Every row of table `T`, in the order in which they are stored.
    #[inline]
    pub fn rows<T: Table>(&self) -> Rows<'_, T> {
        Rows::new(self)
    }

    /// The row with this id.
    #[inline]
    pub fn get<T: Table>(&self, row: Row<T>) -> Result<Handle<'_, T>> {
        if row.get().wrapping_sub(1) < self.row_count(T::ID) {
            Ok(Handle::new(self, row.get()))
        } else {
            Err(Error::new(
                "table index",
                self.tables.file_offset(T::ID, 1),
                ErrorKind::NoSuchRow(row.token()),
            ))
        }
    }

    /// An entry of `#Strings`. Unlike what a [`Handle`] gives, it lives as long as the input.
    #[inline(always)]
    pub fn string(&self, index: StringIndex) -> Result<Name<'a>> {
        heap::string(&self.strings, index)
    }

    /// How many fields' names are asked of memory at once.
    pub(crate) const READ_AHEAD: u32 = 64;

    /// Fields are mostly read in order, but their names are scattered over the heap. Touching those of the next rows
    /// in one tight loop lets the cache misses overlap, as a prefetch would, which safe Rust does not have.
    #[inline(never)]
    pub(crate) fn read_field_names_ahead(&self, after: u32) {
        let rows = after + 1..(after + Self::READ_AHEAD).min(self.row_count(TableId::Field)) + 1;
        let touch = |row| {
            let name = Handle::<crate::table::Field>::new(self, row).raw().name.0 as usize;
            self.strings
                .bytes()
                .get(name..)
                .and_then(<[u8]>::first_chunk::<64>)
                .map_or(0, |it| it[0] ^ it[63])
        };
        core::hint::black_box(rows.map(touch).fold(0, |all, byte| all ^ byte));
    }

    /// An entry of `#Blob`.
    #[inline(always)]
    pub fn blob(&self, index: BlobIndex) -> Result<Blob<'a>> {
        heap::blob(self.blobs, index.0, "#Blob")
    }

    /// An entry of `#GUID`; `None` for index 0.
    pub fn guid(&self, index: GuidIndex) -> Result<Option<Guid>> {
        heap::guid(self.guids, index)
    }

    /// The UTF-16 units of the string literal at `offset` in `#US`, which is the low three bytes of an `ldstr` token.
    pub fn user_string(&self, offset: u32) -> Result<impl Iterator<Item = u16> + use<'a>> {
        // The odd byte at the end only says whether any unit needs special handling.
        let bytes = heap::blob(self.user_strings, offset, "#US")?.bytes();
        Ok(bytes
            .as_chunks()
            .0
            .iter()
            .map(|unit| u16::from_le_bytes(*unit)))
    }
}

impl fmt::Debug for Metadata<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let counts = TableId::ALL
            .iter()
            .map(|&table| (table, self.row_count(table)));
        f.write_str("Metadata ")?;
        f.debug_map()
            .entries(counts.filter(|&(_, rows)| rows != 0))
            .finish()
    }
}
