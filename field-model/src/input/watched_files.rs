//! The files behind something that is used for a long time, to ask now and then whether they have changed.

use std::collections::BTreeMap;
use std::fmt;

use super::watch::Watch;
use super::{Bytes, Input};
use crate::Result;

/// The mapped files that a [`File`](crate::File), a [`Graph`](crate::Graph) or a program in a dump reads from. It does
/// not keep them open.
#[derive(Clone, Default)]
pub struct WatchedFiles(BTreeMap<usize, Watch>);

impl WatchedFiles {
    pub(crate) fn add(&mut self, input: &Input) {
        if let Bytes::Mapped { watch, .. } = &input.0.1 {
            self.0.insert(watch.id(), watch.clone());
        }
    }

    /// These and the `others`.
    #[must_use]
    pub fn and(mut self, others: Self) -> Self {
        self.0.extend(others.0);
        self
    }

    /// How many there are. [`check`](Self::check) asks the system about each.
    pub fn count(&self) -> usize {
        self.0.len()
    }

    /// Fails if one of them has changed since it was opened, as [`watching_files`](crate::watching_files) does.
    pub fn check(&self) -> Result<()> {
        self.0.values().try_for_each(Watch::check)
    }
}

impl fmt::Debug for WatchedFiles {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "WatchedFiles({})", self.count())
    }
}
