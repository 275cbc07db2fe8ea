//! `fieldmodel records`.

use std::path::PathBuf;

use crate::failure::{Outcome, Result};
use crate::options::{Opening, ReportFormat};
use crate::session::Session;

/// Print the raw records or table rows, for people who work on the format
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  fieldmodel records game.pdb --kind LF_UNION\n  fieldmodel records App.dll --kind Field"
)]
pub(crate) struct Arguments {
    /// The file to read
    file: PathBuf,

    /// Only records of this leaf or rows of this table; may be repeated
    #[arg(long)]
    kind: Vec<String>,

    /// The form of the report; JSON has one object on each line
    #[arg(long, value_enum, default_value_t)]
    format: ReportFormat,

    #[command(flatten)]
    opening: Opening,
}

impl Arguments {
    pub(crate) fn run(self, session: &mut Session) -> Result {
        let file = session.open(&self.file, &self.opening.options())?;
        // The records may come from another file, as those of a DLL come from its PDB.
        if session.replaces_a_file()
            && let Ok(graph) = file.graph()
        {
            graph.files().try_for_each(|path| session.protect(path))?;
        }
        let kinds: Vec<_> = self.kind.iter().map(String::as_str).collect();
        session.report(&file.records(&kinds), self.format)?;
        Ok(Outcome::Fine)
    }
}
