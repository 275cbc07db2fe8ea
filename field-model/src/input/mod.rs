//! The bytes of a file, mapped where they can be, and shared by everything that borrows from them.

#[cfg(unix)]
mod bus_error;
#[cfg(any(feature = "btf", feature = "memory"))]
mod compressed;
mod watch;
mod watched_files;

use std::io::Read;
use std::path::{Path, PathBuf};
use std::sync::Arc;

#[cfg(any(feature = "btf", feature = "memory"))]
pub(crate) use compressed::Compression;
use watch::Watch;
pub use watch::watching_files;
pub use watched_files::WatchedFiles;

use crate::{Error, Result, limits};

/// A file's path and bytes. Clones share them.
#[derive(Clone)]
pub(crate) struct Input(Arc<(PathBuf, Bytes)>);

enum Bytes {
    Mapped {
        // It is dropped first, before the addresses can be given to another mapping.
        #[cfg(unix)]
        _guard: Box<dyn Send + Sync + std::panic::RefUnwindSafe>,
        map: memmap2::Mmap,
        watch: Watch,
    },
    /// Of a file that no other program can reach.
    #[cfg(feature = "download")]
    Unnamed(memmap2::Mmap),
    Owned(Vec<u8>),
    Shared(Arc<[u8]>),
}

impl Input {
    pub(crate) fn open(path: &Path) -> Result<Self> {
        if path.is_dir() {
            return Err(Error::unsupported(
                path,
                "this is a folder; name the files in it",
            ));
        }
        let file = std::fs::File::open(path).map_err(|cause| Error::io(path, cause))?;
        let about = file
            .metadata()
            .ok()
            .filter(|about| about.is_file() && about.len() > 0);
        let Some(about) = about else {
            return Self::read(path, file);
        };
        let faulted = Arc::default();
        let watch = Watch::new(path, &about, Arc::clone(&faulted));
        watch.enlist();
        // SAFETY: the mapping is read-only, and is read as plain bytes with bounds checks. Another program may still
        // change the file. `Watch` tells that afterwards, and under `watching_files`, `Guard` keeps the pages
        // readable if the file shrinks.
        #[allow(unsafe_code)]
        let Ok(map) = (unsafe { memmap2::Mmap::map(&file) }) else {
            return Self::read(path, file).and_then(|input| watch.check().map(|()| input));
        };
        let bytes = Bytes::Mapped {
            #[cfg(unix)]
            _guard: Box::new(bus_error::Guard::new(&map, faulted)),
            map,
            watch,
        };
        Ok(Self(Arc::new((path.to_owned(), bytes))))
    }

    /// Maps a file that has no name on the disk, and that is not written again. `path` names it in messages.
    #[cfg(feature = "download")]
    pub(crate) fn of_unnamed_file(
        path: impl Into<PathBuf>,
        file: &std::fs::File,
    ) -> std::io::Result<Self> {
        // SAFETY: no other program can open the file, so its bytes do not change.
        #[allow(unsafe_code)]
        let map = unsafe { memmap2::Mmap::map(file) }?;
        Ok(Self(Arc::new((path.into(), Bytes::Unnamed(map)))))
    }

    /// Runs `job` as [`watching_files`] does, and watches `inputs` too.
    pub(crate) fn watching<T>(inputs: &[Self], job: impl FnOnce() -> T) -> Result<T> {
        watching_files(|| {
            for input in inputs {
                if let Bytes::Mapped { watch, .. } = &input.0.1 {
                    watch.enlist();
                }
            }
            job()
        })
    }

    pub(crate) fn read(path: &Path, reader: impl Read) -> Result<Self> {
        let mut bytes = Vec::new();
        reader
            .take(limits::PIPED_BYTES + 1)
            .read_to_end(&mut bytes)
            .map_err(|cause| Error::io(path, cause))?;
        if bytes.len() as u64 > limits::PIPED_BYTES {
            return Err(Error::malformed(
                path,
                "more than 4 GiB came through a pipe; save it to a file first",
            ));
        }
        Ok(Self::owned(path, bytes))
    }

    /// Bytes that are already in memory. `path` names them in messages.
    pub(crate) fn owned(path: impl Into<PathBuf>, bytes: Vec<u8>) -> Self {
        Self(Arc::new((path.into(), Bytes::Owned(bytes))))
    }

    /// As [`Self::owned`], for bytes that the caller keeps too.
    pub(crate) fn shared(path: PathBuf, bytes: Arc<[u8]>) -> Self {
        Self(Arc::new((path, Bytes::Shared(bytes))))
    }

    pub(crate) fn path(&self) -> &Path {
        &self.0.0
    }

    #[inline]
    pub(crate) fn bytes(&self) -> &[u8] {
        match &self.0.1 {
            Bytes::Mapped { map, .. } => map,
            #[cfg(feature = "download")]
            Bytes::Unnamed(map) => map,
            Bytes::Owned(bytes) => bytes,
            Bytes::Shared(bytes) => bytes,
        }
    }
}

impl std::fmt::Debug for Input {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{:?} ({} bytes)", self.path(), self.bytes().len())
    }
}
