//! Why a value could not be read.

use std::fmt;

use crate::{Error, ErrorKind, Printable};

/// Why a number, or what a container holds, could not be read.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ReadError {
    /// The type is not of the shape that was expected.
    Unrecognized,
    /// The memory lacks the bytes at this address.
    Absent(u64),
    /// The bytes are those of no valid object, for this reason.
    Damaged(String),
    /// The file does not tell, for this reason.
    Unknown(String),
    /// There is no such object: a pointer is null, a wrapper is empty, or another variant is live.
    Empty,
}

impl ReadError {
    pub(super) fn damaged(why: impl Into<String>) -> Self {
        Self::Damaged(why.into())
    }

    /// The error for an object that messages call `subject`. This is its source.
    pub(super) fn about(self, subject: &str) -> Error {
        let (kind, message) = match &self {
            Self::Unrecognized => (
                ErrorKind::UnknownLayout,
                format!("the layout of `{subject}` is unknown"),
            ),
            Self::Absent(address) => (
                ErrorKind::NotFound,
                format!("`{subject}` needs the bytes at {address:#x}, which the memory lacks"),
            ),
            Self::Damaged(why) => (
                ErrorKind::NotFound,
                format!("`{subject}` is damaged: {why}"),
            ),
            Self::Unknown(why) => (
                ErrorKind::UnknownLayout,
                format!("`{subject}` cannot be read: {why}"),
            ),
            Self::Empty => (ErrorKind::NotFound, format!("`{subject}` is null or empty")),
        };
        Error::new(kind, message).caused_by(self)
    }
}

impl fmt::Display for ReadError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Unrecognized => f.write_str("its type has another shape than was expected"),
            Self::Absent(address) => write!(f, "the memory lacks the bytes at {address:#x}"),
            Self::Damaged(why) => write!(f, "it is damaged: {}", Printable(why)),
            Self::Unknown(why) => Printable(why).fmt(f),
            Self::Empty => f.write_str("it is null or empty"),
        }
    }
}

impl std::error::Error for ReadError {}

impl From<ReadError> for Error {
    fn from(error: ReadError) -> Self {
        let kind = match error {
            ReadError::Absent(_) | ReadError::Damaged(_) | ReadError::Empty => ErrorKind::NotFound,
            ReadError::Unrecognized | ReadError::Unknown(_) => ErrorKind::UnknownLayout,
        };
        Self::new(kind, format!("a value cannot be read: {error}")).caused_by(error)
    }
}
