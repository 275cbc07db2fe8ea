//! A program that was found in a memory, with the other modules of its process.

use std::sync::Arc;

use super::memory_file::MemoryFile;
use super::module::{LoadedModule, Search};
use super::placement::{Doubt, Sought};
use crate::graph::Graph;
use crate::import::memory::{Image, Kernel, Module};
use crate::input::WatchedFiles;
use crate::memory::Memory;
use crate::{Error, ErrorKind, Result, Setting};

/// How many threads an error lists.
const LISTED: usize = 8;

impl MemoryFile {
    /// Finds the module that `graph` describes. Unless `force` is set, it is an error if there is none, if it is from
    /// another build, or if nothing can tell. Plain bytes hold the program where it was linked for.
    ///
    /// The files of the other modules are sought with the options that `graph` was read with, when they are needed.
    pub fn find(&self, graph: &Graph, force: bool) -> Result<LoadedProgram<'_>> {
        LoadedProgram::new(self, graph, None, force)
    }

    /// As [`find`](Self::find), for a program with this load address. It is refused only if it is seen to be from
    /// another build.
    pub fn find_at(
        &self,
        graph: &Graph,
        load_address: u64,
        force: bool,
    ) -> Result<LoadedProgram<'_>> {
        LoadedProgram::new(self, graph, Some(load_address), force)
    }
}

/// A program in a [`MemoryFile`]. As memory, it also has the constants that a dump leaves out, from the files of its
/// modules.
pub struct LoadedProgram<'m> {
    pub(super) memory: &'m MemoryFile,
    load_address: Option<u64>,
    /// The first is the one that was sought.
    modules: Vec<LoadedModule<'m>>,
    /// The position of the module that the process started from, if that is known.
    pub(super) main: Option<usize>,
    /// Whether the first module is known to be of the build of its symbols.
    is_checked: bool,
    pub(super) force: bool,
    pub(super) kernel: Option<Kernel>,
    /// The position of the thread, or the number of the CPU, that was chosen.
    pub(super) thread: Option<usize>,
    warnings: Vec<String>,
}

impl<'m> LoadedProgram<'m> {
    fn new(
        memory: &'m MemoryFile,
        graph: &Graph,
        load_address: Option<u64>,
        force: bool,
    ) -> Result<Self> {
        let search = Arc::new(Search::new(memory, graph));
        let parse = |input| Image::parse(input, graph.target()).ok();
        let mut images = Vec::from_iter(graph.inputs().iter().filter_map(parse));
        if let [only] = &mut images[..]
            && only.is_bare_executable()
            && let Some(symbols) = search.symbols_of(only.input())
        {
            only.set_symbols(symbols);
        }
        let placement = Sought::new(graph, &search, &images, load_address).place();
        let mut warnings = memory.warnings();
        let is_checked = placement.doubt.is_none();
        if let Some(doubt) = placement.doubt {
            let (why, setting) = match doubt {
                Doubt::Unplaced(why, setting) => (why, setting),
                Doubt::Unchecked(why) | Doubt::OtherBuild(why) => (why, Setting::Force),
            };
            let error = Error::in_file(ErrorKind::InvalidRequest, memory.input.path(), &why);
            if !force {
                return Err(error.mended_by(setting));
            }
            warnings.push(format!("{}: {why}", memory.input.path().display()));
        }

        let mut others = placement.modules;
        let main_start = main_module(memory, &others).map(|module| module.start);
        let listed = placement.position.map(|position| others.remove(position));
        let own = own_module(listed, graph, &images, placement.load_address);
        // A file that is mapped from its start several times is listed for each, where the dump lacks its headers.
        others.retain(|other| {
            !other.builds.is_empty() || other.path != own.path || other.path.is_empty()
        });
        let mut modules = vec![LoadedModule::given(own, &search, graph, images)];
        modules.extend(
            others
                .into_iter()
                .map(|module| LoadedModule::new(module, &search)),
        );
        Ok(Self {
            memory,
            load_address: placement.load_address,
            main: modules
                .iter()
                .position(|module| Some(module.listed.start) == main_start),
            modules,
            is_checked,
            force,
            kernel: placement.kernel,
            thread: None,
            warnings,
        })
    }

    /// Chooses whose thread-local variables are read, in the place of the thread that crashed.
    ///
    /// Threads count from 1 in a core file, as in gdb, and from 0 in a minidump, as in WinDbg. A higher number is the
    /// id that the system gave the thread. In a kernel's dump it is the number of a CPU.
    pub fn thread(mut self, number: u64) -> Result<Self> {
        let position = match (&self.kernel, self.load_address) {
            (Some(kernel), Some(slide)) => match kernel.cpu_count(self.memory, slide) {
                Some(count) if number < count => Ok(number as usize),
                Some(count) => Err(format!(
                    "it has no CPU {number}; the kernel counts {count} from 0"
                )),
                None => Err("it lacks the kernel's count of CPUs".to_owned()),
            },
            _ => self.position_of_thread(number),
        };
        let path = self.memory.input.path();
        self.thread =
            Some(position.map_err(|why| Error::in_file(ErrorKind::InvalidRequest, path, why))?);
        Ok(self)
    }

    fn position_of_thread(&self, number: u64) -> Result<usize, String> {
        let Some(dump) = self.memory.dump().filter(|dump| !dump.threads.is_empty()) else {
            return Err("it lists no threads".to_owned());
        };
        let (first, count) = (dump.first_thread_number, dump.threads.len());
        if (first..first + count as u64).contains(&number) {
            return Ok((number - first) as usize);
        }
        if let Some(position) = dump.threads.iter().position(|thread| thread.id == number) {
            return Ok(position);
        }
        let listed = (first..).zip(&dump.threads).take(LISTED);
        let listed =
            Vec::from_iter(listed.map(|(number, thread)| format!("{number} (id {})", thread.id)));
        let more = if count > LISTED { " and more" } else { "" };
        Err(format!(
            "it has no thread {number}; it has {}{more}",
            listed.join(", ")
        ))
    }

    /// What to add to the addresses in its graph, if that is known.
    pub fn load_address(&self) -> Option<u64> {
        self.load_address
    }

    /// For plain bytes, the address of the first.
    pub(crate) fn base(&self) -> Option<u64> {
        self.memory.base()
    }

    /// Why it may not be the program that the graph describes, and what the memory lacks. They may hold names from the
    /// file.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// The file of its memory, and those that have been opened for its modules so far.
    pub fn watched_files(&self) -> WatchedFiles {
        let mut files = WatchedFiles::default();
        files.add(&self.memory.input);
        for module in &self.modules {
            files = files.and(module.watched_files());
        }
        files
    }

    /// The modules of its process, itself first.
    pub(crate) fn modules(&self) -> &[LoadedModule<'m>] {
        &self.modules
    }

    /// The position of the module that holds `address`.
    pub(crate) fn module_at(&self, address: u64) -> Option<usize> {
        self.modules
            .iter()
            .position(|module| module.listed.holds(address))
    }

    fn read_constants(&self, address: u64, buffer: &mut [u8]) -> Option<usize> {
        // A kernel writes to its constants while it starts.
        if self.memory.dump().is_none() || self.kernel.is_some() {
            return None;
        }
        let position = self
            .module_at(address)
            .filter(|&position| position > 0 || self.is_checked)?;
        let module = &self.modules[position];
        Some(
            module
                .program()?
                .read_constants(module.load_address()?, address, buffer),
        )
    }
}

/// The one that holds the entry point. Where a dump does not tell that, it is the first of its list.
fn main_module<'a>(memory: &MemoryFile, modules: &'a [Module]) -> Option<&'a Module> {
    let dump = memory.dump()?;
    let Some(entry) = dump.entry else {
        return modules.first().filter(|_| !dump.modules.is_empty());
    };
    let before = modules.iter().filter(|module| module.start <= entry);
    let holder = before.clone().find(|module| module.holds(entry));
    // Without its headers, only the size of a module's first mapping is known.
    holder.or_else(|| {
        let nearest = before.max_by_key(|module| module.start)?;
        modules
            .iter()
            .find(|module| module.path == nearest.path && module.linked_at.is_none())
    })
}

/// What the dump lists of the program, with what its own files add, at the address where it is taken to be.
fn own_module(
    listed: Option<Module>,
    graph: &Graph,
    images: &[Image],
    load_address: Option<u64>,
) -> Module {
    let mut module = match (listed, images.first().zip(load_address)) {
        (Some(listed), Some((image, load_address))) => {
            let mut module = image.as_module(load_address);
            module.path = listed.path;
            module.pdb_path = listed.pdb_path;
            module
        }
        (None, Some((image, load_address))) => image.as_module(load_address),
        (listed, None) => {
            let mut module = listed.unwrap_or_default();
            if let Some(load_address) = load_address {
                let linked_at = *module.linked_at.get_or_insert(0);
                module.start = load_address.wrapping_add(linked_at);
                // No PE image is larger.
                if module.size == 0 {
                    module.size = 1 << 31;
                }
            }
            module
        }
    };
    if module.name().is_empty() {
        module.path = graph
            .path()
            .file_name()
            .unwrap_or_default()
            .to_string_lossy()
            .into_owned();
    }
    module
}

impl Memory for LoadedProgram<'_> {
    fn read(&self, address: u64, buffer: &mut [u8]) -> usize {
        let mut done = self.memory.read(address, buffer);
        while done < buffer.len()
            && let Some(next) = address.checked_add(done as u64)
            && let Some(count @ 1..) = self.read_constants(next, &mut buffer[done..])
        {
            done += count;
            done += self
                .memory
                .read(next.wrapping_add(count as u64), &mut buffer[done..]);
        }
        done
    }
}

impl std::fmt::Debug for LoadedProgram<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("LoadedProgram")
            .field("memory", self.memory)
            .field("load_address", &self.load_address)
            .finish_non_exhaustive()
    }
}
