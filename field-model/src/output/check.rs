//! A check of budgets as text, JSON and SARIF.

use std::io::Write;
use std::path::PathBuf;

use serde_json::{Map, json};

use super::sarif::{self, Level};
use super::{without_nulls, write_json};
use crate::analysis::check::{Check, Finding, Limit};
use crate::{Printable, Result};

impl Check<'_> {
    /// The rule of a finding: its name, or where it stands.
    pub(super) fn rule_of(&self, finding: &Finding<'_>) -> String {
        let file = self.rules_path.file_name().unwrap_or_default().display();
        format!(
            "{}, {}",
            finding.limit,
            finding
                .rule
                .clone()
                .unwrap_or_else(|| format!("{file}:{}", finding.line))
        )
    }

    /// The type's source line, or else its file, or else the rule.
    fn position(&self, finding: &Finding<'_>) -> (PathBuf, Option<u32>) {
        match finding.definition.map(|ty| (ty, ty.source())) {
            Some((_, Some(source))) => (
                PathBuf::from(&*source.file),
                Some(source.line).filter(|&line| line > 0),
            ),
            Some((ty, None)) => (ty.graph().path().to_owned(), None),
            None => (self.rules_path.to_owned(), Some(finding.line)),
        }
    }

    /// Writes a line for each finding, in the form that editors read from compilers, and then the summary.
    pub fn write_text(&self, out: &mut dyn Write) -> Result<()> {
        for finding in self.findings() {
            let (file, line) = self.position(finding);
            let line = line.map(|line| format!(":{line}")).unwrap_or_default();
            let level = if finding.fails { "error" } else { "warning" };
            let text = format_args!(
                "{}{line}: {level}: {} [{}]",
                file.display(),
                finding.message,
                self.rule_of(finding)
            );
            writeln!(out, "{}", Printable(text))?;
        }
        self.omissions()
            .iter()
            .try_for_each(|omission| writeln!(out, "error: {}", Printable(omission)))?;
        Ok(writeln!(out, "{}", self.summary())?)
    }

    /// Writes one JSON object.
    pub fn write_json(&self, out: &mut dyn Write) -> Result<()> {
        let finding = |it: &Finding<'_>| {
            let source = it.definition.and_then(|ty| ty.source());
            without_nulls(json!({
                "limit": it.limit,
                "rule": it.rule,
                "rule_line": it.line,
                "type": it.definition.map(|ty| ty.name()),
                "file": it.definition.map(|ty| ty.graph().path().to_string_lossy()),
                "source": source.map(|source| json!({"file": source.file, "line": source.line})),
                "members": it.members,
                "message": it.message,
                "judged": it.is_judged,
                "fails": it.fails,
            }))
        };
        let findings = Vec::from_iter(self.findings().iter().map(finding));
        let report = json!({"passes": self.passes(), "types": self.types().len(), "findings": findings, "omissions": self.omissions()});
        write_json(&report, out)
    }

    /// Writes a SARIF 2.1.0 log, whose results point at the source lines of the types.
    pub fn write_sarif(&self, out: &mut dyn Write) -> Result<()> {
        let rules = Limit::ALL.iter().map(|&limit| {
            let (summary, help) = explanation(limit);
            sarif::Rule {
                id: limit.as_str(),
                level: Level::Error,
                summary,
                help,
                properties: Map::new(),
            }
        });
        let positions =
            Vec::from_iter(self.findings().iter().map(|finding| self.position(finding)));
        let findings = self
            .findings()
            .iter()
            .zip(&positions)
            .map(|(it, (file, line))| sarif::Finding {
                rule: it.limit.as_str(),
                level: if it.fails {
                    Level::Error
                } else {
                    Level::Warning
                },
                message: it.message.clone(),
                file,
                line: *line,
                offset: None,
                subject: it.definition.map(|ty| ty.source_name().into_owned()),
                is_member: false,
                properties: without_nulls(json!({"rule": it.rule, "ruleLine": it.line})),
            });
        sarif::write(rules, findings, self.omissions(), out)
    }
}

fn explanation(limit: Limit) -> (&'static str, &'static str) {
    match limit {
        Limit::Types => (
            "A rule has types to judge.",
            "Correct its patterns, or remove the rule.",
        ),
        Limit::MaxSize => (
            "A type is no larger than its budget.",
            "`fieldmodel show --reorder` may find a smaller order.",
        ),
        Limit::MaxWaste => (
            "A type has no more padding than its budget.",
            "`fieldmodel show --reorder` may find an order with less.",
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
