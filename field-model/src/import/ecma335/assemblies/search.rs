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
use crate::{Error, Options, Result, Target};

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
        let assemblies = container::unpack(input, warnings)?
            .map(|all| container::newest_builds(input, all, warnings));
        assemblies
            .unwrap_or_else(|| vec![input.clone()])
            .into_iter()
            .map(|input| self.load(input))
            .collect()
    }

    fn open(&'a self, path: &Path) -> Result<Module<'a>> {
        self.load(Input::open(path)?)
    }

    fn load(&'a self, input: Input) -> Result<Module<'a>> {
        let input: &Input = self.inputs.alloc(input);
        let metadata = Metadata::parse(input.bytes())
            .map_err(|error| Error::unreadable(input.path(), error))?;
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
    /// The assemblies that `--ref` names one by one, by their names in lower case.
    given: HashMap<String, Module<'a>>,
    folders: Vec<Folder>,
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
            for module in store.load_all(&Input::open(path)?, warnings)? {
                given.entry(module.name.to_lowercase()).or_insert(module);
            }
        }
        folders.extend(
            main.path()
                .parent()
                .map(|folder| Folder::new(folder.to_owned(), false)),
        );
        Ok(Self {
            store,
            given,
            folders,
            installed: None,
        })
    }

    /// The framework of a core library that was given, or that lies beside the file.
    pub(super) fn local_framework(&self) -> Option<Framework> {
        let of_core = |module: &Module<'_>| {
            (module.is_core && !module.is_reference).then(|| Framework::of(module))
        };
        CORE_LIBRARIES.iter().find_map(|name| {
            let paths = self
                .folders
                .iter()
                .map(|folder| folder.path.join(format!("{name}.dll")));
            let mut modules = paths
                .filter(|path| path.is_file())
                .filter_map(|path| self.store.open(&path).ok());
            self.given
                .get(&name.to_lowercase())
                .and_then(of_core)
                .or_else(|| modules.find_map(|it| of_core(&it)))
        })
    }

    /// The first assembly with this name that is not a reference assembly, or else the first that is.
    pub(super) fn assembly(&mut self, name: &str, warnings: &mut Warnings) -> Option<Module<'a>> {
        let mut found = self.given.remove(&name.to_lowercase());
        if let Some((framework, target)) = self.installed.take() {
            self.folders.extend(
                installed::folders(framework, target)
                    .into_iter()
                    .map(|path| Folder::new(path, true)),
            );
        }
        // The name comes from the file, and must not lead out of the folders.
        let folders = if name.contains(['/', '\\', ':']) {
            &[][..]
        } else {
            &self.folders
        };
        let is_file_name = name.ends_with(".winmd") || name.ends_with(".netmodule");
        let file_names = EXTENSIONS
            .iter()
            .map(|extension| format!("{name}.{extension}"));
        let file_names: Vec<_> = file_names
            .chain(is_file_name.then(|| name.to_owned()))
            .collect();
        let candidates = || {
            folders
                .iter()
                .flat_map(|folder| file_names.iter().map(move |file| (folder, file)))
        };
        let exact = candidates().map(|(folder, file)| (folder, folder.path.join(file)));
        // Listing a folder takes time, so it is the last resort.
        let mut paths = exact.chain(
            candidates().filter_map(|(folder, file)| Some((folder, folder.in_other_case(file)?))),
        );
        while found.as_ref().is_none_or(|module| module.is_reference)
            && let Some((folder, path)) = paths.find(|(_, path)| path.is_file())
        {
            match self.store.open(&path) {
                Ok(mut module) if found.is_none() || !module.is_reference => {
                    module.is_installed = folder.is_installed;
                    found = Some(module);
                }
                Ok(_) => {}
                Err(error) => warnings.push(format!("{error}; it is not used as a reference")),
            }
        }
        found
    }
}
