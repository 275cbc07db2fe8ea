//! Errors as Python's exceptions, and warnings as Python's warnings.

use std::collections::HashMap;
use std::error::Error as _;
use std::sync::{Mutex, PoisonError};

use field_model::analysis::values::ReadError;
use field_model::resolve::DownloadEvent;
use field_model::{ErrorKind, Graph, Printable, Setting};
use pyo3::prelude::*;
use pyo3::{import_exception, intern};

import_exception!(fieldmodel._errors, FormatError);
import_exception!(fieldmodel._errors, NoElementError);
import_exception!(fieldmodel._errors, NoMemberError);
import_exception!(fieldmodel._errors, NotFoundError);
import_exception!(fieldmodel._errors, RequestError);
import_exception!(fieldmodel._errors, UnknownLayoutError);
import_exception!(fieldmodel._errors, UnreadableError);

/// `message`, with the keyword argument that gives `setting` if there is one.
fn with_keyword(message: String, setting: Option<Setting>) -> String {
    let keyword = match setting {
        Some(Setting::Reference) => "references",
        Some(Setting::Symbols) => "symbols",
        Some(Setting::Download) => "download",
        Some(Setting::Target) => "target",
        Some(Setting::View) => "layout",
        Some(Setting::Os) => "system",
        Some(Setting::Runtime) => "runtime",
        Some(Setting::Baseline) => "baseline",
        Some(Setting::Mapping) => "mapping",
        Some(Setting::Memory) => "memory",
        Some(Setting::Base) => "base",
        Some(Setting::Force) => "force",
        Some(Setting::Address) => "at",
        Some(Setting::LoadAddress) => "load_address",
        Some(Setting::Depth) => "depth",
        Some(Setting::Count) => "count",
        _ => return message,
    };
    format!("{message} (see the argument `{keyword}`)")
}

/// Whether it says that nothing has a name or an index, and not that the memory holds no such object.
pub(crate) fn is_not_found(error: &field_model::Error) -> bool {
    error.kind() == ErrorKind::NotFound && !error.source().is_some_and(|why| why.is::<ReadError>())
}

fn exception(error: field_model::Error) -> PyErr {
    let message = with_keyword(error.to_string(), error.setting());
    match error.kind() {
        ErrorKind::Io(kind) => std::io::Error::new(kind, message).into(),
        ErrorKind::NotFound if is_not_found(&error) => NotFoundError::new_err(message),
        ErrorKind::NotFound => UnreadableError::new_err(message),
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

impl<T> Raise<T> for Result<T, ReadError> {
    fn raise(self) -> PyResult<T> {
        self.map_err(|error| exception(error.into()))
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

/// The threads that download do not hold the GIL, so their warnings wait here.
static DOWNLOAD_WARNINGS: Mutex<Vec<String>> = Mutex::new(Vec::new());

pub(crate) fn observe_download(event: DownloadEvent<'_>) {
    if let DownloadEvent::Warning(text) = event {
        let waiting = DOWNLOAD_WARNINGS.lock();
        waiting
            .unwrap_or_else(PoisonError::into_inner)
            .push(text.to_owned());
    }
}

pub(crate) fn warn_about_downloads(py: Python<'_>) -> PyResult<()> {
    let waiting = DOWNLOAD_WARNINGS.lock();
    let warnings = std::mem::take(&mut *waiting.unwrap_or_else(PoisonError::into_inner));
    warn(py, warnings)
}

/// Gives the warnings of a graph that was just built.
pub(crate) fn warn_about(py: Python<'_>, graph: &Graph) -> PyResult<()> {
    let settings: HashMap<_, _> = graph
        .losses()
        .map(|loss| (loss.to_string(), loss.setting))
        .collect();
    let explained =
        |warning: &str| with_keyword(warning.to_owned(), settings.get(warning).copied().flatten());
    warn(py, graph.warnings().map(explained))
}

/// What `write` writes.
pub(crate) fn written(
    write: impl FnOnce(&mut dyn std::io::Write) -> field_model::Result<()>,
) -> field_model::Result<String> {
    let mut out = Vec::new();
    write(&mut out)?;
    Ok(String::from_utf8_lossy(&out).into_owned())
}
