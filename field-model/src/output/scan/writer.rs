//! Carries out a shard's plan on all cores.

use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::path::{Path, PathBuf};
use std::sync::Mutex;

use super::data_set::Workspace;
use super::part::{OpenPart, Rescan};
use super::progress::ScanProgress;
use super::resume::{Plan, Renewal};
use super::throttle::{Throttle, lock};
use super::walk::{Store, StoreFile};
use crate::graph::Graph;
use crate::input::watching_files;
use crate::options::Options;
use crate::{Error, ErrorKind, Result};

/// The counts of a run, and who hears of them.
pub(super) struct Tally<'a> {
    pub(super) progress: ScanProgress,
    pub(super) report: &'a mut (dyn FnMut(&ScanProgress) + Send),
}

impl Tally<'_> {
    pub(super) fn add(&mut self, counts: ScanProgress) {
        self.progress.combine(counts, u64::saturating_add);
        (self.report)(&self.progress);
    }
}

pub(super) struct Writer<'a, 't> {
    pub(super) options: &'a Options,
    pub(super) store: &'a Store,
    pub(super) workspace: &'a Workspace<'a>,
    pub(super) tally: &'a Mutex<Tally<'t>>,
    /// Fails for a file that must not be an input.
    pub(super) check_input: &'a (dyn Fn(&Path) -> Result<()> + Sync),
    pub(super) throttle: Throttle,
}

enum Job {
    Renew(Box<Renewal>),
    Read(Box<Path>),
}

/// The parts that one worker is filling, and the folders of those that are finished.
#[derive(Default)]
struct Parts {
    /// Rows that a rerun is likely to make again get parts of their own, so that they cost no others.
    open: [Option<OpenPart>; Rescan::COUNT],
    finished: Vec<PathBuf>,
}

impl Parts {
    fn finish(mut self) -> Result<Vec<PathBuf>> {
        for part in self.open.into_iter().flatten() {
            self.finished.push(part.finish()?);
        }
        Ok(self.finished)
    }
}

impl Writer<'_, '_> {
    /// The workers are threads of their own. One of rayon's, while it waits for an import, would steal another file
    /// and hold both in memory.
    pub(super) fn write(&self, plan: Plan) -> Result<()> {
        plan.damaged
            .iter()
            .try_for_each(|part| self.workspace.replace(part, &[]))?;
        let workers = rayon::current_num_threads().min(plan.renewals.len() + plan.new.len());
        let renewals = plan
            .renewals
            .into_iter()
            .map(|renewal| Job::Renew(Box::new(renewal)));
        let queue = Mutex::new(Some(renewals.chain(plan.new.into_iter().map(Job::Read))));
        let work = || {
            let jobs = std::iter::from_fn(|| lock(&queue).as_mut()?.next());
            // A full disk stops the others too.
            self.work(jobs).inspect_err(|_| *lock(&queue) = None)
        };
        std::thread::scope(|scope| {
            let workers: Vec<_> = (0..workers).map(|_| scope.spawn(work)).collect();
            workers
                .into_iter()
                .try_for_each(|worker| worker.join().unwrap_or_else(|panic| resume_unwind(panic)))
        })
    }

    fn work(&self, jobs: impl Iterator<Item = Job>) -> Result<()> {
        let mut parts = Parts::default();
        for job in jobs {
            match job {
                Job::Renew(renewal) => self.renew(*renewal)?,
                Job::Read(path) => self.add(&path, &mut parts)?,
            }
            parts
                .finished
                .drain(..)
                .try_for_each(|part| self.workspace.publish(&part))?;
        }
        parts
            .finish()?
            .iter()
            .try_for_each(|part| self.workspace.publish(part))
    }

    fn renew(
        &self,
        Renewal {
            part,
            copied,
            read_again,
        }: Renewal,
    ) -> Result<()> {
        let mut parts = Parts::default();
        if !copied.files.is_empty() {
            parts
                .finished
                .push(OpenPart::copy(self.workspace, self.store, &part, copied)?);
        }
        read_again
            .iter()
            .try_for_each(|path| self.add(path, &mut parts))?;
        self.workspace.replace(&part, &parts.finish()?)
    }

    /// Reads a file and writes its rows.
    fn add(&self, path: &Path, parts: &mut Parts) -> Result<()> {
        let mut entries = vec![self.store.entry(path)];
        while let Some(mut entry) = entries.pop() {
            let _share = self.throttle.take(entry.size.unwrap_or(0));
            let graph = entry
                .obstacle
                .take()
                .map_or_else(|| self.read(&entry.location), Err);
            graph
                .iter()
                .flat_map(Graph::files)
                .try_for_each(self.check_input)?;
            let rescan = Rescan::of(&graph);
            let slot = &mut parts.open[rescan as usize];
            let mut part = slot
                .take()
                .map_or_else(|| OpenPart::begin(self.workspace, self.store, rescan), Ok)?;
            let mut add = || part.add(self.store, &entry, &graph);
            let added = if let Ok(graph) = &graph {
                graph.watching(add)
            } else {
                Ok(add())
            };
            match added {
                Ok(counts) => lock(self.tally).add(counts?),
                // The file changed while its names were copied. Rows cannot be taken back, so the part is made again.
                Err(changed) => {
                    entries.extend(self.discard(part, &entry));
                    entries.push(StoreFile {
                        obstacle: Some(changed),
                        ..entry
                    });
                    continue;
                }
            }
            if part.is_full() {
                parts.finished.push(part.finish()?);
            } else {
                *slot = Some(part);
            }
        }
        Ok(())
    }

    /// Gives the files of `part` other than `last`, which has not been counted.
    fn discard(&self, part: OpenPart, last: &StoreFile) -> Vec<StoreFile> {
        let added = part
            .discard()
            .into_iter()
            .map(|(path, counts)| (self.store.entry(&path), counts));
        let (entries, counts): (Vec<_>, Vec<_>) =
            added.filter(|(entry, _)| entry.id != last.id).unzip();
        counts.into_iter().for_each(|counts| {
            lock(self.tally)
                .progress
                .combine(counts, u64::saturating_sub)
        });
        entries
    }

    fn read(&self, path: &Path) -> Result<Graph> {
        let store = self.store;
        let read = || {
            let file = self.options.open(path)?;
            // Symbol stores hold each image beside its PDB, and a query must not count that build twice.
            match file.importer.companion(&file.input, self.options) {
                Some(Ok(pdb)) if store.relative(pdb.path()).is_relative() => {
                    let pdb = store.relative(pdb.path());
                    Err(Error::unsupported(
                        path,
                        format!("its types are in {}, which has its own rows", pdb.display()),
                    ))
                }
                Some(Err(error))
                    if matches!(error.kind(), ErrorKind::Io(_))
                        && self.options.symbols.is_empty()
                        && !self.options.downloads.is_on() =>
                {
                    Err(Error::new(ErrorKind::Unsupported, error.to_string()))
                }
                Some(Err(error)) => Err(error),
                Some(Ok(_)) | None => file.graph(),
            }
        };
        // A fault in a reader must not stop a scan of a million files at the same one, run after run.
        catch_unwind(AssertUnwindSafe(|| watching_files(read)?)).unwrap_or_else(|_| {
            Err(Error::malformed(
                path,
                "the reader failed on this file; that is a bug",
            ))
        })
    }
}
