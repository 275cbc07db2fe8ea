//! `fieldmodel uses`.

use std::ffi::OsString;
use std::path::PathBuf;

use field_model::{Relation, UseFilter, Uses};

use crate::choosing::{at_most_one, split_inputs};
use crate::failure::{Outcome, Result};
use crate::options::{Opening, ReportFormat, words};
use crate::session::Session;

/// List who embeds, points to, derives from or instantiates a type
#[derive(clap::Args)]
#[command(after_help = "Examples:
  fieldmodel uses game.pdb Entity
  fieldmodel uses game.pdb Vec3 --transitive --relation embeds,derives")]
pub(crate) struct Arguments {
    /// The file or folder to read; more may follow
    file: PathBuf,

    /// A full name, a short name, a glob, or a type index or token
    #[arg(value_name = "TYPE", required = true)]
    ty: Vec<OsString>,

    /// List the uses of the users too, and so on
    #[arg(long)]
    transitive: bool,

    /// Only these relations [default: all but signature]
    #[arg(long, value_delimiter = ',', value_parser = words(Relation::ALL, Relation::as_str))]
    relation: Vec<Relation>,

    /// The form of the report
    #[arg(long, value_enum, default_value_t)]
    format: ReportFormat,

    #[command(flatten)]
    opening: Opening,
}

impl Arguments {
    pub(crate) fn run(self, session: &mut Session) -> Result {
        let (inputs, names) = split_inputs(self.file, self.ty, 1)?;
        let query = at_most_one(names)?.unwrap_or_default();
        let graphs = session.graphs(&inputs, &self.opening.options())?;
        let filter = self.relation.into_iter().fold(
            UseFilter::new().transitive(self.transitive),
            UseFilter::relation,
        );
        let uses = Uses::of(&graphs, &query, &filter)?;
        session.report(&uses, self.format)?;
        Ok(Outcome::Fine)
    }
}
