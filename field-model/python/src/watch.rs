//! Raises from a short call if a file that it may have read has changed.
//!
//! Asking the system takes several times as long as giving a name or a number. So a call does not ask if it follows
//! the last one more closely than a file can be opened and written, and a run of such calls asks at intervals.

use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::Instant;

use field_model::WatchedFiles;
use pyo3::prelude::*;

use crate::errors::Raise;
use crate::fork;

/// The longest time from one call to the next in a run, in nanoseconds.
const PAUSE: u64 = 3000;
/// What each file adds to that, which is about the time to ask about it.
const PAUSE_PER_FILE: u64 = 1000;
/// A run asks once in the time of so many pauses.
const PAUSES_PER_CHECK: u64 = 50;

/// Its times are nanoseconds from `start`.
pub(crate) struct Watch {
    start: Instant,
    last_call: AtomicU64,
    last_check: AtomicU64,
    /// It is 0 until the files have been found unchanged, and again once they have not.
    pause: AtomicU64,
}

impl Watch {
    pub(crate) fn new() -> Self {
        Self {
            start: Instant::now(),
            last_call: AtomicU64::new(0),
            last_check: AtomicU64::new(0),
            pause: AtomicU64::new(0),
        }
    }

    /// Runs `job` on this thread. If one of `files` has changed, that is raised in the place of its result.
    #[inline]
    pub(crate) fn around<T>(
        &self,
        files: &dyn Fn() -> WatchedFiles,
        job: impl FnOnce() -> PyResult<T>,
    ) -> PyResult<T> {
        fork::leave_global_pool();
        // Bytes that change can break what a parser has checked. That is no bug to report.
        let outcome = catch_unwind(AssertUnwindSafe(job));
        self.check_if_due(files)?;
        outcome.unwrap_or_else(|panic| resume_unwind(panic))
    }

    fn now(&self) -> u64 {
        self.start.elapsed().as_nanos() as u64
    }

    fn check_if_due(&self, files: &dyn Fn() -> WatchedFiles) -> PyResult<()> {
        let (now, pause) = (self.now(), self.pause.load(Relaxed));
        let is_in_run = now.wrapping_sub(self.last_call.load(Relaxed)) < pause;
        if is_in_run && now.wrapping_sub(self.last_check.load(Relaxed)) < pause * PAUSES_PER_CHECK {
            self.last_call.store(now, Relaxed);
            return Ok(());
        }
        self.check(&files())
    }

    /// Asks the system now.
    pub(crate) fn check(&self, files: &WatchedFiles) -> PyResult<()> {
        self.pause.store(0, Relaxed);
        files.check().raise()?;
        let (now, count) = (self.now(), files.count() as u64);
        self.last_call.store(now, Relaxed);
        self.last_check.store(now, Relaxed);
        self.pause.store(PAUSE + PAUSE_PER_FILE * count, Relaxed);
        Ok(())
    }
}
