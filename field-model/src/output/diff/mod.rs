//! A diff in each of its forms.

mod json;
mod text;

use std::io::Write;

use serde::Serialize;

use self::json::{Changes, Folders};
use self::text::{folder_summary, summary, write_changes, write_folders};
use super::json::write_json;
use super::report::{Report, ReportFormat};
use super::verdict::{VerdictJson, tally, write_msbuild, write_omissions};
use super::{html, sarif};
use crate::analysis::diff::{ChangeKind, Diff, FolderDiff};
use crate::graph::Graph;
use crate::output::redaction::Redaction;
use crate::verdict::Verdict;
use crate::{Error, ErrorKind, Result};

impl Report for Diff<'_> {
    /// The changes to types, then those to exports and typedefs, then what was not compared, then a summary.
    fn write_text(&self, out: &mut dyn Write) -> Result<()> {
        self.write(ReportFormat::Text, out)
    }

    fn write_json(&self, out: &mut dyn Write) -> Result<()> {
        #[derive(Serialize)]
        struct Whole<'a> {
            #[serde(flatten)]
            changes: Changes<'a>,
            #[serde(flatten)]
            verdict: VerdictJson<'a>,
        }
        write_json(
            &Whole {
                changes: Changes::new(self),
                verdict: VerdictJson::new(self.verdict()),
            },
            out,
        )
    }

    fn write(&self, format: ReportFormat<'_>, out: &mut dyn Write) -> Result<()> {
        let summary = summary(self) + &tally(self.verdict());
        match format {
            ReportFormat::Text | ReportFormat::FullText => {
                write_changes(self, format.shown(), out)?;
                write_omissions(self.verdict(), format.shown(), out)?;
                Ok(writeln!(out, "{summary}")?)
            }
            ReportFormat::Json => self.write_json(out),
            ReportFormat::Sarif => write_sarif(
                self.verdict(),
                &self.graphs(),
                self.warnings().collect(),
                out,
            ),
            ReportFormat::MsBuild => write_msbuild(self.verdict(), PREFIX, &summary, out),
            ReportFormat::Html(links) => html::diff::write(self, links, out),
        }
    }
}

impl Report for FolderDiff<'_> {
    /// Each file's report under its path, then the files that came and went, the omissions and a summary.
    fn write_text(&self, out: &mut dyn Write) -> Result<()> {
        self.write(ReportFormat::Text, out)
    }

    fn write_json(&self, out: &mut dyn Write) -> Result<()> {
        write_json(&Folders::new(self), out)
    }

    fn write(&self, format: ReportFormat<'_>, out: &mut dyn Write) -> Result<()> {
        match format {
            ReportFormat::Text | ReportFormat::FullText => write_folders(self, format.shown(), out),
            ReportFormat::Json => self.write_json(out),
            ReportFormat::Sarif => {
                let graphs: Vec<_> = self.files().flat_map(|(_, diff)| diff.graphs()).collect();
                let warnings = self.files().flat_map(|(_, diff)| diff.warnings()).collect();
                write_sarif(self.verdict(), &graphs, warnings, out)
            }
            ReportFormat::MsBuild => {
                write_msbuild(self.verdict(), PREFIX, &folder_summary(self), out)
            }
            ReportFormat::Html(_) => Err(Error::new(
                ErrorKind::InvalidRequest,
                "the HTML report is of two files; name them",
            )),
        }
    }
}

/// What the name of each rule starts with in SARIF and for MSBuild.
const PREFIX: &str = "abi-";

fn write_sarif(
    verdict: &Verdict,
    graphs: &[&Graph],
    warnings: Vec<&str>,
    out: &mut dyn Write,
) -> Result<()> {
    const HELP: &str = "Code that was built against the old build can go wrong with the new one. Undo the change, or \
                        allow its id if a break is meant.";
    let mut log = sarif::Log::new(verdict, Redaction::of(graphs.iter().copied()));
    log.prefix = PREFIX;
    log.warnings.extend(warnings);
    for &kind in ChangeKind::ALL {
        let summary = match kind {
            ChangeKind::Added => "What is added moves nothing that old code uses.",
            ChangeKind::Removed => "Nothing that old code uses is removed.",
            ChangeKind::Renamed => "Nothing that old code binds to by name is renamed.",
            ChangeKind::Moved => {
                "Each member keeps its offset or slot, and each export its ordinal."
            }
            ChangeKind::Resized => "Each type, member and variable keeps its size.",
            ChangeKind::Retyped => {
                "Each member, parameter, result, variable and typedef is read as before."
            }
            ChangeKind::Value => "Each enumerator and constant keeps its value.",
            ChangeKind::Redeclared => "Each declaration still allows what old code does.",
            ChangeKind::Passing => "Each type that is passed by value travels as before.",
        };
        log.rules
            .push(sarif::Rule::new(kind.as_str(), summary, HELP));
    }
    log.findings
        .extend(verdict.findings().iter().map(sarif::Finding::with_subject));
    log.write(out)
}
