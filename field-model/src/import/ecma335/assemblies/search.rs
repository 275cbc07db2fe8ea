//! Finds the files of referenced assemblies.

use std::env;
use std::path::{Path, PathBuf};

use ecma335_tables::Metadata;
use foldhash::HashMap;
use semver::Version;
use typed_arena::Arena;

use super::container;
use super::module::Module;
use crate::input::Input;
use crate::warnings::Warnings;
use crate::{Error, Options, Result, Target};

const EXTENSIONS: [&str; 4] = ["dll", "exe", "winmd", "wasm"];
const FRAMEWORKS: [&str; 3] = ["Microsoft.NETCore.App", "Microsoft.AspNetCore.App", "Microsoft.WindowsDesktop.App"];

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
        target: Target,
        warnings: &mut Warnings,
    ) -> Result<Vec<Module<'a>>> {
        let assemblies = container::unpack(input, warnings)?.map(|all| container::newest_builds(input, all, warnings));
        assemblies.unwrap_or_else(|| vec![input.clone()]).into_iter().map(|input| self.load(input, target)).collect()
    }

    fn load(&'a self, input: Input, target: Target) -> Result<Module<'a>> {
        let input: &Input = self.inputs.alloc(input);
        let metadata = Metadata::parse(input.bytes()).map_err(|error| Error::unreadable(input.path(), error))?;
        if metadata.is_portable_pdb() {
            let cause = "this is a portable PDB, which holds no types; open the .dll or .exe that it belongs to";
            return Err(Error::unsupported(input.path(), cause));
        }
        Ok(Module::new(input, self.metadata.alloc(metadata), target))
    }
}

/// The files and folders in which assemblies are searched for, in order.
pub(super) struct Search<'a> {
    store: &'a Store<'a>,
    target: Target,
    /// The assemblies that `--ref` names one by one, by their names in lower case.
    given: HashMap<String, Module<'a>>,
    folders: Vec<PathBuf>,
    /// Whether the folders of an installed .NET are still to be added.
    add_installed: bool,
}

impl<'a> Search<'a> {
    pub(super) fn new(store: &'a Store<'a>, main: &Input, options: &Options, warnings: &mut Warnings) -> Result<Self> {
        let (mut given, mut folders) = (HashMap::default(), Vec::new());
        for path in &options.references {
            if path.is_dir() {
                folders.push(path.clone());
                continue;
            }
            for module in store.load_all(&Input::open(path)?, options.target, warnings)? {
                given.entry(module.name.to_lowercase()).or_insert(module);
            }
        }
        folders.extend(main.path().parent().map(Path::to_owned));
        Ok(Self { store, target: options.target, given, folders, add_installed: options.installed_dotnet })
    }

    /// The first assembly with this name that is not a reference assembly, or else the first that is.
    pub(super) fn assembly(&mut self, name: &str, warnings: &mut Warnings) -> Option<Module<'a>> {
        let mut found = self.given.remove(&name.to_lowercase());
        if std::mem::take(&mut self.add_installed) {
            self.folders.extend(installed_frameworks());
        }
        // The name comes from the file, and must not lead out of the folders.
        let folders = if name.contains(['/', '\\', ':']) { &[][..] } else { &self.folders };
        let file_names = EXTENSIONS.iter().map(|extension| format!("{name}.{extension}")).chain([name.to_owned()]);
        let file_names: Vec<_> = file_names
            .filter(|file| file != name || name.ends_with(".winmd") || name.ends_with(".netmodule"))
            .collect();
        for path in folders.iter().flat_map(|folder| file_names.iter().map(|file| folder.join(file))) {
            if found.as_ref().is_some_and(|module| !module.is_reference) {
                break;
            }
            let Some(input) = path.is_file().then(|| Input::open(&path)) else { continue };
            match input.and_then(|input| self.store.load(input, self.target)) {
                Ok(module) if found.is_none() || !module.is_reference => found = Some(module),
                Ok(_) => {}
                Err(error) => warnings.push(format!("{error}; it is not used as a reference")),
            }
        }
        found
    }
}

/// The newest version of each shared framework, under DOTNET_ROOT or beside the `dotnet` on PATH.
fn installed_frameworks() -> Vec<PathBuf> {
    let program = format!("dotnet{}", env::consts::EXE_SUFFIX);
    let path = env::var_os("PATH").unwrap_or_default();
    let on_path = env::split_paths(&path)
        .filter_map(|folder| Some(folder.join(&program).canonicalize().ok()?.parent()?.to_owned()));
    let mut roots = env::var_os("DOTNET_ROOT").map(PathBuf::from).into_iter().chain(on_path);
    let Some(root) = roots.find(|root| root.join("shared").join(FRAMEWORKS[0]).is_dir()) else { return Vec::new() };
    let newest = |framework: &str| {
        let versions = root.join("shared").join(framework).read_dir().ok()?.flatten();
        versions.max_by_key(|entry| Version::parse(&entry.file_name().to_string_lossy()).ok()).map(|entry| entry.path())
    };
    FRAMEWORKS.into_iter().filter_map(newest).collect()
}
