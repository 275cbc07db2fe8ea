//! The errors of the format crate as ours.

use std::path::Path;

use codeview_leaf::Cause;

use crate::Error;

/// The error for a file of which nothing can be read.
pub(super) fn error(path: &Path, error: codeview_leaf::Error) -> Error {
    match error.cause() {
        Cause::WrongKind(_) | Cause::Stripped | Cause::FastLink => {
            Error::unsupported(path, &error).caused_by(error)
        }
        _ => Error::unreadable(path, error),
    }
}
