//! A check of budgets as text, JSON, SARIF and MSBuild's lines.

use std::io::Write;

use serde_json::{Value as Json, json};

use super::report::{Report, ReportFormat};
use super::sarif;
use super::text::SHOWN;
use super::verdict::{DiagnosticJson, failing, tally, write_msbuild, write_omissions};
use super::{html, without_nulls, write_json};
use crate::analysis::check::{BrokenRule, Check, Limit};
use crate::names::defaults::without_defaults;
use crate::output::redaction::Redaction;
use crate::text::counted;
use crate::verdict::Diagnostic;
use crate::{Printable, Result};

impl Report for Check<'_> {
    /// A line for each finding, in the form that editors read from compilers; then the omissions and a summary.
    fn write_text(&self, out: &mut dyn Write) -> Result<()> {
        write_text(self, SHOWN, out)
    }

    fn write_json(&self, out: &mut dyn Write) -> Result<()> {
        let findings: Vec<Json> = self
            .findings()
            .map(|(finding, rule)| finding_json(finding, rule))
            .collect();
        let report = json!({
            "passes": self.verdict().passes(),
            "types": self.types().len(),
            "findings": findings,
            "omissions": DiagnosticJson::list(self.verdict().omissions()),
        });
        write_json(&report, out)
    }

    fn write(&self, format: ReportFormat<'_>, out: &mut dyn Write) -> Result<()> {
        match format {
            ReportFormat::Text => self.write_text(out),
            ReportFormat::FullText => write_text(self, usize::MAX, out),
            ReportFormat::Json => self.write_json(out),
            ReportFormat::Sarif => write_sarif(self, out),
            ReportFormat::MsBuild => write_msbuild(self.verdict(), "", &summary(self), out),
            ReportFormat::Html(links) => {
                let rules = self.findings().map(|(_, rule)| cited(self, rule)).collect();
                html::check::write(self, rules, &summary(self), links, out)
            }
        }
    }
}

/// The limit that is broken, and its rule by name or else by where it stands.
fn cited(check: &Check<'_>, rule: &BrokenRule<'_>) -> String {
    let file = check.rules_path.file_name().unwrap_or_default().display();
    match &rule.name {
        Some(name) => format!("{}, {name}", rule.limit),
        None => format!("{}, {file}:{}", rule.limit, rule.line),
    }
}

fn summary(check: &Check<'_>) -> String {
    let assumed = match check.assumed {
        0 => String::new(),
        count => format!(
            "; {} passed on an assumption",
            counted(count as u64, "type")
        ),
    };
    format!(
        "{} on {}: {}{}{assumed}",
        counted(check.rules as u64, "rule"),
        counted(check.types().len() as u64, "type"),
        counted(
            failing(check.verdict().findings()).count() as u64,
            "finding"
        ),
        tally(check.verdict())
    )
}

fn write_text(check: &Check<'_>, shown: usize, out: &mut dyn Write) -> Result<()> {
    for (finding, rule) in check.findings().filter(|(finding, _)| !finding.allowed) {
        write!(out, "{}", Printable(finding.file.display()))?;
        if let Some(line) = finding.line {
            write!(out, ":{line}")?;
        }
        writeln!(
            out,
            ": error: {} [{}]",
            Printable(without_defaults(&finding.message)),
            Printable(cited(check, rule))
        )?;
        if let Some(fix) = &finding.fix {
            writeln!(out, "  fix: {}", Printable(fix))?;
        }
        writeln!(out, "  id: {}", Printable(&finding.id))?;
    }
    write_omissions(check.verdict(), shown, out)?;
    Ok(writeln!(out, "{}", summary(check))?)
}

fn finding_json(finding: &Diagnostic, rule: &BrokenRule<'_>) -> Json {
    let source = rule.definition.and_then(|ty| ty.source());
    let keys = without_nulls(json!({
        "id": finding.id,
        "limit": rule.limit,
        "rule": rule.name,
        "rule_line": rule.line,
        "type": rule.definition.map(|ty| ty.name()),
        "file": rule.definition.map(|ty| ty.graph().path().to_string_lossy()),
        "source": source.map(|source| json!({"file": source.file, "line": source.line})),
        "members": rule.members,
        "message": finding.message,
        "fix": finding.fix,
        "judged": true,
        "fails": !finding.allowed,
        "allowed": finding.allowed.then_some(true),
    }));
    keys.into()
}

fn write_sarif(check: &Check<'_>, out: &mut dyn Write) -> Result<()> {
    let mut log = sarif::Log::new(
        check.verdict(),
        Redaction::of(check.graphs().iter().copied()),
    );
    for &limit in Limit::ALL {
        let (summary, help) = explanation(limit);
        log.rules
            .push(sarif::Rule::new(limit.as_str(), summary, help));
    }
    for (finding, rule) in check.findings() {
        let mut result = sarif::Finding::new(finding);
        result.subject = rule.definition.map(|ty| ty.source_name().into_owned());
        result.properties = without_nulls(json!({"rule": rule.name, "ruleLine": rule.line}));
        log.findings.push(result);
    }
    log.write(out)
}

fn explanation(limit: Limit) -> (&'static str, &'static str) {
    match limit {
        Limit::Types => (
            "A rule has types to judge.",
            "Correct its patterns, or remove the rule.",
        ),
        Limit::MaxSize => (
            "A type is no larger than its budget.",
            "Another order of its members may be smaller.",
        ),
        Limit::MaxWaste => (
            "A type has no more padding than its budget.",
            "Another order of its members may have less.",
        ),
        Limit::MaxGrowth => (
            "A type has grown by no more than its budget.",
            "If the growth is meant, write the baseline anew.",
        ),
        Limit::Apart => (
            "The members lie in different cache lines.",
            "Threads that write to one line slow each other. Align or pad the members.",
        ),
        Limit::Together => (
            "The members lie in one cache line.",
            "Declare them next to each other, at the start of a line.",
        ),
    }
}
