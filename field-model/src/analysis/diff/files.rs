//! Compares two builds that have several files each.

use std::path::{Path, PathBuf};

use foldhash::HashMap;

use super::choice::{Choice, DiffOptions};
use super::identity::has_exports;
use super::report::Diff;
use super::verdict::require_work;
use super::{runtimes, sides};
use crate::Result;
use crate::analysis::links::Links;
use crate::graph::Graph;
use crate::open::Graphs;
use crate::verdict::{Diagnostic, Verdict, VerdictBuilder};

/// The differences between the files of two folders.
///
/// Files are paired by their paths within the folders, without regard to case and, failing that, to their extensions
/// or to the version in the name of a shared library.
/// A folder of dumps can therefore be the baseline of a folder of PDBs.
#[derive(Debug)]
pub struct FolderDiff<'g> {
    files: Vec<(PathBuf, Diff<'g>)>,
    removed: Vec<PathBuf>,
    added: Vec<PathBuf>,
    verdict: Verdict,
    pub(crate) is_only_breaking: bool,
}

impl<'g> FolderDiff<'g> {
    /// Compares the graphs that were read from two folders. Each side is a folder's path with its graphs.
    ///
    /// It is an error if a query of `options` names no type in any file.
    pub fn new(
        old: (&Path, &'g Graphs),
        new: (&Path, &'g Graphs),
        options: &DiffOptions,
    ) -> Result<Self> {
        let ((old_folder, old), (new_folder, new)) = (old, new);
        let all: Vec<&Graph> = old.iter().chain(new.iter()).collect();
        options.require_matches(&all)?;
        let (old_paths, new_paths) = (paths_within(old_folder, old), paths_within(new_folder, new));
        let links = pair_paths(&old_paths, &new_paths);

        let mut verdict = VerdictBuilder::new(&options.policy);
        for (side, graphs) in [("old:", old), ("new:", new)] {
            for loss in graphs.losses() {
                verdict.loss(loss, side);
            }
            // What a file has lost may be the very type that was chosen.
            for graph in graphs.iter() {
                verdict.losses_of(graph, &[], side);
            }
        }

        let new_names = names_in_ids(&new_paths);
        let mut files = Vec::new();
        for (was, is) in links.pairs() {
            let graphs = sides::matched(&old[was], &new[is])?;
            let choice = Choice::new(graphs, options);
            if choice.is_empty() || graphs.into_iter().all(has_nothing_to_compare) {
                continue;
            }
            let mut diff = runtimes::report(graphs, &choice, options);
            diff.judge(&mut verdict, &format!("{}:", new_names[is]));
            files.push((new_paths[is].clone(), diff));
        }

        let removed = unpaired(old, old_paths, &links.forward, options);
        for path in &removed {
            let message = format!("file {} removed", path.display());
            let finding = Diagnostic::new(portable(path), "removed", message);
            verdict.finding(finding.in_file(&old_folder.join(path)));
        }
        require_work(
            &mut verdict,
            files.iter().all(|(_, diff)| diff.is_idle),
            new_folder,
        );
        Ok(Self {
            files,
            removed,
            added: unpaired(new, new_paths, &links.backward, options),
            verdict: verdict.finish(),
            is_only_breaking: options.is_only_breaking,
        })
    }

    /// Whether it passes, and why not. Each id starts with the path of its file.
    pub fn verdict(&self) -> &Verdict {
        &self.verdict
    }

    /// Each pair of files that holds a chosen type, by the new file's path within its folder.
    pub fn files(&self) -> impl ExactSizeIterator<Item = (&Path, &Diff<'g>)> {
        self.files.iter().map(|(path, diff)| (path.as_path(), diff))
    }

    /// The files with chosen types that only the old folder has. Each is a breaking change.
    pub fn removed(&self) -> &[PathBuf] {
        &self.removed
    }

    /// The files with chosen types that only the new folder has.
    pub fn added(&self) -> &[PathBuf] {
        &self.added
    }
}

fn has_nothing_to_compare(graph: &Graph) -> bool {
    graph.types().next().is_none() && !has_exports(graph)
}

fn paths_within(folder: &Path, graphs: &Graphs) -> Vec<PathBuf> {
    let paths = graphs.iter().map(Graph::path);
    paths
        .map(|path| path.strip_prefix(folder).unwrap_or(path).to_owned())
        .collect()
}

fn pair_paths(old: &[PathBuf], new: &[PathBuf]) -> Links {
    fn key(path: &Path) -> Option<String> {
        Some(path.to_string_lossy().to_lowercase())
    }
    let mut links = Links::new(old.len(), new.len());
    links.by(|at| key(&old[at]), |at| key(&new[at]));
    links.by(
        |at| key(&old[at].with_extension("")),
        |at| key(&new[at].with_extension("")),
    );
    links.by_key(old, new, |path| key(&without_version(path)?));
    links
}

/// `libz.so` for `libz.so.1.3.1`, and `libz.dylib` for `libz.1.3.1.dylib`. `None` for any other kind of file.
fn without_version(path: &Path) -> Option<PathBuf> {
    let mut parts: Vec<_> = path.file_name()?.to_str()?.split('.').collect();
    parts.retain(|part| part.parse::<u64>().is_err());
    if !matches!(parts[..], [_, .., "so" | "dylib"]) {
        return None;
    }
    Some(path.with_file_name(parts.join(".")))
}

/// What the ids of each file start with. A library's version changes from build to build, so it is left out unless it
/// tells two files apart.
fn names_in_ids(paths: &[PathBuf]) -> Vec<String> {
    let plain = |path: &PathBuf| without_version(path).unwrap_or_else(|| path.clone());
    let mut counts = HashMap::<PathBuf, usize>::default();
    for path in paths {
        *counts.entry(plain(path)).or_default() += 1;
    }
    let mut names = Vec::new();
    for path in paths {
        let plain = plain(path);
        names.push(portable(if counts[&plain] == 1 { &plain } else { path }));
    }
    names
}

/// A path as it is written on every system.
fn portable(path: &Path) -> String {
    path.to_string_lossy().replace('\\', "/")
}

/// The paths of the files that have no partner and hold a chosen type.
fn unpaired(
    graphs: &Graphs,
    paths: Vec<PathBuf>,
    partners: &[Option<usize>],
    options: &DiffOptions,
) -> Vec<PathBuf> {
    let mut alone = Vec::new();
    for (at, path) in paths.into_iter().enumerate() {
        if partners[at].is_none() && !Choice::new([&graphs[at]; 2], options).is_empty() {
            alone.push(path);
        }
    }
    alone
}
