//! `fieldmodel uses`.

use std::path::PathBuf;

use field_model::{Relation, UseFilter};

use crate::failure::{Outcome, Result};
use crate::options::{Opening, ReportFormat, words};
use crate::session::Session;

/// List who embeds, points to, derives from or instantiates a type
#[derive(clap::Args)]
#[command(after_help = "Examples:
  fieldmodel uses game.pdb Entity
  fieldmodel uses game.pdb Vec3 --transitive --relation embeds,derives")]
pub(crate) struct Arguments {
    /// The file to read
    file: PathBuf,

    /// A full name, a short name, a glob, or a type index or token
    #[arg(value_name = "TYPE")]
    ty: String,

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
        let graph = session.graph(&self.file, &self.opening.options())?;
        let filter = self.relation.into_iter().fold(UseFilter::new().transitive(self.transitive), UseFilter::relation);
        let uses = graph.uses(&self.ty, &filter)?;
        match self.format {
            ReportFormat::Text => uses.write_text(session.out())?,
            ReportFormat::Json => uses.write_json(session.out())?,
        }
        Ok(Outcome::Fine)
    }
}
