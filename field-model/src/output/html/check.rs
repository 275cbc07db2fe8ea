//! The page of a check: its findings, and the layouts of the types that it chose.

use std::io::Write;

use foldhash::HashMap;
use serde_json::json;

use super::report::Report;
use crate::Result;
use crate::analysis::check::Check;
use crate::output::source_links::SourceLinks;

/// Writes one self-contained web page, with the members at fault marked in each layout. `rules` cites the rule of each
/// finding.
pub(in crate::output) fn write(
    check: &Check<'_>,
    rules: Vec<String>,
    summary: &str,
    links: &SourceLinks,
    out: &mut dyn Write,
) -> Result<()> {
    let report = Report::new(check.graphs(), check.types().to_vec(), false);
    let mut findings = Vec::new();
    for ((finding, broken), rule) in check.findings().zip(rules) {
        let members: Vec<_> = broken
            .members
            .iter()
            .filter_map(|path| path.split(['.', '[']).next())
            .collect();
        findings.push(json!({
            "entry": broken.definition.and_then(|ty| report.catalog.entry(ty)),
            "verdict": if finding.allowed { "allowed" } else { "fails" },
            "message": finding.message,
            "fix": finding.fix,
            "rule": rule,
            "members": members,
        }));
    }
    let types: HashMap<&str, _> = check
        .not_judged
        .iter()
        .map(|(ty, id)| (id.as_str(), *ty))
        .collect();
    for omission in check.verdict().omissions() {
        if let Some(&ty) = types.get(omission.id.as_str()) {
            findings.push(json!({
                "entry": report.catalog.entry(ty),
                "verdict": "unknown",
                "message": omission.message,
                "members": [],
            }));
        }
    }
    let data = json!({
        "findings": findings,
        "omissions": super::omissions::list(check.verdict()),
        "summary": summary,
        "passes": check.verdict().passes(),
        "rules": check.rules_path.file_name().unwrap_or_default().to_string_lossy(),
    });
    report.write(include_str!("assets/check.js"), data, links, out)
}
