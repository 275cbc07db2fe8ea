//! Tells that a graph's files changed under it.

use super::Graph;
use crate::Result;
use crate::input::{Input, WatchedFiles};

impl Graph {
    /// Runs `job`, and fails if one of the graph's [files](Self::files) has changed between its opening and the end of
    /// `job`. Names are borrowed from the files, so a linker that rewrites one changes them.
    pub fn watching<T>(&self, job: impl FnOnce() -> T) -> Result<T> {
        Input::watching(&self.files, job)
    }

    /// The same files, to be checked at any later time.
    pub fn watched_files(&self) -> WatchedFiles {
        let mut files = WatchedFiles::default();
        let opened = self.opened.as_ref().map(|(input, _)| input);
        for input in self.files.iter().chain(opened) {
            files.add(input);
        }
        files
    }
}
