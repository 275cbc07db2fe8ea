//! `fieldmodel globals`.

use std::ffi::OsString;
use std::path::PathBuf;

use field_model::analysis::globals::{GlobalFilter, GlobalOrder, Globals};
use field_model::graph::GlobalKind;

use crate::choosing::{at_most_one, split_inputs};
use crate::failure::{Outcome, Result};
use crate::options::{Opening, ReportFormat, number, words};
use crate::session::Session;

/// List global and static variables, with address, size and type
#[derive(clap::Args)]
#[command(after_help = "An address counts from the base of the image.

Examples:
  fieldmodel globals game.pdb 'g_*'
  fieldmodel globals game.pdb --sort size
  fieldmodel globals game.pdb --at 0x3a0f8")]
pub(crate) struct Arguments {
    /// The file or folder to read; more may follow
    file: PathBuf,

    /// A glob with `*` and `?`, or text that the name must contain
    pattern: Vec<OsString>,

    /// Only globals of this kind; may be repeated [default: all but constant]
    #[arg(long, value_delimiter = ',', value_parser = words(GlobalKind::ALL, GlobalKind::as_str))]
    kind: Vec<GlobalKind>,

    /// Only the variable that holds this address
    #[arg(long, value_name = "ADDRESS", value_parser = number::<u64>)]
    at: Option<u64>,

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
        let filter = self.kind.into_iter().fold(filter, GlobalFilter::kind);
        let filter = self.at.into_iter().fold(filter, GlobalFilter::at);
        let graphs = session.graphs(&inputs, &self.opening.options())?;
        let globals = Globals::of(&graphs, &filter)?.sorted_by(self.sort);
        session.report(&globals, self.format)?;
        Ok(Outcome::Fine)
    }
}
