//! `fieldmodel holes`.

use std::ffi::OsString;
use std::path::PathBuf;

use field_model::Report;
use field_model::analysis::holes::{HoleFilter, HoleOrder, Holes, VariantMeasure, VariantRanking};
use field_model::output::html::SourceLinks;
use field_model::verdict::{Policy, Verdict};

use crate::checking::{Accepting, CheckFormat, warn_of_failures};
use crate::choosing::{Sources, split_inputs};
use crate::failure::{Failure, Outcome, Result};
use crate::options::{Opening, number, words};
use crate::session::Session;

/// Rank types by their padding, and say what reordering saves; for nanoFramework images, report their flash use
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

    /// Exit with 1 if any chosen type wastes more than this many bytes or could not be judged, or if all images together take more flash
    #[arg(long, value_name = "BYTES", value_parser = number::<u64>)]
    fail_over: Option<u64>,

    #[command(flatten)]
    accepting: Accepting,

    /// The form of the report
    #[arg(long, default_value = "text", value_parser = CheckFormat::without_page())]
    format: CheckFormat,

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
        let policy = self.policy(session)?;
        let options = self
            .opening
            .options()
            .generic_instances(self.instances)
            .globals(false);
        let mut files = session.open_all(&inputs, &options)?;
        if self.measure().is_none() {
            files = files.deployment()?.unwrap_or(files);
        }
        let graphs = session.accept_all(files.graphs()?)?;
        filter.require_matches(&graphs)?;

        let top = self.top.unwrap_or(usize::MAX);
        if let Some(measure) = self.measure() {
            let mut ranking = VariantRanking::of(&graphs, &filter, measure)?.top(top);
            if let Some(policy) = &policy {
                ranking = ranking.checked(self.fail_over, policy);
            }
            return self.write(&ranking, ranking.verdict(), session);
        }
        if let Some(mut usage) = files.flash_usage()? {
            usage.retain(|name, size| filter.accepts(name, Some(size)));
            usage = usage.top(top);
            if let Some(policy) = &policy {
                usage = usage.checked((&graphs).into(), self.fail_over, policy);
            }
            return self.write(&usage, usage.verdict(), session);
        }
        let mut holes = Holes::of(&graphs, &filter).top(top);
        if self.sort != HoleOrder::Saves {
            holes = holes.sorted_by(self.sort);
        }
        if let Some(policy) = &policy {
            holes = holes.checked(self.fail_over, policy);
        }
        self.write(&holes, holes.verdict(), session)
    }

    fn measure(&self) -> Option<VariantMeasure> {
        if self.enums {
            Some(VariantMeasure::EnumSpread)
        } else if self.futures {
            Some(VariantMeasure::FutureSize)
        } else {
            None
        }
    }

    /// `None` unless this is a check.
    fn policy(&self, session: &mut Session) -> Result<Option<Policy>> {
        if self.fail_over.is_some() || self.accepting.strict {
            return self.accepting.policy(session).map(Some);
        }
        if self.accepting.allows()
            || matches!(self.format, CheckFormat::Sarif | CheckFormat::Msbuild)
        {
            let advice = "without --fail-over nothing is checked, so there is no finding to allow or to report";
            return Err(Failure::Refused(advice.to_owned()));
        }
        Ok(None)
    }

    fn write(
        &self,
        report: &dyn Report,
        verdict: Option<&Verdict>,
        session: &mut Session,
    ) -> Result {
        let no_links = SourceLinks::new();
        let format = self.format.with_links(&no_links);
        let Some(verdict) = verdict else {
            report.write(format, session.out())?;
            return Ok(Outcome::Fine);
        };
        // They follow a long table, which is often cut short or thrown away.
        if self.format != CheckFormat::Msbuild && !session.shows_text(format) {
            warn_of_failures(verdict.findings().iter());
        }
        session.conclude(report, verdict, format)
    }
}
