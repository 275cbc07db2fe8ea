//! A part that is being written: the tables for some files, and what they were made from.

use std::collections::BTreeSet;
use std::ffi::OsString;
use std::fs::File;
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use serde::{Deserialize, Serialize};

use super::data_set::Workspace;
use super::progress::ScanProgress;
use super::rows::{self, Tables};
use super::walk::{Store, StoreFile, stamp};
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
            matches!(
                cause,
                Some(Cause::MissingReference | Cause::ReferenceAssembly)
            )
        };
        match graph {
            Ok(graph) if graph.warnings().len() > 0 || graph.types().any(lacks_a_file) => {
                Self::OnNewFiles
            }
            Err(error) if matches!(error.kind(), ErrorKind::Io(_)) => Self::Always,
            _ => Self::OnChange,
        }
    }
}

/// What a later run needs in order to tell whether a part is still valid.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct Inputs {
    /// Its files could not be opened, so they are to be tried again.
    pub(super) retry: bool,
    /// The [`Store::search_id`] of its run.
    pub(super) search: u64,
    /// The id and stamp of each of its files.
    pub(super) files: Vec<(u64, u64)>,
    /// The other files that were read for them, such as referenced assemblies, and the folders that were searched in
    /// vain, with their stamps.
    pub(super) others: BTreeSet<(StoredPath, u64)>,
    /// The sizes of its first three tables, which tell a copy that was cut short.
    tables: [u64; 3],
    /// The same for the others. A part of the first release has none.
    #[serde(default)]
    more_tables: Vec<u64>,
    /// Its rows were copied from such a part, so the later tables and columns are empty.
    #[serde(default)]
    is_copy_of_first_release: bool,
    /// The [`Store::root_id`] of its run.
    #[serde(default)]
    pub(super) root: u64,
}

/// JSON has no string for a path that is not UTF-8.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(untagged)]
pub(super) enum StoredPath {
    Text(String),
    Raw(OsString),
}

impl StoredPath {
    pub(super) fn path(&self) -> &Path {
        match self {
            Self::Text(text) => text.as_ref(),
            Self::Raw(raw) => raw.as_ref(),
        }
    }
}

impl Inputs {
    /// `None` if the part is damaged or gone.
    pub(super) fn of(part: &Path) -> Option<Self> {
        let inputs: Self = serde_json::from_slice(&std::fs::read(part.join(INPUTS)).ok()?).ok()?;
        let mut tables = rows::NAMES
            .iter()
            .zip(inputs.tables.iter().chain(&inputs.more_tables));
        tables
            .all(|(name, &size)| {
                part.join(name)
                    .metadata()
                    .is_ok_and(|about| about.len() == size)
            })
            .then_some(inputs)
    }

    pub(super) fn has_all_tables(&self) -> bool {
        !self.more_tables.is_empty()
    }

    /// Whether its files were read by the first release.
    pub(super) fn is_outdated(&self) -> bool {
        self.is_copy_of_first_release || !self.has_all_tables()
    }
}

pub(super) struct OpenPart {
    folder: PathBuf,
    tables: Tables,
    inputs: Inputs,
    rescan: Rescan,
    /// The files that were read for it, from the store's root, and what each added to the counts.
    added: Vec<(PathBuf, ScanProgress)>,
    rows: u64,
    begun: Instant,
}

impl OpenPart {
    pub(super) fn begin(workspace: &Workspace<'_>, store: &Store, rescan: Rescan) -> Result<Self> {
        let (folder, retry) = (workspace.stage()?, rescan == Rescan::Always);
        let inputs = Inputs {
            retry,
            search: store.search_id(),
            root: store.root_id(),
            ..Inputs::default()
        };
        let tables = Tables::create(&folder)?;
        Ok(Self {
            tables,
            folder,
            inputs,
            rescan,
            added: Vec::new(),
            rows: 0,
            begun: Instant::now(),
        })
    }

    /// Stages a copy of the finished `part` that has only the files of `inputs`, and gives its folder.
    pub(super) fn copy(
        workspace: &Workspace<'_>,
        store: &Store,
        part: &Path,
        inputs: Inputs,
    ) -> Result<PathBuf> {
        let mut copy = Self::begin(workspace, store, Rescan::OnChange)?;
        let ids: foldhash::HashSet<_> = inputs.files.iter().map(|file| file.0).collect();
        copy.tables
            .copy(part, inputs.has_all_tables(), |id| ids.contains(&id))?;
        copy.inputs = Inputs {
            is_copy_of_first_release: inputs.is_outdated(),
            root: store.root_id(),
            ..inputs
        };
        copy.finish()
    }

    /// Adds all the rows of one file, and gives what that adds to the counts.
    pub(super) fn add(
        &mut self,
        store: &Store,
        entry: &StoreFile,
        graph: &Result<Graph>,
    ) -> Result<ScanProgress> {
        let (types, members) = self.tables.add(store, entry, graph)?;
        self.rows += types
            + members
            + graph
                .as_ref()
                .map_or(0, |graph| graph.globals().len() as u64);
        self.inputs.files.push((entry.id, entry.stamp));
        let read = graph
            .iter()
            .flat_map(Graph::files)
            .filter(|&other| other != entry.location)
            .map(Path::to_owned);
        let searched = store
            .search_paths
            .iter()
            .map(|path| store.root().join(path));
        let searched = searched.chain(entry.location.parent().map(Path::to_owned));
        for other in read.chain(searched.filter(|_| self.rescan == Rescan::OnNewFiles)) {
            // A member of a package has a path that is not on the disk.
            if let Ok(about) = other.metadata() {
                let other = store.relative(&other).into_os_string().into_string();
                self.inputs.others.insert((
                    other.map_or_else(StoredPath::Raw, StoredPath::Text),
                    stamp(&about),
                ));
            }
        }
        let mut counts = ScanProgress {
            types,
            members,
            ..ScanProgress::default()
        };
        *match graph {
            Ok(_) => &mut counts.read,
            Err(error) if error.kind() == ErrorKind::Unsupported => &mut counts.skipped,
            Err(_) => &mut counts.failed,
        } = 1;
        self.added.push((store.relative(&entry.location), counts));
        Ok(counts)
    }

    pub(super) fn is_full(&self) -> bool {
        self.inputs.files.len() >= FILES || self.rows >= ROWS || self.begun.elapsed() >= TIME
    }

    /// Gives it up, and says which files had been added, with their counts. Its folder goes with the workspace.
    pub(super) fn discard(self) -> Vec<(PathBuf, ScanProgress)> {
        self.added
    }

    /// Completes it on the disk, and gives the folder to publish.
    pub(super) fn finish(mut self) -> Result<PathBuf> {
        self.tables.finish()?;
        let path = self.folder.join(INPUTS);
        let mut save = || {
            let [files, types, members, more @ ..] =
                rows::NAMES.map(|name| Ok(self.folder.join(name).metadata()?.len()));
            self.inputs.tables = [files?, types?, members?];
            self.inputs.more_tables = more.into_iter().collect::<io::Result<_>>()?;
            let mut file = File::create(&path)?;
            file.write_all(&serde_json::to_vec(&self.inputs)?)?;
            file.sync_all()
        };
        save().map_err(|cause| Error::io(&path, cause))?;
        Ok(self.folder)
    }
}
