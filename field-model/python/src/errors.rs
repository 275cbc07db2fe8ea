//! Errors as Python's exceptions, and warnings as Python's warnings.

use field_model::{ErrorKind, Printable};
use pyo3::prelude::*;
use pyo3::{import_exception, intern};

import_exception!(fieldmodel._errors, FormatError);
import_exception!(fieldmodel._errors, NotFoundError);
import_exception!(fieldmodel._errors, RequestError);
import_exception!(fieldmodel._errors, UnknownLayoutError);

pub(crate) fn exception(error: field_model::Error) -> PyErr {
    let message = error.to_string();
    match error.kind() {
        ErrorKind::Io(kind) => std::io::Error::new(kind, message).into(),
        ErrorKind::NotFound => NotFoundError::new_err(message),
        ErrorKind::UnknownLayout => UnknownLayoutError::new_err(message),
        ErrorKind::InvalidRequest => RequestError::new_err(message),
        _ => FormatError::new_err(message),
    }
}

/// Converts the library's results.
pub(crate) trait Raise<T> {
    fn raise(self) -> PyResult<T>;
}

impl<T> Raise<T> for field_model::Result<T> {
    fn raise(self) -> PyResult<T> {
        self.map_err(exception)
    }
}

pub(crate) fn warn(
    py: Python<'_>,
    warnings: impl IntoIterator<Item = impl std::fmt::Display>,
) -> PyResult<()> {
    warnings.into_iter().try_for_each(|warning| {
        py.import(intern!(py, "fieldmodel._errors"))?
            .call_method1("warn", (Printable(warning).to_string(),))
            .map(drop)
    })
}

/// What `write` writes.
pub(crate) fn written(
    write: impl FnOnce(&mut dyn std::io::Write) -> field_model::Result<()>,
) -> field_model::Result<String> {
    let mut out = Vec::new();
    write(&mut out)?;
    Ok(String::from_utf8_lossy(&out).into_owned())
}
