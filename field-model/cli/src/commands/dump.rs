//! `fieldmodel dump`.

use std::path::PathBuf;

use field_model::output::dump::Dump;

use crate::failure::{Outcome, Result};
use crate::options::Opening;
use crate::session::Session;

/// Print the graph as JSON Lines, for programs and as a baseline for `diff`
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  fieldmodel dump game.pdb -o baseline.jsonl\n  fieldmodel dump game.pdb 'api::*'"
)]
pub(crate) struct Arguments {
    /// The file to read
    file: PathBuf,

    /// Only these types, with what they hold by value
    #[arg(value_name = "TYPE")]
    types: Vec<String>,

    /// The form of the dump
    #[arg(long, value_parser = ["jsonl"], default_value = "jsonl")]
    format: String,

    /// Leave out source files and lines, so that a baseline stays the same when code only moves
    #[arg(long)]
    no_source: bool,

    #[command(flatten)]
    opening: Opening,
}

impl Arguments {
    pub(crate) fn run(self, session: &mut Session) -> Result {
        let options = self.opening.options();
        let graph = match self.types.is_empty() {
            true => session.graph(&self.file, &options)?,
            false => session.select(&self.file, &options, &self.types)?,
        };
        Dump::new()
            .source(!self.no_source)
            .write(&graph, session.out())?;
        Ok(Outcome::Fine)
    }
}
