//! Compares a shard's parts with the store, and withdraws those that no longer match it.

use super::data_set::Workspace;
use super::part::Inputs;
use super::shard::Shard;
use super::walk::{Entry, Store, stamp};
use crate::{Error, ErrorKind, Result};

/// What is left for a run to do. This is all the memory that grows with the store: 17 bytes for each file.
pub(super) struct Plan {
    /// The id and stamp of each of the shard's files, sorted.
    files: Vec<(u64, u64)>,
    /// Whether each is in a part that stays.
    kept: Vec<bool>,
    pub(super) pending: u64,
    pub(super) removed: u64,
}

impl Plan {
    pub(super) fn unchanged(&self) -> u64 {
        self.files.len() as u64 - self.pending
    }

    /// By its id alone: a file that changed a moment ago must not get a second set of rows.
    pub(super) fn keeps(&self, entry: &Entry) -> bool {
        self.find(entry.id).is_some_and(|at| self.kept[at])
    }

    fn find(&self, id: u64) -> Option<usize> {
        self.files.binary_search_by_key(&id, |file| file.0).ok()
    }

    /// Marks the files of a part as kept, if all of them are as they were and in no other part.
    fn keep(&mut self, inputs: &Inputs, store: &Store) -> bool {
        let position = |file: &(u64, u64)| self.find(file.0).filter(|&at| self.files[at] == *file && !self.kept[at]);
        let Some(positions) = inputs.files.iter().map(position).collect::<Option<Vec<_>>>() else { return false };
        let mut others = inputs.others.iter();
        let is_valid = !inputs.retry
            && inputs.search == store.search_id()
            && others.all(|(path, then)| store.root().join(path).metadata().is_ok_and(|now| stamp(&now) == *then));
        if is_valid {
            positions.into_iter().for_each(|at| self.kept[at] = true);
        }
        is_valid
    }
}

pub(super) fn plan(store: &Store, workspace: &Workspace<'_>) -> Result<Plan> {
    let mut files: Vec<_> = store.entries(workspace.shard).map(|entry| (entry.id, entry.stamp)).collect();
    files.sort_unstable();
    let mut plan = Plan { kept: vec![false; files.len()], files, pending: 0, removed: 0 };
    let (mut stale, mut known) = (Vec::new(), 0);
    for part in workspace.parts()? {
        let inputs = Inputs::of(&part);
        if let Some(inputs) = &inputs {
            known += inputs.files.len() as u64;
            plan.removed += inputs.files.iter().filter(|file| plan.find(file.0).is_none()).count() as u64;
        }
        if !inputs.is_some_and(|inputs| plan.keep(&inputs, store)) {
            stale.push(part);
        }
    }
    // A wrong folder, or a share that is not mounted, must not empty the data set.
    if known > 0 && plan.removed == known && !shares_a_file(store, workspace)? {
        let cause = format!("none of its files is in {}; choose another output folder", store.root().display());
        return Err(Error::in_file(ErrorKind::InvalidRequest, workspace.data_set.path(), cause));
    }
    stale.iter().try_for_each(|part| workspace.withdraw(part))?;
    plan.pending = plan.kept.iter().filter(|&&kept| !kept).count() as u64;
    Ok(plan)
}

/// Whether any shard's part has a file that is still in the store.
fn shares_a_file(store: &Store, workspace: &Workspace<'_>) -> Result<bool> {
    let mut ids: Vec<_> = store.entries(Shard { index: 0, count: 1 }).map(|entry| entry.id).collect();
    ids.sort_unstable();
    let parts = workspace.data_set.parts()?;
    let mut files = parts.iter().filter_map(|part| Inputs::of(part)).flat_map(|inputs| inputs.files);
    Ok(files.any(|(id, _)| ids.binary_search(&id).is_ok()))
}
