//! Findings of any check as a log in the Static Analysis Results Interchange Format, version 2.1.0.

use std::io::Write;
use std::path::Path;

use indexmap::IndexMap;
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, percent_encode};
use serde::Serialize;
use serde_json::{Map, Value as Json, json};

use super::json::{without_nulls, write_json};
use crate::Result;

/// Whether a finding fails the check.
#[derive(Clone, Copy, Serialize)]
#[serde(rename_all = "lowercase")]
pub(super) enum Level {
    Error,
    Warning,
}

/// A rule that findings may name.
pub(super) struct Rule<'a> {
    pub(super) id: &'a str,
    pub(super) level: Level,
    /// What must hold, in one sentence of Markdown.
    pub(super) summary: &'a str,
    /// What to do about a finding, in Markdown.
    pub(super) help: &'a str,
    pub(super) properties: Map<String, Json>,
}

/// One broken rule. Its texts are plain, and are escaped here.
pub(super) struct Finding<'a> {
    /// The id of a [`Rule`].
    pub(super) rule: &'a str,
    pub(super) level: Level,
    pub(super) message: String,
    /// The source file where that is known, and otherwise the compiled file.
    pub(super) file: &'a Path,
    /// The line of a source file, counted from 1.
    pub(super) line: Option<u32>,
    /// The byte offset in a compiled file.
    pub(super) offset: Option<u64>,
    /// The type or member that it is about, as `Type` or `Type::member`.
    pub(super) subject: Option<String>,
    pub(super) is_member: bool,
    pub(super) properties: Map<String, Json>,
}

/// Writes a log with one run. `warnings` say what could not be checked.
pub(super) fn write<'a>(
    rules: impl IntoIterator<Item = Rule<'a>>,
    findings: impl IntoIterator<Item = Finding<'a>>,
    warnings: impl IntoIterator<Item = impl AsRef<str>>,
    out: &mut dyn Write,
) -> Result<()> {
    let rules: IndexMap<_, _> = rules.into_iter().map(|rule| (rule.id, descriptor(&rule))).collect();
    let results = Vec::from_iter(findings.into_iter().map(|found| result(&found, rules.get_index_of(found.rule))));
    let notes =
        Vec::from_iter(warnings.into_iter().map(|text| json!({"level": "warning", "message": message(text.as_ref())})));
    let log = json!({
        "$schema": "https://json.schemastore.org/sarif-2.1.0.json",
        "version": "2.1.0",
        "runs": [{
            "tool": {"driver": {
                "name": "fieldmodel",
                "version": env!("CARGO_PKG_VERSION"),
                "rules": Vec::from_iter(rules.into_values()),
            }},
            "invocations": [{"executionSuccessful": true, "toolExecutionNotifications": notes}],
            "results": results,
        }],
    });
    write_json(&log, out)
}

fn descriptor(rule: &Rule<'_>) -> Map<String, Json> {
    let formatted = |markdown: &str| json!({"text": markdown.replace('`', ""), "markdown": markdown});
    without_nulls(json!({
        "id": rule.id,
        "shortDescription": formatted(rule.summary),
        "help": (!rule.help.is_empty()).then(|| formatted(rule.help)),
        "defaultConfiguration": {"level": rule.level},
        "properties": rule.properties,
    }))
}

fn result(finding: &Finding<'_>, rule_index: Option<usize>) -> Json {
    let region = without_nulls(json!({"startLine": finding.line, "byteOffset": finding.offset}));
    let physical = without_nulls(json!({
        "artifactLocation": {"uri": uri(finding.file)},
        "region": (!region.is_empty()).then_some(region),
    }));
    let kind = if finding.is_member { "member" } else { "type" };
    let logical = finding.subject.as_ref().map(|name| [json!({"fullyQualifiedName": name, "kind": kind})]);
    json!({
        "ruleId": finding.rule,
        "ruleIndex": rule_index,
        "level": finding.level,
        "message": message(&finding.message),
        "locations": [without_nulls(json!({"physicalLocation": physical, "logicalLocations": logical}))],
        "properties": finding.properties,
    })
}

/// In SARIF's plain text, brackets make links and braces make placeholders, so a name must not bring its own.
fn message(text: &str) -> Json {
    let mut escaped = String::new();
    for character in text.chars() {
        match character {
            '[' | ']' | '\\' => escaped.push('\\'),
            '{' | '}' => escaped.push(character),
            _ => {}
        }
        escaped.push(character);
    }
    json!({"text": escaped})
}

/// A relative path stays relative, so that a service can match it against its repository.
fn uri(path: &Path) -> String {
    const RELATIVE: &AsciiSet = &NON_ALPHANUMERIC.remove(b'-').remove(b'.').remove(b'_').remove(b'~').remove(b'/');
    const ABSOLUTE: &AsciiSet = &RELATIVE.remove(b':');
    let slash = |&byte: &u8| if cfg!(windows) && byte == b'\\' { b'/' } else { byte };
    let bytes: Vec<u8> = path.as_os_str().as_encoded_bytes().iter().map(slash).collect();
    let (scheme, escaped) = match bytes[..] {
        [b'/', ..] => ("file://", ABSOLUTE),
        _ if path.is_absolute() => ("file:///", ABSOLUTE),
        _ => ("", RELATIVE),
    };
    format!("{scheme}{}", percent_encode(&bytes, escaped))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn path_becomes_a_uri_reference() {
        assert_eq!(uri(Path::new("bin/a b#é:.dll")), "bin/a%20b%23%C3%A9%3A.dll");
        assert_eq!(uri(Path::new("/srv/a.dll")), "file:///srv/a.dll");
    }

    #[test]
    fn name_cannot_become_a_link_or_a_placeholder() {
        assert_eq!(message(r"[x](y) {0} \")["text"], r"\[x\](y) {{0}} \\");
    }
}
