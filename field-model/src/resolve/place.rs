//! The places that a file is sought in, and their order.

use std::path::{Path, PathBuf};

use super::folder::Folder;
use super::{debug_paths, library_paths, symbol_path, symbol_store};
use crate::Options;
use crate::resolver::{Candidate, FileKind, Request, Resolver, SharedResolver};
use crate::sorting::Sort;

pub(crate) enum Place {
    /// A resolver of the caller's.
    Given(SharedResolver),
    /// A file that the options name. It may hold what is sought under any name.
    File(PathBuf),
    /// A folder that the options name, or one of an installed .NET.
    Folder(Folder),
    /// The folder of the file that needs it, and the paths that this file records.
    Beside(Folder),
    /// `/usr/lib/debug`, the folders of `_NT_SYMBOL_PATH`, the debuggers' caches, and the folders of libraries.
    System,
}

impl Place {
    /// A file or folder that the options name.
    pub(crate) fn named(path: &Path) -> Self {
        if path.is_dir() {
            Self::Folder(Folder::new(path))
        } else {
            Self::File(path.to_owned())
        }
    }

    /// Where it comes in the search for a file of this kind. Places of one rank keep their order.
    fn rank(&self, kind: FileKind, prefer_neighbours: bool) -> u8 {
        use FileKind::{Assembly, NanoImage, Pdb, PrecompiledObject};
        match (self, kind) {
            (Self::Beside(_), Assembly | NanoImage) if prefer_neighbours => 0,
            (Self::Given(_), _) => 1,
            (Self::Beside(_), Assembly | NanoImage) => 5,
            (Self::Beside(_), _) => 3,
            (Self::File(_), Pdb | PrecompiledObject | NanoImage) | (Self::Folder(_), _) => 4,
            (Self::File(_), _) => 2,
            (Self::System, _) => 6,
        }
    }
}

/// Where the files of this kind that `needed_by` needs are sought, in order.
pub(crate) fn places(kind: FileKind, needed_by: &Path, options: &Options) -> Vec<Place> {
    let named = match kind {
        FileKind::Assembly | FileKind::NanoImage => &options.references,
        _ => &options.symbols,
    };
    let mut places = Vec::new();
    places.extend(options.resolvers.iter().cloned().map(Place::Given));
    if kind == FileKind::Kernel {
        places.extend(options.references.iter().map(|path| Place::named(path)));
    }
    places.extend(named.iter().map(|path| Place::named(path)));
    if options.default_search {
        let folder = debug_paths::folder_of(needed_by);
        places.extend([Place::Beside(Folder::new(folder)), Place::System]);
    }
    places.order_by_key(|place| place.rank(kind, options.prefer_neighbours));
    places
}

impl Resolver for Place {
    fn candidates(&self, request: &Request) -> Vec<Candidate> {
        use FileKind::{Assembly, DependencyManifest, NanoImage, Pdb, PrecompiledObject};
        let paths = match (self, request.kind()) {
            (Self::Given(resolver), _) => return resolver.get().candidates(request),
            (Self::Folder(folder), _)
            | (
                Self::Beside(folder),
                Pdb | PrecompiledObject | Assembly | NanoImage | DependencyManifest,
            ) => {
                return folder.candidates(request);
            }
            (Self::System, Pdb | PrecompiledObject) => {
                let stores = symbol_path::folders().into_iter();
                return stores.flat_map(|store| in_store(store, request)).collect();
            }
            (Self::Beside(folder), FileKind::Program) => return folder.candidates(request),
            (Self::System, FileKind::Program) => {
                let recorded = debug_paths::in_system(request)
                    .into_iter()
                    .map(Candidate::Path);
                let stores = symbol_path::folders().into_iter();
                return recorded
                    .chain(stores.flat_map(|store| in_store(store, request)))
                    .collect();
            }
            (Self::File(path), _) if may_hold(path, request) => vec![path.clone()],
            (Self::File(_), _) => Vec::new(),
            (Self::Beside(_), FileKind::Library) => library_paths::beside(request),
            (Self::System, FileKind::Library) => library_paths::in_system(request),
            (Self::Beside(_), _) => debug_paths::beside(request),
            (Self::System, _) => debug_paths::in_system(request),
        };
        paths.into_iter().map(Candidate::Path).collect()
    }

    fn last_resorts(&self, request: &Request) -> Vec<Candidate> {
        match self {
            Self::Given(resolver) => resolver.get().last_resorts(request),
            // Cargo builds into a folder called `debug` too, and that is no package.
            Self::Beside(_) if request.kind() == FileKind::DebugFile => Vec::new(),
            Self::Folder(folder) | Self::Beside(folder) => folder.last_resorts(request),
            Self::File(_) | Self::System => Vec::new(),
        }
    }
}

/// An element of `_NT_SYMBOL_PATH` may be the very file.
fn in_store(store: PathBuf, request: &Request) -> Vec<Candidate> {
    if store.is_file() {
        return vec![Candidate::Path(store)];
    }
    symbol_store::candidates(&store, request)
}

/// Whether a file that the options name is worth opening.
fn may_hold(path: &Path, request: &Request) -> bool {
    match request.kind() {
        FileKind::Package => path.extension().is_some_and(|it| it == "dwp"),
        FileKind::SplitUnit => path.file_name() == Some(request.name()),
        // Nothing would show that it is the wrong member.
        FileKind::ArchiveMember => false,
        FileKind::Library => path.file_name().is_some_and(|name| {
            name.as_encoded_bytes()
                .starts_with(request.name().as_encoded_bytes())
        }),
        FileKind::Source => path.file_name() == Some(request.name()),
        _ => true,
    }
}
