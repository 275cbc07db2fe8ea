//! Opens a file as memory.

use std::io::Read;
use std::path::Path;

use crate::graph::Graph;
use crate::import::memory::{self, Contents, Dump};
use crate::input::{Compression, Input};
use crate::memory::{Bytes, Memory};
use crate::{Error, ErrorKind, Result, Setting};

/// A minidump, an ELF core file, the initialised data of an EXE, DLL or ELF program, or plain bytes.
///
/// The file is mapped, and only the pages that are read are touched. One that zstd, gzip, xz or lz4 compressed is
/// unpacked into memory.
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
    pub(super) input: Input,
    pub(super) contents: Contents,
}

impl MemoryFile {
    /// Opens `path`, and tells its format from its content. A file of no known type is plain bytes from address 0.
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
        for input in graph.inputs() {
            if let Ok(Contents::Image(image)) = memory::read(input)
                && image.has_bytes()
            {
                return Ok(Self {
                    input: input.clone(),
                    contents: Contents::Image(image),
                });
            }
        }
        let why = "it holds no data of the program that can be read; name a dump, a core file or the program as the memory";
        Err(Error::in_file(ErrorKind::InvalidRequest, graph.path(), why).mended_by(Setting::Memory))
    }

    fn new(input: Input, base: Option<u64>) -> Result<Self> {
        if let Some(base) = base {
            let contents = Contents::Bytes(base);
            return Ok(Self { input, contents });
        }
        let input = input.decompressed()?;
        let contents = memory::read(&input)?;
        Ok(Self { input, contents })
    }

    /// For plain bytes, the address of the first.
    pub fn base(&self) -> Option<u64> {
        match self.contents {
            Contents::Bytes(base) => Some(base),
            _ => None,
        }
    }

    pub(super) fn dump(&self) -> Option<&Dump> {
        match &self.contents {
            Contents::Dump(dump) => Some(dump),
            _ => None,
        }
    }

    /// What a reader of its values should know.
    pub(super) fn warnings(&self) -> Vec<String> {
        let path = self.input.path().display();
        let mut warnings = Vec::new();
        for warning in self.dump().iter().flat_map(|dump| &dump.warnings) {
            warnings.push(format!("{path}: {warning}"));
        }
        if let (Some(_), Some(compression)) = (self.base(), Compression::of(self.input.bytes())) {
            warnings.push(format!(
                "{path}: it starts as a {compression} file does; with a base address, it is not unpacked"
            ));
        }
        warnings
    }
}

impl Memory for MemoryFile {
    fn read(&self, address: u64, buffer: &mut [u8]) -> usize {
        match &self.contents {
            Contents::Dump(dump) => dump.read(address, buffer),
            Contents::Image(image) => image.read(address, buffer),
            Contents::Bytes(base) => Bytes::new(*base, self.input.bytes()).read(address, buffer),
        }
    }
}

impl std::fmt::Debug for MemoryFile {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_tuple("MemoryFile").field(&self.input).finish()
    }
}
