//! Reads every file under a folder into Parquet tables, which docs/scan.md specifies.
//!
//! The unit of work is a *part*: a folder with the tables for some files. It is written aside and renamed into
//! place, so a reader sees all of a file's rows or none, whenever a scan is stopped.

mod data_set;
mod part;
mod progress;
mod resume;
mod rows;
mod shard;
mod table;
mod throttle;
mod walk;
mod writer;

use std::path::{Path, PathBuf};
use std::sync::Mutex;

use data_set::DataSet;
pub use progress::ScanProgress;
use resume::Planner;
pub use shard::Shard;
use throttle::{Throttle, lock};
use walk::Store;
use writer::{Tally, Writer};

use crate::options::Options;
use crate::{Error, ErrorKind, Result};

/// How many shards one run takes at a time. Each holds a lock file open.
const CLAIMED_SHARDS: usize = 128;

/// A scan of a symbol store or package cache into the Parquet tables `files`, `types`, `members`, `variants`,
/// `typedefs` and `globals`.
///
/// ```no_run
/// let done = field_model::Scan::new("symbols", "layouts").shard("3/8".parse()?).run(|_| {})?;
/// println!("{} files read, {} failed", done.read, done.failed);
/// # Ok::<(), field_model::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Scan {
    folder: PathBuf,
    out: PathBuf,
    options: Options,
    shard: Option<Shard>,
    prune: bool,
    reread: bool,
    summary: Option<PathBuf>,
}

impl Scan {
    /// A scan of all the files under `folder` into the data set at `out`, which is made if it is not there.
    pub fn new(folder: impl Into<PathBuf>, out: impl Into<PathBuf>) -> Self {
        let (options, shard, prune, reread, summary) = Default::default();
        Self {
            folder: folder.into(),
            out: out.into(),
            options,
            shard,
            prune,
            reread,
            summary,
        }
    }

    /// Chooses how files are opened. A data set keeps the view and target that it was started with.
    #[must_use]
    pub fn options(self, options: Options) -> Self {
        Self { options, ..self }
    }

    /// Scans only one share of the files. The other shards may run at the same time, into the same data set.
    #[must_use]
    pub fn shard(self, shard: Shard) -> Self {
        Self {
            shard: Some(shard),
            ..self
        }
    }

    /// Whether the rows of every file that is not found are removed. By default a folder that lacks most of the data
    /// set's files is refused, and the files of a subfolder that cannot be listed keep their rows.
    #[must_use]
    pub fn prune(self, prune: bool) -> Self {
        Self { prune, ..self }
    }

    /// Whether unchanged files are read again too, so that their rows become those of this release.
    #[must_use]
    pub fn reread(self, reread: bool) -> Self {
        Self { reread, ..self }
    }

    /// Names a file that the caller is going to write. The scan fails if that is one of its inputs, or of the data
    /// set's own files.
    #[must_use]
    pub fn summary_file(self, path: impl Into<PathBuf>) -> Self {
        Self {
            summary: Some(path.into()),
            ..self
        }
    }

    /// Brings the data set up to date, on all cores, and calls `report` after each file.
    ///
    /// A file that cannot be read is a row, not an error. After an error or a crash the data set is sound, and the
    /// next run goes on from where this one stopped.
    pub fn run(&self, mut report: impl FnMut(&ScanProgress) + Send) -> Result<ScanProgress> {
        self.options.check_places()?;
        let store = Store::open(&self.folder, &self.options)?;
        let data_set = DataSet::open(&self.out, &store, &self.options, self.shard)?;
        let store = store.without(data_set.path());
        let is_wanted = |index: &u32| self.shard.is_none_or(|wanted| wanted.index == *index);
        let mut listing = store.list(|id| Some(data_set.shard_of(id)).filter(is_wanted));

        let replaced = self.check_summary(&store, &data_set)?;
        let check_input = |input: &Path| match &replaced {
            Some(replaced) if input.canonicalize().is_ok_and(|input| input == *replaced) => {
                Err(is_input(replaced))
            }
            _ => Ok(()),
        };
        listing
            .links
            .iter()
            .try_for_each(|link| check_input(link))?;

        let mut files = std::mem::take(&mut listing.shards);
        let Self {
            prune,
            reread,
            ref options,
            ..
        } = *self;
        let mut planner = Planner {
            store: &store,
            listing: &listing,
            prune,
            reread,
            stamps: Default::default(),
        };
        let tally = Mutex::new(Tally {
            progress: ScanProgress::default(),
            report: &mut report,
        });
        let mut shards = data_set
            .shards()
            .filter(|shard| is_wanted(&shard.index))
            .peekable();
        let mut may_remove = prune;
        while shards.peek().is_some() {
            let claimed = shards
                .by_ref()
                .take(CLAIMED_SHARDS)
                .map(|shard| data_set.claim(shard));
            let workspaces = claimed.collect::<Result<Vec<_>>>()?;
            let mut parts = data_set.parts()?;
            let plans = Vec::from_iter(workspaces.iter().map(|workspace| {
                let index = workspace.shard.index;
                planner.plan(
                    files.remove(&index).unwrap_or_default(),
                    parts.remove(&index).unwrap_or_default(),
                )
            }));
            if !may_remove && plans.iter().any(|plan| plan.counts.removed > 0) {
                resume::check_folder(&store, &listing, &data_set)?;
                may_remove = true;
            }
            plans.iter().for_each(|plan| lock(&tally).add(plan.counts));
            for (workspace, plan) in workspaces.into_iter().zip(plans) {
                let (store, workspace, tally, throttle) =
                    (&store, &workspace, &tally, Throttle::default());
                Writer {
                    options,
                    store,
                    workspace,
                    tally,
                    check_input: &check_input,
                    throttle,
                }
                .write(plan)?;
            }
        }
        let progress = lock(&tally).progress;
        Ok(progress)
    }

    /// Gives the canonical path of the summary file, if that is there already and could yet turn out to be an input.
    fn check_summary(&self, store: &Store, data_set: &DataSet) -> Result<Option<PathBuf>> {
        let Some(summary) = &self.summary else {
            return Ok(None);
        };
        let in_its_folder = || {
            let absolute = std::path::absolute(summary).ok()?;
            Some(
                absolute
                    .parent()?
                    .canonicalize()
                    .ok()?
                    .join(absolute.file_name()?),
            )
        };
        let Some(path) = summary.canonicalize().ok().or_else(in_its_folder) else {
            return Ok(None);
        };
        if DataSet::owns(data_set.path(), &path) {
            let cause = "this belongs to the data set, so it cannot be the output";
            return Err(Error::in_file(ErrorKind::InvalidRequest, summary, cause));
        }
        if !path.is_file()
            || path.starts_with(data_set.path()) && !store.root().starts_with(data_set.path())
        {
            return Ok(None);
        }
        // A rerun does not open the files that were searched for unchanged ones, so any that has types counts.
        let is_searched = store
            .search_paths
            .iter()
            .any(|searched| path.starts_with(store.root().join(searched)));
        if path.starts_with(store.root()) || is_searched && self.options.open(&path).is_ok() {
            return Err(is_input(summary));
        }
        Ok(Some(path))
    }
}

fn is_input(path: &Path) -> Error {
    Error::in_file(
        ErrorKind::InvalidRequest,
        path,
        "this is an input, so it cannot be the output",
    )
}
