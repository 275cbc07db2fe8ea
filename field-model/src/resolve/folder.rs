//! A folder of companion files.

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::sync::OnceLock;

use foldhash::HashMap;

use super::{debug_paths, library_paths, symbol_store};
use crate::resolver::{Candidate, FileKind, Request, Resolver};

/// An image is sought as `NAME.pe`. In a folder with at most this many `.pe` files, the others are offered too.
const SEARCHED_IMAGES: usize = 256;

/// A [`Resolver`] for a folder: a flat one, a symbol store, a tree like `/usr/lib/debug`, an unpacked debug
/// package, or debuginfod's cache.
#[derive(Clone, Debug)]
pub struct Folder {
    path: PathBuf,
    /// The names of its files, by their forms in lower case. It is listed once, and only as a last resort.
    listing: OnceLock<HashMap<String, OsString>>,
}

impl Folder {
    /// The folder at `path`, which need not exist.
    pub fn new(path: impl Into<PathBuf>) -> Self {
        Self {
            path: path.into(),
            listing: OnceLock::new(),
        }
    }

    fn listing(&self) -> &HashMap<String, OsString> {
        self.listing.get_or_init(|| {
            let names = symbol_store::list(&self.path).into_iter();
            names
                .map(|name| (name.to_string_lossy().to_lowercase(), name))
                .collect()
        })
    }

    /// The files whose names differ in case alone. Assemblies are often copied from Windows.
    fn in_other_case(&self, request: &Request) -> Vec<PathBuf> {
        let mut paths = Vec::new();
        for wanted in request.file_names() {
            let found = self.listing().get(&wanted.to_string_lossy().to_lowercase());
            if let Some(name) = found.filter(|&name| *name != wanted) {
                paths.push(self.path.join(name));
            }
        }
        paths
    }

    /// All of its images, as one may hold an assembly of another name.
    fn images(&self) -> Vec<PathBuf> {
        let mut paths = Vec::new();
        for name in symbol_store::list(&self.path) {
            if is_named_as_image(Path::new(&name)) {
                paths.push(self.path.join(name));
            }
        }
        if paths.len() > SEARCHED_IMAGES {
            paths.clear();
        }
        paths
    }
}

impl Resolver for Folder {
    fn candidates(&self, request: &Request) -> Vec<Candidate> {
        let paths = match request.kind() {
            FileKind::Pdb | FileKind::PrecompiledObject => {
                return symbol_store::candidates(&self.path, request);
            }
            FileKind::Program => {
                let mut candidates = symbol_store::candidates(&self.path, request);
                let others = debug_paths::in_folder(&self.path, request);
                candidates.extend(others.into_iter().map(Candidate::Path));
                return candidates;
            }
            FileKind::Assembly | FileKind::NanoImage => {
                let names = request.file_names().into_iter();
                names.map(|name| self.path.join(name)).collect()
            }
            FileKind::DependencyManifest => {
                let names = symbol_store::list(&self.path).into_iter();
                let paths = names.map(|name| self.path.join(name));
                paths.filter(|path| is_named_as_manifest(path)).collect()
            }
            FileKind::Library => library_paths::in_folder(&self.path, request),
            FileKind::DebugFile | FileKind::Alternate => {
                let mut paths = debug_paths::in_folder(&self.path, request);
                if let Some(tree) = debug_paths::debug_tree(&self.path) {
                    paths.extend(debug_paths::in_folder(&tree, request));
                }
                paths
            }
            _ => debug_paths::in_folder(&self.path, request),
        };
        paths.into_iter().map(Candidate::Path).collect()
    }

    fn last_resorts(&self, request: &Request) -> Vec<Candidate> {
        let paths = match request.kind() {
            FileKind::Assembly => self.in_other_case(request),
            FileKind::NanoImage => self.images(),
            FileKind::DebugFile => debug_paths::anywhere_in_package(&self.path, request),
            _ => Vec::new(),
        };
        paths.into_iter().map(Candidate::Path).collect()
    }
}

pub(super) fn is_named_as_image(path: &Path) -> bool {
    path.extension()
        .is_some_and(|extension| extension.eq_ignore_ascii_case("pe"))
}

pub(super) fn is_named_as_manifest(path: &Path) -> bool {
    path.as_os_str().as_encoded_bytes().ends_with(b".deps.json")
}
