//! The bound on how many members a file may describe.

use std::sync::atomic::{AtomicUsize, Ordering};

use super::program::Program;
use crate::{Error, Result, limits};

/// How many members a thread counts on its own. Adding to the shared count for each type would make the cores contend.
const BATCH: usize = 4096;

/// How many members may be read. All threads draw on it, so whether it runs out does not depend on them.
pub(super) struct Allowance {
    limit: usize,
    used: AtomicUsize,
}

impl Allowance {
    pub(super) fn new(program: &Program<'_>) -> Self {
        Self {
            limit: limits::CODEVIEW_MEMBERS
                + program.byte_len() / limits::CODEVIEW_BYTES_PER_MEMBER,
            used: AtomicUsize::new(0),
        }
    }

    pub(super) fn counter(&self) -> Counter<'_> {
        Counter {
            allowance: self,
            pending: 0,
        }
    }

    #[inline]
    fn has_room(&self) -> bool {
        self.used.load(Ordering::Relaxed) <= self.limit
    }

    /// Call it once every [`Counter`] is dropped.
    pub(super) fn check(&self, program: &Program<'_>) -> Result<()> {
        if self.has_room() {
            return Ok(());
        }
        let cause = format!(
            "its types repeat shared lists past the limit of {} members for a file of this size",
            self.limit
        );
        Err(Error::malformed(program.files[0].path(), cause))
    }
}

/// Counts the members that one thread reads, and adds them to the [`Allowance`] in batches.
pub(super) struct Counter<'a> {
    allowance: &'a Allowance,
    pending: usize,
}

impl Counter<'_> {
    #[inline]
    pub(super) fn has_room(&self) -> bool {
        self.allowance.has_room()
    }

    #[inline]
    pub(super) fn add(&mut self, members: usize) {
        self.pending += members;
        if self.pending > BATCH {
            self.flush();
        }
    }

    fn flush(&mut self) {
        self.allowance
            .used
            .fetch_add(std::mem::take(&mut self.pending), Ordering::Relaxed);
    }
}

impl Drop for Counter<'_> {
    fn drop(&mut self) {
        self.flush();
    }
}
