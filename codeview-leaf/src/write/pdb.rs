//! Writes the streams of a PDB that holds only types.

use alloc::vec;
use alloc::vec::Vec;

use super::{MsfWriter, TypeWriter, put_words};
use crate::container::split_record;
use crate::type_stream::hash::{USUAL_BUCKETS, hash_record};
use crate::type_stream::tpi;
use crate::{Guid, Identity, Leaf, Machine, Record, Result, TypeIndex};

const HASH_STREAM: u16 = 5;
const NO_STREAM: u16 = u16::MAX;

/// The distance between the entries of the index-offset table.
const BLOCK_SIZE: usize = 8192;

/// Makes a PDB of type records. Change the fields of the default to make another kind.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct PdbWriter {
    /// Its GUID and age. The default is a zero GUID of age 1.
    pub identity: Identity,
    /// Its machine. The default is x64.
    pub machine: Machine,
    /// Whether it has hash values and an index-offset table, as by default.
    pub hashes: bool,
    /// Whether it is marked as stripped.
    pub stripped: bool,
    /// Its pages.
    pub container: MsfWriter,
}

impl Default for PdbWriter {
    fn default() -> Self {
        let identity = Identity {
            guid: Guid::default(),
            age: 1,
        };
        Self {
            identity,
            machine: Machine::X64,
            hashes: true,
            stripped: false,
            container: MsfWriter::default(),
        }
    }
}

impl PdbWriter {
    /// The file.
    pub fn write(&self, types: &TypeWriter) -> Result<Vec<u8>> {
        self.container.write(&self.streams(types))
    }

    /// Its streams, to change or add to before [`MsfWriter::write`]: 1 is the information stream, 2 the types, 3 the
    /// DBI stream, 4 the ids (none), and 5 the hash values and the index-offset table.
    pub fn streams(&self, types: &TypeWriter) -> Vec<Option<Vec<u8>>> {
        let tables = self.hashes.then(|| hash_tables(types.as_bytes()));
        vec![
            Some(Vec::new()),
            Some(self.information()),
            Some(type_stream(types, tables.as_ref())),
            Some(self.dbi()),
            Some(type_stream(&TypeWriter::new(), None)),
            tables.map(|tables| tables.concat()),
        ]
    }

    fn information(&self) -> Vec<u8> {
        const VERSION: u32 = 20_000_404;
        const NO_NAMED_STREAMS: [u32; 6] = [0, 0, 1, 0, 0, 0];
        const HAS_IDS: u32 = 20_140_508;
        let mut out = Vec::new();
        put_words(&mut out, [VERSION, 0, self.identity.age]);
        out.extend(self.identity.guid.0);
        put_words(&mut out, NO_NAMED_STREAMS.into_iter().chain([HAS_IDS]));
        out
    }

    fn dbi(&self) -> Vec<u8> {
        const VERSION: u32 = 19_990_903;
        let mut out = Vec::new();
        put_words(&mut out, [u32::MAX, VERSION, self.identity.age]);
        put_words(&mut out, [NO_STREAM.into(); 3].into_iter().chain([0; 8]));
        put_words(
            &mut out,
            [
                u32::from(self.machine.0) << 16 | u32::from(self.stripped) << 1,
                0,
            ],
        );
        out
    }
}

fn type_stream(types: &TypeWriter, tables: Option<&[Vec<u8>; 2]>) -> Vec<u8> {
    const VERSION: u32 = 20_040_203;
    let hash_stream = if tables.is_some() {
        HASH_STREAM
    } else {
        NO_STREAM
    };
    let [values, marks] = tables.map_or([0, 0], |tables| {
        tables.each_ref().map(|table| table.len() as u32)
    });
    let mut out = Vec::new();
    put_words(
        &mut out,
        [
            VERSION,
            tpi::HEADER_SIZE,
            TypeIndex::FIRST_RECORD.0,
            types.next_index().0,
        ],
    );
    put_words(
        &mut out,
        [
            types.as_bytes().len() as u32,
            u32::from(NO_STREAM) << 16 | u32::from(hash_stream),
        ],
    );
    put_words(
        &mut out,
        [
            4,
            USUAL_BUCKETS,
            0,
            values,
            values,
            marks,
            values.saturating_add(marks),
            0,
        ],
    );
    out.extend(types.as_bytes());
    out
}

/// The hash values, and the index-offset table.
fn hash_tables(records: &[u8]) -> [Vec<u8>; 2] {
    let (mut values, mut marks) = (Vec::new(), Vec::new());
    let (mut index, mut offset, mut next_mark) = (TypeIndex::FIRST_RECORD, 0, 0);
    while let Some((leaf, data)) = split_record(&records[offset..]) {
        put_words(
            &mut values,
            [hash_record(&Record {
                index,
                leaf: Leaf(leaf),
                data,
            }) % USUAL_BUCKETS],
        );
        if offset >= next_mark {
            put_words(&mut marks, [index.0, offset as u32]);
            next_mark = offset + BLOCK_SIZE;
        }
        index.0 += 1;
        offset += 4 + data.len();
    }
    [values, marks]
}
