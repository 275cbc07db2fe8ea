//! The output folder: its marker, its parts, and each shard's working folder.
//!
//! ```text
//! fieldmodel-scan.json     the format's version, and the choices that all runs must share
//! parts/SHARD-RANDOM/      the tables, and inputs.json
//! .work/SHARD.lock         held while the shard runs
//! .work/SHARD/             parts on their way in or out
//! .work/SHARD/PART.swap    the names of the whole parts that are taking the place of PART
//! ```

use std::collections::BTreeMap;
use std::fs::{self, File, TryLockError};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use super::shard::Shard;
use super::walk::Store;
use crate::options::Options;
use crate::sorting::Sort;
use crate::{Error, ErrorKind, Result, Setting};

/// The format that is written. Every earlier one must still be read, and resumed.
pub(super) const VERSION: u64 = 1;

const MARKER: &str = "fieldmodel-scan.json";
const PARTS: &str = "parts";
const WORK: &str = ".work";
const SWAP: &str = "swap";

#[derive(Serialize, Deserialize)]
struct Marker {
    fieldmodel_scan: u64,
    shards: u32,
    layout: String,
    target: String,
    /// Only the marshalled view depends on it.
    os: Option<String>,
}

impl Marker {
    /// How its layouts differ from those of `wanted`, and the setting for that.
    fn difference(&self, wanted: &Self) -> Option<(String, Setting)> {
        if self.layout != wanted.layout {
            Some((format!("the {} layout", self.layout), Setting::View))
        } else if self.target != wanted.target {
            Some((format!("the target {}", self.target), Setting::Target))
        } else if self.os != wanted.os {
            let os = self.os.as_deref().unwrap_or("none");
            Some((format!("the system {os}"), Setting::Os))
        } else {
            None
        }
    }
}

pub(super) struct DataSet {
    path: PathBuf,
    shards: u32,
}

impl DataSet {
    /// Makes the data set, or checks that this run agrees with those before it.
    pub(super) fn open(
        out: &Path,
        store: &Store,
        options: &Options,
        shard: Option<Shard>,
    ) -> Result<Self> {
        let refuse = |cause: String| Err(Error::in_file(ErrorKind::InvalidRequest, out, cause));
        if out.exists() && !out.is_dir() {
            return refuse("not a folder, so it cannot hold a data set".into());
        }
        let path = fs::create_dir_all(out)
            .and_then(|()| out.canonicalize())
            .map_err(|cause| Error::io(out, cause))?;
        if store.root() == path
            || [PARTS, WORK]
                .iter()
                .any(|own| store.root().starts_with(path.join(own)))
        {
            return refuse(
                "the data set needs a folder of its own; one inside the scanned folder will do"
                    .into(),
            );
        }
        // In this order, as another shard may be making the marker and then the folders.
        if [PARTS, WORK].iter().any(|own| path.join(own).exists()) && !path.join(MARKER).exists() {
            return refuse(format!(
                "it has a `{PARTS}` or `{WORK}` that no scan made; choose another folder"
            ));
        }
        let wanted = Marker {
            fieldmodel_scan: VERSION,
            shards: shard.map_or(1, |shard| shard.count),
            layout: options.view.to_string(),
            target: options.target.to_string(),
            os: options.marshalling_system().map(|os| os.to_string()),
        };
        let found = write_or_read_marker(&path, &wanted)?;
        if let Some((made_for, setting)) = found.difference(&wanted) {
            return refuse(format!("it was made for {made_for}; choose the same"))
                .map_err(|error| error.mended_by(setting));
        }
        if shard.is_some() && found.shards != wanted.shards {
            let count = found.shards;
            return refuse(format!(
                "it was made in {count} shards; choose one of {count}, or none to run all shards"
            ))
            .map_err(|error| error.mended_by(Setting::Shard));
        }
        [PARTS, WORK]
            .iter()
            .try_for_each(|own| fs::create_dir_all(path.join(own)))
            .map_err(|cause| Error::io(out, cause))?;
        Ok(Self {
            path,
            shards: found.shards,
        })
    }

    pub(super) fn path(&self) -> &Path {
        &self.path
    }

    pub(super) fn shards(&self) -> impl Iterator<Item = Shard> {
        (0..self.shards).map(|index| Shard {
            index,
            count: self.shards,
        })
    }

    /// The index of the shard that a file belongs to.
    pub(super) fn shard_of(&self, file_id: u64) -> u32 {
        (file_id % u64::from(self.shards)) as u32
    }

    /// Whether the canonical `path` is the data set at `out`, or one of its own files.
    pub(super) fn owns(out: &Path, path: &Path) -> bool {
        path == out
            || [MARKER, PARTS, WORK]
                .iter()
                .any(|own| path.starts_with(out.join(own)))
    }

    /// Takes a shard for this process, and clears away what an interrupted run of it left.
    pub(super) fn claim(&self, shard: Shard) -> Result<Workspace<'_>> {
        let folder = self.path.join(WORK).join(shard.index.to_string());
        let failed = |cause| Error::io(&folder, cause);
        let lock = File::create(folder.with_extension("lock")).map_err(failed)?;
        // Some cluster file systems have no locks. There it is the scheduler's job to run each shard once.
        if let Err(TryLockError::WouldBlock) = lock.try_lock() {
            let cause = format!("another scan is writing shard {shard} of this data set");
            return Err(Error::in_file(ErrorKind::InvalidRequest, &self.path, cause));
        }
        let workspace = Workspace {
            data_set: self,
            shard,
            folder,
            _lock: lock,
        };
        workspace.clear()?;
        Ok(workspace)
    }

    /// The finished parts of each shard, by its index.
    pub(super) fn parts(&self) -> Result<BTreeMap<u32, Vec<PathBuf>>> {
        let (folder, mut parts) = (self.path.join(PARTS), BTreeMap::<u32, Vec<PathBuf>>::new());
        let failed = |cause| Error::io(&folder, cause);
        for entry in folder.read_dir().map_err(failed)? {
            let name = entry.map_err(failed)?.file_name();
            if let Some(index) = name
                .to_str()
                .and_then(|name| name.split_once('-')?.0.parse().ok())
            {
                parts.entry(index).or_default().push(folder.join(name));
            }
        }
        parts.values_mut().for_each(|parts| parts.order());
        Ok(parts)
    }
}

/// Writes the marker unless it is there, and gives the one that won.
fn write_or_read_marker(folder: &Path, wanted: &Marker) -> Result<Marker> {
    let path = folder.join(MARKER);
    let create = || {
        let mut file = tempfile::Builder::new()
            .prefix(".marker-")
            .make_in(folder, |path| File::create_new(path))?;
        writeln!(file, "{}", serde_json::to_string(wanted)?)?;
        file.as_file().sync_all()?;
        match file.persist_noclobber(&path) {
            Err(failed) if failed.error.kind() != io::ErrorKind::AlreadyExists => Err(failed.error),
            _ => Ok(()),
        }
    };
    let text = if path.exists() { Ok(()) } else { create() }.and_then(|()| fs::read(&path));
    let text = text.map_err(|cause| Error::io(&path, cause))?;
    let damaged = |cause| Error::malformed(&path, cause);
    let value: serde_json::Value =
        serde_json::from_str(&crate::text_file::decode(&text)).map_err(damaged)?;
    if let Some(version) = value["fieldmodel_scan"]
        .as_u64()
        .filter(|&version| version != VERSION)
    {
        return Err(Error::unsupported(
            &path,
            format!("format version {version} is not known; this is {VERSION}"),
        ));
    }
    match Marker::deserialize(value).map_err(damaged)? {
        Marker { shards: 0, .. } => Err(Error::malformed(&path, "`shards` is 0")),
        marker => Ok(marker),
    }
}

/// The right to add and remove one shard's parts.
pub(super) struct Workspace<'a> {
    data_set: &'a DataSet,
    pub(super) shard: Shard,
    folder: PathBuf,
    _lock: File,
}

impl Workspace<'_> {
    /// An empty folder for a new part, where no reader looks.
    pub(super) fn stage(&self) -> Result<PathBuf> {
        let prefix = format!("{:04}-", self.shard.index);
        let folder = fs::create_dir_all(&self.folder).and_then(|()| {
            tempfile::Builder::new()
                .prefix(&prefix)
                .rand_bytes(12)
                .tempdir_in(&self.folder)
        });
        Ok(folder
            .map_err(|cause| Error::io(&self.folder, cause))?
            .keep())
    }

    /// Shows readers all of a staged part at once.
    pub(super) fn publish(&self, staged: &Path) -> Result<()> {
        let part = self
            .data_set
            .path
            .join(PARTS)
            .join(staged.file_name().unwrap_or_default());
        fs::rename(staged, &part).map_err(|cause| Error::io(&part, cause))
    }

    /// Puts the `staged` parts in the place of `part`. That takes several renames, so it is written down first, and the
    /// next run completes it if this one is stopped.
    pub(super) fn replace(&self, part: &Path, staged: &[PathBuf]) -> Result<()> {
        let note = self
            .folder
            .join(part.file_name().unwrap_or_default())
            .with_added_extension(SWAP);
        let names: Vec<_> = staged
            .iter()
            .filter_map(|staged| staged.file_name()?.to_str())
            .collect();
        let write = || {
            fs::create_dir_all(&self.folder)?;
            let mut file = File::create(&note)?;
            file.write_all(&serde_json::to_vec(&names)?)?;
            file.sync_all()
        };
        write().map_err(|cause| Error::io(&note, cause))?;
        self.complete_swap(&note)
    }

    fn complete_swap(&self, note: &Path) -> Result<()> {
        let text = fs::read(note).map_err(|cause| Error::io(note, cause))?;
        // If the note is not whole, nothing has been moved yet.
        let Ok(names) = serde_json::from_slice::<Vec<PathBuf>>(&text) else {
            return Ok(());
        };
        let aside = note.with_extension("");
        let part = self
            .data_set
            .path
            .join(PARTS)
            .join(aside.file_name().unwrap_or_default());
        if part.exists() {
            fs::rename(&part, &aside).map_err(|cause| Error::io(&part, cause))?;
        }
        let staged = names
            .iter()
            .filter_map(|name| name.file_name())
            .map(|name| self.folder.join(name));
        staged
            .filter(|staged| staged.exists())
            .try_for_each(|staged| self.publish(&staged))?;
        // What cannot be removed now goes with the working folder.
        let _ = fs::remove_dir_all(&aside);
        fs::remove_file(note).map_err(|cause| Error::io(note, cause))
    }

    /// Completes the swaps that were begun, and removes all else.
    fn clear(&self) -> Result<()> {
        let failed = |cause| Error::io(&self.folder, cause);
        if !self.folder.exists() {
            return Ok(());
        }
        let entries = self
            .folder
            .read_dir()
            .and_then(Iterator::collect::<io::Result<Vec<_>>>)
            .map_err(failed)?;
        let mut notes = entries
            .iter()
            .map(fs::DirEntry::path)
            .filter(|path| path.extension() == Some(SWAP.as_ref()));
        notes.try_for_each(|note| self.complete_swap(&note))?;
        fs::remove_dir_all(&self.folder).map_err(failed)
    }
}

impl Drop for Workspace<'_> {
    fn drop(&mut self) {
        // What cannot be cleared now is cleared by the next run.
        let _ = self.clear();
    }
}
