//! Long work, which lets other threads run and gives way to Ctrl-C.

use std::sync::mpsc::{RecvTimeoutError, channel};
use std::time::Duration;

use field_model::WatchedFiles;
use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;

use crate::errors::{Raise, warn_about_downloads};
use crate::fork;

const BETWEEN_SIGNAL_CHECKS: Duration = Duration::from_millis(20);

type Job = Box<dyn FnOnce() + Send>;

/// Runs `job` on a thread of its own, and raises if it opens a file that changes, or if one of `files` has changed.
/// After Ctrl-C the call ends at once, and that thread's result is dropped.
pub(crate) fn detached<T: Send + 'static>(
    py: Python<'_>,
    files: &WatchedFiles,
    job: impl FnOnce() -> field_model::Result<T> + Send + 'static,
) -> PyResult<T> {
    let (sender, results) = channel();
    let job = move || _ = sender.send(field_model::watching_files(job));
    run(py, files, Box::new(job))?;
    warn_about_downloads(py)?;
    match results.try_recv() {
        Ok(result) => result.raise()?.raise(),
        Err(_) => Err(PyRuntimeError::new_err(
            "fieldmodel has a fault; see standard error",
        )),
    }
}

/// Returns when `job` has ended or panicked.
fn run(py: Python<'_>, files: &WatchedFiles, job: Job) -> PyResult<()> {
    files.check().raise()?;
    let (sender, mut end) = channel();
    std::thread::Builder::new()
        .stack_size(fork::STACK_BYTES)
        .spawn(move || sender.send(fork::on_all_cores(job)).is_ok())?;
    loop {
        let end = &mut end;
        match py.detach(move || end.recv_timeout(BETWEEN_SIGNAL_CHECKS)) {
            Err(RecvTimeoutError::Timeout) => py.check_signals()?,
            Ok(Err(no_threads)) => return Err(no_threads).raise(),
            Ok(Ok(())) | Err(RecvTimeoutError::Disconnected) => return files.check().raise(),
        }
    }
}
