//! Tells that a mapped file was rewritten while it was read, as linkers do to PDBs.

use std::cell::RefCell;
use std::fs::Metadata;
use std::panic::{AssertUnwindSafe, RefUnwindSafe, catch_unwind, resume_unwind};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::SystemTime;

use crate::{Error, ErrorKind, Result};

thread_local! {
    /// The files of the innermost [`watching_files`] on this thread.
    static WATCHED: RefCell<Option<Vec<Watch>>> = const { RefCell::new(None) };
}

/// Runs `job`, and fails if a file that it opened or read on this thread changed before it ended.
///
/// Files are mapped, and a graph borrows its names from them. Put both the building and the use of a graph inside this
/// call, or its use inside [`Graph::watching`](crate::Graph::watching), before you keep what was made from it.
///
/// On Unix, reading a mapped file that was cut short raises `SIGBUS`, which ends the process. The first call installs
/// a handler that turns this into the error, and passes any other `SIGBUS` on. Nothing else here installs one, but for
/// `Graph::watching` and a scan, which call this.
///
/// ```no_run
/// let names = field_model::watching_files(|| -> field_model::Result<Vec<String>> {
///     Ok(field_model::open("game.pdb")?.graph()?.types().map(|ty| ty.name().into()).collect())
/// })??;
/// # Ok::<(), field_model::Error>(())
/// ```
pub fn watching_files<T>(job: impl FnOnce() -> T) -> Result<T> {
    #[cfg(unix)]
    super::bus_error::install_handler();
    let outer = WATCHED.replace(Some(Vec::new()));
    // Bytes that change between two reads can break what a parser has checked. That is no bug to report.
    let outcome = catch_unwind(AssertUnwindSafe(job));
    let watched = WATCHED.replace(outer).unwrap_or_default();
    watched.iter().for_each(Watch::enlist);
    watched.iter().try_for_each(Watch::check)?;
    Ok(outcome.unwrap_or_else(|panic| resume_unwind(panic)))
}

/// What a file was like when it was opened. It holds no descriptor, as a command may open thousands of files.
#[derive(Clone)]
pub(super) struct Watch(Arc<Watched>);

struct Watched {
    path: PathBuf,
    /// The same, even if the working folder changes.
    absolute: PathBuf,
    then: State,
    /// Whether a page could not be read. A bare atomic would make clippy refuse every handle as the key of a map.
    has_faulted: Box<dyn Fn() -> bool + Send + Sync + RefUnwindSafe>,
}

#[derive(PartialEq, Eq)]
struct State {
    /// Tells the file from another that was given its name.
    identity: (u64, u64),
    size: u64,
    modified: Option<SystemTime>,
    /// Unlike `modified`, it cannot be set back.
    status_changed: (i64, i64),
}

impl State {
    fn of(about: &Metadata) -> Self {
        #[cfg(unix)]
        let (identity, status_changed) = {
            use std::os::unix::fs::MetadataExt;
            (
                (about.dev(), about.ino()),
                (about.ctime(), about.ctime_nsec()),
            )
        };
        #[cfg(not(unix))]
        let (identity, status_changed) = Default::default();
        Self {
            identity,
            size: about.len(),
            modified: about.modified().ok(),
            status_changed,
        }
    }
}

impl Watch {
    /// `faulted` is set when a page of the file cannot be read.
    pub(super) fn new(path: &Path, about: &Metadata, faulted: Arc<AtomicBool>) -> Self {
        let absolute = std::path::absolute(path).unwrap_or_else(|_| path.to_owned());
        let has_faulted = Box::new(move || faulted.load(Ordering::SeqCst));
        Self(Arc::new(Watched {
            path: path.to_owned(),
            absolute,
            then: State::of(about),
            has_faulted,
        }))
    }

    /// Only its clones have the same, as long as one of them lives.
    pub(super) fn id(&self) -> usize {
        Arc::as_ptr(&self.0).addr()
    }

    /// Adds it to the files of the current [`watching_files`], if there is one.
    pub(super) fn enlist(&self) {
        WATCHED.with_borrow_mut(|watched| {
            let is_new = |watched: &&mut Vec<Self>| {
                watched
                    .last()
                    .is_none_or(|last| !Arc::ptr_eq(&last.0, &self.0))
            };
            watched
                .as_mut()
                .filter(is_new)
                .into_iter()
                .for_each(|watched| watched.push(self.clone()));
        });
    }

    /// A file that was removed, or replaced by a rename, is still mapped as it was.
    pub(super) fn check(&self) -> Result<()> {
        let Watched {
            path,
            absolute,
            then,
            has_faulted,
        } = &*self.0;
        let now = absolute.metadata().map(|about| State::of(&about));
        let cause = if now.is_ok_and(|now| now.identity == then.identity && now != *then) {
            "the file changed while it was read; try again when the program that writes it has finished"
        } else if has_faulted() {
            "part of the file became unreadable while it was read: it was cut short, or its disk failed"
        } else {
            return Ok(());
        };
        Err(Error::in_file(
            ErrorKind::Io(std::io::ErrorKind::ResourceBusy),
            path,
            cause,
        ))
    }
}
