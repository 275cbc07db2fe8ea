//! The bytes of a file, mapped where they can be, and shared by everything that borrows from them.

use std::io::Read;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use crate::{Error, Result, limits};

/// A file's path and bytes. Clones share them.
#[derive(Clone)]
pub(crate) struct Input(Arc<(PathBuf, Bytes)>);

enum Bytes {
    Mapped(memmap2::Mmap),
    Owned(Vec<u8>),
}

impl Input {
    pub(crate) fn open(path: &Path) -> Result<Self> {
        if path.is_dir() {
            return Err(Error::unsupported(path, "this is a folder; name the files in it"));
        }
        let file = std::fs::File::open(path).map_err(|cause| Error::io(path, cause))?;
        if file.metadata().is_ok_and(|about| about.is_file() && about.len() > 0) {
            // SAFETY: the mapping is read-only. Like every reader that maps, we rely on nobody truncating or
            // rewriting the file while it is open; docs/limits.md says so.
            #[allow(unsafe_code)]
            if let Ok(map) = unsafe { memmap2::Mmap::map(&file) } {
                return Ok(Self(Arc::new((path.to_owned(), Bytes::Mapped(map)))));
            }
        }
        Self::read(path, file)
    }

    pub(crate) fn read(path: &Path, reader: impl Read) -> Result<Self> {
        let mut bytes = Vec::new();
        reader.take(limits::PIPED_BYTES + 1).read_to_end(&mut bytes).map_err(|cause| Error::io(path, cause))?;
        if bytes.len() as u64 > limits::PIPED_BYTES {
            return Err(Error::malformed(path, "more than 4 GiB came through a pipe; save it to a file first"));
        }
        Ok(Self::owned(path, bytes))
    }

    /// Bytes that are already in memory. `path` names them in messages.
    pub(crate) fn owned(path: impl Into<PathBuf>, bytes: Vec<u8>) -> Self {
        Self(Arc::new((path.into(), Bytes::Owned(bytes))))
    }

    pub(crate) fn path(&self) -> &Path {
        &self.0.0
    }

    #[inline]
    pub(crate) fn bytes(&self) -> &[u8] {
        match &self.0.1 {
            Bytes::Mapped(map) => map,
            Bytes::Owned(bytes) => bytes,
        }
    }
}

impl std::fmt::Debug for Input {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{:?} ({} bytes)", self.path(), self.bytes().len())
    }
}
