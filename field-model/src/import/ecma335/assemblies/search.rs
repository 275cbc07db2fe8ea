//! Asks the resolvers for referenced assemblies, and chooses among what they offer.

use std::path::{Path, PathBuf};

use ecma335_tables::Metadata;
use foldhash::HashMap;
use typed_arena::Arena;

use super::container;
use super::framework::Framework;
use super::module::Module;
use crate::input::Input;
use crate::resolve::installed::Installation;
use crate::resolve::{self, Candidate, FileKind, Folder, Place, Request, Resolver};
use crate::warnings::Warnings;
use crate::{Error, ErrorKind, Options, Result, Target};

const CORE_LIBRARIES: [&str; 2] = ["System.Private.CoreLib", "mscorlib"];

/// Keeps what was opened in place, so that more can be opened while it is borrowed.
#[derive(Default)]
pub(crate) struct Store<'a> {
    inputs: Arena<Input>,
    metadata: Arena<Metadata<'a>>,
}

impl<'a> Store<'a> {
    /// The assembly in a file, or the newest build of each assembly in a bundle or package.
    pub(super) fn load_all(
        &'a self,
        input: &Input,
        warnings: &mut Warnings,
    ) -> Result<Vec<Module<'a>>> {
        let assemblies = match container::unpack(input)? {
            Some(contents) => contents.newest_builds(warnings),
            None => vec![input.clone()],
        };
        assemblies
            .into_iter()
            .map(|input| self.load(input))
            .collect()
    }

    fn load(&'a self, input: Input) -> Result<Module<'a>> {
        let input: &Input = self.inputs.alloc(input);
        let metadata = Metadata::parse(input.bytes()).map_err(|error| match error.kind() {
            ecma335_tables::ErrorKind::NoMetadata => Error::unsupported(input.path(), error),
            _ => Error::unreadable(input.path(), error),
        })?;
        if metadata.is_portable_pdb() {
            let cause = "this is a portable PDB, which holds no types; open the .dll or .exe that it belongs to";
            return Err(Error::unsupported(input.path(), cause));
        }
        Ok(Module::new(input, self.metadata.alloc(metadata)))
    }
}

/// Where assemblies come from.
enum Source<'a> {
    /// The assemblies in a file that the options name, by their names in lower case.
    Named(HashMap<String, Module<'a>>),
    Place(Place),
    /// A folder of an installed runtime.
    Installed(Folder),
}

/// The search for the assemblies that one file needs.
pub(super) struct Search<'a> {
    store: &'a Store<'a>,
    needed_by: PathBuf,
    sources: Vec<Source<'a>>,
    /// The runtimes whose folders are still to be added. Finding them takes time, and many types need none.
    installations: Vec<(Installation, Target)>,
}

impl<'a> Search<'a> {
    pub(super) fn new(
        store: &'a Store<'a>,
        main: &Input,
        options: &Options,
        warnings: &mut Warnings,
    ) -> Result<Self> {
        let mut sources = Vec::new();
        for place in resolve::places(FileKind::Assembly, main.path(), options) {
            sources.push(match place {
                Place::File(path) => Source::Named(assemblies_in(store, &path, warnings)?),
                place => Source::Place(place),
            });
        }
        Ok(Self {
            store,
            needed_by: main.path().to_owned(),
            sources,
            installations: Vec::new(),
        })
    }

    /// Searches an installed runtime after all that was added before.
    pub(super) fn add_installation(&mut self, installation: Installation, target: Target) {
        self.installations.push((installation, target));
    }

    /// The framework of a core library that lies beside the file. One among the references says nothing of where the
    /// file runs.
    pub(super) fn neighbouring_core(&self) -> Option<Framework> {
        for name in CORE_LIBRARIES {
            for file in self.neighbours(FileKind::Assembly, name) {
                if let Ok(module) = self.store.load(file)
                    && module.is_core
                    && !module.is_reference
                {
                    return Some(Framework::of(&module));
                }
            }
        }
        None
    }

    /// The name of the file, and the `.deps.json` files beside it.
    pub(super) fn dependency_manifests(&self) -> Option<(String, Vec<Input>)> {
        let name = self.needed_by.file_name()?.to_str()?;
        Some((
            name.to_owned(),
            self.neighbours(FileKind::DependencyManifest, name),
        ))
    }

    /// What lies beside the file. Without a folder, that is what the caller's resolvers have.
    fn neighbours(&self, kind: FileKind, name: &str) -> Vec<Input> {
        let Some(request) = Request::named(kind, name, &self.needed_by) else {
            return Vec::new();
        };
        let mut candidates = Vec::new();
        for source in &self.sources {
            match source {
                Source::Place(folder @ Place::Beside(_)) => {
                    candidates = folder.candidates(&request);
                    break;
                }
                Source::Place(given @ Place::Given(_)) => {
                    candidates.extend(given.candidates(&request));
                }
                _ => {}
            }
        }
        let files = candidates.into_iter().filter_map(resolve::open_candidate);
        files.flatten().collect()
    }

    /// The first assembly with this name that is not a reference assembly, or else the first that is.
    ///
    /// A damaged file ends the search with an error, as the next might be another version of it.
    pub(super) fn assembly(&mut self, name: &str) -> Result<Option<Module<'a>>> {
        for (installation, target) in self.installations.drain(..) {
            for path in installation.folders(target) {
                self.sources.push(Source::Installed(Folder::new(path)));
            }
        }
        let request = Request::named(FileKind::Assembly, name, &self.needed_by);
        let mut found = None;
        for is_last_resort in [false, true] {
            for source in &mut self.sources {
                let (resolver, is_installed): (&dyn Resolver, _) = match source {
                    Source::Named(modules) => {
                        if let Some(module) = modules.remove(&name.to_lowercase()) {
                            keep_better(&mut found, module);
                        }
                        continue;
                    }
                    Source::Place(place) => (place, false),
                    Source::Installed(folder) => (folder, true),
                };
                let candidates = match &request {
                    Some(request) if !is_real(&found) && is_last_resort => {
                        resolver.last_resorts(request)
                    }
                    Some(request) if !is_real(&found) => resolver.candidates(request),
                    _ => continue,
                };
                choose(self.store, candidates, is_installed, &mut found)?;
            }
        }
        Ok(found)
    }
}

/// The assemblies in a file that the options name, by their names in lower case.
fn assemblies_in<'a>(
    store: &'a Store<'a>,
    path: &Path,
    warnings: &mut Warnings,
) -> Result<HashMap<String, Module<'a>>> {
    let Some(file) = resolve::open_candidate(Candidate::Path(path.to_owned())) else {
        return Err(Error::unsupported(
            path,
            "a reference must be a regular file or a folder",
        ));
    };
    let mut modules = HashMap::default();
    let mut of_reference = Warnings::default();
    for module in store.load_all(&file?, &mut of_reference)? {
        modules.entry(module.name.to_lowercase()).or_insert(module);
    }
    // A type that needs what a reference has lost is marked, and no other is touched.
    for warning in of_reference.iter() {
        warnings.note(warning);
    }
    Ok(modules)
}

/// Opens `candidates` until `found` is a real assembly.
fn choose<'a>(
    store: &'a Store<'a>,
    candidates: Vec<Candidate>,
    is_installed: bool,
    found: &mut Option<Module<'a>>,
) -> Result<()> {
    for file in candidates.into_iter().filter_map(resolve::open_candidate) {
        match store.load(file?) {
            Ok(mut module) => {
                module.is_installed = is_installed;
                keep_better(found, module);
            }
            // A launcher or a native library may have the assembly's name.
            Err(error) if error.kind() == ErrorKind::Unsupported => {}
            Err(error) => return Err(error),
        }
        if is_real(found) {
            break;
        }
    }
    Ok(())
}

fn is_real(found: &Option<Module<'_>>) -> bool {
    found.as_ref().is_some_and(|module| !module.is_reference)
}

fn keep_better<'a>(found: &mut Option<Module<'a>>, next: Module<'a>) {
    if found
        .as_ref()
        .is_none_or(|first| first.is_reference && !next.is_reference)
    {
        *found = Some(next);
    }
}
