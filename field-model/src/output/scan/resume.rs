//! Compares a shard's parts with the store, and says what has to be written.

use std::path::{Path, PathBuf};

use foldhash::{HashMap, HashSet};

use super::data_set::DataSet;
use super::part::Inputs;
use super::progress::ScanProgress;
use super::rows::stored_files;
use super::walk::{Files, Listing, Store, stamp};
use crate::{Error, ErrorKind, Result, Setting};

/// What is left for a run to do in one shard. Paths of files are from the store's root.
#[derive(Default)]
pub(super) struct Plan {
    /// Parts that cannot be read. Their files count as new.
    pub(super) damaged: Vec<PathBuf>,
    pub(super) renewals: Vec<Renewal>,
    /// The files that have no rows.
    pub(super) new: Vec<Box<Path>>,
    pub(super) counts: ScanProgress,
}

/// A part that no longer matches the store. It stays until all that takes its place is written.
pub(super) struct Renewal {
    pub(super) part: PathBuf,
    /// The part's inputs, with only the files whose rows are copied.
    pub(super) copied: Inputs,
    pub(super) read_again: Vec<Box<Path>>,
}

pub(super) struct Planner<'a> {
    pub(super) store: &'a Store,
    pub(super) listing: &'a Listing,
    pub(super) prune: bool,
    pub(super) reread: bool,
    /// The stamps of other files. Many parts depend on the same few.
    pub(super) stamps: HashMap<PathBuf, Option<u64>>,
}

impl Planner<'_> {
    /// A file that two parts have keeps its rows in the first.
    pub(super) fn plan(&mut self, files: Files, parts: Vec<PathBuf>) -> Plan {
        let (mut plan, mut seen) = (Plan::default(), HashSet::default());
        for part in parts {
            let Some(mut inputs) = Inputs::of(&part) else {
                plan.damaged.push(part);
                continue;
            };
            let is_valid = self.is_valid(&part, &inputs);
            let hidden = self.hidden(&part, &inputs);
            let (before, outdated, mut read_again) =
                (inputs.files.len(), inputs.is_outdated(), Vec::new());
            inputs.files.retain(|&(id, then)| {
                match files.get(&id) {
                    _ if !seen.insert(id) => return false,
                    _ if hidden.contains(&id) => plan.counts.unreachable += 1,
                    Some((now, _)) if is_valid && *now == then => {
                        plan.counts.unchanged += 1;
                        plan.counts.outdated += u64::from(outdated);
                    }
                    Some((_, path)) => {
                        read_again.push(path.clone());
                        return false;
                    }
                    None => {
                        plan.counts.removed += 1;
                        return false;
                    }
                }
                true
            });
            plan.counts.pending += read_again.len() as u64;
            // Every part gets every table and column, or a query over all of them would fail.
            if inputs.files.len() < before || !inputs.has_all_tables() {
                plan.renewals.push(Renewal {
                    part,
                    copied: inputs,
                    read_again,
                });
            }
        }
        plan.new = files
            .into_iter()
            .filter(|(id, _)| !seen.contains(id))
            .map(|(_, (_, path))| path)
            .collect();
        plan.counts.pending += plan.new.len() as u64;
        plan
    }

    /// Whether the rows of a part's unchanged files would come out the same today.
    fn is_valid(&mut self, part: &Path, inputs: &Inputs) -> bool {
        let root = self.store.root();
        let mut stamp_of = |path: &Path| {
            let look = || root.join(path).metadata().ok().map(|about| stamp(&about));
            *self.stamps.entry(path.to_owned()).or_insert_with(look)
        };
        // The first release did not record another file whose path is not UTF-8.
        let may_lack_others =
            || stored_files(part).is_ok_and(|files| files.iter().any(|it| it.path.contains(r"\x")));
        !self.reread
            && !inputs.retry
            && inputs.search == self.store.search_id()
            && inputs
                .others
                .iter()
                .all(|(other, then)| stamp_of(other.path()) == Some(*then))
            && (inputs.has_all_tables() || !may_lack_others())
    }

    /// The files of a part that the walk could not look at. If its paths cannot be read, that may be any of them.
    fn hidden(&self, part: &Path, inputs: &Inputs) -> HashSet<u64> {
        if self.prune || inputs.retry || self.listing.unreachable.is_empty() {
            return HashSet::default();
        }
        match stored_files(part) {
            Ok(files) => files
                .iter()
                .filter(|file| self.listing.may_hide(&file.path))
                .map(|file| file.id)
                .collect(),
            Err(_) if self.reread => HashSet::default(),
            Err(_) => inputs.files.iter().map(|file| file.0).collect(),
        }
    }
}

/// Refuses a folder that is probably not the data set's own: a wrong one, or a share that is not mounted.
///
/// Only files with types count, as all symbol stores have `pingme.txt` and `000Admin` in common. The folder that they
/// were read from must still have one of them, and any other folder half of them.
pub(super) fn check_folder(store: &Store, listing: &Listing, data_set: &DataSet) -> Result<()> {
    let (mut files, mut is_same_folder) = (Vec::new(), true);
    for part in data_set.parts()?.into_values().flatten() {
        // Another shard's run may be replacing it.
        if let (Some(inputs), Ok(stored)) = (Inputs::of(&part), stored_files(&part)) {
            is_same_folder &= inputs.root == store.root_id();
            files.extend(stored);
        }
    }
    let with_types = if files.iter().any(|file| file.has_types) {
        " with types"
    } else {
        ""
    };
    files.retain(|file| file.has_types || with_types.is_empty());
    let ids: HashSet<_> = store.ids().collect();
    let present = files
        .iter()
        .filter(|file| ids.contains(&file.id) || listing.may_hide(&file.path))
        .count();
    let (all, folder) = (files.len(), store.root().display());
    let fault = match present {
        0 if all > 0 => format!("none of its files{with_types} is in {folder}"),
        _ if !is_same_folder && present * 2 < all => {
            format!("{folder} has only {present} of its {all} files{with_types}")
        }
        _ => return Ok(()),
    };
    let advice = "check the folder, choose another output folder, or prune the data set to remove their rows";
    Err(Error::in_file(
        ErrorKind::InvalidRequest,
        data_set.path(),
        format!("{fault}; {advice}"),
    )
    .mended_by(Setting::Prune))
}
