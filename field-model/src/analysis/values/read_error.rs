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
}

impl ReadError {
    pub(super) fn damaged(why: impl Into<String>) -> Self {
        Self::Damaged(why.into())
    }

    /// The error for an object that messages call `subject`.
    pub(super) fn about(self, subject: &str) -> Error {
        let (kind, message) = match self {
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
        };
        Error::new(kind, message)
    }
}

impl fmt::Display for ReadError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Unrecognized => f.write_str("its type has another shape than was expected"),
            Self::Absent(address) => write!(f, "the memory lacks the bytes at {address:#x}"),
            Self::Damaged(why) => write!(f, "it is damaged: {}", Printable(why)),
            Self::Unknown(why) => Printable(why).fmt(f),
        }
    }
}

impl std::error::Error for ReadError {}

impl From<ReadError> for Error {
    fn from(error: ReadError) -> Self {
        let kind = match error {
            ReadError::Absent(_) | ReadError::Damaged(_) => ErrorKind::NotFound,
            ReadError::Unrecognized | ReadError::Unknown(_) => ErrorKind::UnknownLayout,
        };
        Self::new(kind, format!("a value cannot be read: {error}")).caused_by(error)
    }
}
