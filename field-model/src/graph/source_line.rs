//! Where the source declares something.

use std::borrow::Cow;

use super::{Graph, Member, Name};

/// A line of a source file. It displays as `file:line`.
#[derive(Clone, Debug, PartialEq, Eq, Hash, serde::Serialize)]
#[non_exhaustive]
pub struct SourceLine<'g> {
    /// The path as the compiler recorded it, which may be one of another system.
    pub file: Cow<'g, str>,
    /// The line, counted from 1. It is 0 where only the file is recorded.
    pub line: u32,
}

impl SourceLine<'_> {
    /// Whether only a folder is known, as for a Rust type in a module without code. Its path then ends in `/`.
    pub fn is_folder(&self) -> bool {
        self.file.ends_with('/')
    }
}

impl std::fmt::Display for SourceLine<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self.line {
            0 => f.write_str(&self.file),
            line => write!(f, "{}:{line}", self.file),
        }
    }
}

/// The stored form of a [`SourceLine`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct SourceData {
    pub(crate) file: Name,
    pub(crate) line: u32,
}

impl SourceData {
    pub(crate) const NONE: Self = Self {
        file: Name::EMPTY,
        line: 0,
    };

    pub(crate) fn read(self, graph: &Graph) -> Option<SourceLine<'_>> {
        Some(SourceLine {
            file: graph.text(self.file),
            line: self.line,
        })
        .filter(|source| !source.file.is_empty())
    }
}

impl<'g> Member<'g> {
    /// Where the source declares it, if that is known apart from its owner's line.
    pub(crate) fn source(self) -> Option<SourceLine<'g>> {
        let graph = self.owner().graph();
        let key = (self.owner().id(), self.data.record);
        graph.member_sources.get(&key)?.read(graph)
    }
}
