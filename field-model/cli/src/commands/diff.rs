//! `fieldmodel diff`.

use std::path::PathBuf;

use field_model::Graph;
use field_model::analysis::diff::DiffOptions;

use crate::failure::{Outcome, Result};
use crate::options::Opening;
use crate::session::{Session, warn_of};

/// Report which layouts changed, and which changes break the ABI
#[derive(clap::Args)]
#[command(after_help = "Exits with 1 if a change is breaking, or if a type that was named could not be compared.

Examples:
  fieldmodel diff v1/game.pdb v2/game.pdb
  fieldmodel diff baseline.jsonl game.pdb 'api::*'
  fieldmodel diff App.dll App.pe
  fieldmodel diff v1/game.pdb v2/game.pdb --format html -o changes.html")]
pub(crate) struct Arguments {
    /// The earlier file, or a dump of it
    old: PathBuf,

    /// The later file, or a dump of it
    new: PathBuf,

    /// Only these types, and what they hold by value: full names, short names or globs
    #[arg(value_name = "TYPE")]
    types: Vec<String>,

    /// Exit with 1 if any chosen type could not be compared, and not only one that was named
    #[arg(long)]
    strict: bool,

    /// Print offsets, sizes and enumerators in hexadecimal
    #[arg(long)]
    hex: bool,

    /// Print every consequence and every type that a change reaches, and not only the first eight
    #[arg(long)]
    all: bool,

    /// The form of the report
    #[arg(long, value_enum, default_value_t)]
    format: Form,

    #[command(flatten)]
    opening: Opening,
}

#[derive(clap::ValueEnum, Clone, Copy, Default)]
enum Form {
    #[default]
    Text,
    Json,
    Html,
}

impl Arguments {
    pub(crate) fn run(self, session: &mut Session) -> Result {
        let options = self.opening.options();
        let (old_file, new_file) = (session.open(&self.old, &options)?, session.open(&self.new, &options)?);
        // A dump cannot be laid out anew, so the other side follows it in all that the flags leave open.
        let mut old = old_file.graph()?;
        let new = new_file.with_options(self.opening.options_like(&old)).graph()?;
        let made_for = |graph: &Graph| (graph.view(), graph.target(), graph.os());
        if old.view().zip(new.view()).is_some() && made_for(&old) != made_for(&new) {
            old = old_file.with_options(self.opening.options_like(&new)).graph()?;
        }
        let (old, new) = (session.accept(old)?, session.accept(new)?);

        let diff = old.diff_with(&new, &DiffOptions::new().types(&self.types).strict(self.strict).hex(self.hex))?;
        warn_of(diff.warnings());
        match self.format {
            Form::Text if self.all => diff.write_full_text(session.out())?,
            Form::Text => diff.write_text(session.out())?,
            Form::Json => diff.write_json(session.out())?,
            Form::Html => diff.write_html(session.out())?,
        }
        warn_of(diff.omissions().iter());
        Ok(Outcome::findings_if(!diff.passes()))
    }
}
