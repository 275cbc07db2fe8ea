//! `fieldmodel holes`.

use std::path::PathBuf;

use field_model::HoleFilter;

use crate::failure::{Failure, Outcome, Result};
use crate::options::{Opening, ReportFormat};
use crate::session::{Session, warn_of};

/// Rank types by their padding, and say what reordering saves; for a nanoFramework image, report its flash use
#[derive(clap::Args)]
#[command(after_help = "Examples:
  fieldmodel holes game.pdb --top 20
  fieldmodel holes game.pdb 'game::*' --exclude Debug --min-size 32 --fail-over 8")]
pub(crate) struct Arguments {
    /// The file to read
    file: PathBuf,

    /// Only types that one of these matches: a glob, or text that the name must contain
    #[arg(value_name = "PATTERN")]
    patterns: Vec<String>,

    /// Leave out the types that PATTERN matches; may be repeated
    #[arg(long, value_name = "PATTERN")]
    exclude: Vec<String>,

    /// Only types of at least this many bytes
    #[arg(long, value_name = "BYTES", default_value_t = 0)]
    min_size: u64,

    /// List only the worst N types
    #[arg(long, value_name = "N")]
    top: Option<usize>,

    /// Exit 1 if any type wastes more than this many bytes
    #[arg(long, value_name = "BYTES")]
    fail_over: Option<u64>,

    /// The form of the report
    #[arg(long, value_enum, default_value_t)]
    format: ReportFormat,

    #[command(flatten)]
    opening: Opening,
}

impl Arguments {
    pub(crate) fn run(self, session: &mut Session) -> Result {
        let graph = session.graph(&self.file, &self.opening.options())?;
        // A misspelt pattern must not let a check in CI pass.
        if let Some(pattern) = self.patterns.iter().find(|pattern| graph.list(Some(pattern)).types().is_empty()) {
            return Err(Failure::no_match(&self.file, pattern));
        }
        let filter = self.patterns.iter().fold(HoleFilter::new().min_size(self.min_size), HoleFilter::name);
        let holes = graph.holes(&self.exclude.iter().fold(filter, HoleFilter::exclude)).top(self.top.unwrap_or(usize::MAX));
        match self.format {
            ReportFormat::Text => holes.write_text(session.out())?,
            ReportFormat::Json => holes.write_json(session.out())?,
        }
        let limit = self.fail_over.unwrap_or(u64::MAX);
        let over = &holes.ranked()[..holes.ranked().partition_point(|waste| waste.padding.bytes() > limit)];
        warn_of(over.iter().map(|waste| format!("`{}` wastes {} bytes, over the limit of {limit}", waste.definition.name(), waste.padding.bytes())));
        Ok(Outcome::findings_if(!over.is_empty()))
    }
}
