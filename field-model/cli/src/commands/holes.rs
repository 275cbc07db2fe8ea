//! `fieldmodel holes`.

use std::path::PathBuf;

use field_model::{FlashUsage, HoleFilter, Holes};

use crate::failure::{Outcome, Result};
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

    /// Exit 1 if any type wastes more than this many bytes, or if images take more flash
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
        let file = session.open(&self.file, &self.opening.options())?;
        let filter = self.patterns.iter().fold(HoleFilter::new().min_size(self.min_size), HoleFilter::name);
        let filter = self.exclude.iter().fold(filter, HoleFilter::exclude);
        let graph = session.accept(file.graph()?)?;
        filter.require_matches(&graph)?;
        match file.flash_usage()? {
            Some(usage) => self.flash(usage, &filter, session),
            None => self.padding(graph.holes(&filter), session),
        }
    }

    fn flash(&self, mut usage: FlashUsage, filter: &HoleFilter, session: &mut Session) -> Result {
        usage.retain(|name, size| filter.accepts(name, Some(size)));
        let usage = usage.top(self.top.unwrap_or(usize::MAX));
        match self.format {
            ReportFormat::Text => usage.write_text(session.out())?,
            ReportFormat::Json => usage.write_json(session.out())?,
        }
        let over = self.fail_over.filter(|&limit| usage.is_over(limit));
        warn_of(over.iter().map(|limit| format!("{} bytes of flash are over the limit of {limit}", usage.size())));
        Ok(Outcome::findings_if(over.is_some()))
    }

    fn padding(&self, holes: Holes<'_>, session: &mut Session) -> Result {
        let holes = holes.top(self.top.unwrap_or(usize::MAX));
        let over = self.fail_over.map(|limit| holes.over(limit)).transpose()?.unwrap_or_default();
        match self.format {
            ReportFormat::Text => holes.write_text(session.out())?,
            ReportFormat::Json => holes.write_json(session.out())?,
        }
        let limit = self.fail_over.unwrap_or(u64::MAX);
        warn_of(over.iter().map(|waste| {
            format!("`{}` wastes {} bytes, over the limit of {limit}", waste.definition.name(), waste.padding.bytes())
        }));
        Ok(Outcome::findings_if(!over.is_empty()))
    }
}
