//! Files that the caller holds as bytes.

use std::ffi::OsStr;
use std::fmt;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::debug_paths::without_root;
use crate::resolver::{Candidate, FileKind, Request, Resolver};

/// A [`Resolver`] for bytes in memory. It offers each file that has the name that is asked for, in any case.
#[derive(Clone, Default)]
pub struct InMemory {
    files: Vec<(PathBuf, Arc<[u8]>)>,
}

impl InMemory {
    /// One without files.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds a file. Folders in `name` keep files of one name apart, and are needed only for a thin archive's members.
    #[must_use]
    pub fn file(mut self, name: impl Into<PathBuf>, bytes: impl Into<Arc<[u8]>>) -> Self {
        self.files.push((name.into(), bytes.into()));
        self
    }

    fn offer(&self, is_wanted: impl Fn(&Path) -> bool) -> Vec<Candidate> {
        self.files
            .iter()
            .filter(|(path, _)| is_wanted(path))
            .map(|(path, bytes)| Candidate::Bytes(path.clone(), Arc::clone(bytes)))
            .collect()
    }
}

impl Resolver for InMemory {
    fn candidates(&self, request: &Request) -> Vec<Candidate> {
        // No id would tell a member from another of the same name.
        if request.kind() == FileKind::ArchiveMember {
            let recorded = without_root(request.recorded_path());
            return self.offer(|path| recorded.file_name().is_some() && path.ends_with(&recorded));
        }
        if request.kind() == FileKind::DependencyManifest {
            return self.offer(super::folder::is_named_as_manifest);
        }
        let mut candidates = Vec::new();
        for name in request.file_names() {
            candidates.extend(self.offer(|path| has_name(path, &name)));
        }
        candidates
    }

    fn last_resorts(&self, request: &Request) -> Vec<Candidate> {
        match request.kind() {
            FileKind::NanoImage => self.offer(super::folder::is_named_as_image),
            _ => Vec::new(),
        }
    }
}

fn has_name(path: &Path, name: &OsStr) -> bool {
    path.file_name()
        .is_some_and(|own| own.eq_ignore_ascii_case(name))
}

impl fmt::Debug for InMemory {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let names = self.files.iter().map(|(name, _)| name);
        write!(f, "InMemory({:?})", Vec::from_iter(names))
    }
}
