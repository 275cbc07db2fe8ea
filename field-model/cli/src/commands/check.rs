//! `fieldmodel check`.

use std::path::PathBuf;

use field_model::analysis::check::Rules;

use crate::failure::{Outcome, Result};
use crate::options::{Links, Opening};
use crate::session::Session;

/// Check that types keep to their budgets: size, waste, growth and cache lines
#[derive(clap::Args)]
#[command(
    after_help = "Exits with 1 if a budget is broken, a rule matches nothing, or a type that a rule names could not be judged.

A rules file:
  [[rule]]
  types = \"game::Particle*\"
  max-size = 64                      # also max-waste and max-growth, in bytes

  [[rule]]
  types = \"Counters\"
  apart = [\"produced\", \"consumed\"]   # never in one cache line; also together

Examples:
  fieldmodel check game.pdb
  fieldmodel check bin/ --rules ci/budgets.toml --baseline baseline.jsonl --format sarif"
)]
pub(crate) struct Arguments {
    /// The files or folders to read
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,

    /// The rules file
    #[arg(long, value_name = "FILE", default_value = "fieldmodel.toml")]
    rules: PathBuf,

    /// The dump, file or folder that `max-growth` compares with [default: the rules file's `baseline`]
    #[arg(long, value_name = "FILE")]
    baseline: Option<PathBuf>,

    /// Exit with 1 if any chosen type could not be judged, and not only one that a rule names
    #[arg(long)]
    strict: bool,

    /// The form of the report
    #[arg(long, value_enum, default_value_t)]
    format: Form,

    #[command(flatten)]
    links: Links,

    #[command(flatten)]
    opening: Opening,
}

#[derive(clap::ValueEnum, Clone, Copy, Default)]
enum Form {
    #[default]
    Text,
    Json,
    Sarif,
    Html,
}

impl Arguments {
    pub(crate) fn run(self, session: &mut Session) -> Result {
        session.protect(&self.rules)?;
        let (rules, links) = (Rules::open(&self.rules)?, self.links.parsed()?);
        let baseline = Vec::from_iter(
            self.baseline
                .or_else(|| rules.baseline().map(PathBuf::from)),
        );
        let baseline = (!baseline.is_empty())
            .then(|| session.graphs(&baseline, &self.opening.options()))
            .transpose()?;
        let baseline = baseline.as_deref().unwrap_or_default();
        // A dump cannot be laid out anew, so the files follow it in all that the flags leave open.
        let like = baseline.iter().find(|graph| graph.view().is_some());
        let options = like.map_or_else(
            || self.opening.options(),
            |graph| self.opening.options_like(graph),
        );
        let graphs = session.graphs(&self.files, &options)?;
        let check = rules
            .check(&graphs, baseline, self.strict)?
            .with_unread(&graphs);
        match self.format {
            Form::Text => check.write_text(session.out())?,
            Form::Json => check.write_json(session.out())?,
            Form::Sarif => check.write_sarif(session.out())?,
            Form::Html => check.write_html(&links, session.out())?,
        }
        Ok(Outcome::findings_if(!check.passes()))
    }
}
