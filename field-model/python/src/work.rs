//! Long work, which lets other threads run and gives way to Ctrl-C.

use std::sync::Mutex;
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::time::Duration;

use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;

use crate::errors::Raise;

const BETWEEN_SIGNAL_CHECKS: Duration = Duration::from_millis(20);
/// As much as a main thread has.
const STACK_BYTES: usize = 8 << 20;

/// Runs `job` on a thread of its own. After Ctrl-C the call ends at once, and that thread's result is dropped.
pub(crate) fn detached<T: Send + 'static>(
    py: Python<'_>,
    job: impl FnOnce() -> field_model::Result<T> + Send + 'static,
) -> PyResult<T> {
    let (sender, receiver) = channel();
    // This also keeps the interpreter alive if a file is cut short later, while its types are in use.
    let job = || field_model::watching_files(job)?;
    std::thread::Builder::new()
        .stack_size(STACK_BYTES)
        .spawn(move || sender.send(job()).is_ok())?;
    let receiver = Mutex::new(receiver);
    loop {
        match py.detach(|| {
            receiver
                .lock()
                .map_or(Err(RecvTimeoutError::Disconnected), |it| {
                    it.recv_timeout(BETWEEN_SIGNAL_CHECKS)
                })
        }) {
            Ok(result) => return result.raise(),
            Err(RecvTimeoutError::Timeout) => py.check_signals()?,
            Err(RecvTimeoutError::Disconnected) => {
                return Err(PyRuntimeError::new_err(
                    "fieldmodel has a fault; see standard error",
                ));
            }
        }
    }
}
