//! What stops a job.

use std::fmt::Display;
use std::panic::AssertUnwindSafe;
use std::path::{Path, PathBuf};

use crate::{Printable, Setting};

/// The result of anything here that can fail.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// A failure. Its text names the file, the structure, the offset and the cause, and is safe to print.
#[derive(Debug)]
pub struct Error(Box<Details>);

#[derive(Debug)]
struct Details {
    kind: ErrorKind,
    message: String,
    path: Option<PathBuf>,
    setting: Option<Setting>,
    // An error is never changed once it is made, so a panic cannot leave it half updated.
    source: Option<AssertUnwindSafe<Box<dyn std::error::Error + Send + Sync>>>,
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
        Self(Box::new(Details {
            kind,
            message: message.into(),
            path: None,
            setting: None,
            source: None,
        }))
    }

    pub(crate) fn in_file(kind: ErrorKind, path: &Path, cause: impl Display) -> Self {
        Self::new(kind, format!("{}: {cause}", path.display())).about(path)
    }

    /// Records the file that the message speaks of.
    pub(crate) fn about(mut self, path: &Path) -> Self {
        self.0.path = Some(path.to_owned());
        self
    }

    /// Records the setting that would mend it.
    pub(crate) fn mended_by(mut self, setting: Setting) -> Self {
        self.0.setting = Some(setting);
        self
    }

    /// The same error, for one that is kept and is met again.
    pub(crate) fn repeated(&self) -> Self {
        let mut error = Self::new(self.kind(), &self.0.message);
        error.0.path.clone_from(&self.0.path);
        error.0.setting = self.setting();
        error
    }

    /// Records the error that the message quotes.
    pub(crate) fn caused_by(
        mut self,
        source: impl std::error::Error + Send + Sync + 'static,
    ) -> Self {
        self.0.source = Some(AssertUnwindSafe(Box::new(source)));
        self
    }

    /// A format crate's or a parser's error, which becomes the source.
    pub(crate) fn unreadable(
        path: &Path,
        cause: impl std::error::Error + Send + Sync + 'static,
    ) -> Self {
        Self::malformed(path, &cause).caused_by(cause)
    }

    pub(crate) fn io(path: &Path, cause: std::io::Error) -> Self {
        Self::in_file(ErrorKind::Io(cause.kind()), path, &cause).caused_by(cause)
    }

    pub(crate) fn malformed(path: &Path, cause: impl Display) -> Self {
        Self::in_file(ErrorKind::Malformed, path, cause)
    }

    pub(crate) fn unsupported(path: &Path, cause: impl Display) -> Self {
        Self::in_file(ErrorKind::Unsupported, path, cause)
    }

    /// The sort of failure.
    pub fn kind(&self) -> ErrorKind {
        self.0.kind
    }

    /// The setting that would mend it, if one would.
    pub fn setting(&self) -> Option<Setting> {
        self.0.setting
    }

    /// The message without the name of the file that it starts with.
    pub(crate) fn cause(&self) -> &str {
        let message = self.0.message.as_str();
        let Some(path) = self.path() else {
            return message;
        };
        let prefix = format!("{}: ", path.display());
        message.strip_prefix(&prefix).unwrap_or(message)
    }

    /// The file that it is about, if it is about one.
    pub fn path(&self) -> Option<&Path> {
        self.0.path.as_deref()
    }
}

impl Display for Error {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{}", Printable(&self.0.message))
    }
}

impl std::error::Error for Error {
    /// The I/O error or the format crate's error behind it. The message quotes it already.
    fn source(&self) -> Option<&(dyn std::error::Error + 'static)> {
        Some(&*self.0.source.as_ref()?.0)
    }
}

/// A failure to write to the caller's writer, which has no path that we know.
impl From<std::io::Error> for Error {
    fn from(cause: std::io::Error) -> Self {
        Self::new(
            ErrorKind::Io(cause.kind()),
            format!("cannot write the output: {cause}"),
        )
        .caused_by(cause)
    }
}
