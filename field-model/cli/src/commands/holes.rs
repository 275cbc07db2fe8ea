//! `fieldmodel holes`.

use std::ffi::OsString;
use std::path::PathBuf;

use field_model::analysis::holes::{HoleOrder, HoleVerdict, VariantMeasure, VariantRanking};
use field_model::{FlashUsage, Graphs, HoleFilter, Holes};

use crate::choosing::{Sources, split_inputs};
use crate::failure::{Failure, Outcome, Result};
use crate::options::{Opening, ReportFormat, number, words};
use crate::session::{Session, warn_of};

/// Rank types by their padding, and say what reordering saves; for a nanoFramework image, report its flash use
#[derive(clap::Args)]
#[command(after_help = "Examples:
  fieldmodel holes game.pdb --own --top 20
  fieldmodel holes game.pdb 'game::*' --exclude Debug --min-size 32 --fail-over 8
  fieldmodel holes server.pdb --own --futures
  fieldmodel holes App.dll --instances --sort heap")]
pub(crate) struct Arguments {
    /// The file or folder to read; more may follow
    file: PathBuf,

    /// Only types that one of these matches: a glob, or text that the name must contain
    #[arg(value_name = "PATTERN")]
    patterns: Vec<OsString>,

    /// Leave out the types that PATTERN matches; may be repeated
    #[arg(long, value_name = "PATTERN")]
    exclude: Vec<String>,

    #[command(flatten)]
    sources: Sources,

    /// Only types of at least this many bytes
    #[arg(long, value_name = "BYTES", default_value = "0", value_parser = number::<u64>)]
    min_size: u64,

    /// The column to rank by
    #[arg(long, value_name = "KEY", default_value = "saves", value_parser = words(HoleOrder::ALL, HoleOrder::as_str))]
    sort: HoleOrder,

    /// Also rank the generic instances that a .NET assembly uses, such as `KeyValuePair<byte, long>`
    #[arg(long)]
    instances: bool,

    /// Rank Rust enums instead, by the spread between their largest and smallest variants
    #[arg(long, conflicts_with_all = ["futures", "sort"])]
    enums: bool,

    /// Rank Rust futures instead, by their size
    #[arg(long, conflicts_with = "sort")]
    futures: bool,

    /// List only the worst N types
    #[arg(long, value_name = "N", value_parser = number::<usize>)]
    top: Option<usize>,

    /// Exit 1 if any type wastes more than this many bytes, or if images take more flash
    #[arg(long, value_name = "BYTES", value_parser = number::<u64>)]
    fail_over: Option<u64>,

    /// Exit 1 if any chosen type could not be judged
    #[arg(long)]
    strict: bool,

    /// The form of the report
    #[arg(long, value_enum, default_value_t)]
    format: ReportFormat,

    #[command(flatten)]
    opening: Opening,
}

impl Arguments {
    pub(crate) fn run(mut self, session: &mut Session) -> Result {
        let (inputs, patterns) =
            split_inputs(self.file.clone(), std::mem::take(&mut self.patterns), 0)?;
        let filter = HoleFilter::new()
            .min_size(self.min_size)
            .sources(self.sources.filter());
        let filter = patterns.iter().fold(filter, HoleFilter::name);
        let filter = self.exclude.iter().fold(filter, HoleFilter::exclude);
        let files = session.open_all(
            &inputs,
            &self
                .opening
                .options()
                .generic_instances(self.instances)
                .globals(false),
        )?;
        let graphs = session.accept_all(files.graphs()?)?;
        filter.require_matches_in(&graphs)?;
        let usages = files
            .files()
            .filter_map(|file| file.flash_usage().transpose());
        let mut usages = usages.collect::<field_model::Result<Vec<_>>>()?;
        let verdict = match (usages.pop(), self.measure()) {
            (Some(usage), None) if graphs.len() == 1 => return self.flash(usage, &filter, session),
            (Some(_), None) => {
                let advice = "flash use is reported for one file; name one image, or one file that holds all of them";
                return Err(Failure::Refused(advice.to_owned()));
            }
            (_, Some(measure)) => {
                self.variants(VariantRanking::of(&graphs, &filter, measure)?, session)?
            }
            (None, None) => self.padding(&graphs, &filter, session)?,
        };
        let Some(verdict) = verdict.map(|verdict| verdict.with_unread(&graphs)) else {
            return Ok(Outcome::Fine);
        };
        warn_of(verdict.over.iter());
        warn_of(verdict.not_judged.iter());
        Ok(Outcome::findings_if(!verdict.passes()))
    }

    fn measure(&self) -> Option<VariantMeasure> {
        self.enums
            .then_some(VariantMeasure::EnumSpread)
            .or(self.futures.then_some(VariantMeasure::FutureSize))
    }

    /// The limit, if this is a check.
    fn limit(&self) -> Option<u64> {
        self.fail_over.or(self.strict.then_some(u64::MAX))
    }

    fn flash(&self, mut usage: FlashUsage, filter: &HoleFilter, session: &mut Session) -> Result {
        usage.retain(|name, size| filter.accepts(name, Some(size)));
        let usage = usage.top(self.top.unwrap_or(usize::MAX));
        match self.format {
            ReportFormat::Text => usage.write_text(session.out())?,
            ReportFormat::Json => usage.write_json(session.out())?,
        }
        let over = self.fail_over.filter(|&limit| usage.is_over(limit));
        warn_of(over.iter().map(|limit| {
            format!(
                "{} bytes of flash are over the limit of {limit}",
                usage.size()
            )
        }));
        Ok(Outcome::findings_if(over.is_some()))
    }

    fn padding(
        &self,
        graphs: &Graphs,
        filter: &HoleFilter,
        session: &mut Session,
    ) -> Result<Option<HoleVerdict>> {
        let holes = Holes::of(graphs, filter).top(self.top.unwrap_or(usize::MAX));
        let holes = if self.sort == HoleOrder::Saves {
            holes
        } else {
            holes.sorted_by(self.sort)
        };
        let verdict = self
            .limit()
            .map(|limit| holes.verdict(limit, self.strict))
            .transpose()?;
        match self.format {
            ReportFormat::Text => holes.write_text(session.out())?,
            ReportFormat::Json => holes.write_json(session.out())?,
        }
        Ok(verdict)
    }

    fn variants(
        &self,
        ranking: VariantRanking<'_>,
        session: &mut Session,
    ) -> Result<Option<HoleVerdict>> {
        let ranking = ranking.top(self.top.unwrap_or(usize::MAX));
        match self.format {
            ReportFormat::Text => ranking.write_text(session.out())?,
            ReportFormat::Json => ranking.write_json(session.out())?,
        }
        Ok(self
            .limit()
            .map(|limit| ranking.verdict(limit, self.strict)))
    }
}
