//! What the five checking commands share: the flags that accept findings, the report, and the exit status.

use std::io::IsTerminal;
use std::path::{Path, PathBuf};

use field_model::output::html::SourceLinks;
use field_model::verdict::{Baseline, Diagnostic, OmissionKind, Policy, Verdict};
use field_model::{Report, ReportFormat};

use crate::failure::{Outcome, Result};
use crate::session::{Session, warn_of};

/// What a check accepts.
#[derive(clap::Args)]
pub(crate) struct Accepting {
    /// The JSON report of an earlier run, whose findings and omissions are allowed; may be repeated
    #[arg(long, value_name = "FILE")]
    pub(crate) baseline: Vec<PathBuf>,

    /// Allow each finding and omission whose id matches GLOB, or whose rule is GLOB; may be repeated
    #[arg(long, value_name = "GLOB")]
    allow: Vec<String>,

    /// Also fail on an answer that rests on an assumption, and on a C# type that has no partner and needs none
    #[arg(long)]
    pub(crate) strict: bool,
}

impl Accepting {
    pub(crate) fn policy(&self, session: &mut Session) -> Result<Policy> {
        let mut policy = self.policy_without_baselines();
        for path in &self.baseline {
            let baseline = if path == Path::new("-") {
                Baseline::read("<stdin>", session.stdin()?)?
            } else {
                session.protect(path)?;
                Baseline::open(path)?
            };
            policy = policy.baseline(baseline);
        }
        Ok(policy)
    }

    pub(crate) fn policy_without_baselines(&self) -> Policy {
        self.allow
            .iter()
            .fold(Policy::new().strict(self.strict), Policy::allow)
    }

    /// Whether it allows anything.
    pub(crate) fn allows(&self) -> bool {
        !self.baseline.is_empty() || !self.allow.is_empty()
    }
}

/// The form of a check's report.
#[derive(clap::ValueEnum, Clone, Copy, Default, PartialEq, Eq)]
pub(crate) enum CheckFormat {
    #[default]
    Text,
    Json,
    Sarif,
    Msbuild,
    Html,
}

impl CheckFormat {
    /// Parses every form but the web page, for a command that has none.
    pub(crate) fn without_page() -> impl clap::builder::TypedValueParser<Value = Self> {
        use clap::ValueEnum;
        use clap::builder::{PossibleValuesParser, TypedValueParser};
        PossibleValuesParser::new(["text", "json", "sarif", "msbuild"])
            .try_map(|word| Self::from_str(&word, false))
    }

    pub(crate) fn with_links(self, links: &SourceLinks) -> ReportFormat<'_> {
        match self {
            Self::Text => ReportFormat::Text,
            Self::Json => ReportFormat::Json,
            Self::Sarif => ReportFormat::Sarif,
            Self::Msbuild => ReportFormat::MsBuild,
            Self::Html => ReportFormat::Html(links),
        }
    }
}

impl Session {
    /// Whether a report in `format` goes straight to someone's eyes.
    pub(crate) fn shows_text(&self, format: ReportFormat<'_>) -> bool {
        matches!(format, ReportFormat::Text | ReportFormat::FullText)
            && self.output_path().is_none()
            && std::io::stdout().is_terminal()
    }

    /// Writes the report of a check, and ends as its verdict says.
    pub(crate) fn conclude(
        &mut self,
        report: &dyn Report,
        verdict: &Verdict,
        format: ReportFormat<'_>,
    ) -> Result {
        warn_of(verdict.warnings().iter());
        report.write(format, self.out())?;
        // MSBuild reads both streams, and a loss has had its warning.
        if !matches!(format, ReportFormat::MsBuild) && !self.shows_text(format) {
            let omissions = verdict.omissions().iter();
            warn_of_failures(
                omissions.filter(|omission| omission.omission_kind() != Some(OmissionKind::Lost)),
            );
        }
        self.hint_at(verdict.failures().filter_map(|failure| failure.setting));
        Ok(Outcome::findings_if(!verdict.passes()))
    }
}

/// Explains the exit status on standard error, for when nobody may see the report.
pub(crate) fn warn_of_failures<'v>(diagnostics: impl Iterator<Item = &'v Diagnostic>) {
    let failures: Vec<&Diagnostic> = diagnostics
        .filter(|diagnostic| !diagnostic.allowed)
        .collect();
    warn_of(failures.iter().map(|failure| &failure.message));
}
