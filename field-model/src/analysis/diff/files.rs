//! Compares two builds that have several files each.

use std::path::{Path, PathBuf};

use super::causes;
use super::choice::{Choice, DiffOptions};
use super::report::Diff;
use crate::Result;
use crate::analysis::links::Links;
use crate::graph::Graph;
use crate::open::Graphs;

/// The differences between the files of two folders.
///
/// Files are paired by their paths within the folders, without regard to case and, failing that, to their extensions.
/// A folder of dumps can therefore be the baseline of a folder of PDBs.
#[derive(Debug)]
pub struct FolderDiff<'g> {
    files: Vec<(PathBuf, Diff<'g>)>,
    removed: Vec<PathBuf>,
    added: Vec<PathBuf>,
    omissions: Vec<String>,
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
        let all: Vec<&Graph> = old.1.iter().chain(new.1.iter()).collect();
        options.require_matches(&all)?;
        let relative = |(folder, graphs): (&Path, &Graphs)| -> Vec<PathBuf> {
            graphs
                .iter()
                .map(|graph| {
                    graph
                        .path()
                        .strip_prefix(folder)
                        .unwrap_or(graph.path())
                        .to_owned()
                })
                .collect()
        };
        let (old_paths, new_paths) = (relative(old), relative(new));
        let mut links = Links::new(old_paths.len(), new_paths.len());
        let key = |path: &Path| Some(path.to_string_lossy().to_lowercase());
        links.by(|at| key(&old_paths[at]), |at| key(&new_paths[at]));
        links.by(
            |at| key(&old_paths[at].with_extension("")),
            |at| key(&new_paths[at].with_extension("")),
        );

        let mut diff = Self {
            files: Vec::new(),
            removed: Vec::new(),
            added: Vec::new(),
            omissions: Vec::new(),
        };
        for (was, is) in links.pairs() {
            let graphs = [&old.1[was], &new.1[is]];
            let choice = Choice::new(graphs, options);
            if !choice.is_empty() {
                diff.files.push((
                    new_paths[is].clone(),
                    causes::report(graphs, &choice, options),
                ));
            }
        }
        let alone = |graphs: &Graphs, paths: Vec<PathBuf>, partners: &[Option<usize>]| {
            let has_chosen = |at: usize| !Choice::new([&graphs[at]; 2], options).is_empty();
            let paths = paths
                .into_iter()
                .enumerate()
                .filter(|&(at, _)| partners[at].is_none() && has_chosen(at));
            paths.map(|(_, path)| path).collect()
        };
        diff.removed = alone(old.1, old_paths, &links.forward);
        diff.added = alone(new.1, new_paths, &links.backward);
        diff.omissions.extend(
            old.1
                .losses()
                .iter()
                .chain(new.1.losses())
                .map(|why| format!("not compared: {why}")),
        );
        for (path, file) in &diff.files {
            diff.omissions.extend(
                file.failures()
                    .iter()
                    .map(|why| format!("{}: {why}", path.display())),
            );
        }
        if diff.omissions.is_empty()
            && !diff.is_breaking()
            && diff.files.iter().all(|(_, file)| file.is_idle)
        {
            diff.omissions.push("no type was compared".to_owned());
        }
        Ok(diff)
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

    /// Whether a file was removed, or has a breaking change.
    pub fn is_breaking(&self) -> bool {
        !self.removed.is_empty() || self.files.iter().any(|(_, diff)| diff.is_breaking())
    }

    /// Why the check does not pass, apart from its breaking changes.
    pub fn omissions(&self) -> &[String] {
        &self.omissions
    }

    /// Whether the check passes: no change is breaking, and there are no [`omissions`](Self::omissions).
    pub fn passes(&self) -> bool {
        !self.is_breaking() && self.omissions.is_empty()
    }
}
