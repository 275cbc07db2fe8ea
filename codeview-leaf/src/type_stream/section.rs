//! The type stream of an object file: the section `.debug$T`, or `.debug$P` in a precompiled header's object.
//!
//! It is the signature 4 and then records, with no count and no tables. If the first record is `LF_TYPESERVER2` or
//! `LF_PRECOMP`, it takes no index, and names the file that holds all the types or the first of them.

use super::TypeStream;
use crate::bytes::u32_at;
use crate::container::{Stream, split_record};
use crate::record::{Precompiled, TypeRecord, TypeServer};
use crate::{Error, Leaf, Record, Result, TypeIndex};

const SECTION: &str = "type section";

/// The signature of today's sections (`CV_SIGNATURE_C13`). With 2 (`CV_SIGNATURE_C11`) the records are `_ST` forms.
pub(crate) const SIGNATURE: u32 = 4;

/// Another file that holds types of an object. This crate does no I/O, so finding it is the caller's job.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum External<'a> {
    /// All the types are in this PDB (`/Zi`). Open it, compare the GUID, and use its types in place of the object's.
    TypeServer(TypeServer<'a>),
    /// The first types are in this object (`/Yu`). Pass its types to [`TypeStream::join`].
    Precompiled(Precompiled<'a>),
}

impl<'a> TypeStream<'a> {
    /// Reads the contents of a `.debug$T` or `.debug$P` section.
    pub fn from_section(section: &'a [u8]) -> Result<Self> {
        match u32_at(section, 0) {
            Some(SIGNATURE | 2) => {}
            Some(_) => {
                return Err(Error::invalid(SECTION, "its CodeView version is not supported").at(0));
            }
            None => return Err(Error::truncated(SECTION)),
        }
        let mut records = &section[4..];
        let external = match split_record(records) {
            Some((leaf, data)) => {
                let external = external(Leaf(leaf), data)?;
                if external.is_some() {
                    records = &records[4 + data.len()..];
                }
                external
            }
            None => None,
        };
        let first = match external {
            Some(External::Precompiled(header)) => header.start.0.checked_add(header.count),
            _ => Some(TypeIndex::FIRST_RECORD.0),
        };
        let most_records = u32::try_from(records.len() / 4 + 1).unwrap_or(u32::MAX);
        let first = (first
            .filter(|first| first.checked_add(most_records).is_some())
            .map(TypeIndex))
        .filter(|first| !first.is_primitive())
        .ok_or_else(|| Error::invalid("LF_PRECOMP", "its range of type indexes is impossible"))?;
        let mut bytes = Stream::new(SECTION);
        bytes.push(records)?;
        Ok(Self {
            external,
            ..Self::counted(bytes, first)
        })
    }

    /// The file that holds the types which this stream lacks, if there is one.
    pub fn external(&self) -> Option<External<'a>> {
        self.external
    }

    /// The signature of the precompiled header whose types these are, to compare with [`Precompiled::signature`].
    pub fn precompiled_signature(&self) -> Option<u32> {
        let end = self
            .records()
            .flatten()
            .find(|record| record.leaf == Leaf::LF_ENDPRECOMP)?;
        u32_at(end.data, 0)
    }

    /// This object's types after those of its precompiled header, as one stream. No record is copied.
    ///
    /// It fails if `header` is not the build of the header that the object was compiled with.
    pub fn join(&self, header: &Self) -> Result<Self> {
        let mismatch = |why| Error::invalid("precompiled header", why);
        let Some(External::Precompiled(wanted)) = self.external else {
            return Err(mismatch("the object does not use one"));
        };
        if header.precompiled_signature() != Some(wanted.signature) {
            return Err(mismatch(
                "its signature is not the one that the object was compiled with",
            ));
        }
        if header.first != wanted.start || header.offsets.count() < wanted.count {
            return Err(mismatch("it lacks types that the object takes from it"));
        }
        let len = match wanted.count.checked_sub(1) {
            Some(last) => {
                let record = header.get(header.index_at(last))?;
                header.offsets.from(&header.bytes, last)[0] + 4 + record.data.len() as u32
            }
            None => 0,
        };
        let mut bytes = header.bytes.part(SECTION, 0, len)?;
        bytes.append(&self.bytes, 0, self.bytes.len())?;
        let joined = Self::counted(bytes, header.first);
        if joined.len() != wanted.count as usize + self.len() {
            return Err(mismatch("its records are damaged"));
        }
        Ok(joined)
    }
}

fn external(leaf: Leaf, data: &[u8]) -> Result<Option<External<'_>>> {
    match (Record {
        index: TypeIndex::FIRST_RECORD,
        leaf,
        data,
    })
    .parse()
    {
        Ok(TypeRecord::TypeServer(server)) => Ok(Some(External::TypeServer(server))),
        Ok(TypeRecord::Precompiled(header)) => Ok(Some(External::Precompiled(header))),
        Ok(TypeRecord::OldTypeServer(_)) => Err(Error::invalid(
            SECTION,
            "its types are in a PDB from before Visual C++ 7, which is not supported",
        )),
        // Without this record the indexes of all the others are unknown.
        Err(error)
            if matches!(
                leaf,
                Leaf::LF_PRECOMP | Leaf::LF_PRECOMP_ST | Leaf::LF_TYPESERVER2
            ) =>
        {
            Err(error)
        }
        _ => Ok(None),
    }
}
