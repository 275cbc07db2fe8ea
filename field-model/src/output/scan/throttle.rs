//! Keeps many cores from each holding a huge file at once.

use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};

/// The bytes of input that may be open together. A larger file is read alone.
const BYTES: u64 = 1 << 30;

#[derive(Default)]
pub(super) struct Throttle {
    /// Held while waiting, so that a stream of small files cannot starve a large one.
    turn: Mutex<()>,
    used: Mutex<u64>,
    freed: Condvar,
}

/// Gives its bytes back when it is dropped.
pub(super) struct Share<'a>(&'a Throttle, u64);

impl Throttle {
    /// Waits until there is room for a file of `size` bytes.
    pub(super) fn take(&self, size: u64) -> Share<'_> {
        let (size, _turn) = (size.min(BYTES), lock(&self.turn));
        let waited = self
            .freed
            .wait_while(lock(&self.used), |used| *used + size > BYTES);
        *waited.unwrap_or_else(PoisonError::into_inner) += size;
        Share(self, size)
    }
}

impl Drop for Share<'_> {
    fn drop(&mut self) {
        *lock(&self.0.used) -= self.1;
        self.0.freed.notify_one();
    }
}

/// A worker's panic is passed on when it is joined, so the others need not raise it again.
pub(super) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

#[cfg(test)]
mod tests {
    use std::sync::atomic::{AtomicU32, Ordering};

    use super::*;

    #[test]
    fn huge_files_are_held_one_at_a_time() {
        let (throttle, held) = (Throttle::default(), AtomicU32::new(0));
        let hold = || {
            for _ in 0..50 {
                let _share = throttle.take(u64::MAX);
                assert_eq!(held.fetch_add(1, Ordering::SeqCst), 0);
                std::thread::yield_now();
                held.fetch_sub(1, Ordering::SeqCst);
            }
        };
        std::thread::scope(|scope| (0..4).for_each(|_| _ = scope.spawn(hold)));
    }
}
