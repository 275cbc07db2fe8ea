//! What stops a job.

use std::fmt::Display;
use std::path::Path;

use crate::Printable;

/// The result of anything here that can fail.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// A failure. Its text names the file, the structure, the offset and the cause, and is safe to print.
#[derive(Debug, thiserror::Error)]
#[error("{}", Printable(.message))]
pub struct Error {
    kind: ErrorKind,
    message: String,
}

/// The sort of failure, for callers that treat some sorts differently.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// A file could not be found, read or written.
    Io(std::io::ErrorKind),
    /// The file is of no format that holds types, or the job does not apply to its format.
    Unsupported,
    /// The file is damaged, or passes a stated limit.
    Malformed,
    /// No type or member has the name that was asked for.
    NotFound,
    /// The answer depends on a layout that is unknown.
    UnknownLayout,
    /// The request itself is ambiguous or not well formed.
    InvalidRequest,
}

impl Error {
    pub(crate) fn new(kind: ErrorKind, message: impl Into<String>) -> Self {
        Self { kind, message: message.into() }
    }

    pub(crate) fn in_file(kind: ErrorKind, path: &Path, cause: impl Display) -> Self {
        Self::new(kind, format!("{}: {cause}", path.display()))
    }

    pub(crate) fn io(path: &Path, cause: std::io::Error) -> Self {
        Self::in_file(ErrorKind::Io(cause.kind()), path, cause)
    }

    pub(crate) fn malformed(path: &Path, cause: impl Display) -> Self {
        Self::in_file(ErrorKind::Malformed, path, cause)
    }

    pub(crate) fn unsupported(path: &Path, cause: impl Display) -> Self {
        Self::in_file(ErrorKind::Unsupported, path, cause)
    }

    /// The sort of failure.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }
}

/// A failure to write to the caller's writer, which has no path that we know.
impl From<std::io::Error> for Error {
    fn from(cause: std::io::Error) -> Self {
        Self::new(ErrorKind::Io(cause.kind()), format!("cannot write the output: {cause}"))
    }
}
