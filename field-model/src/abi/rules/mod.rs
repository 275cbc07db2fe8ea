//! The steps by which each C++ ABI lays out a class, as arithmetic on sizes and alignments.
//!
//! Each rule is stated here alone. [`declared`](super::declared) applies it to the one layout that a declaration has,
//! and a solver to each layout that the records allow.

pub(super) mod itanium;
pub(super) mod msvc;

use indexmap::IndexSet;

/// Virtual bases in the order of a layout, each once. `K` identifies a class.
pub(super) type VirtualBaseOrder<K> = IndexSet<K, foldhash::fast::RandomState>;
