//! Tells that a graph's files changed under it.

use super::Graph;
use crate::Result;
use crate::input::Input;

impl Graph {
    /// Runs `job`, and fails if one of the graph's [files](Self::files) has changed between its opening and the end of
    /// `job`. Names are borrowed from the files, so a linker that rewrites one changes them.
    pub fn watching<T>(&self, job: impl FnOnce() -> T) -> Result<T> {
        Input::watching(&self.files, job)
    }
}
