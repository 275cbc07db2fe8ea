//! What went wrong, and where.

use alloc::boxed::Box;
use core::fmt;

use crate::{FileKind, Leaf, TypeIndex};

/// The result of reading or writing CodeView.
pub type Result<T, E = Error> = core::result::Result<T, E>;

/// A structure that could not be read or written.
///
/// It prints as `field list 0x1a2f, byte 0x38: unknown member kind 0x15ff`. It is the size of a pointer, so it costs
/// the paths that succeed nothing.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Error(Box<Details>);

#[derive(Clone, Debug, PartialEq, Eq)]
struct Details {
    structure: &'static str,
    index: Option<TypeIndex>,
    offset: Option<u64>,
    cause: Cause,
}

/// The reason for an [`Error`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Cause {
    /// The bytes end before the structure does.
    #[error("the data ends too soon")]
    Truncated,
    /// A value breaks the format's rules.
    #[error("{0}")]
    Invalid(&'static str),
    /// A member's length follows from its kind, so the rest of this list is lost.
    #[error("unknown member kind {:#06x}", .0.0)]
    UnknownMember(Leaf),
    /// A number's length follows from its kind, so the rest of this record is lost.
    #[error("unknown numeric leaf {:#06x}", .0.0)]
    UnknownNumeric(Leaf),
    /// The stream has no record with this index.
    #[error("no such record")]
    NoSuchRecord,
    /// The record is in a file that was not joined to this stream. See [`External`](crate::External).
    #[error("the record is in {0}, which was not loaded")]
    External(&'static str),
    /// Another kind of record belongs here.
    #[error("a record of kind {0} does not belong here")]
    UnexpectedLeaf(Leaf),
    /// A chain of `LF_INDEX` members returns to a list that it has passed.
    #[error("the list continues in itself")]
    Cycle,
    /// The input asks for more than one of the [`limits`](crate::limits) allows.
    #[error("{what} is over the limit of {limit} bytes")]
    #[non_exhaustive]
    Limit {
        /// What is too large.
        what: &'static str,
        /// The most that is allowed.
        limit: u64,
    },
    /// The file is of a known kind, but not one that this call reads.
    #[error("this is {}", .0.advice())]
    WrongKind(FileKind),
    /// The linker or `pdbcopy` removed the types.
    #[error(
        "this PDB is stripped to its public symbols and holds no types; open the full PDB from the same build"
    )]
    Stripped,
    /// The linker left the types in the object files.
    #[error(
        "this PDB was linked with /DEBUG:FASTLINK and holds no types; open its objects, or link with /DEBUG:FULL"
    )]
    FastLink,
}

impl Error {
    #[cold]
    pub(crate) fn new(structure: &'static str, cause: Cause) -> Self {
        Self(Box::new(Details {
            structure,
            index: None,
            offset: None,
            cause,
        }))
    }

    #[cold]
    pub(crate) fn invalid(structure: &'static str, why: &'static str) -> Self {
        Self::new(structure, Cause::Invalid(why))
    }

    #[cold]
    pub(crate) fn truncated(structure: &'static str) -> Self {
        Self::new(structure, Cause::Truncated)
    }

    pub(crate) fn at(mut self, offset: u64) -> Self {
        self.0.offset = Some(offset);
        self
    }

    pub(crate) fn in_record(mut self, index: TypeIndex) -> Self {
        self.0.index = Some(index);
        self
    }

    /// The structure at fault, such as `"field list"` or `"MSF directory"`.
    pub fn structure(&self) -> &'static str {
        self.0.structure
    }

    /// The record at fault, if it is one.
    pub fn type_index(&self) -> Option<TypeIndex> {
        self.0.index
    }

    /// The byte at fault, counted from the start of the structure. In a record, 0 is the byte after the leaf.
    pub fn offset(&self) -> Option<u64> {
        self.0.offset
    }

    /// What is wrong.
    pub fn cause(&self) -> Cause {
        self.0.cause
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Details {
            structure,
            index,
            offset,
            cause,
        } = &*self.0;
        if matches!(
            cause,
            Cause::WrongKind(_) | Cause::Stripped | Cause::FastLink
        ) {
            return cause.fmt(f);
        }
        f.write_str(structure)?;
        if let Some(index) = index {
            write!(f, " {index}")?;
        }
        if let Some(offset) = offset {
            write!(f, ", byte {offset:#x}")?;
        }
        write!(f, ": {cause}")
    }
}

impl core::error::Error for Error {}
