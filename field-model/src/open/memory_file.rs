//! Opens a file as memory, and finds a program in it.

use std::io::Read;
use std::path::Path;

use crate::graph::Graph;
use crate::import::memory::{self, Build, Contents, Module, Snapshot};
use crate::input::Input;
use crate::memory::Memory;
use crate::{Error, ErrorKind, Result, Setting};

/// How many modules an error lists.
const LISTED: usize = 8;

/// A minidump, an ELF core file, the initialised data of an EXE, DLL or ELF program, or plain bytes.
///
/// The file is mapped, and only the pages that are read are touched.
///
/// ```
/// use field_model::MemoryFile;
/// use field_model::analysis::values::{Reader, Value};
///
/// let reader = Reader::new();
/// let graph = reader.select(&field_model::open("../fixtures/memory/world.pdb")?, "g_world.frame")?;
/// let dump = MemoryFile::open("../fixtures/memory/world.dmp")?;
/// let program = dump.find(&graph, false)?;
/// assert!(matches!(reader.read_program(&graph, "g_world.frame", &program)?.root.value, Value::Unsigned(9_000_000_001)));
/// # Ok::<(), field_model::Error>(())
/// ```
pub struct MemoryFile {
    input: Input,
    snapshot: Snapshot,
    /// For plain bytes, the address of the first.
    base: Option<u64>,
}

impl MemoryFile {
    /// Opens `path`, and tells its format from its content. A file of no known format is plain bytes from address 0.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        Self::new(Input::open(path.as_ref())?, None)
    }

    /// Opens `path` as plain bytes, whatever they hold. The first has the address `base`.
    pub fn open_bytes(path: impl AsRef<Path>, base: u64) -> Result<Self> {
        Self::new(Input::open(path.as_ref())?, Some(base))
    }

    /// Reads a whole file from `reader`, as plain bytes if there is a `base`. Messages call it `name`.
    pub fn from_reader(
        name: impl AsRef<Path>,
        reader: impl Read,
        base: Option<u64>,
    ) -> Result<Self> {
        Self::new(Input::read(name.as_ref(), reader)?, base)
    }

    /// The initialised data of the program that `graph` was read from. It is an error if none of its files has any.
    pub fn of_program(graph: &Graph) -> Result<Self> {
        let why = "it holds no data of the program; name a dump, a core file or the program as the memory";
        images(graph)
            .find(|image| !image.snapshot.regions.is_empty())
            .ok_or_else(|| {
                Error::in_file(ErrorKind::InvalidRequest, graph.path(), why)
                    .mended_by(Setting::Memory)
            })
    }

    fn new(input: Input, base: Option<u64>) -> Result<Self> {
        if let Some(snapshot) = if base.is_none() {
            memory::read(&input)?
        } else {
            None
        } {
            return Ok(Self {
                input,
                snapshot,
                base: None,
            });
        }
        let (mut snapshot, length, base) =
            (Snapshot::default(), input.bytes().len(), base.unwrap_or(0));
        snapshot.add(base, (0, length as u64), length, false);
        Ok(Self {
            input,
            snapshot,
            base: Some(base),
        })
    }

    /// For plain bytes, the address of the first.
    pub fn base(&self) -> Option<u64> {
        self.base
    }

    /// Finds the module that `graph` describes. It is an error if there is none, or if the one of that name is from
    /// another build, unless `force` is set. Memory without a list of modules is taken to hold the program where it
    /// was linked for.
    pub fn find(&self, graph: &Graph, force: bool) -> Result<LoadedProgram<'_>> {
        let images = Vec::from_iter(images(graph));
        let own = images.iter().flat_map(|image| &image.snapshot.modules);
        let pdb = graph.identity().cloned().map(Build::Pdb);
        let builds = Vec::from_iter(
            pdb.into_iter()
                .chain(own.clone().flat_map(|module| module.builds.iter().cloned())),
        );
        let load_address = |module: &Module| {
            Some(
                module
                    .start
                    .wrapping_sub(module.linked_at.or_else(|| own.clone().next()?.linked_at)?),
            )
        };
        let mut program = LoadedProgram {
            memory: self,
            load_address: None,
            constants: None,
            warnings: Vec::new(),
        };
        let (path, symbols, modules) = (
            self.input.path(),
            graph.path().display(),
            &self.snapshot.modules,
        );
        if modules.is_empty() || graph.view().is_some() {
            program.load_address = own.clone().next().and_then(load_address);
            return Ok(program);
        }
        if let Some(module) = modules
            .iter()
            .find(|module| compare(module, &builds).is_some_and(|(it, ours)| it == ours))
        {
            program.load_address = load_address(module);
            program.constants = images.into_iter().find_map(MemoryFile::constants);
            return Ok(program);
        }
        let stems = Vec::from_iter(graph.files().map(|file| stem(&file.to_string_lossy())));
        let named = modules.iter().find(|it| {
            self.snapshot.is_image || it.names.iter().any(|name| stems.contains(&stem(name)))
        });
        program.load_address = named.and_then(load_address);
        let label = |module: &Module| {
            module.names.first().map_or("it".to_owned(), |name| {
                format!("its module {}", file_name(name))
            })
        };
        let why = match named.map(|module| (label(module), compare(module, &builds))) {
            Some((module, Some((theirs, ours)))) => {
                format!(
                    "{module} is from another build than {symbols}: it has {theirs}, and the symbols have {ours}"
                )
            }
            Some((module, None)) => {
                let why = format!(
                    "{}: nothing tells whether {module} is from the build of {symbols}; only their names were compared",
                    path.display()
                );
                program.warnings.push(why);
                return Ok(program);
            }
            None => {
                let names = Vec::from_iter(
                    modules
                        .iter()
                        .take(LISTED)
                        .filter_map(|it| Some(file_name(it.names.first()?))),
                );
                let ours = builds
                    .first()
                    .map(|build| format!(", which has {build}"))
                    .unwrap_or_default();
                let more = if modules.len() > LISTED {
                    " and more"
                } else {
                    ""
                };
                format!(
                    "none of its modules is the program of {symbols}{ours}; it has {}{more}",
                    names.join(", ")
                )
            }
        };
        if !force {
            return Err(
                Error::in_file(ErrorKind::InvalidRequest, path, why).mended_by(Setting::Force)
            );
        }
        program.warnings.push(format!("{}: {why}", path.display()));
        Ok(program)
    }

    /// The same image, with only the bytes that a running program cannot have changed.
    fn constants(mut self) -> Option<Self> {
        self.snapshot.regions.retain(|region| region.is_constant);
        self.snapshot
            .patches
            .iter_mut()
            .for_each(|patch| patch.contents = Contents::Unknown);
        (!self.snapshot.regions.is_empty()).then_some(self)
    }
}

/// Those files of `graph` that are linked programs.
fn images(graph: &Graph) -> impl Iterator<Item = MemoryFile> {
    graph
        .inputs()
        .iter()
        .filter_map(|input| MemoryFile::new(input.clone(), None).ok())
        .filter(|file| file.snapshot.is_image)
}

/// The surest mark of its build that `module` has and `builds` have too, as each has it.
fn compare<'a>(module: &'a Module, builds: &'a [Build]) -> Option<(&'a Build, &'a Build)> {
    let alike = |theirs: &'a Build| {
        builds
            .iter()
            .find(|ours| std::mem::discriminant(*ours) == std::mem::discriminant(theirs))
    };
    module
        .builds
        .iter()
        .find_map(|theirs| Some((theirs, alike(theirs)?)))
}

fn file_name(path: &str) -> &str {
    path.rsplit(['/', '\\']).next().unwrap_or(path)
}

fn stem(path: &str) -> String {
    file_name(path)
        .split('.')
        .next()
        .unwrap_or_default()
        .to_lowercase()
}

impl Memory for MemoryFile {
    fn read(&self, address: u64, buffer: &mut [u8]) -> usize {
        self.snapshot.read(self.input.bytes(), address, buffer)
    }
}

impl std::fmt::Debug for MemoryFile {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_tuple("MemoryFile").field(&self.input).finish()
    }
}

/// A program in a [`MemoryFile`]. As memory, it also has the constants that a core file leaves out, from the program.
#[derive(Debug)]
pub struct LoadedProgram<'m> {
    memory: &'m MemoryFile,
    load_address: Option<u64>,
    constants: Option<MemoryFile>,
    warnings: Vec<String>,
}

impl LoadedProgram<'_> {
    /// What to add to the addresses in its graph, if that is known.
    pub fn load_address(&self) -> Option<u64> {
        self.load_address
    }

    /// For plain bytes, the address of the first.
    pub(crate) fn base(&self) -> Option<u64> {
        self.memory.base
    }

    /// Why it may not be the program that the graph describes. They may hold names from the file.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }
}

impl Memory for LoadedProgram<'_> {
    fn read(&self, address: u64, buffer: &mut [u8]) -> usize {
        let done = self.memory.read(address, buffer);
        let Some((constants, base)) = self.constants.as_ref().zip(self.load_address) else {
            return done;
        };
        done + constants.read(
            address.wrapping_add(done as u64).wrapping_sub(base),
            &mut buffer[done..],
        )
    }
}
