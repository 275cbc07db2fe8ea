//! Finds the files of referenced assemblies.

use std::cell::OnceCell;
use std::path::{Path, PathBuf};

use ecma335_tables::Metadata;
use foldhash::HashMap;
use typed_arena::Arena;

use super::framework::Framework;
use super::module::Module;
use super::{container, installed};
use crate::input::Input;
use crate::warnings::Warnings;
use crate::{Error, ErrorKind, Options, Result, Target};

const EXTENSIONS: [&str; 4] = ["dll", "exe", "winmd", "wasm"];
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

    fn open(&'a self, path: &Path) -> Result<Module<'a>> {
        self.load(Input::open(path)?)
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

/// The files and folders in which assemblies are searched for, in order.
pub(super) struct Search<'a> {
    store: &'a Store<'a>,
    /// The assemblies that are given one by one, by their names in lower case.
    given: HashMap<String, Module<'a>>,
    folders: Vec<Folder>,
    /// How many of `folders` come before `given`.
    preferred: usize,
    /// The installed framework whose folders are still to be added, and the processor that it is for.
    pub(super) installed: Option<(Framework, Target)>,
}

struct Folder {
    path: PathBuf,
    is_installed: bool,
    /// Its files, by their names in lower case.
    files: OnceCell<HashMap<String, PathBuf>>,
}

impl Folder {
    fn new(path: PathBuf, is_installed: bool) -> Self {
        Self {
            path,
            is_installed,
            files: OnceCell::new(),
        }
    }

    /// The file whose name differs from `name` in case alone. Assemblies are often copied from Windows.
    fn in_other_case(&self, name: &str) -> Option<PathBuf> {
        let files = self.files.get_or_init(|| {
            let folder = if self.path.as_os_str().is_empty() {
                Path::new(".")
            } else {
                &self.path
            };
            let mut names: Vec<_> = folder
                .read_dir()
                .into_iter()
                .flatten()
                .flatten()
                .map(|it| it.file_name())
                .collect();
            names.sort_unstable();
            names
                .into_iter()
                .map(|name| (name.to_string_lossy().to_lowercase(), self.path.join(name)))
                .collect()
        });
        files
            .get(&name.to_lowercase())
            .filter(|&path| *path != self.path.join(name))
            .cloned()
    }
}

impl<'a> Search<'a> {
    pub(super) fn new(
        store: &'a Store<'a>,
        main: &Input,
        options: &Options,
        warnings: &mut Warnings,
    ) -> Result<Self> {
        let (mut given, mut folders) = (HashMap::default(), Vec::new());
        for path in &options.references {
            if path.is_dir() {
                folders.push(Folder::new(path.clone(), false));
                continue;
            }
            let mut of_reference = Warnings::default();
            for module in store.load_all(&Input::open(path)?, &mut of_reference)? {
                given.entry(module.name.to_lowercase()).or_insert(module);
            }
            // A type that needs what a reference has lost is marked, and no other is touched.
            for warning in of_reference.iter() {
                warnings.note(warning);
            }
        }
        let own_folder = main.path().parent().unwrap_or(Path::new(""));
        let position = if options.prefer_neighbours {
            0
        } else {
            folders.len()
        };
        folders.insert(position, Folder::new(own_folder.to_owned(), false));
        Ok(Self {
            store,
            given,
            folders,
            preferred: options.prefer_neighbours.into(),
            installed: None,
        })
    }

    /// The framework of a core library that was given, or that lies beside the file.
    pub(super) fn local_framework(&self) -> Option<Framework> {
        let (preferred, others) = self.folders.split_at(self.preferred);
        CORE_LIBRARIES.iter().find_map(|name| {
            self.core_framework_in(preferred, name)
                .or_else(|| core_framework(self.given.get(&name.to_lowercase())?))
                .or_else(|| self.core_framework_in(others, name))
        })
    }

    fn core_framework_in(&self, folders: &[Folder], name: &str) -> Option<Framework> {
        folders
            .iter()
            .map(|folder| folder.path.join(format!("{name}.dll")))
            .filter(|path| path.is_file())
            .find_map(|path| core_framework(&self.store.open(&path).ok()?))
    }

    /// The first assembly with this name that is not a reference assembly, or else the first that is.
    ///
    /// A damaged file ends the search with an error, as the next might be another version of it.
    pub(super) fn assembly(&mut self, name: &str) -> Result<Option<Module<'a>>> {
        if let Some((framework, target)) = self.installed.take() {
            for path in installed::folders(framework, target) {
                self.folders.push(Folder::new(path, true));
            }
        }
        let (preferred, others) = self.folders.split_at(self.preferred);
        let mut found = None;
        self.search_folders(preferred, name, &mut found)?;
        if let Some(given) = self.given.remove(&name.to_lowercase()) {
            keep_better(&mut found, given);
        }
        self.search_folders(others, name, &mut found)?;
        Ok(found)
    }

    fn search_folders(
        &self,
        folders: &[Folder],
        name: &str,
        found: &mut Option<Module<'a>>,
    ) -> Result<()> {
        let file_names = file_names(name);
        // Listing a folder takes time, so another case is the last resort.
        for is_exact in [true, false] {
            for folder in folders {
                for file_name in &file_names {
                    if found.as_ref().is_some_and(|module| !module.is_reference) {
                        return Ok(());
                    }
                    let path = if is_exact {
                        Some(folder.path.join(file_name))
                    } else {
                        folder.in_other_case(file_name)
                    };
                    let Some(path) = path.filter(|path| path.is_file()) else {
                        continue;
                    };
                    match self.store.open(&path) {
                        Ok(mut module) => {
                            module.is_installed = folder.is_installed;
                            keep_better(found, module);
                        }
                        // A launcher or a native library may have the assembly's name.
                        Err(error) if error.kind() == ErrorKind::Unsupported => {}
                        Err(error) => return Err(error),
                    }
                }
            }
        }
        Ok(())
    }
}

fn core_framework(module: &Module<'_>) -> Option<Framework> {
    (module.is_core && !module.is_reference).then(|| Framework::of(module))
}

fn keep_better<'a>(found: &mut Option<Module<'a>>, next: Module<'a>) {
    if found
        .as_ref()
        .is_none_or(|first| first.is_reference && !next.is_reference)
    {
        *found = Some(next);
    }
}

/// What the file of an assembly or module with this name may be called.
fn file_names(name: &str) -> Vec<String> {
    // The name comes from a file, and must not lead out of the folders.
    if name.contains(['/', '\\', ':']) {
        return Vec::new();
    }
    let mut names = Vec::from(EXTENSIONS.map(|extension| format!("{name}.{extension}")));
    // A module is named with its extension.
    let extension = name.rsplit_once('.').map_or("", |(_, extension)| extension);
    if ["winmd", "netmodule", "dll", "mod"].contains(&extension) {
        names.push(name.to_owned());
    }
    names
}
