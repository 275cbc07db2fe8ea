//! Keeps a forked child away from rayon's global pool, whose threads stayed in the parent.

use std::sync::atomic::{AtomicBool, Ordering};

use pyo3::prelude::*;
use rayon::ThreadPoolBuilder;

/// As much as a main thread has.
pub(crate) const STACK_BYTES: usize = 8 << 20;

static IS_CHILD: AtomicBool = AtomicBool::new(false);

/// Python calls this in the child after each fork.
#[pyfunction]
pub(crate) fn note_fork() {
    IS_CHILD.store(true, Ordering::Relaxed);
}

/// In a child, has this thread do all its parallel work alone. Such a pool outlasts a further fork too.
#[inline]
pub(crate) fn leave_global_pool() {
    if IS_CHILD.load(Ordering::Relaxed) && rayon::current_thread_index().is_none() {
        let alone = ThreadPoolBuilder::new().num_threads(1).use_current_thread();
        // A thread cannot leave its pool.
        std::mem::forget(alone.build());
    }
}

/// Runs `job`, in a child with a pool that lasts as long as it does.
pub(crate) fn on_all_cores<T: Send>(job: impl FnOnce() -> T + Send) -> field_model::Result<T> {
    if !IS_CHILD.load(Ordering::Relaxed) {
        return Ok(job());
    }
    let pool = ThreadPoolBuilder::new().stack_size(STACK_BYTES).build();
    Ok(pool.map_err(std::io::Error::other)?.install(job))
}
