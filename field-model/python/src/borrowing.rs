//! What lets a Python object, which has no lifetime, hold the library's handles, which borrow.

#![allow(unsafe_code)]

use pyo3::Python;

/// `borrowed`, with no end to its lifetime.
///
/// # Safety
///
/// What it refers to must stay in its place until the result, and all that is made from it, has been dropped. So a
/// struct that holds such a value holds the owner too, in a later field.
pub(crate) unsafe fn unbounded<T: ?Sized>(borrowed: &T) -> &'static T {
    // SAFETY: the caller vouches for it.
    unsafe { &*std::ptr::from_ref(borrowed) }
}

/// A value that is made for one thread, and that Python's threads use in turn.
pub(crate) struct UnderGil<T>(T);

// SAFETY: it is reached only with the GIL, which orders one thread's use after another's. A thread can lose the GIL
// only in a call into Python, and what another thread does meanwhile, that call could have done itself.
unsafe impl<T> Send for UnderGil<T> {}
// SAFETY: the same.
unsafe impl<T> Sync for UnderGil<T> {}

impl<T> UnderGil<T> {
    /// # Safety
    ///
    /// It must become a part of a Python object, so that it is dropped with the GIL. It may borrow only from what that
    /// object keeps alive, and must not be used by code that releases the GIL.
    pub(crate) unsafe fn new(value: T) -> Self {
        Self(value)
    }

    pub(crate) fn get(&self, _: Python<'_>) -> &T {
        &self.0
    }
}
