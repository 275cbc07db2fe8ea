//! The page of a check: its findings, and the layouts of the types that it chose.

use std::io::Write;

use serde_json::json;

use super::report::Report;
use super::source_links::SourceLinks;
use crate::Result;
use crate::analysis::check::Check;

impl Check<'_> {
    /// Writes one self-contained web page, with the members at fault marked in each layout.
    pub fn write_html(&self, links: &SourceLinks, out: &mut dyn Write) -> Result<()> {
        let report = Report::new(&Vec::from_iter(self.graphs), self.types().to_vec(), false);
        let findings = self.findings().iter().map(|it| {
            json!({
                "entry": it.definition.and_then(|ty| report.catalog.entry(ty)),
                "verdict": if it.is_judged { "fails" } else { "unknown" },
                "message": it.message,
                "rule": self.rule_of(it),
                "members": Vec::from_iter(it.members.iter().filter_map(|path| path.split(['.', '[']).next())),
            })
        });
        let omissions = self
            .omissions()
            .iter()
            .map(|why| json!({"verdict": "unknown", "message": why, "members": []}));
        let check = json!({
            "findings": Vec::from_iter(findings.chain(omissions)),
            "summary": self.summary(),
            "passes": self.passes(),
            "rules": self.rules_path.file_name().unwrap_or_default().to_string_lossy(),
        });
        report.write(include_str!("assets/check.js"), check, links, out)
    }
}
