//! The hash values that a PDB stores for its type records: one 32-bit bucket number for each, in order.
//!
//! | record | what is hashed |
//! |---|---|
//! | a definition with a name, outside any function | its name |
//! | a definition with a name and a unique name, in a function | its unique name |
//! | the source line of a type | the four bytes of that type's index |
//! | any other, forward references among them | all its bytes, by CRC-32 |

use alloc::boxed::Box;
use alloc::vec;
use core::sync::atomic::{AtomicU8, AtomicU32, Ordering};

use smallvec::SmallVec;

use crate::bytes::words;
use crate::container::Stream;
use crate::once::Once;
use crate::record::Properties;
use crate::{Leaf, Record, TypeIndex};

/// The bucket count that linkers use.
pub(crate) const USUAL_BUCKETS: u32 = 0x3ffff;

/// More buckets than this mean that the header is damaged.
const MAX_BUCKETS: u32 = 1 << 24;

/// Linking the buckets costs about as much as this many searches of the plain values.
const SEARCHES_BEFORE_LINKING: u32 = 24;

/// A fuller bucket is not worth reading: many types of one name would make each lookup slow.
const MAX_CANDIDATES: usize = 256;

const END: u32 = u32::MAX;

/// Positions of records, counted from 0, in rising order.
pub(super) type Candidates = SmallVec<[u32; 8]>;

pub(super) struct HashValues<'a> {
    values: Stream<'a>,
    buckets: u32,
    searches: AtomicU32,
    links: Once<Option<Links>>,
}

/// The records of each bucket as a linked list. Buckets share lists if there are more buckets than records.
struct Links {
    first: Box<[u32]>,
    next: Box<[u32]>,
    fingerprints: Box<[AtomicU8]>,
}

impl<'a> HashValues<'a> {
    pub(super) fn new(values: Stream<'a>, buckets: u32, record_count: u32) -> Option<Self> {
        let is_whole = u64::from(values.len()) == u64::from(record_count) * 4;
        (is_whole && (1..=MAX_BUCKETS).contains(&buckets)).then(|| Self {
            values,
            buckets,
            searches: AtomicU32::new(0),
            links: Once::new(),
        })
    }

    /// Whether the stored value is the one that the record should have.
    pub(super) fn agrees_with(&self, position: u32, record: &Record<'_>) -> bool {
        self.value(position) == Some(hash_record(record) % self.buckets)
    }

    fn value(&self, position: u32) -> Option<u32> {
        words(&self.values.read(position * 4, 4).ok()?).next()
    }

    /// The records whose hash is that of `name`. `None` if they are too many, or the values cannot be read.
    pub(super) fn candidates(&self, name: &[u8]) -> Option<Candidates> {
        let bucket = hash_name(name) % self.buckets;
        let mut found = Candidates::new();
        if self.links.get().is_none()
            && self.searches.fetch_add(1, Ordering::Relaxed) < SEARCHES_BEFORE_LINKING
        {
            self.for_each_run(|start, values| search(values, bucket, start, &mut found))?;
        } else {
            let links = self.links.get_or_init(|| self.link()).as_ref()?;
            let mut position = links.first[bucket as usize % links.first.len()];
            while position != END && found.len() <= MAX_CANDIDATES {
                found.push(position);
                position = links.next[position as usize];
            }
            found.reverse();
        }
        (found.len() <= MAX_CANDIDATES).then_some(found)
    }

    /// Once lookups are many, a byte for each record in which they can note what they found there. It starts as 0.
    pub(super) fn fingerprint(&self, position: u32) -> Option<&AtomicU8> {
        self.links
            .get()?
            .as_ref()?
            .fingerprints
            .get(position as usize)
    }

    fn link(&self) -> Option<Links> {
        let count = self.values.len() / 4;
        let lists = self.buckets.min(count.max(1));
        let mut links = Links {
            first: vec![END; lists as usize].into(),
            next: vec![END; count as usize].into(),
            fingerprints: (0..count).map(|_| AtomicU8::new(0)).collect(),
        };
        self.for_each_run(|start, values| {
            for (position, bucket) in (start..).zip(words(values)) {
                let list = if bucket < lists {
                    bucket
                } else {
                    bucket % lists
                };
                links.next[position as usize] =
                    core::mem::replace(&mut links.first[list as usize], position);
            }
        })?;
        Some(links)
    }

    /// Calls `visit` with each run of whole values, and the position of its first.
    fn for_each_run(&self, mut visit: impl FnMut(u32, &[u8])) -> Option<()> {
        let mut offset = 0;
        while offset < self.values.len() {
            let len = (self.values.contiguous(offset).ok()?.len() as u32 & !3).max(4);
            visit(offset / 4, &self.values.read(offset, len).ok()?);
            offset += len;
        }
        Some(())
    }
}

fn search(values: &[u8], bucket: u32, start: u32, found: &mut Candidates) {
    const BATCH: usize = 64;
    for (start, batch) in (start..).step_by(BATCH).zip(values.chunks(BATCH * 4)) {
        // A fold has no early exit, so it is vectorised.
        if words(batch).fold(false, |any, value| any | (value == bucket))
            && found.len() <= MAX_CANDIDATES
        {
            found.extend(
                (start..)
                    .zip(words(batch))
                    .filter(|&(_, value)| value == bucket)
                    .map(|(at, _)| at),
            );
        }
    }
}

/// The hash of a record, before it is reduced to a bucket.
pub(crate) fn hash_record(record: &Record<'_>) -> u32 {
    if let Ok(Some(ty)) = record.user_type()
        && !ty.is_forward_reference()
    {
        match (ty.properties.contains(Properties::SCOPED), ty.unique_name) {
            (_, Some(_)) if ty.is_anonymous() => {}
            (false, _) => return hash_name(ty.name.0),
            (true, Some(unique_name)) => return hash_name(unique_name.0),
            (true, None) => {}
        }
    }
    if let Some(ty) = type_of_source_line(record) {
        return hash_name(&ty.0.to_le_bytes());
    }
    let len = (record.data.len() as u16).wrapping_add(2).to_le_bytes();
    [&len, &record.leaf.0.to_le_bytes(), record.data]
        .into_iter()
        .fold(0, crc32)
}

/// The type whose source line `record` gives, if it is such a record.
#[inline]
pub(super) fn type_of_source_line(record: &Record<'_>) -> Option<TypeIndex> {
    let is_line = matches!(
        record.leaf,
        Leaf::LF_UDT_SRC_LINE | Leaf::LF_UDT_MOD_SRC_LINE
    );
    words(record.data).next().filter(|_| is_line).map(TypeIndex)
}

/// The XOR of the name's words, then of the half word and the byte that are left, mixed. It ignores ASCII case.
pub(crate) fn hash_name(name: &[u8]) -> u32 {
    let tail = match *name.as_chunks::<4>().1 {
        [a, b, c] => u16::from_le_bytes([a ^ c, b]),
        [a, b] => u16::from_le_bytes([a, b]),
        [a] => a.into(),
        _ => 0,
    };
    let hash = words(name).fold(u32::from(tail), |hash, word| hash ^ word) | 0x2020_2020;
    let hash = hash ^ hash >> 11;
    hash ^ hash >> 16
}

/// CRC-32 without the inversions at its start and end.
fn crc32(crc: u32, bytes: &[u8]) -> u32 {
    static TABLE: [u32; 256] = {
        let mut table = [0; 256];
        let mut byte = 0;
        while byte < 256 {
            let (mut crc, mut bit) = (byte as u32, 0);
            while bit < 8 {
                crc = crc >> 1 ^ if crc & 1 == 0 { 0 } else { 0xedb8_8320 };
                bit += 1;
            }
            table[byte] = crc;
            byte += 1;
        }
        table
    };
    bytes.iter().fold(crc, |crc, &byte| {
        crc >> 8 ^ TABLE[usize::from(crc as u8 ^ byte)]
    })
}
