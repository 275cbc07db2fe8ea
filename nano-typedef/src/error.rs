//! What goes wrong in reading or writing an image.

use crate::Table;

/// The result of reading or writing part of an image.
pub type Result<T, E = Error> = core::result::Result<T, E>;

/// A part of an image that cannot be read: which structure, where, and why.
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
#[error("{structure}, byte {offset:#x}: {cause}")]
pub struct Error {
    structure: &'static str,
    offset: usize,
    cause: Cause,
}

impl Error {
    #[cold]
    pub(crate) fn new(structure: &'static str, offset: usize, cause: Cause) -> Self {
        Self {
            structure,
            offset,
            cause,
        }
    }

    /// The table or other structure that was being read.
    pub fn structure(&self) -> &'static str {
        self.structure
    }

    /// The position in the file.
    pub fn offset(&self) -> usize {
        self.offset
    }

    /// What is wrong there.
    pub fn cause(&self) -> Cause {
        self.cause
    }
}

/// Why a structure cannot be read. The messages describe the variants and their fields.
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs)]
pub enum Cause {
    #[error("not a nanoFramework image: it starts with neither NFMRK1 nor NFMRK2")]
    Marker,
    #[error("truncated: {needed} bytes are needed and {available} are there")]
    Truncated { needed: u32, available: u32 },
    #[error(
        "the table starts at {start:#x} and ends at {end:#x}, which the header and its neighbours do not allow"
    )]
    TableBounds { start: u32, end: u32 },
    #[error("the table is larger than a 16-bit index can address")]
    TableFull,
    #[error("{table} has {len} rows, and row {index} is asked for")]
    NoSuchRow { table: Table, index: u32, len: u16 },
    #[error("offset {offset:#x} is outside the table's {len} bytes")]
    NoSuchOffset { offset: u32, len: u32 },
    #[error("it runs past the end of the table")]
    Unterminated,
    #[error("the string is not UTF-8")]
    Encoding,
    #[error("{code:#04x} is not {expected}")]
    Code { code: u8, expected: &'static str },
    #[error("it names no row where one is needed")]
    NoTarget,
    #[error(
        "a name is longer than the limit of {} bytes",
        crate::limits::MAX_NAME_LENGTH
    )]
    NameTooLong,
    #[error(
        "it nests in a cycle, or deeper than the limit of {}",
        crate::limits::MAX_NESTING
    )]
    TooDeep,
    #[error(
        "it holds more than the limit of {} types",
        crate::limits::MAX_SIGNATURE_TYPES
    )]
    TooManyTypes,
    #[error(
        "this is a .NET Micro Framework image, whose tables differ from nanoFramework's; open its .dll or .exe"
    )]
    MicroFramework,
    #[error("an image starts here, and its marker is damaged")]
    DamagedMarker,
}
