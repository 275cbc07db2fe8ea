//! A module of a process, whose files are sought and opened when they are first needed.

use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use foldhash::HashMap;

use super::memory_file::MemoryFile;
use crate::graph::{Graph, Symbol};
use crate::import::downloaded;
use crate::import::memory::{Binding, Build, Comparison, Image, ImageFormat, Module, file_name};
use crate::input::{Input, WatchedFiles};
use crate::names::misspelling::Misspelling;
use crate::open::file::File;
use crate::resolve::{
    self, DownloadEvent, FileKind, NotFound, Protocol, Request, recorded_path, with_suffix,
};
use crate::{Error, ErrorKind, Options, Result, Setting, Target};

/// How the files of a process's modules are sought.
pub(super) struct Search<'m> {
    pub(super) memory: &'m MemoryFile,
    options: Options,
    /// The file with the symbols that were given. Its folder is searched, and then that of the dump.
    symbols: PathBuf,
    target: Option<Target>,
    /// By the start of each module, what was tried for the last of its files that was not found.
    misses: Mutex<HashMap<u64, NotFound>>,
}

impl<'m> Search<'m> {
    pub(super) fn new(memory: &'m MemoryFile, graph: &Graph) -> Self {
        let mut options = graph.options().cloned().unwrap_or_default().like(graph);
        (options.only_exported, options.public_symbols) = (false, false);
        Self {
            memory,
            options,
            symbols: graph.path().to_owned(),
            target: graph.target(),
            misses: Mutex::default(),
        }
    }

    fn find(
        &self,
        module: &Module,
        kind: FileKind,
        path: &Path,
        id: Option<&Build>,
        is_wanted: impl Fn(&Input) -> bool,
    ) -> Option<Input> {
        let request = |neighbour| Request::at(kind, path, neighbour).with_id(id.map(Build::key));
        let accept = |input: Input| match is_wanted(&input) {
            true => Ok(input),
            false => Err("it is from another build".to_owned()),
        };
        let dump = self.memory.input.path();
        if dump.parent() != self.symbols.parent()
            && let Ok(input) = resolve::find(&[request(&self.symbols)], &self.options, accept)
        {
            return Some(input);
        }
        let protocol = match id {
            Some(Build::Pdb(_) | Build::Stamp(..)) => Protocol::SymbolServer,
            _ => Protocol::Debuginfod,
        };
        let tried = match resolve::find_or_download(
            &request(dump),
            &self.options,
            protocol,
            downloaded::whole,
            accept,
        ) {
            Ok(input) => return Some(input),
            Err(tried) => tried,
        };
        // A reading may do without the file, and then no error tells of this.
        for failure in tried.failed_downloads() {
            self.options.downloads.tell(DownloadEvent::Warning(failure));
        }
        let mut misses = self.misses.lock().unwrap_or_else(PoisonError::into_inner);
        misses.insert(module.start, tried);
        None
    }

    fn not_found(&self, module: &Module) -> Error {
        let build = module.builds.first().map(|build| format!(" ({build})"));
        let mut why = format!(
            "neither the file of the module {}{} nor its symbols were found",
            module.name(),
            build.unwrap_or_default()
        );
        let misses = self.misses.lock().unwrap_or_else(PoisonError::into_inner);
        let last = misses.get(&module.start);
        why.extend(last.map(NotFound::about_servers));
        let setting = last.map_or(Setting::Symbols, NotFound::setting);
        Error::new(ErrorKind::Io(std::io::ErrorKind::NotFound), why).mended_by(setting)
    }

    /// The file that `module` was loaded from. Only one that is shown to be of its build is taken.
    pub(super) fn program(&self, module: &Module) -> Option<Image> {
        self.memory.dump()?;
        let is_wanted = |input: &Input| {
            Image::parse(input, self.target)
                .is_ok_and(|image| image.has_bytes() && self.is_image_of(&image, module))
        };
        let id = module
            .builds
            .iter()
            .find(|build| !matches!(build, Build::Pdb(_)));
        let input = self.find(
            module,
            FileKind::Program,
            &recorded_path(module.path.as_bytes()),
            id,
            is_wanted,
        )?;
        Image::parse(&input, self.target).ok()
    }

    fn is_image_of(&self, image: &Image, module: &Module) -> bool {
        Build::is_same(&module.builds, image.builds()).unwrap_or_else(|| {
            let load_address = module.start.wrapping_sub(image.linked_at());
            matches!(image.compare(self.memory, load_address), Comparison::Same)
        })
    }

    /// The PDB, debug file or dSYM that has the id of `module`. It serves where the program itself is not at hand.
    fn debug_file(&self, module: &Module) -> Option<Input> {
        let id = module.builds.first()?;
        let (kind, name) = match id {
            Build::Pdb(identity) => {
                let name = file_name(module.pdb_path.as_deref()?);
                let is_wanted = |input: &Input| {
                    self.empty_graph(input)
                        .is_some_and(|graph| graph.identity() == Some(identity))
                };
                return self.find(module, FileKind::Pdb, Path::new(name), Some(id), is_wanted);
            }
            Build::Id(_) => (FileKind::DebugFile, with_suffix(module.name(), ".debug")),
            Build::Uuid(_) => (FileKind::Dsym, module.name().into()),
            Build::Stamp(..) => return None,
        };
        let is_wanted = |input: &Input| {
            let image = Image::parse(input, self.target);
            image.is_ok_and(|image| {
                image.has_symbol_table()
                    && Build::is_same(&module.builds, image.builds()) == Some(true)
            })
        };
        self.find(module, kind, &name, Some(id), is_wanted)
    }

    fn open(&self, input: &Input) -> Result<File> {
        File::new(input.clone(), self.options.clone())
    }

    /// A graph that tells only what the file is.
    fn empty_graph(&self, input: &Input) -> Option<Graph> {
        let file = self.open(input).ok()?;
        file.select_any(&[])
            .ok()
            .or_else(|| file.symbols_alone().ok()?)
    }

    /// The names of the functions by their addresses.
    fn functions(&self, input: &Input) -> Option<HashMap<u64, String>> {
        let file = File::new(input.clone(), self.options.clone().functions(true));
        let mut names = HashMap::default();
        for function in file.ok()?.graph().ok()?.functions() {
            if let Some(address) = function.address() {
                names.insert(address, function.name().into_owned());
            }
        }
        Some(names)
    }

    pub(super) fn symbols_of(&self, input: &Input) -> Option<Vec<Symbol>> {
        let file = self.open(input).ok()?;
        let symbols = file.importer.symbols(&file.input, &file.options);
        symbols
            .ok()
            .or_else(|| Some(file.symbols_alone().ok()??.symbols))
    }
}

pub(crate) struct LoadedModule<'m> {
    pub(super) listed: Module,
    search: Arc<Search<'m>>,
    /// For the module whose symbols were given: the files that they came from.
    given: Vec<Input>,
    program: OnceLock<Option<Image>>,
    debug_file: OnceLock<Option<Input>>,
    debug_image: OnceLock<Option<Image>>,
    graph: OnceLock<Result<Graph>>,
    symbols: OnceLock<Vec<Symbol>>,
    functions: OnceLock<HashMap<u64, String>>,
    bindings: OnceLock<Option<Vec<Binding>>>,
}

impl<'m> LoadedModule<'m> {
    pub(super) fn new(listed: Module, search: &Arc<Search<'m>>) -> Self {
        Self {
            listed,
            search: Arc::clone(search),
            given: Vec::new(),
            program: OnceLock::new(),
            debug_file: OnceLock::new(),
            debug_image: OnceLock::new(),
            graph: OnceLock::new(),
            symbols: OnceLock::new(),
            functions: OnceLock::new(),
            bindings: OnceLock::new(),
        }
    }

    /// The module that `graph` describes, of whose files `images` are the linked ones.
    pub(super) fn given(
        listed: Module,
        search: &Arc<Search<'m>>,
        graph: &Graph,
        images: Vec<Image>,
    ) -> Self {
        let mut module = Self::new(listed, search);
        module.given = Vec::from_iter(graph.inputs().first().cloned());
        for image in images {
            // Each keeps the first that it is offered.
            if image.has_bytes() {
                module.program.get_or_init(|| Some(image));
            } else {
                module.debug_image.get_or_init(|| Some(image));
            }
        }
        module
    }

    /// The name of its file, or nothing if the dump does not tell it.
    pub(crate) fn name(&self) -> &str {
        self.listed.name()
    }

    /// Its name as it stands before a `!`: up to the first dot.
    pub(crate) fn short_name(&self) -> &str {
        stem(self.name())
    }

    /// `plugin` names `plugin.dll` and `libplugin.so.1`.
    pub(crate) fn is_called(&self, name: &str) -> bool {
        let short = self.short_name();
        let without_extension = self.name().rsplit_once('.').map_or("", |(start, _)| start);
        let names = [
            self.name(),
            without_extension,
            short,
            short.strip_prefix("lib").unwrap_or(short),
        ];
        names.iter().any(|own| own.eq_ignore_ascii_case(name))
    }

    /// What to add to the addresses in its graph.
    pub(crate) fn load_address(&self) -> Option<u64> {
        let linked_at = self
            .listed
            .linked_at
            .or_else(|| self.images().next().map(Image::linked_at));
        Some(self.listed.start.wrapping_sub(linked_at?))
    }

    pub(super) fn format(&self) -> Option<ImageFormat> {
        self.listed
            .format
            .or_else(|| self.images().next().map(Image::format))
    }

    pub(super) fn program(&self) -> Option<&Image> {
        self.program
            .get_or_init(|| self.search.program(&self.listed))
            .as_ref()
    }

    fn debug_file(&self) -> Option<&Input> {
        self.debug_file
            .get_or_init(|| self.search.debug_file(&self.listed))
            .as_ref()
    }

    /// Its program, and its debug file unless the program has all the symbols.
    pub(super) fn images(&self) -> impl Iterator<Item = &Image> {
        let debug_image = self.debug_image.get_or_init(|| {
            if self.program().is_some_and(Image::has_symbol_table) {
                return None;
            }
            Image::parse(self.debug_file()?, self.search.target).ok()
        });
        self.program().into_iter().chain(debug_image)
    }

    /// The files that may lead to its types, each sought only if those before it do not.
    fn files(&self) -> impl Iterator<Item = &Input> {
        let program = std::iter::once_with(|| self.program().map(Image::input));
        let debug_file = std::iter::once_with(|| self.debug_file());
        self.given.iter().chain(program.chain(debug_file).flatten())
    }

    /// All of its types and globals.
    pub(crate) fn graph(&self) -> Result<&Graph, &Error> {
        self.graph.get_or_init(|| self.open()).as_ref()
    }

    /// Whether its names show that nothing in its graph answers `query`. They are read far sooner than the graph.
    pub(crate) fn lacks(&self, query: &str) -> bool {
        let Some(name) = Misspelling::new(query).filter(|_| self.graph.get().is_none()) else {
            return false;
        };
        let answer = self.files().find_map(|input| {
            let file = self.search.open(input).ok()?;
            file.importer.lacks(&file.input, &file.options, &name)
        });
        answer == Some(true)
    }

    /// Its graph, if that has been read.
    pub(crate) fn open_graph(&self) -> Option<&Graph> {
        self.graph.get()?.as_ref().ok()
    }

    /// Those of its files that have been opened.
    pub(super) fn watched_files(&self) -> WatchedFiles {
        let mut files = self
            .open_graph()
            .map(Graph::watched_files)
            .unwrap_or_default();
        if let Some(Some(program)) = self.program.get() {
            files.add(program.input());
        }
        if let Some(Some(debug_file)) = self.debug_file.get() {
            files.add(debug_file);
        }
        files
    }

    fn open(&self) -> Result<Graph> {
        let mut first_error = None;
        for input in self.files() {
            match self.search.open(input).and_then(|file| file.graph()) {
                Ok(graph) => return Ok(graph),
                Err(error) => first_error = first_error.or(Some(error)),
            }
        }
        Err(first_error.unwrap_or_else(|| self.search.not_found(&self.listed)))
    }

    /// Its functions and variables, in the order of their addresses.
    pub(crate) fn symbols(&self) -> &[Symbol] {
        self.symbols.get_or_init(|| {
            let mut symbols = Vec::from_iter(self.images().flat_map(Image::symbols));
            if matches!(self.format(), None | Some(ImageFormat::Pe)) {
                symbols.extend(
                    self.files()
                        .find_map(|input| self.search.symbols_of(input))
                        .unwrap_or_default(),
                );
            }
            symbols.sort_by_key(|symbol| symbol.address);
            symbols
        })
    }

    /// The function that starts at `address`. A PDB has its static functions only among the records of each object file.
    pub(crate) fn static_function(&self, address: u64) -> Option<&str> {
        if !matches!(self.format(), None | Some(ImageFormat::Pe)) {
            return None;
        }
        let functions = self.functions.get_or_init(|| {
            let found = self.files().find_map(|input| self.search.functions(input));
            found.unwrap_or_default()
        });
        functions.get(&address).map(String::as_str)
    }

    /// For an ELF module, the places that tell where exported variables lie. `None` if they cannot be read.
    pub(super) fn bindings(&self) -> Option<&[Binding]> {
        let bindings = self.bindings.get_or_init(|| {
            let in_dump = self.search.memory.dump()?.bindings_of(&self.listed);
            in_dump.or_else(|| self.program()?.bindings())
        });
        bindings.as_deref()
    }
}

/// The name of a file up to its first dot.
pub(super) fn stem(path: &str) -> &str {
    file_name(path).split('.').next().unwrap_or_default()
}
