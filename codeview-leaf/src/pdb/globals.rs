//! A PDB's global symbols, and the hash table that finds them by name.
//!
//! The public and the global symbols share one stream of records. An incremental link adds to that stream and removes
//! nothing, so only the table tells which symbols the program has now.
//!
//! | part of the table | content |
//! |---|---|
//! | header | the signature -1, a version, the size of the entries, and the size of the two parts after them |
//! | entries, by bucket | the offset of a record plus one, and a count of references |
//! | bit set | one bit for each bucket, set if it has entries, and one word more |
//! | starts | for each bucket that has entries, the position of its first times 12 |

use alloc::vec::Vec;
use core::fmt;
use core::ops::Range;

use super::Pdb;
use crate::bytes::{u32_at, words, words_at};
use crate::container::Stream;
use crate::symbols::NAME;
use crate::type_stream::hash::hash_name;
use crate::{Error, Result, Symbol, SymbolKind, Symbols};

const TABLE: &str = "hash table of global symbols";
const TABLE_VERSION: u32 = 0xeffe_0000 + 19_990_810;
const TABLE_HEADER_SIZE: u32 = 16;
const ENTRY_SIZE: u32 = 8;
/// The size of an entry in the memory of a 32-bit linker, which is the unit of the starts.
const START_UNIT: u32 = 12;
const BUCKETS: u32 = 4096;
const FAST_LINK_BUCKETS: u32 = 0x3ffff;

/// The global variables, constants and typedefs that a linked program has. See [`Pdb::globals`].
pub struct Globals<'a> {
    symbols: Symbols<'a>,
    /// Without one, all records are read.
    table: Option<Table<'a>>,
}

struct Table<'a> {
    entries: Stream<'a>,
    /// The bit set and the starts.
    buckets: Stream<'a>,
    bucket_count: u32,
}

impl<'a> Pdb<'a> {
    /// The public symbols, global variables, constants and typedefs. A PDB that no linker wrote has none.
    ///
    /// After an incremental link these include the symbols of earlier links, which [`globals`](Self::globals) leaves
    /// out.
    pub fn symbols(&self) -> Result<Symbols<'a>> {
        let mut symbols = Symbols::empty();
        let Some(dbi) = self.dbi.as_ref().map_err(Error::clone)? else {
            return Ok(symbols);
        };
        symbols.addresses = self.addresses(dbi);
        if let Some(records) = self.container.optional_stream(dbi.symbol_stream, NAME)? {
            symbols.records = records;
        }
        Ok(symbols)
    }

    /// The global variables, constants and typedefs of the latest link, with a quick search by name.
    #[doc(alias = "GSI")]
    pub fn globals(&self) -> Result<Globals<'a>> {
        let bucket_count = if self.is_fast_link {
            FAST_LINK_BUCKETS
        } else {
            BUCKETS
        };
        let stream = self.dbi().and_then(|dbi| {
            self.container
                .optional_stream(dbi.globals_stream, TABLE)
                .ok()?
        });
        Ok(Globals {
            symbols: self.symbols()?,
            table: stream.and_then(|stream| Table::parse(&stream, bucket_count)),
        })
    }
}

impl Globals<'_> {
    /// All of them, in the order of the file. A damaged one is an error of its own.
    pub fn iter(&self) -> impl Iterator<Item = Result<Symbol<'_>>> {
        let offsets = self
            .table
            .as_ref()
            .and_then(|table| table.offsets(0..table.entries.len() / ENTRY_SIZE));
        let scanned = offsets.is_none().then(|| self.symbols.iter());
        let listed = offsets
            .into_iter()
            .flatten()
            .filter_map(|offset| self.symbols.at(offset).transpose());
        let is_public = |symbol: &Symbol<'_>| {
            matches!(symbol.kind, SymbolKind::PublicCode | SymbolKind::PublicData)
        };
        listed
            .chain(scanned.into_iter().flatten())
            .filter(move |symbol| !symbol.as_ref().is_ok_and(is_public))
    }

    /// Those with exactly this name, in the order of the file. It reads one bucket of the hash table, and passes over
    /// the damaged symbols that [`iter`](Self::iter) reports.
    pub fn find(&self, name: impl AsRef<[u8]>) -> Vec<Symbol<'_>> {
        let name = name.as_ref();
        let is_wanted = |symbol: &Symbol<'_>| symbol.name.0 == name;
        match self
            .table
            .as_ref()
            .and_then(|table| table.offsets(table.bucket_of(name)?))
        {
            Some(offsets) => offsets
                .into_iter()
                .filter_map(|at| self.symbols.at(at).ok()?)
                .filter(is_wanted)
                .collect(),
            None => self.iter().flatten().filter(is_wanted).collect(),
        }
    }
}

impl fmt::Debug for Globals<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Globals").finish_non_exhaustive()
    }
}

impl<'a> Table<'a> {
    fn parse(stream: &Stream<'a>, bucket_count: u32) -> Option<Self> {
        let [u32::MAX, TABLE_VERSION, entries, buckets] =
            words_at(&stream.read(0, TABLE_HEADER_SIZE).ok()?, 0)?
        else {
            return None;
        };
        Some(Self {
            entries: stream.part(TABLE, TABLE_HEADER_SIZE, entries).ok()?,
            buckets: stream
                .part(TABLE, TABLE_HEADER_SIZE + entries, buckets)
                .ok()?,
            bucket_count,
        })
    }

    /// The positions of the entries in the bucket of `name`.
    fn bucket_of(&self, name: &[u8]) -> Option<Range<u32>> {
        let (bucket, bits_size) = (
            hash_name(name) % self.bucket_count,
            (self.bucket_count / 32 + 1) * 4,
        );
        let bits = self.buckets.read(0, bits_size).ok()?;
        let (word, bit) = (bucket as usize / 32, 1 << (bucket % 32));
        let own_word = u32_at(&bits, word * 4)?;
        if own_word & bit == 0 {
            return Some(0..0);
        }
        let earlier: u32 = words(&bits)
            .take(word)
            .chain([own_word & (bit - 1)])
            .map(u32::count_ones)
            .sum();
        let start = |nth: u32| {
            Some(u32_at(&self.buckets.read(bits_size + nth * 4, 4).ok()?, 0)? / START_UNIT)
        };
        Some(start(earlier)?..start(earlier + 1).unwrap_or(self.entries.len() / ENTRY_SIZE))
    }

    /// The offsets of the records of some entries, in rising order and each once. `None` if the table is damaged.
    fn offsets(&self, positions: Range<u32>) -> Option<Vec<u32>> {
        let size = positions.end.checked_sub(positions.start)? * ENTRY_SIZE;
        let entries = self.entries.read(positions.start * ENTRY_SIZE, size).ok()?;
        let mut offsets: Vec<_> = words(&entries)
            .step_by(2)
            .map(|offset| offset.checked_sub(1))
            .collect::<Option<_>>()?;
        offsets.sort_unstable();
        offsets.dedup();
        Some(offsets)
    }
}
