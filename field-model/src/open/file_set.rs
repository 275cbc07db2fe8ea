//! Several files, or all that a folder holds, read as one.

use std::path::{Path, PathBuf};

use super::{File, folder};
use crate::graph::Graph;
use crate::import::content::is_pe_image;
use crate::names::Named;
use crate::{Error, Loss, Options, Result, parallel, warnings};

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
    losses: Vec<Loss>,
}

/// The graphs of a [`FileSet`], in the order of its files. It dereferences to a slice of them.
#[derive(Debug)]
pub struct Graphs {
    graphs: Vec<Graph>,
    losses: Vec<Loss>,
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
    /// Links to folders and folders whose names start with a dot are not entered, nor are those in which Cargo keeps
    /// intermediate files.
    pub fn add(&mut self, path: impl AsRef<Path>, options: &Options) -> Result<()> {
        let path = path.as_ref();
        if !path.is_dir() {
            return options.open(path).map(|file| self.push(file));
        }
        let (files, losses) = folder::open_files(path, options)?;
        self.files
            .extend(files.into_iter().map(|file| (file, false)));
        self.losses.extend(losses);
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

    /// Each file, and whether it was named and not only found in a folder.
    pub(crate) fn entries(&self) -> impl Iterator<Item = (&File, bool)> {
        self.files.iter().map(|(file, is_named)| (file, *is_named))
    }

    /// The same set with only the files that `keep` accepts.
    #[cfg(feature = "nano")]
    pub(crate) fn filtered(&self, keep: impl Fn(&File) -> bool) -> Self {
        let kept = self.files.iter().filter(|(file, _)| keep(file));
        Self {
            files: kept.cloned().collect(),
            folders: self.folders.clone(),
            losses: self.losses.clone(),
        }
    }

    /// Lets each file find its references in `folders` too.
    #[cfg(feature = "nano")]
    pub(crate) fn add_references(&mut self, folders: impl Iterator<Item = PathBuf> + Clone) {
        for (file, _) in &mut self.files {
            file.options.references.extend(folders.clone());
        }
    }

    /// The first of the folders that were added.
    pub(crate) fn first_folder(&self) -> Option<&Path> {
        self.folders.first().map(PathBuf::as_path)
    }

    /// What the folders hold that could not be opened. [`Graphs::losses`] adds what could not be read after that.
    pub fn losses(&self) -> &[Loss] {
        &self.losses
    }

    /// The loss, if it is one, of a file from a folder for which reading gave `error`.
    pub(crate) fn loss_of(&self, file: &File, error: &Error) -> Option<Loss> {
        let others: Vec<_> = self.files().collect();
        folder::without_types(&file.input, error, &others)
    }

    /// Builds the whole graph of each file.
    pub fn graphs(&self) -> Result<Graphs> {
        self.read(File::graph)
    }

    /// Builds a graph of each file with `build`, such as [`File::select_named`], on all cores.
    ///
    /// An error for a file that was named is the result. One for a file that was found in a folder costs only that
    /// file, and is among the [`losses`](Graphs::losses). It is an error if no graph is left.
    pub fn read(&self, build: impl Fn(&File) -> Result<Graph> + Sync) -> Result<Graphs> {
        let built = parallel::jobs(&self.files, |(file, _)| build(file));
        // A DLL and its PDB are one build. Of those that a folder holds, the PDB stays.
        let is_image = |graph: &Graph| {
            graph
                .inputs()
                .first()
                .is_some_and(|main| is_pe_image(main.bytes()))
        };
        let of_pdbs: foldhash::HashSet<_> = built
            .iter()
            .flatten()
            .filter(|graph| !is_image(graph))
            .filter_map(build_of)
            .collect();
        let is_repeat = |graph: &Graph| {
            is_image(graph) && build_of(graph).is_some_and(|build| of_pdbs.contains(&build))
        };
        let (mut graphs, mut losses) = (Vec::new(), self.losses.clone());
        for ((file, is_named), graph) in self.files.iter().zip(built) {
            match graph {
                graph if *is_named => graphs.push(graph?),
                Ok(graph) if is_repeat(&graph) || is_stripped_package_library(&graph) => {}
                Ok(graph) => graphs.push(graph),
                Err(error) => losses.extend(self.loss_of(file, &error)),
            }
        }
        if graphs.is_empty() {
            let mut cause = "no file here holds types that can be read".to_owned();
            if let Some(first) = losses.first() {
                cause = format!("{cause}; {first}");
            }
            let folder = self.first_folder().unwrap_or(Path::new("."));
            return Err(Error::unsupported(folder, cause));
        }
        Ok(Graphs { graphs, losses })
    }
}

/// A package's native library may keep line tables, or the debug information of the toolchain's start-up code.
fn is_stripped_package_library(graph: &Graph) -> bool {
    graph.types().next().is_none()
        && graph.losses().next().is_some()
        && folder::is_package_library(graph.path())
}

fn build_of(graph: &Graph) -> Option<(String, u32)> {
    graph
        .identity()
        .map(|identity| (identity.guid.clone(), identity.age))
}

impl Graphs {
    /// The files in the folders that should have given types and did not. Each graph has [losses](Graph::losses) of
    /// its own.
    ///
    /// These are no loss: a file that is no program, a .NET assembly's PDB or native launcher beside it, an import
    /// library, a DLL of resources, and a NuGet package's native library.
    pub fn losses(&self) -> &[Loss] {
        &self.losses
    }

    /// The text of its [`losses`](Self::losses), and the warnings of its graphs. What several files have in common is
    /// said once.
    pub fn warnings(&self) -> Vec<String> {
        let losses = Vec::from_iter(self.losses.iter().map(Loss::to_string));
        let own = self.iter().flat_map(Graph::warnings);
        let files = self.losses.iter().map(|loss| &*loss.file);
        let files = files.chain(self.iter().flat_map(Graph::files));
        warnings::said_once(files, losses.iter().map(String::as_str).chain(own))
    }

    /// What `query` names in any of the graphs: see [`Graph::lookup`].
    pub fn lookup(&self, query: &str) -> Result<Vec<Named<'_>>> {
        let finders: Vec<_> = self.iter().map(Graph::finder).collect();
        crate::names::lookup_in(&finders, query)
    }
}

impl From<Graph> for Graphs {
    fn from(graph: Graph) -> Self {
        Self {
            graphs: vec![graph],
            losses: Vec::new(),
        }
    }
}

impl std::ops::Deref for Graphs {
    type Target = [Graph];

    fn deref(&self) -> &[Graph] {
        &self.graphs
    }
}
