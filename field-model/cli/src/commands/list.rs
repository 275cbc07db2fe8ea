//! `fieldmodel list`.

use std::path::PathBuf;

use field_model::Kind;

use crate::failure::{Outcome, Result};
use crate::options::{Opening, ReportFormat, words};
use crate::session::Session;

/// List the types in a file, with kind and size
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  fieldmodel list game.pdb\n  fieldmodel list game.pdb 'std::*' --kind class")]
pub(crate) struct Arguments {
    /// The file to read
    file: PathBuf,

    /// A glob with `*` and `?`, or text that the name must contain
    pattern: Option<String>,

    /// Only types of this kind; may be repeated
    #[arg(long, value_parser = words(Kind::ALL, Kind::as_str))]
    kind: Vec<Kind>,

    /// The form of the report
    #[arg(long, value_enum, default_value_t)]
    format: ReportFormat,

    #[command(flatten)]
    opening: Opening,
}

impl Arguments {
    pub(crate) fn run(self, session: &mut Session) -> Result {
        let graph = session.graph(&self.file, &self.opening.options())?;
        let mut listing = graph.search(self.pattern.as_deref())?;
        listing.retain(|ty| self.kind.is_empty() || self.kind.contains(&ty.kind()));
        match self.format {
            ReportFormat::Text => listing.write_text(session.out())?,
            ReportFormat::Json => listing.write_json(session.out())?,
        }
        Ok(Outcome::Fine)
    }
}
