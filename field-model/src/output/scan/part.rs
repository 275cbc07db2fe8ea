//! A part that is being written: the three tables for some files, and what they were made from.

use std::collections::BTreeSet;
use std::fs::File;
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use serde::{Deserialize, Serialize};

use super::data_set::Workspace;
use super::rows::{self, Tables};
use super::walk::{Entry, Store, stamp};
use crate::graph::{Cause, Definition, Graph};
use crate::{Error, ErrorKind, Result};

/// A part ends at whichever of these comes first. They bound the work that a crash or a changed file costs.
const FILES: usize = 1000;
const ROWS: u64 = 2_000_000;
const TIME: Duration = Duration::from_secs(60);

const INPUTS: &str = "inputs.json";

/// When a later run must read a file again.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Rescan {
    /// Only if one of the files that were read for it changes.
    OnChange,
    /// Also if a searched folder changes, as something may be missing that a new file could supply.
    OnNewFiles,
    /// In every run, as it could not be read, which may pass.
    Always,
}

impl Rescan {
    pub(super) const COUNT: usize = 3;

    pub(super) fn of(graph: &Result<Graph>) -> Self {
        let lacks_a_file = |ty: Definition<'_>| {
            let cause = ty.placement().reason().map(|reason| reason.cause);
            matches!(cause, Some(Cause::MissingReference | Cause::ReferenceAssembly))
        };
        match graph {
            Ok(graph) if graph.warnings().len() > 0 || graph.types().any(lacks_a_file) => Self::OnNewFiles,
            Err(error) if matches!(error.kind(), ErrorKind::Io(_)) => Self::Always,
            _ => Self::OnChange,
        }
    }
}

/// What a later run needs in order to tell whether a part is still valid.
#[derive(Default, Serialize, Deserialize)]
pub(super) struct Inputs {
    /// Its files could not be opened, so they are to be tried again.
    pub(super) retry: bool,
    /// The [`Store::search_id`] of its run.
    pub(super) search: u64,
    /// The id and stamp of each of its files.
    pub(super) files: Vec<(u64, u64)>,
    /// The other files that were read for them, such as referenced assemblies, and the folders that were searched in
    /// vain, with their stamps.
    pub(super) others: BTreeSet<(PathBuf, u64)>,
    /// The sizes of its tables, which tell a copy that was cut short.
    tables: [u64; 3],
}

impl Inputs {
    /// `None` if the part is damaged or gone.
    pub(super) fn of(part: &Path) -> Option<Self> {
        let inputs: Self = serde_json::from_slice(&std::fs::read(part.join(INPUTS)).ok()?).ok()?;
        (table_sizes(part).ok()? == inputs.tables).then_some(inputs)
    }
}

fn table_sizes(part: &Path) -> io::Result<[u64; 3]> {
    let [files, types, members] = rows::NAMES.map(|name| part.join(name).metadata());
    Ok([files?.len(), types?.len(), members?.len()])
}

pub(super) struct Part {
    folder: PathBuf,
    tables: Tables,
    inputs: Inputs,
    rescan: Rescan,
    rows: u64,
    begun: Instant,
}

impl Part {
    pub(super) fn begin(workspace: &Workspace<'_>, store: &Store, rescan: Rescan) -> Result<Self> {
        let folder = workspace.stage()?;
        let inputs = Inputs { retry: rescan == Rescan::Always, search: store.search_id(), ..Inputs::default() };
        Ok(Self { tables: Tables::create(&folder)?, folder, inputs, rescan, rows: 0, begun: Instant::now() })
    }

    /// Adds all the rows of one file, and gives how many types and members it has.
    pub(super) fn add(&mut self, store: &Store, entry: &Entry, graph: &Result<Graph>) -> Result<(u64, u64)> {
        let (types, members) = self.tables.add(store, entry, graph)?;
        self.rows += types + members;
        self.inputs.files.push((entry.id, entry.stamp));
        let read = graph.iter().flat_map(Graph::files).filter(|&other| other != entry.location).map(Path::to_owned);
        let searched = store.search_paths.iter().map(|path| store.root().join(path));
        let searched = searched.chain(entry.location.parent().map(Path::to_owned));
        for other in read.chain(searched.filter(|_| self.rescan == Rescan::OnNewFiles)) {
            // A member of a package has a path that is not on the disk. JSON cannot hold a path that is not UTF-8.
            if let Ok(about) = other.metadata() {
                let other = store.relative(&other);
                self.inputs.others.extend(other.to_str().is_some().then(|| (other, stamp(&about))));
            }
        }
        Ok((types, members))
    }

    pub(super) fn is_full(&self) -> bool {
        self.inputs.files.len() >= FILES || self.rows >= ROWS || self.begun.elapsed() >= TIME
    }

    pub(super) fn commit(mut self, workspace: &Workspace<'_>) -> Result<()> {
        self.tables.finish()?;
        let path = self.folder.join(INPUTS);
        let mut save = || {
            self.inputs.tables = table_sizes(&self.folder)?;
            let mut file = File::create(&path)?;
            file.write_all(&serde_json::to_vec(&self.inputs)?)?;
            file.sync_all()
        };
        save().map_err(|cause| Error::io(&path, cause))?;
        workspace.publish(&self.folder)
    }
}
