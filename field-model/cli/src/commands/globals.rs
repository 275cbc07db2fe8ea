//! `fieldmodel globals`.

use std::ffi::OsString;
use std::path::{Path, PathBuf};

use field_model::analysis::globals::{GlobalFilter, GlobalOrder, Globals};
use field_model::graph::GlobalKind;
use field_model::{Graph, MemoryFile};

use crate::choosing::{at_most_one, split_inputs};
use crate::failure::{Failure, Outcome, Result};
use crate::options::{Opening, Place, ReportFormat, number, place, words};
use crate::session::{Session, warn_of};

/// List global and static variables, with address, size and type
#[derive(clap::Args)]
#[command(after_help = "An address counts from the base of the image.

Examples:
  fieldmodel globals game.pdb 'g_*'
  fieldmodel globals game.pdb --sort size
  fieldmodel globals game.pdb --at 0x3a0f8
  fieldmodel globals game.pdb --at 0x7ff6a213a0f8 --from crash.dmp
  fieldmodel globals ntdll.pdb --kind public 'Ldrp*'")]
pub(crate) struct Arguments {
    /// The file or folder to read; more may follow
    file: PathBuf,

    /// A glob with `*` and `?`, or text that the name must contain
    pattern: Vec<OsString>,

    /// Only globals of this kind; may be repeated [default: all but constant and public]
    #[arg(long, value_delimiter = ',', value_parser = words(GlobalKind::ALL, GlobalKind::as_str))]
    kind: Vec<GlobalKind>,

    /// Only the variable or public symbol that holds this address, or a place such as `table+0x10`
    #[arg(long, value_name = "ADDRESS", value_parser = place)]
    at: Option<Place>,

    /// The minidump or core file that the address is from
    #[arg(long, value_name = "MEMORY", requires = "at")]
    from: Option<PathBuf>,

    /// Where the program was loaded in the process that the address is from
    #[arg(long, value_name = "ADDRESS", value_parser = number::<u64>, requires = "at", conflicts_with = "from")]
    load_address: Option<u64>,

    /// The order; `size` has the largest first
    #[arg(long, value_name = "KEY", default_value = "name", value_parser = words(GlobalOrder::ALL, GlobalOrder::as_str))]
    sort: GlobalOrder,

    /// The form of the report
    #[arg(long, value_enum, default_value_t)]
    format: ReportFormat,

    #[command(flatten)]
    opening: Opening,
}

impl Arguments {
    pub(crate) fn run(self, session: &mut Session) -> Result {
        let (inputs, patterns) = split_inputs(self.file, self.pattern, 0)?;
        let filter = at_most_one(patterns)?
            .into_iter()
            .fold(GlobalFilter::new(), GlobalFilter::name);
        let mut filter = self.kind.into_iter().fold(filter, GlobalFilter::kind);
        match self.at {
            Some(Place::Address(address)) => filter = filter.at(address),
            Some(Place::Symbol(symbol)) => filter = filter.at_symbol(symbol),
            None => {}
        }
        let options = self.opening.options();
        let options = options.public_symbols(filter.needs_public_symbols());
        let graphs = session.graphs(&inputs, &options)?;
        let load_address = match &self.from {
            Some(memory) => Some(load_address(memory, &graphs, session)?),
            None => self.load_address,
        };
        if let Some(address) = load_address {
            filter = filter.load_address(address);
        }
        let globals = Globals::of(&graphs, &filter)?.sorted_by(self.sort);
        session.report(&globals, self.format)?;
        Ok(Outcome::Fine)
    }
}

fn load_address(path: &Path, graphs: &[Graph], session: &Session) -> Result<u64> {
    let [graph] = graphs else {
        return Err(Failure::Refused("--from looks for one program".to_owned()));
    };
    session.protect(path)?;
    let memory = MemoryFile::open(path)?;
    let program = memory.find(graph, false)?;
    warn_of(program.warnings().iter());
    program.load_address().ok_or_else(|| {
        let path = path.display();
        Failure::Refused(format!(
            "{path}: it does not tell where the program was loaded; give --load-address"
        ))
    })
}
