//! The bound on how many members a file may describe.

use std::sync::atomic::{AtomicUsize, Ordering};

use super::program::Program;
use crate::{Error, Result, limits};

/// How much a thread may owe before it pays. Paying for each type would make the cores fight over the counter.
const CREDIT: usize = 4096;

/// How many members may be read. All threads draw on it, so whether it runs out does not depend on them.
pub(super) struct Allowance {
    limit: usize,
    used: AtomicUsize,
}

impl Allowance {
    pub(super) fn new(program: &Program<'_>) -> Self {
        Self {
            limit: limits::CODEVIEW_MEMBERS + program.byte_len() / limits::CODEVIEW_BYTES_PER_MEMBER,
            used: AtomicUsize::new(0),
        }
    }

    pub(super) fn tab(&self) -> Tab<'_> {
        Tab { allowance: self, owed: 0 }
    }

    #[inline]
    fn holds(&self) -> bool {
        self.used.load(Ordering::Relaxed) <= self.limit
    }

    /// Call it once every [`Tab`] is dropped.
    pub(super) fn check(&self, program: &Program<'_>) -> Result<()> {
        if self.holds() {
            return Ok(());
        }
        let cause =
            format!("its types repeat shared lists past the limit of {} members for a file of this size", self.limit);
        Err(Error::malformed(program.files[0].path(), cause))
    }
}

/// One thread's use of an [`Allowance`].
pub(super) struct Tab<'a> {
    allowance: &'a Allowance,
    owed: usize,
}

impl Tab<'_> {
    #[inline]
    pub(super) fn is_open(&self) -> bool {
        self.allowance.holds()
    }

    #[inline]
    pub(super) fn charge(&mut self, members: usize) {
        self.owed += members;
        if self.owed > CREDIT {
            self.pay();
        }
    }

    fn pay(&mut self) {
        self.allowance.used.fetch_add(std::mem::take(&mut self.owed), Ordering::Relaxed);
    }
}

impl Drop for Tab<'_> {
    fn drop(&mut self) {
        self.pay();
    }
}
