//! `fieldmodel dump`.

use std::path::PathBuf;

use field_model::output::dump::Dump;

use crate::choosing::Sources;
use crate::failure::{Outcome, Result};
use crate::options::Opening;
use crate::session::Session;

/// Print the graph as JSON Lines, for programs and as a baseline for `diff`
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  fieldmodel dump game.pdb -o baseline.jsonl\n  fieldmodel dump libgame.so --exported --no-source -o abi.jsonl\n  fieldmodel dump game.pdb 'api::*'"
)]
pub(crate) struct Arguments {
    /// The file to read
    file: PathBuf,

    /// Only these types, with what they hold by value
    #[arg(value_name = "TYPE")]
    types: Vec<String>,

    /// Only the exports and the types that they reach; in .NET, what other assemblies can see
    #[arg(long)]
    exported: bool,

    #[command(flatten)]
    sources: Sources,

    /// The form of the dump
    #[arg(long, value_parser = ["jsonl"], default_value = "jsonl")]
    format: String,

    /// Leave out source files, lines and the addresses of functions, so that a baseline stays the same when code only moves
    #[arg(long)]
    no_source: bool,

    #[command(flatten)]
    opening: Opening,
}

impl Arguments {
    pub(crate) fn run(self, session: &mut Session) -> Result {
        let options = self
            .opening
            .options()
            .exports(true)
            .only_exported(self.exported);
        let mut graph = match self.types.is_empty() {
            true => session.graph(&self.file, &options)?,
            false => session.select(&self.file, &options, &self.types)?,
        };
        self.sources.filter().apply_to_all(&mut graph)?;
        Dump::new()
            .source(!self.no_source)
            .write(&graph, session.out())?;
        Ok(Outcome::Fine)
    }
}
