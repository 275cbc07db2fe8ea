//! What went wrong, in which structure, at which byte.

use crate::Token;

/// The result of reading something from the input.
pub type Result<T, E = Error> = core::result::Result<T, E>;

/// A fault in the input.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{structure}, byte {offset:#x}: {kind}")]
pub struct Error {
    structure: &'static str,
    offset: usize,
    kind: ErrorKind,
}

impl Error {
    #[cold]
    pub(crate) fn new(structure: &'static str, offset: usize, kind: ErrorKind) -> Self {
        Self {
            structure,
            offset,
            kind,
        }
    }

    /// The structure that was being read, such as `CLI header` or `signature`.
    pub fn structure(&self) -> &'static str {
        self.structure
    }

    /// Where the fault is, counted from the start of the bytes that were parsed.
    pub fn offset(&self) -> usize {
        self.offset
    }

    /// The cause.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }
}

/// The cause of an [`Error`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The input is in none of the formats that hold metadata.
    #[error("not a .NET assembly or metadata file")]
    UnknownFormat,
    /// The input is a native PE image or WebAssembly module.
    #[error("a native image, with no .NET metadata")]
    NoMetadata,
    /// The input is a sound archive or bundle of other things.
    #[error("no assemblies in it")]
    NoAssemblies,
    /// The structure goes past the end of what holds it.
    #[error("truncated: it goes past the end of its data")]
    Truncated,
    /// Something that must be there is not.
    #[error("no {0}")]
    Missing(&'static str),
    /// The named thing has a value that the format does not allow.
    #[error("invalid {0} {1:#x}")]
    Invalid(&'static str, u32),
    /// An index points outside its heap.
    #[error("index {0:#x} is outside the heap")]
    OutsideHeap(u32),
    /// An index names a row that its table does not have.
    #[error("{} has no row {}", .0.table().name(), .0.row())]
    NoSuchRow(Token),
    /// No section holds this relative virtual address.
    #[error("address {0:#x} is in no section's data")]
    UnmappedAddress(u32),
    /// A list column, or the next row's, is out of order or out of range, so the row's members are not known.
    #[error("its run of members is out of order or outside their table")]
    BrokenRun,
    /// An attribute has an argument of an enum whose width is recorded in another assembly.
    #[error("an argument's enum is defined elsewhere, so its width is not known")]
    UnresolvedEnum,
    /// An archive, or an entry in it, cannot be unpacked.
    #[error("{0}")]
    Unpack(&'static str),
    /// One of the [`limits`](crate::limits) was passed.
    #[error("{0} is over the limit of {1}")]
    Limit(&'static str, usize),
}
