//! Lists a store's files, without opening them.

use std::fmt::Write;
use std::fs::Metadata;
use std::path::{Path, PathBuf};
use std::time::{SystemTime, UNIX_EPOCH};

use foldhash::HashMap;
use indexmap::IndexMap;
use walkdir::WalkDir;

use super::shard::stable_hash;
use crate::options::Options;
use crate::{Error, ErrorKind, Result};

/// The folder that is scanned.
pub(super) struct Store {
    /// Canonical. Links to folders are not followed, so every path under it is canonical up to its last step.
    root: PathBuf,
    left_out: Option<PathBuf>,
    /// Where else files are sought for those in it, as [`Self::relative`] gives them.
    pub(super) search_paths: Vec<PathBuf>,
}

/// What gets a row in `files`: anything but a folder that can be listed.
pub(super) struct StoreFile {
    pub(super) location: PathBuf,
    /// Relative to the store, as the tables have it.
    pub(super) path: String,
    pub(super) id: u64,
    pub(super) size: Option<u64>,
    /// In microseconds since 1970.
    pub(super) modified: Option<i64>,
    /// Changes when the file does.
    pub(super) stamp: u64,
    /// Why it must not be opened.
    pub(super) obstacle: Option<Error>,
}

/// The files of one shard by id, in the order of the walk, each with its stamp and its path from the store's root.
pub(super) type Files = IndexMap<u64, (u64, Box<Path>), foldhash::fast::RandomState>;

/// What one walk of the store found. This is all the memory that grows with the store.
#[derive(Default)]
pub(super) struct Listing {
    /// By the shard's index.
    pub(super) shards: HashMap<u32, Files>,
    /// The folders that cannot be listed and the files that cannot be inspected, as the tables have their paths.
    pub(super) unreachable: Vec<String>,
    /// The links to files, which may lead out of the store.
    pub(super) links: Vec<PathBuf>,
}

impl Listing {
    /// Whether the file with this path may still be there, though the walk could not see it.
    pub(super) fn may_hide(&self, path: &str) -> bool {
        let is_under = |folder: &String| {
            path.strip_prefix(folder)
                .is_some_and(|rest| folder.is_empty() || rest.is_empty() || rest.starts_with('/'))
        };
        self.unreachable.iter().any(is_under)
    }
}

impl Store {
    pub(super) fn open(folder: &Path, options: &Options) -> Result<Self> {
        let root = folder
            .canonicalize()
            .map_err(|cause| Error::io(folder, cause))?;
        if !root.is_dir() {
            return Err(Error::in_file(
                ErrorKind::InvalidRequest,
                folder,
                "not a folder; `dump` reads a single file",
            ));
        }
        root.read_dir().map_err(|cause| Error::io(folder, cause))?;
        let store = Self {
            root,
            left_out: None,
            search_paths: Vec::new(),
        };
        Ok(Self {
            search_paths: options.places().map(|path| store.relative(path)).collect(),
            ..store
        })
    }

    /// The same, without the folder at the canonical `path`.
    pub(super) fn without(self, path: &Path) -> Self {
        Self {
            left_out: Some(path.to_owned()),
            ..self
        }
    }

    pub(super) fn root(&self) -> &Path {
        &self.root
    }

    /// `path` from the store's root if it is in the store, and otherwise from the file system's.
    pub(super) fn relative(&self, path: &Path) -> PathBuf {
        // A link to a file is an entry of the store, wherever it leads.
        let is_plain = path.starts_with(&self.root) && path.iter().all(|step| step != "..");
        let path = if is_plain {
            path.to_owned()
        } else {
            path.canonicalize().unwrap_or_else(|_| path.to_owned())
        };
        path.strip_prefix(&self.root)
            .map(Path::to_owned)
            .unwrap_or(path)
    }

    /// Changes when other [`search_paths`](Self::search_paths) are given.
    pub(super) fn search_id(&self) -> u64 {
        stable_hash(
            self.search_paths
                .iter()
                .map(|path| portable(path) + "\0")
                .collect::<String>()
                .as_bytes(),
        )
    }

    /// Tells the store from one in another folder.
    pub(super) fn root_id(&self) -> u64 {
        stable_hash(self.root.as_os_str().as_encoded_bytes())
    }

    fn walk(&self) -> impl Iterator<Item = Result<walkdir::DirEntry, walkdir::Error>> {
        let walk = WalkDir::new(&self.root).into_iter();
        let walk = walk.filter_entry(|entry| Some(entry.path()) != self.left_out.as_deref());
        walk.filter(|found| !found.as_ref().is_ok_and(|entry| entry.file_type().is_dir()))
    }

    fn inside<'p>(&self, location: &'p Path) -> &'p Path {
        location.strip_prefix(&self.root).unwrap_or(location)
    }

    /// The ids of the files of all shards.
    pub(super) fn ids(&self) -> impl Iterator<Item = u64> {
        self.walk()
            .flatten()
            .map(|entry| stable_hash(portable(self.inside(entry.path())).as_bytes()))
    }

    /// Walks the store once. `shard_of` gives the shard of each id that is wanted.
    pub(super) fn list(&self, shard_of: impl Fn(u64) -> Option<u32>) -> Listing {
        let mut listing = Listing::default();
        let is_gone = |cause: &std::io::Error| cause.kind() == std::io::ErrorKind::NotFound;
        for found in self.walk() {
            let location = found
                .as_ref()
                .map_or_else(|error| error.path().unwrap_or(&self.root), |it| it.path());
            let path = portable(self.inside(location));
            let id = stable_hash(path.as_bytes());
            if found.as_ref().is_ok_and(walkdir::DirEntry::path_is_symlink) {
                listing.links.push(location.to_owned());
            }
            let about = (found.is_ok() && shard_of(id).is_some()).then(|| location.metadata());
            let fault = found.as_ref().err().and_then(walkdir::Error::io_error);
            if fault
                .or(about.as_ref().and_then(|about| about.as_ref().err()))
                .is_some_and(|cause| !is_gone(cause))
            {
                listing.unreachable.push(path);
            }
            if let Some(shard) = shard_of(id) {
                let stamp = about
                    .and_then(Result::ok)
                    .map_or(0, |it| if it.is_file() { stamp(&it) } else { 1 });
                listing
                    .shards
                    .entry(shard)
                    .or_default()
                    .insert(id, (stamp, self.inside(location).into()));
            }
        }
        listing
    }

    /// Looks anew at what a listing has at `inside`.
    pub(super) fn entry(&self, inside: &Path) -> StoreFile {
        let (location, path) = (self.root.join(inside), portable(inside));
        let id = stable_hash(path.as_bytes());
        let file = location
            .metadata()
            .map_err(|cause| Error::io(&location, cause))
            .and_then(|about| match about {
                _ if about.is_file() => Ok(about),
                _ if !about.is_dir() => Err(Error::unsupported(
                    &location,
                    "a pipe, socket or device, which is not opened",
                )),
                _ if location.is_symlink() => Err(Error::unsupported(
                    &location,
                    "a link to a folder, which is not followed",
                )),
                _ => {
                    let cause = location.read_dir().err();
                    Err(Error::io(
                        &location,
                        cause.unwrap_or_else(|| std::io::Error::other("it could not be listed")),
                    ))
                }
            });
        let about = file.as_ref().ok();
        let nanoseconds = about
            .and_then(|about| about.modified().ok())
            .map(nanoseconds);
        StoreFile {
            size: about.map(Metadata::len),
            modified: nanoseconds
                .and_then(|nanoseconds| nanoseconds.div_euclid(1000).try_into().ok()),
            stamp: file.as_ref().map_or_else(
                |error| u64::from(error.kind() == ErrorKind::Unsupported),
                stamp,
            ),
            obstacle: file.err(),
            location,
            path,
            id,
        }
    }
}

/// A hash of all that the file system says about a file's last change.
pub(super) fn stamp(about: &Metadata) -> u64 {
    // Package managers give every file one fixed date, and a rebuilt PDB often has its old size.
    #[cfg(unix)]
    let status_changed = {
        use std::os::unix::fs::MetadataExt;
        i128::from(about.ctime()) * 1_000_000_000 + i128::from(about.ctime_nsec())
    };
    #[cfg(not(unix))]
    let status_changed = 0;
    let facts = [
        about.len().into(),
        about.modified().map_or(0, nanoseconds),
        status_changed,
    ];
    stable_hash(facts.map(i128::to_le_bytes).as_flattened())
}

fn nanoseconds(time: SystemTime) -> i128 {
    match time.duration_since(UNIX_EPOCH) {
        Ok(after) => after.as_nanos().cast_signed(),
        Err(before) => -before.duration().as_nanos().cast_signed(),
    }
}

/// `path` with `/` between its steps. A byte that is not UTF-8 is `\xNN` and a backslash is doubled, so no two paths
/// give the same text.
fn portable(path: &Path) -> String {
    let mut text = String::new();
    for step in path {
        if !text.is_empty() {
            text.push('/');
        }
        for chunk in step.as_encoded_bytes().utf8_chunks() {
            text.push_str(&chunk.valid().replace('\\', r"\\"));
            chunk
                .invalid()
                .iter()
                .for_each(|byte| _ = write!(text, r"\x{byte:02x}"));
        }
    }
    text
}
