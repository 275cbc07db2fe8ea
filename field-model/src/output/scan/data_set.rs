//! The output folder: its marker, its parts, and each shard's working folder.
//!
//! ```text
//! fieldmodel-scan.json     the format's version, and the choices that all runs must share
//! parts/SHARD-RANDOM/      files.parquet, types.parquet, members.parquet, inputs.json
//! .work/SHARD.lock         held while the shard runs
//! .work/SHARD/             parts on their way in or out
//! ```

use std::fs::{self, File, TryLockError};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use super::shard::Shard;
use super::walk::Store;
use crate::options::Options;
use crate::{Error, ErrorKind, Result};

/// The format that is written. Every earlier one must still be read, and resumed.
pub(super) const VERSION: u64 = 1;

const MARKER: &str = "fieldmodel-scan.json";
const PARTS: &str = "parts";
const WORK: &str = ".work";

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
    fn flags(&self) -> String {
        let os = self.os.as_ref().map_or(String::new(), |os| format!(" --os {os}"));
        format!("--layout {} --target {}{os}", self.layout, self.target)
    }
}

pub(super) struct DataSet {
    path: PathBuf,
    shards: u32,
}

impl DataSet {
    /// Makes the data set, or checks that this run agrees with those before it.
    pub(super) fn open(out: &Path, store: &Store, options: &Options, shard: Option<Shard>) -> Result<Self> {
        let refuse = |cause: String| Err(Error::in_file(ErrorKind::InvalidRequest, out, cause));
        if out.exists() && !out.is_dir() {
            return refuse("not a folder, so it cannot hold a data set".into());
        }
        let path = fs::create_dir_all(out).and_then(|()| out.canonicalize()).map_err(|cause| Error::io(out, cause))?;
        if store.root() == path || [PARTS, WORK].iter().any(|own| store.root().starts_with(path.join(own))) {
            return refuse("the data set needs a folder of its own; one inside the scanned folder will do".into());
        }
        // In this order, as another shard may be making the marker and then the folders.
        if [PARTS, WORK].iter().any(|own| path.join(own).exists()) && !path.join(MARKER).exists() {
            return refuse(format!("it has a `{PARTS}` or `{WORK}` that no scan made; choose another folder"));
        }
        let wanted = Marker {
            fieldmodel_scan: VERSION,
            shards: shard.map_or(1, |shard| shard.count),
            layout: options.view.to_string(),
            target: options.target.to_string(),
            os: options.marshalling_system().map(|os| os.to_string()),
        };
        let found = write_or_read_marker(&path, &wanted)?;
        if found.flags() != wanted.flags() {
            return refuse(format!("it was made with `{}`; give the same", found.flags()));
        }
        if shard.is_some() && found.shards != wanted.shards {
            let count = found.shards;
            return refuse(format!("it was made with `--shard I/{count}`; give the same, or none to run all shards"));
        }
        fs::create_dir_all(path.join(PARTS)).map_err(|cause| Error::io(out, cause))?;
        Ok(Self { path, shards: found.shards })
    }

    pub(super) fn path(&self) -> &Path {
        &self.path
    }

    pub(super) fn shards(&self) -> impl Iterator<Item = Shard> {
        (0..self.shards).map(|index| Shard { index, count: self.shards })
    }

    /// Takes a shard for this process, and clears away what an interrupted run of it left.
    pub(super) fn claim(&self, shard: Shard) -> Result<Workspace<'_>> {
        let folder = self.path.join(WORK).join(shard.index.to_string());
        let failed = |cause| Error::io(&folder, cause);
        fs::create_dir_all(self.path.join(WORK)).map_err(failed)?;
        let lock = File::create(folder.with_extension("lock")).map_err(failed)?;
        // Some cluster file systems have no locks. There it is the scheduler's job to run each shard once.
        if let Err(TryLockError::WouldBlock) = lock.try_lock() {
            let cause = format!("another scan is writing shard {shard} of this data set");
            return Err(Error::in_file(ErrorKind::InvalidRequest, &self.path, cause));
        }
        if folder.exists() {
            fs::remove_dir_all(&folder).map_err(failed)?;
        }
        fs::create_dir(&folder).map_err(failed)?;
        Ok(Workspace { data_set: self, shard, folder, _lock: lock })
    }

    /// The finished parts of every shard.
    pub(super) fn parts(&self) -> Result<Vec<PathBuf>> {
        let folder = self.path.join(PARTS);
        let paths = folder.read_dir().and_then(|entries| entries.map(|entry| Ok(entry?.path())).collect());
        paths.map_err(|cause| Error::io(&folder, cause))
    }
}

/// Writes the marker unless it is there, and gives the one that won.
fn write_or_read_marker(folder: &Path, wanted: &Marker) -> Result<Marker> {
    let path = folder.join(MARKER);
    let create = || {
        let mut file = tempfile::Builder::new().prefix(".marker-").make_in(folder, |path| File::create_new(path))?;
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
    let value: serde_json::Value = serde_json::from_str(&crate::text_file::decode(&text)).map_err(damaged)?;
    if let Some(version) = value["fieldmodel_scan"].as_u64().filter(|&version| version != VERSION) {
        return Err(Error::unsupported(&path, format!("format version {version} is not known; this is {VERSION}")));
    }
    match Marker::deserialize(value).map_err(damaged)? {
        Marker { shards: 0, .. } => Err(Error::malformed(&path, "`shards` is 0")),
        marker => Ok(marker),
    }
}

/// The right to add and remove one shard's parts.
pub(super) struct Workspace<'a> {
    pub(super) data_set: &'a DataSet,
    pub(super) shard: Shard,
    folder: PathBuf,
    _lock: File,
}

impl Workspace<'_> {
    fn prefix(&self) -> String {
        format!("{:04}-", self.shard.index)
    }

    /// The shard's finished parts.
    pub(super) fn parts(&self) -> Result<Vec<PathBuf>> {
        let (mut parts, prefix) = (self.data_set.parts()?, self.prefix());
        parts.retain(|part| part.file_name().is_some_and(|name| name.to_string_lossy().starts_with(&prefix)));
        parts.sort();
        Ok(parts)
    }

    /// An empty folder for a new part, where no reader looks.
    pub(super) fn stage(&self) -> Result<PathBuf> {
        let folder = tempfile::Builder::new().prefix(&self.prefix()).rand_bytes(12).tempdir_in(&self.folder);
        Ok(folder.map_err(|cause| Error::io(&self.folder, cause))?.keep())
    }

    /// Shows readers all of a staged part at once.
    pub(super) fn publish(&self, staged: &Path) -> Result<()> {
        let part = self.data_set.path.join(PARTS).join(staged.file_name().unwrap_or_default());
        fs::rename(staged, &part).map_err(|cause| Error::io(&part, cause))
    }

    /// Takes all of a part from readers at once.
    pub(super) fn withdraw(&self, part: &Path) -> Result<()> {
        let aside = self.folder.join(part.file_name().unwrap_or_default());
        fs::rename(part, &aside).and_then(|()| fs::remove_dir_all(&aside)).map_err(|cause| Error::io(part, cause))
    }
}

impl Drop for Workspace<'_> {
    fn drop(&mut self) {
        // What cannot be removed now is removed by the next run.
        let _ = fs::remove_dir_all(&self.folder);
    }
}
