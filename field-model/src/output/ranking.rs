//! What the reports of `holes` share: a ranking, and a verdict if it was held to a limit.

use std::io::Write;

use super::redaction::Redaction;
use super::report::{Report, ReportFormat};
use super::sarif;
use super::verdict::{failing, tally, write_msbuild, write_omissions};
use crate::analysis::holes::{Holes, VariantRanking};
use crate::text::counted;
use crate::verdict::Verdict;
use crate::{Printable, Result};

pub(super) trait Ranking {
    fn verdict(&self) -> Option<&Verdict>;

    fn redaction(&self) -> Redaction;

    /// Writes the table, its totals, and what it leaves out.
    fn write_ranking(&self, out: &mut dyn Write) -> Result<()>;

    /// Writes all of it as JSON, with the verdict.
    fn write_object(&self, out: &mut dyn Write) -> Result<()>;
}

macro_rules! report_of_ranking {
    ($ranking:ty) => {
        impl Report for $ranking {
            fn write_text(&self, out: &mut dyn Write) -> Result<()> {
                write(self, ReportFormat::Text, out)
            }

            fn write_json(&self, out: &mut dyn Write) -> Result<()> {
                self.write_object(out)
            }

            fn write(&self, format: ReportFormat<'_>, out: &mut dyn Write) -> Result<()> {
                write(self, format, out)
            }
        }
    };
}

report_of_ranking!(Holes<'_>);
report_of_ranking!(VariantRanking<'_>);
#[cfg(feature = "nano")]
report_of_ranking!(crate::inspect::flash::FlashUsage);

fn write(ranking: &dyn Ranking, format: ReportFormat<'_>, out: &mut dyn Write) -> Result<()> {
    match (format, ranking.verdict()) {
        (ReportFormat::Text | ReportFormat::FullText, None) => ranking.write_ranking(out),
        (ReportFormat::Text | ReportFormat::FullText, Some(verdict)) => {
            ranking.write_ranking(out)?;
            write_verdict(verdict, format.shown(), out)
        }
        (ReportFormat::Json, _) => ranking.write_object(out),
        (ReportFormat::Sarif, Some(verdict)) => write_sarif(verdict, ranking.redaction(), out),
        (ReportFormat::MsBuild, Some(verdict)) => {
            write_msbuild(verdict, "", &summary(verdict), out)
        }
        _ => Err(format.unsupported()),
    }
}

/// A check that has nothing to say adds nothing to the ranking.
fn write_verdict(verdict: &Verdict, shown: usize, out: &mut dyn Write) -> Result<()> {
    if verdict.findings().is_empty() && verdict.omissions().is_empty() {
        return Ok(());
    }
    writeln!(out)?;
    let findings: Vec<_> = failing(verdict.findings()).collect();
    if !findings.is_empty() {
        writeln!(out, "over the limit")?;
        for finding in findings.iter().take(shown) {
            writeln!(out, "  {}", Printable(&finding.message))?;
            if let Some(fix) = &finding.fix {
                writeln!(out, "    fix: {}", Printable(fix))?;
            }
            writeln!(out, "    id: {}", Printable(&finding.id))?;
        }
        if findings.len() > shown {
            writeln!(
                out,
                "  and {} more, which JSON lists",
                findings.len() - shown
            )?;
        }
        writeln!(out)?;
    }
    write_omissions(verdict, shown, out)?;
    Ok(writeln!(out, "{}", summary(verdict))?)
}

fn summary(verdict: &Verdict) -> String {
    let findings = counted(failing(verdict.findings()).count() as u64, "finding");
    findings + &tally(verdict)
}

fn write_sarif(verdict: &Verdict, redaction: Redaction, out: &mut dyn Write) -> Result<()> {
    let rules = [
        (
            "max-waste",
            "A type has no more padding than the limit.",
            "Another order of its members may have less.",
        ),
        (
            "max-spread",
            "An enum's variants differ by no more than the limit.",
            "Box what its largest variant holds.",
        ),
        (
            "max-size",
            "A future is no larger than the limit.",
            "Hold less across each `await`, or box what it awaits.",
        ),
        (
            "flash",
            "The images take no more flash than the limit.",
            "Leave out assemblies, types or resources.",
        ),
    ];
    let mut log = sarif::Log::new(verdict, redaction);
    for (id, summary, help) in rules {
        log.rules.push(sarif::Rule::new(id, summary, help));
    }
    log.findings
        .extend(verdict.findings().iter().map(sarif::Finding::with_subject));
    log.write(out)
}
