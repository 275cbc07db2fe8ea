//! Several files, or all that a folder holds, read as one.

use std::path::{Path, PathBuf};

use rayon::prelude::*;

use super::File;
use crate::graph::Graph;
use crate::names::Named;
use crate::text::counted;
use crate::{Error, ErrorKind, Options, Result};

/// Files that are read together.
///
/// ```
/// # #[cfg(feature = "codeview")] {
/// let graphs = field_model::Options::new().open_all(["../fixtures/diff"])?.graphs()?;
/// assert!(graphs.iter().any(|graph| graph.files().any(|path| path.ends_with("old.pdb"))));
/// # }
/// # Ok::<(), field_model::Error>(())
/// ```
#[derive(Debug, Default)]
pub struct FileSet {
    /// Each file, and whether it was named and not only found in a folder.
    files: Vec<(File, bool)>,
    folders: Vec<PathBuf>,
    /// What could not be listed or opened in the folders.
    unread: Vec<String>,
}

/// The graphs of a [`FileSet`], in the order of its files. It dereferences to a slice of them.
#[derive(Debug)]
pub struct Graphs {
    graphs: Vec<Graph>,
    unread: Vec<String>,
    without_types: Vec<String>,
}

impl Options {
    /// Opens files and folders: see [`FileSet::add`].
    pub fn open_all(&self, paths: impl IntoIterator<Item = impl AsRef<Path>>) -> Result<FileSet> {
        let mut set = FileSet::default();
        paths.into_iter().try_for_each(|path| set.add(path, self))?;
        Ok(set)
    }
}

impl FileSet {
    /// Adds the file at `path`, or each file of a known format under the folder at `path`, in the order of their names.
    /// Links to folders and folders whose names start with a dot are not entered.
    pub fn add(&mut self, path: impl AsRef<Path>, options: &Options) -> Result<()> {
        let path = path.as_ref();
        if !path.is_dir() {
            return options.open(path).map(|file| self.push(file));
        }
        path.read_dir().map_err(|cause| Error::io(path, cause))?;
        let is_hidden = |entry: &walkdir::DirEntry| {
            entry.depth() > 0
                && entry.file_type().is_dir()
                && entry.file_name().as_encoded_bytes().starts_with(b".")
        };
        for entry in walkdir::WalkDir::new(path)
            .sort_by_file_name()
            .into_iter()
            .filter_entry(|it| !is_hidden(it))
        {
            match entry.map(|entry| entry.path().is_file().then(|| options.open(entry.path()))) {
                Ok(Some(Ok(file))) => self.files.push((file, false)),
                Ok(Some(Err(error))) if error.kind() != ErrorKind::Unsupported => {
                    self.unread.push(error.to_string())
                }
                Ok(_) => {}
                Err(error) => self.unread.push(error.to_string()),
            }
        }
        self.folders.push(path.to_owned());
        Ok(())
    }

    /// Adds a file that is open already.
    pub fn push(&mut self, file: File) {
        self.files.push((file, true));
    }

    /// Its files.
    pub fn files(&self) -> impl ExactSizeIterator<Item = &File> {
        self.files.iter().map(|(file, _)| file)
    }

    /// Builds the whole graph of each file.
    pub fn graphs(&self) -> Result<Graphs> {
        self.read(File::graph)
    }

    /// Builds a graph of each file with `build`, such as [`File::select_named`], on all cores.
    ///
    /// An error for a file that was named is the result. One for a file that was found in a folder costs only that
    /// file, and is among the [`warnings`](Graphs::warnings). It is an error if no graph is left.
    pub fn read(&self, build: impl Fn(&File) -> Result<Graph> + Sync) -> Result<Graphs> {
        // One file is read on this thread, so that a small question starts no others.
        let built: Vec<_> = match &self.files[..] {
            [(only, _)] => vec![build(only)],
            files => files.par_iter().map(|(file, _)| build(file)).collect(),
        };
        let mut all = Graphs {
            graphs: Vec::new(),
            unread: self.unread.clone(),
            without_types: Vec::new(),
        };
        let mut has_named = Vec::new();
        for (&(_, is_named), graph) in self.files.iter().zip(built) {
            match graph {
                Ok(graph) => {
                    all.graphs.push(graph);
                    has_named.push(is_named);
                }
                Err(error) if is_named => return Err(error),
                Err(error) if error.kind() == ErrorKind::Unsupported => {
                    all.without_types.push(error.to_string())
                }
                Err(error) => all.unread.push(error.to_string()),
            }
        }
        // A DLL and its PDB are one build. Of those that a folder holds, the one that was read alone stays.
        let alone: foldhash::HashSet<_> = all
            .iter()
            .filter(|graph| graph.files().count() == 1)
            .filter_map(build_of)
            .collect();
        let mut is_named = has_named.into_iter();
        all.graphs.retain(|graph| {
            is_named.next() == Some(true)
                || graph.files().count() == 1
                || build_of(graph).is_none_or(|build| !alone.contains(&build))
        });
        if all.graphs.is_empty() {
            let why = all
                .unread
                .iter()
                .chain(&all.without_types)
                .next()
                .map(|why| format!("; {why}"));
            let cause = format!(
                "no file here holds types that can be read{}",
                why.unwrap_or_default()
            );
            return Err(Error::unsupported(
                self.folders.first().map_or(Path::new("."), |folder| folder),
                cause,
            ));
        }
        Ok(all)
    }
}

fn build_of(graph: &Graph) -> Option<(String, u32)> {
    graph
        .identity()
        .map(|identity| (identity.guid.clone(), identity.age))
}

impl Graphs {
    /// The files in the folders that are damaged or could not be opened, each as an error's text. A check should not
    /// pass while there are any.
    pub fn unread(&self) -> &[String] {
        &self.unread
    }

    /// What was left out of the folders. Each graph has [warnings](Graph::warnings) of its own.
    pub fn warnings(&self) -> Vec<String> {
        let without_types = self.without_types.first().map(|first| {
            format!(
                "left out {} without types; the first is {first}",
                counted(self.without_types.len() as u64, "file")
            )
        });
        self.unread.iter().cloned().chain(without_types).collect()
    }

    /// What each of `queries` names in any of the graphs: see [`Graph::lookup`].
    pub fn lookup_each(&self, queries: &[impl AsRef<str>]) -> Vec<Result<Vec<Named<'_>>>> {
        let finders: Vec<_> = self.iter().map(Graph::finder).collect();
        queries
            .iter()
            .map(|query| crate::names::lookup_in(&finders, query.as_ref()))
            .collect()
    }
}

impl From<Graph> for Graphs {
    fn from(graph: Graph) -> Self {
        Self {
            graphs: vec![graph],
            unread: Vec::new(),
            without_types: Vec::new(),
        }
    }
}

impl std::ops::Deref for Graphs {
    type Target = [Graph];

    fn deref(&self) -> &[Graph] {
        &self.graphs
    }
}
