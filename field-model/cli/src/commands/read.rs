//! `fieldmodel read`.

use std::path::{Path, PathBuf};

use field_model::analysis::values::Reader;
use field_model::{Graph, LoadedProgram, MemoryFile, Show};

use crate::failure::{Outcome, Result};
use crate::options::{Opening, Place, ReportFormat, number, place};
use crate::session::{Session, warn_of};

/// Read the values of a global or a type from a crash dump, a core file or plain bytes
#[derive(clap::Args)]
#[command(
    after_help = "Exits with 1 if the memory has none of the object's bytes, if a container or a list is damaged, or if a limit left some of it unread.

Examples:
  fieldmodel read game.pdb g_world --from crash.dmp
  fieldmodel read server 'g_pool.free->next' --from core --depth 2
  fieldmodel read server '*g->head' --from core --walk next --fields id,name
  fieldmodel read game.pdb Player --from crash.dmp --at 0x1d0a2f40 --count 4
  fieldmodel read firmware.elf g_state --from ram.bin --base 0x20000000
  fieldmodel read App.dll Header --layout marshalled --from - --format json < save.bin"
)]
pub(crate) struct Arguments {
    /// The file with the types
    file: PathBuf,

    /// A global, a type, or an expression as in C: `*g`, `g->users[1].name`, `*(User*)0x4010`
    expression: String,

    /// A minidump, a core file, a program, or plain bytes; `-` is standard input [default: the data in FILE]
    #[arg(long, value_name = "MEMORY")]
    from: Option<PathBuf>,

    /// The address of the object, or a symbol such as `table+0x10` [default: a global's own; for a type, the start of plain bytes]
    #[arg(long, value_name = "ADDRESS", value_parser = place)]
    at: Option<Place>,

    /// Take MEMORY as plain bytes, of which the first has this address
    #[arg(long, value_name = "ADDRESS", value_parser = number::<u64>, requires = "from")]
    base: Option<u64>,

    /// What to add to the addresses of globals [default: where the dump says that the program was loaded]
    #[arg(long, value_name = "ADDRESS", value_parser = number::<u64>)]
    load_address: Option<u64>,

    /// Read this many in a row: elements, nodes, what a pointer leads to, or objects of a type
    #[arg(long, value_name = "N", value_parser = number::<u64>)]
    count: Option<u64>,

    /// Follow pointers this many times in a row
    #[arg(long, value_name = "N", default_value = "0", value_parser = number::<usize>)]
    depth: usize,

    /// Read the nodes of a list: the object, and those that this pointer in each leads to
    #[arg(long, value_name = "LINK")]
    walk: Option<String>,

    /// Read only these members, of the object or of each element or node
    #[arg(long, value_name = "PATHS", value_delimiter = ',')]
    fields: Vec<String>,

    /// Show the members of a container, and not what it holds
    #[arg(long)]
    raw: bool,

    /// The thread whose thread-local variables to read, by its number or id; for a kernel, the CPU [default: the one that crashed]
    #[arg(long, visible_alias = "cpu", value_name = "N", value_parser = number::<u64>)]
    thread: Option<u64>,

    /// Go on though the symbols are not known to be those of the program in the dump
    #[arg(long)]
    force: bool,

    /// Print numbers in hexadecimal
    #[arg(long)]
    hex: bool,

    /// The form of the values
    #[arg(long, value_enum, default_value_t)]
    format: ReportFormat,

    #[command(flatten)]
    opening: Opening,
}

impl Arguments {
    pub(crate) fn run(self, session: &mut Session) -> Result {
        let reader = self.reader();
        let file = session.open(&self.file, &self.opening.options())?;
        let graph = session.accept(reader.select(&file, &self.expression)?)?;
        let memory = self.memory(&graph, session)?;
        let program = self.program(&memory, &graph)?;
        warn_of(program.warnings().iter());
        let inspector = reader.attach_program(&graph, &program)?;
        let show = Show::new().hex(self.hex).color(session.color());
        let omissions = if let Some(link) = &self.walk {
            let walk = inspector.read_walk(&self.expression, link)?;
            session.report(&show.walk(&walk), self.format)?;
            walk.omissions()
        } else {
            let reading = inspector.read(&self.expression)?;
            session.report(&show.reading(&reading), self.format)?;
            reading.omissions()
        };
        warn_of(omissions.iter());
        Ok(Outcome::findings_if(!omissions.is_empty()))
    }

    fn reader(&self) -> Reader {
        let mut reader = Reader::new()
            .depth(self.depth)
            .fields(&self.fields)
            .raw(self.raw)
            .abridged(!matches!(self.format, ReportFormat::Json));
        if let Some(count) = self.count {
            reader = reader.count(count);
        }
        match &self.at {
            Some(Place::Address(address)) => reader = reader.at(*address),
            Some(Place::Symbol(symbol)) => reader = reader.at_symbol(symbol),
            None => {}
        }
        if let Some(address) = self.load_address {
            reader = reader.load_address(address);
        }
        reader
    }

    fn program<'m>(&self, memory: &'m MemoryFile, graph: &Graph) -> Result<LoadedProgram<'m>> {
        let program = match self.load_address {
            Some(address) => memory.find_at(graph, address, self.force)?,
            None => memory.find(graph, self.force)?,
        };
        match self.thread {
            Some(number) => Ok(program.thread(number)?),
            None => Ok(program),
        }
    }

    fn memory(&self, graph: &Graph, session: &mut Session) -> Result<MemoryFile> {
        let Some(path) = &self.from else {
            return Ok(MemoryFile::of_program(graph)?);
        };
        if path == Path::new("-") {
            return Ok(MemoryFile::from_reader(
                "<stdin>",
                session.stdin()?,
                self.base,
            )?);
        }
        session.protect(path)?;
        Ok(self.base.map_or_else(
            || MemoryFile::open(path),
            |base| MemoryFile::open_bytes(path, base),
        )?)
    }
}
