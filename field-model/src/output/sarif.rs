//! Findings of any check as a log in the Static Analysis Results Interchange Format, version 2.1.0.
//!
//! The log has all that GitHub's code scanning requires: a full description and help for each rule, and a region and a
//! fingerprint for each result.

use std::borrow::Cow;
use std::io::Write;
use std::path::Path;

use indexmap::IndexMap;
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, percent_encode};
use serde::Serialize;
use serde_json::{Map, Value as Json, json};
use sha2::{Digest, Sha256};

use super::json::{without_nulls, write_json};
use super::redaction::Redaction;
use super::verdict::{INCOMPLETE, code, in_full};
use crate::Result;
use crate::verdict::{Diagnostic, Verdict};

/// How much the breaking of a rule matters.
#[derive(Clone, Copy, Serialize)]
#[serde(rename_all = "lowercase")]
pub(super) enum Level {
    Error,
    Warning,
}

/// A rule that findings may name.
pub(super) struct Rule {
    /// The [`code`] of its findings.
    id: &'static str,
    pub(super) level: Level,
    /// What must hold, in one sentence of Markdown.
    summary: &'static str,
    /// Why it matters and what to do about a finding, in Markdown.
    help: &'static str,
    pub(super) properties: Map<String, Json>,
}

impl Rule {
    pub(super) fn new(id: &'static str, summary: &'static str, help: &'static str) -> Self {
        Self {
            id,
            level: Level::Error,
            summary,
            help,
            properties: Map::new(),
        }
    }

    fn of_omissions() -> Self {
        let help = "A check passes only on what it has looked at. Apply the fix in the message, or allow the id.";
        Self::new(INCOMPLETE, "All that was chosen is read and judged.", help)
    }
}

/// A finding or an omission, with what only SARIF says of it.
pub(super) struct Finding<'a> {
    diagnostic: &'a Diagnostic,
    /// The byte offset in a compiled file.
    pub(super) offset: Option<u64>,
    /// The type or member that it is about.
    pub(super) subject: Option<String>,
    pub(super) is_member: bool,
    pub(super) properties: Map<String, Json>,
}

impl<'a> Finding<'a> {
    pub(super) fn new(diagnostic: &'a Diagnostic) -> Self {
        Self {
            diagnostic,
            offset: None,
            subject: None,
            is_member: false,
            properties: Map::new(),
        }
    }

    /// One whose [`Diagnostic::subject`] is a type or a member.
    pub(super) fn with_subject(diagnostic: &'a Diagnostic) -> Self {
        Self {
            subject: Some(diagnostic.subject.clone()),
            ..Self::new(diagnostic)
        }
    }
}

/// One run of a check. The caller adds its rules and findings, and the log adds the omissions.
pub(super) struct Log<'a> {
    verdict: &'a Verdict,
    redaction: Redaction,
    /// What the id of each rule starts with.
    pub(super) prefix: &'static str,
    pub(super) rules: Vec<Rule>,
    pub(super) findings: Vec<Finding<'a>>,
    /// Remarks that do not fail the check.
    pub(super) warnings: Vec<&'a str>,
}

impl<'a> Log<'a> {
    pub(super) fn new(verdict: &'a Verdict, redaction: Redaction) -> Self {
        let warnings = verdict.warnings().iter().map(String::as_str).collect();
        Self {
            verdict,
            redaction,
            prefix: "",
            rules: Vec::new(),
            findings: Vec::new(),
            warnings,
        }
    }

    /// Writes all that is not allowed.
    pub(super) fn write(mut self, out: &mut dyn Write) -> Result<()> {
        self.rules.push(Rule::of_omissions());
        self.findings
            .extend(self.verdict.omissions().iter().map(Finding::new));
        let rules: IndexMap<&str, &Rule> = self.rules.iter().map(|rule| (rule.id, rule)).collect();

        let mut results = Vec::new();
        for finding in self
            .findings
            .iter()
            .filter(|finding| !finding.diagnostic.allowed)
        {
            let (file, rule) = (&finding.diagnostic.file, code(finding.diagnostic));
            let uri = match self.redaction.location(&file.to_string_lossy()) {
                Cow::Owned(shown) => uri(Path::new(&shown)),
                Cow::Borrowed(_) => uri(file),
            };
            let level = rules.get(rule).map_or(Level::Error, |rule| rule.level);
            results.push(result(
                finding,
                self.prefix,
                rules.get_index_of(rule),
                level,
                &uri,
                &self.redaction,
            ));
        }
        let descriptors: Vec<Json> = rules
            .values()
            .map(|rule| descriptor(rule, self.prefix))
            .collect();
        let notes: Vec<Json> = self
            .warnings
            .iter()
            .map(|text| json!({"level": "warning", "message": message(&self.redaction.text(text))}))
            .collect();
        let log = json!({
            "$schema": "https://json.schemastore.org/sarif-2.1.0.json",
            "version": "2.1.0",
            "runs": [{
                "tool": {"driver": {
                    "name": "fieldmodel",
                    "version": env!("CARGO_PKG_VERSION"),
                    "rules": descriptors,
                }},
                "invocations": [{"executionSuccessful": true, "toolExecutionNotifications": notes}],
                "results": results,
            }],
        });
        let mut json = Vec::new();
        write_json(&log, &mut json)?;
        Ok(out.write_all(&self.redaction.json(json))?)
    }
}

/// Tells a service that a result is the same one as in an earlier build. GitHub works out its own
/// `primaryLocationLineHash` from the source, and warns of one that differs.
fn fingerprint(id: &str) -> String {
    Sha256::digest(id)
        .iter()
        .take(8)
        .map(|byte| format!("{byte:02x}"))
        .collect()
}

fn descriptor(rule: &Rule, prefix: &str) -> Json {
    let formatted =
        |markdown: &str| json!({"text": markdown.replace('`', ""), "markdown": markdown});
    let whole = [rule.summary, rule.help].join(" ");
    json!({
        "id": format!("{prefix}{}", rule.id),
        "name": format!("{prefix}{}", rule.id),
        "shortDescription": formatted(rule.summary),
        "fullDescription": formatted(whole.trim_end()),
        "help": formatted(whole.trim_end()),
        "defaultConfiguration": {"level": rule.level},
        "properties": rule.properties,
    })
}

fn result(
    finding: &Finding<'_>,
    prefix: &str,
    rule_index: Option<usize>,
    level: Level,
    uri: &str,
    redaction: &Redaction,
) -> Json {
    let diagnostic = finding.diagnostic;
    let mut properties = finding.properties.clone();
    properties.insert("id".to_owned(), diagnostic.id.as_str().into());
    let text = if diagnostic.fix.is_some() {
        in_full(diagnostic)
    } else {
        diagnostic.message.clone()
    };
    // Code scanning shows no result without a line, so one in a compiled file gets the first.
    let line = diagnostic.line.unwrap_or(1);
    let region = without_nulls(json!({
        "startLine": line,
        "startColumn": 1,
        "endLine": line,
        "endColumn": 1,
        "byteOffset": finding.offset,
    }));
    let physical = json!({"artifactLocation": {"uri": uri}, "region": region});
    let kind = if finding.is_member { "member" } else { "type" };
    let logical = finding
        .subject
        .as_ref()
        .map(|name| [json!({"fullyQualifiedName": name, "kind": kind})]);
    json!({
        "ruleId": format!("{prefix}{}", code(diagnostic)),
        "ruleIndex": rule_index,
        "level": level,
        "message": message(&redaction.text(&text)),
        "locations": [without_nulls(json!({"physicalLocation": physical, "logicalLocations": logical}))],
        "partialFingerprints": {"fieldmodelId/v1": fingerprint(&diagnostic.id)},
        "properties": properties,
    })
}

/// In SARIF's plain text, `[a](b)` is a link and `{0}` a placeholder, so a name must not bring its own. Brackets and
/// backslashes are escaped only in a text that could hold a link: a reader would show the escapes anywhere else.
fn message(text: &str) -> Json {
    let (mut escaped, may_link) = (String::new(), text.contains("]("));
    for character in text.chars() {
        match character {
            '[' | ']' | '\\' if may_link => escaped.push('\\'),
            '{' | '}' => escaped.push(character),
            _ => {}
        }
        escaped.push(character);
    }
    json!({"text": escaped})
}

/// A relative path stays relative, so that a service can match it against its repository. The path of a source file
/// may be one of Windows on any system.
fn uri(path: &Path) -> String {
    const RELATIVE: &AsciiSet = &NON_ALPHANUMERIC
        .remove(b'-')
        .remove(b'.')
        .remove(b'_')
        .remove(b'~')
        .remove(b'/');
    const ABSOLUTE: &AsciiSet = &RELATIVE.remove(b':');
    let bytes = path.as_os_str().as_encoded_bytes();
    let bytes: Vec<u8> = bytes
        .iter()
        .map(|&byte| if byte == b'\\' { b'/' } else { byte })
        .collect();
    let bytes = bytes
        .strip_prefix(b"//?/")
        .or(bytes.strip_prefix(b"./"))
        .unwrap_or(&bytes);
    let (scheme, escaped) = match bytes {
        [b'/', b'/', ..] => ("file:", ABSOLUTE),
        [b'/', ..] => ("file://", ABSOLUTE),
        [drive, b':', b'/', ..] if drive.is_ascii_alphabetic() => ("file:///", ABSOLUTE),
        _ => ("", RELATIVE),
    };
    format!("{scheme}{}", percent_encode(bytes, escaped))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn path_becomes_a_uri_reference() {
        assert_eq!(
            uri(Path::new("bin/a b#é:.dll")),
            "bin/a%20b%23%C3%A9%3A.dll"
        );
        assert_eq!(uri(Path::new("/srv/a.dll")), "file:///srv/a.dll");
        assert_eq!(uri(Path::new(r"C:\src\a b.h")), "file:///C:/src/a%20b.h");
        assert_eq!(uri(Path::new(r".\src\a.h")), "src/a.h");
        assert_eq!(uri(Path::new(r"\\host\share\a.h")), "file://host/share/a.h");
    }

    #[test]
    fn name_cannot_become_a_link_or_a_placeholder() {
        assert_eq!(message(r"[x](y) {0} \")["text"], r"\[x\](y) {{0}} \\");
        assert_eq!(message(r"int[] in C:\a.dll")["text"], r"int[] in C:\a.dll");
    }
}
