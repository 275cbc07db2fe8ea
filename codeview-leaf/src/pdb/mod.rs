//! Program databases.
//!
//! Four streams have fixed numbers: 1 is the information stream, 2 the types, 3 the DBI stream and 4 the ids. The
//! information stream is a version, a time, the age and the GUID, then a table of named streams, then feature codes.

mod addresses;
mod dbi;
mod globals;
mod modules;
mod strings;

pub use globals::Globals;
pub use strings::Strings;

use alloc::vec::Vec;
use core::fmt;

use crate::bytes::{array_at, words, words_at};
use crate::container::Container;
use crate::{Cause, Error, Guid, Identity, Machine, Result, TypeStream};
use dbi::Dbi;

const INFO: &str = "PDB information stream";
const INFO_HEADER_SIZE: u32 = 28;

/// The first version of the information stream that has a GUID (Visual C++ 7).
const VERSION_WITH_GUID: u32 = 20_000_404;

/// The feature codes of the versions that have an IPI stream: Visual C++ 11 and 14.
const FEATURES_WITH_IDS: [u32; 2] = [20_091_201, 20_140_508];

/// A program database, plain (MSF) or compressed (MSFZ).
///
/// Opening one reads its directory and two small headers. What it returns borrows from the file, not from the `Pdb`.
pub struct Pdb<'a> {
    container: Container<'a>,
    /// The most that all its streams together can hold.
    capacity: u64,
    identity: Identity,
    is_fast_link: bool,
    /// Whether a feature code says that it has an IPI stream.
    has_ids: bool,
    /// The types do not depend on it, so damage is reported only to those who ask for symbols.
    dbi: Result<Option<Dbi<'a>>>,
}

impl<'a> Pdb<'a> {
    /// Opens the PDB in `file`. For a file of another known kind, the error says what it is and what to open.
    pub fn parse(file: &'a [u8]) -> Result<Self> {
        let container = Container::parse(file)?;
        let info = container
            .stream(1, INFO)?
            .ok_or_else(|| Error::invalid(INFO, "it is missing"))?;
        let header = info.read(0, info.len().min(INFO_HEADER_SIZE))?;
        let [version, _, age] = words_at(&header, 0).ok_or_else(|| Error::truncated(INFO))?;
        let guid = match version {
            VERSION_WITH_GUID.. => {
                Guid(array_at(&header, 12).ok_or_else(|| Error::truncated(INFO).at(12))?)
            }
            _ => Guid::default(),
        };
        // There are only four feature codes, and they end the stream.
        let features_size = info.len().saturating_sub(INFO_HEADER_SIZE).min(16) & !3;
        let features = info.read(info.len() - features_size, features_size)?;
        let is_fast_link = features.as_chunks().0.contains(b"MINI");
        let has_ids = words(&features).any(|code| FEATURES_WITH_IDS.contains(&code));

        let dbi = (container.stream(3, dbi::NAME)).and_then(|stream| {
            stream
                .filter(|stream| stream.len() > 0)
                .map(Dbi::parse)
                .transpose()
        });
        let capacity = container.capacity(file.len() as u64);
        let mut pdb = Self {
            container,
            capacity,
            identity: Identity { guid, age },
            is_fast_link,
            has_ids,
            dbi,
        };
        // Tools that edit a PDB raise the age in the information stream. The image keeps the one in the DBI stream.
        pdb.identity.age = pdb
            .dbi()
            .map(|dbi| dbi.age)
            .filter(|&age| age != 0)
            .unwrap_or(age);
        Ok(pdb)
    }

    fn dbi(&self) -> Option<&Dbi<'a>> {
        self.dbi.as_ref().ok()?.as_ref()
    }

    /// Its GUID, and the age that its image has.
    pub fn identity(&self) -> Identity {
        self.identity
    }

    /// The machine of its image. A PDB that no linker wrote has none.
    pub fn machine(&self) -> Option<Machine> {
        self.dbi()
            .map(|dbi| dbi.machine)
            .filter(|machine| machine.0 != 0)
    }

    /// Whether it has a DBI stream, sound or not, which leads to its symbols. A compiler's own PDB (`/Zi`) has none.
    pub fn is_linked(&self) -> bool {
        !matches!(self.dbi, Ok(None))
    }

    /// Whether a .NET compiler wrote it. Such a PDB holds lines and local variables; the types are in the assembly.
    pub fn is_managed(&self) -> bool {
        const IMAGE_FILE_MACHINE_CEE: Machine = Machine(0xc0ee);
        self.machine() == Some(IMAGE_FILE_MACHINE_CEE)
    }

    /// Whether its private symbols were removed. It may still hold types: those of the Windows kernel do.
    pub fn is_stripped(&self) -> bool {
        self.dbi().is_some_and(|dbi| dbi.is_stripped)
    }

    /// Whether it was linked with `/INCREMENTAL`. Each later link adds to its types, and removes none of the old ones.
    pub fn is_incrementally_linked(&self) -> bool {
        self.dbi().is_some_and(|dbi| dbi.is_incremental)
    }

    /// Whether it was linked with `/DEBUG:FASTLINK`, which leaves most types in the object files.
    pub fn is_fast_link(&self) -> bool {
        self.is_fast_link
    }

    /// Its types (the TPI stream). If stripping or `/DEBUG:FASTLINK` left none, that is an error which says so.
    pub fn types(&self) -> Result<TypeStream<'a>> {
        match TypeStream::from_pdb(&self.container, 2, "TPI stream")? {
            types if types.is_empty() && self.is_stripped() => {
                Err(Error::new("PDB", Cause::Stripped))
            }
            types if types.is_empty() && self.is_fast_link => {
                Err(Error::new("PDB", Cause::FastLink))
            }
            types => Ok(types),
        }
    }

    /// Its id records (the IPI stream): functions, source lines and build information.
    pub fn ids(&self) -> Result<TypeStream<'a>> {
        const NAME: &str = "IPI stream";
        if self.has_ids && !self.is_stripped() {
            let stream = self.container.stream(4, NAME)?;
            if stream.is_none_or(|stream| stream.len() == 0) {
                return Err(Error::invalid(NAME, "it is missing"));
            }
        }
        TypeStream::from_pdb(&self.container, 4, NAME)
    }

    /// The number of streams in the container.
    pub fn stream_count(&self) -> u32 {
        self.container.stream_count()
    }

    /// A copy of any stream, or `None` if there is none of that number.
    pub fn read_stream(&self, number: u32) -> Result<Option<Vec<u8>>> {
        self.container
            .stream(number, "stream")?
            .map(|stream| Ok(stream.read_all()?.into_owned()))
            .transpose()
    }
}

impl fmt::Debug for Pdb<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Pdb")
            .field("identity", &self.identity)
            .finish_non_exhaustive()
    }
}
