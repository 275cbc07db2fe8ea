//! Findings of any check as a log in the Static Analysis Results Interchange Format, version 2.1.0.
//!
//! The log has all that GitHub's code scanning requires: a full description and help for each rule, and a region and a
//! fingerprint for each result.

use std::io::Write;
use std::path::Path;

use foldhash::HashMap;
use indexmap::IndexMap;
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, percent_encode};
use serde::Serialize;
use serde_json::{Map, Value as Json, json};
use sha2::{Digest, Sha256};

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
    /// Why it matters and what to do about a finding, in Markdown.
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
    /// The type or member that it is about, as `Type` or `Type::member`. The fingerprint is made of it and the rule.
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
    let rules: IndexMap<_, _> = rules
        .into_iter()
        .map(|rule| (rule.id, descriptor(&rule)))
        .collect();
    let (mut fingerprints, folder) = (
        Fingerprints::default(),
        std::env::current_dir().unwrap_or_default(),
    );
    let results = Vec::from_iter(findings.into_iter().map(|found| {
        let uri = uri(found.file.strip_prefix(&folder).unwrap_or(found.file));
        result(
            &found,
            rules.get_index_of(found.rule),
            &uri,
            &fingerprints.next(&found, &uri),
        )
    }));
    let notes = Vec::from_iter(
        warnings
            .into_iter()
            .map(|text| json!({"level": "warning", "message": message(text.as_ref())})),
    );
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

/// Tells a service that a result is the same one as in an earlier build. So a fingerprint holds no line, token, offset
/// or message, all of which change with unrelated edits. Results that are alike in all else are numbered.
#[derive(Default)]
struct Fingerprints(HashMap<(u64, String), u32>);

impl Fingerprints {
    fn next(&mut self, finding: &Finding<'_>, uri: &str) -> String {
        let digest = Sha256::digest(
            [finding.rule, finding.subject.as_deref().unwrap_or_default()].join("\0"),
        );
        let hash = digest
            .iter()
            .take(8)
            .fold(0, |hash, &byte| hash << 8 | u64::from(byte));
        let count = self.0.entry((hash, uri.to_owned())).or_default();
        *count += 1;
        format!("{hash:016x}:{count}")
    }
}

fn descriptor(rule: &Rule<'_>) -> Json {
    let formatted =
        |markdown: &str| json!({"text": markdown.replace('`', ""), "markdown": markdown});
    let whole = [rule.summary, rule.help].join(" ");
    json!({
        "id": rule.id,
        "name": rule.id,
        "shortDescription": formatted(rule.summary),
        "fullDescription": formatted(whole.trim_end()),
        "help": formatted(whole.trim_end()),
        "defaultConfiguration": {"level": rule.level},
        "properties": rule.properties,
    })
}

fn result(finding: &Finding<'_>, rule_index: Option<usize>, uri: &str, fingerprint: &str) -> Json {
    // Code scanning shows no result without a line, so one in a compiled file gets the first.
    let line = finding.line.unwrap_or(1).max(1);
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
        "ruleId": finding.rule,
        "ruleIndex": rule_index,
        "level": finding.level,
        "message": message(&finding.message),
        "locations": [without_nulls(json!({"physicalLocation": physical, "logicalLocations": logical}))],
        "partialFingerprints": {"primaryLocationLineHash": fingerprint},
        "properties": finding.properties,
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
