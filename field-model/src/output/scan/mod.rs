//! Reads every file under a folder into Parquet tables, which docs/scan.md specifies.
//!
//! The unit of work is a *part*: a folder with the three tables for some files. It is written aside and renamed into
//! place, so a reader sees all of a file's rows or none, whenever a scan is stopped.

mod budget;
mod data_set;
mod part;
mod progress;
mod resume;
mod rows;
mod shard;
mod table;
mod walk;

use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::path::{Path, PathBuf};
use std::sync::Mutex;

use budget::{Budget, lock};
use data_set::{DataSet, Workspace};
use part::{Part, Rescan};
pub use progress::ScanProgress;
pub use shard::Shard;
use walk::{Entry, Store};

use crate::graph::Graph;
use crate::options::Options;
use crate::{Error, ErrorKind, Result};

/// A scan of a symbol store or package cache into the Parquet tables `files`, `types` and `members`.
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
}

impl Scan {
    /// A scan of all the files under `folder` into the data set at `out`, which is made if it is not there.
    pub fn new(folder: impl Into<PathBuf>, out: impl Into<PathBuf>) -> Self {
        Self { folder: folder.into(), out: out.into(), options: Options::new(), shard: None }
    }

    /// Chooses how files are opened. A data set keeps the view and target that it was started with.
    #[must_use]
    pub fn options(self, options: Options) -> Self {
        Self { options, ..self }
    }

    /// Scans only one share of the files. The other shards may run at the same time, into the same data set.
    #[must_use]
    pub fn shard(self, shard: Shard) -> Self {
        Self { shard: Some(shard), ..self }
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
        let tally = Mutex::new(Tally { progress: ScanProgress::default(), report: &mut report });
        for shard in data_set.shards().filter(|&shard| self.shard.is_none_or(|wanted| wanted == shard)) {
            let workspace = data_set.claim(shard)?;
            let plan = resume::plan(&store, &workspace)?;
            lock(&tally).add(|progress| {
                progress.pending += plan.pending;
                progress.unchanged += plan.unchanged();
                progress.removed += plan.removed;
            });
            if plan.pending > 0 {
                let pending = store.entries(shard).filter(|entry| !plan.keeps(entry));
                self.share_out(pending, &store, &workspace, &tally)?;
            }
        }
        let progress = lock(&tally).progress;
        Ok(progress)
    }

    /// The workers are threads of their own. One of rayon's, while it waits for an import, would steal another file
    /// and hold both in memory.
    fn share_out(
        &self,
        pending: impl Iterator<Item = Entry> + Send,
        store: &Store,
        workspace: &Workspace<'_>,
        tally: &Mutex<Tally<'_>>,
    ) -> Result<()> {
        let (queue, budget) = (Mutex::new(Some(pending)), Budget::default());
        let work = || {
            let entries = std::iter::from_fn(|| lock(&queue).as_mut()?.next());
            // A full disk stops the others too.
            self.work(entries, store, workspace, &budget, tally).inspect_err(|_| *lock(&queue) = None)
        };
        std::thread::scope(|scope| {
            let workers: Vec<_> = (0..rayon::current_num_threads()).map(|_| scope.spawn(work)).collect();
            workers.into_iter().try_for_each(|worker| worker.join().unwrap_or_else(|panic| resume_unwind(panic)))
        })
    }

    fn work(
        &self,
        entries: impl Iterator<Item = Entry>,
        store: &Store,
        workspace: &Workspace<'_>,
        budget: &Budget,
        tally: &Mutex<Tally<'_>>,
    ) -> Result<()> {
        // Rows that a rerun is likely to make again get parts of their own, so that they cost no others.
        let mut parts: [Option<Part>; Rescan::COUNT] = Default::default();
        for mut entry in entries {
            let _share = budget.take(entry.size.unwrap_or(0));
            let graph = entry.obstacle.take().map_or_else(|| self.read(&entry.location, store), Err);
            let rescan = Rescan::of(&graph);
            let slot = &mut parts[rescan as usize];
            let mut part = slot.take().map_or_else(|| Part::begin(workspace, store, rescan), Ok)?;
            let (types, members) = part.add(store, &entry, &graph)?;
            if part.is_full() {
                part.commit(workspace)?;
            } else {
                *slot = Some(part);
            }
            lock(tally).add(|progress| {
                *match &graph {
                    Ok(_) => &mut progress.read,
                    Err(error) if error.kind() == ErrorKind::Unsupported => &mut progress.skipped,
                    Err(_) => &mut progress.failed,
                } += 1;
                progress.types += types;
                progress.members += members;
            });
        }
        parts.into_iter().flatten().try_for_each(|part| part.commit(workspace))
    }

    fn read(&self, path: &Path, store: &Store) -> Result<Graph> {
        let read = || {
            let file = self.options.open(path)?;
            // Symbol stores hold each image beside its PDB, and a query must not count that build twice.
            match file.importer.companion(&file.input, &self.options) {
                Some(Ok(pdb)) if store.relative(pdb.path()).is_relative() => {
                    let pdb = store.relative(pdb.path());
                    Err(Error::unsupported(path, format!("its types are in {}, which has its own rows", pdb.display())))
                }
                Some(Err(error)) if matches!(error.kind(), ErrorKind::Io(_)) && self.options.symbols.is_empty() => {
                    Err(Error::new(ErrorKind::Unsupported, error.to_string()))
                }
                Some(Err(error)) => Err(error),
                Some(Ok(_)) | None => file.graph(),
            }
        };
        // A fault in a reader must not stop a scan of a million files at the same one, run after run.
        catch_unwind(AssertUnwindSafe(read))
            .unwrap_or_else(|_| Err(Error::malformed(path, "the reader failed on this file; that is a bug")))
    }
}

struct Tally<'a> {
    progress: ScanProgress,
    report: &'a mut (dyn FnMut(&ScanProgress) + Send),
}

impl Tally<'_> {
    fn add(&mut self, change: impl FnOnce(&mut ScanProgress)) {
        change(&mut self.progress);
        (self.report)(&self.progress);
    }
}
