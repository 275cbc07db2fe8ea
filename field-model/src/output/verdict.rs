//! What every check's report says of its verdict: as text, as JSON and as MSBuild's lines.

use std::borrow::Cow;
use std::io::Write;

use serde::Serialize;

use crate::names::defaults::without_default_arguments;
use crate::text::counted;
use crate::verdict::{Diagnostic, Verdict};
use crate::{Printable, Result};

/// Writes the first `shown` omissions that are not allowed, each with its fix and its id; nothing if there are none.
pub(super) fn write_omissions(verdict: &Verdict, shown: usize, out: &mut dyn Write) -> Result<()> {
    let omissions: Vec<&Diagnostic> = failing(verdict.omissions()).collect();
    if omissions.is_empty() {
        return Ok(());
    }
    writeln!(out, "omissions")?;
    for omission in omissions.iter().take(shown) {
        let message = without_default_arguments(&omission.message);
        writeln!(out, "  {}", Printable(message))?;
        if let Some(fix) = &omission.fix {
            writeln!(out, "    fix: {}", Printable(fix))?;
        }
        writeln!(out, "    id: {}", Printable(&omission.id))?;
    }
    if omissions.len() > shown {
        writeln!(
            out,
            "  and {} more, which JSON lists",
            omissions.len() - shown
        )?;
    }
    Ok(writeln!(out)?)
}

/// Those that are not allowed.
pub(super) fn failing(diagnostics: &[Diagnostic]) -> impl Iterator<Item = &Diagnostic> {
    diagnostics.iter().filter(|diagnostic| !diagnostic.allowed)
}

/// The end of a summary line, such as `; 2 omissions; 1 allowed`. It is empty if there is neither.
pub(super) fn tally(verdict: &Verdict) -> String {
    let mut tally = String::new();
    let omissions = failing(verdict.omissions()).count();
    if omissions > 0 {
        tally += &format!("; {}", counted(omissions as u64, "omission"));
    }
    if verdict.allowed() > 0 {
        tally += &format!("; {} allowed", verdict.allowed());
    }
    tally
}

/// The code of every omission.
pub(super) const INCOMPLETE: &str = "incomplete";

/// What SARIF and MSBuild know a diagnostic's rule by.
pub(super) fn code(diagnostic: &Diagnostic) -> &'static str {
    if diagnostic.omission_kind().is_some() {
        INCOMPLETE
    } else {
        diagnostic.rule
    }
}

/// All that there is to say of a finding or an omission, in one line.
pub(super) fn in_full(diagnostic: &Diagnostic) -> String {
    let Diagnostic { message, id, .. } = diagnostic;
    match &diagnostic.fix {
        Some(fix) => format!("{message}. Fix: {fix}. Id: {id}"),
        None => format!("{message}. Id: {id}"),
    }
}

/// Writes each finding and omission that is not allowed as `file(line): error code: text`, and then `summary`. Each
/// code starts with `prefix`.
pub(super) fn write_msbuild(
    verdict: &Verdict,
    prefix: &str,
    summary: &str,
    out: &mut dyn Write,
) -> Result<()> {
    for failure in verdict.failures() {
        write!(out, "{}", Printable(failure.file.display()))?;
        if let Some(line) = failure.line {
            write!(out, "({line})")?;
        }
        writeln!(
            out,
            ": error {prefix}{}: {}",
            code(failure),
            Printable(in_full(failure))
        )?;
    }
    Ok(writeln!(out, "{}", Printable(summary))?)
}

/// A finding or an omission in JSON.
#[derive(Serialize)]
pub(super) struct DiagnosticJson<'a> {
    id: &'a str,
    rule: &'a str,
    message: &'a str,
    #[serde(skip_serializing_if = "Option::is_none")]
    fix: Option<&'a str>,
    file: Cow<'a, str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    line: Option<u32>,
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    allowed: bool,
}

impl<'a> DiagnosticJson<'a> {
    pub(super) fn new(diagnostic: &'a Diagnostic) -> Self {
        Self {
            id: &diagnostic.id,
            rule: diagnostic.rule,
            message: &diagnostic.message,
            fix: diagnostic.fix.as_deref(),
            file: diagnostic.file.to_string_lossy(),
            line: diagnostic.line,
            allowed: diagnostic.allowed,
        }
    }

    pub(super) fn list(diagnostics: &'a [Diagnostic]) -> Vec<Self> {
        diagnostics.iter().map(Self::new).collect()
    }
}

/// The keys that a report gets from its verdict.
#[derive(Serialize)]
pub(super) struct VerdictJson<'a> {
    findings: Vec<DiagnosticJson<'a>>,
    omissions: Vec<DiagnosticJson<'a>>,
    passes: bool,
}

impl<'a> VerdictJson<'a> {
    pub(super) fn new(verdict: &'a Verdict) -> Self {
        Self {
            findings: DiagnosticJson::list(verdict.findings()),
            omissions: DiagnosticJson::list(verdict.omissions()),
            passes: verdict.passes(),
        }
    }
}
