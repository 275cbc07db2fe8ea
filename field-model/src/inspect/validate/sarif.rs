//! Findings as a log in the Static Analysis Results Interchange Format, version 2.1.0.

use std::path::Path;

use indexmap::IndexSet;
use serde_json::{Value as Json, json};

use super::{Finding, Rule, RuleClass, Validation};
use crate::output::without_nulls;

pub(super) fn log(validation: &Validation) -> Json {
    let rules: IndexSet<_> = Rule::all().collect();
    let results: Vec<_> =
        validation.findings.iter().map(|found| result(found, rules.get_index_of(&found.rule))).collect();
    let notes: Vec<_> =
        validation.warnings().map(|text| json!({"level": "warning", "message": message(text)})).collect();
    json!({
        "$schema": "https://json.schemastore.org/sarif-2.1.0.json",
        "version": "2.1.0",
        "runs": [{
            "tool": {"driver": {
                "name": "fieldmodel",
                "version": env!("CARGO_PKG_VERSION"),
                "rules": rules.iter().copied().map(descriptor).collect::<Vec<_>>(),
            }},
            "invocations": [{"executionSuccessful": true, "toolExecutionNotifications": notes}],
            "results": results,
        }],
    })
}

fn level(rule: Rule) -> &'static str {
    if rule.class == RuleClass::Error { "error" } else { "warning" }
}

fn descriptor(rule: Rule) -> Json {
    json!({
        "id": rule.id,
        "shortDescription": {"text": rule.summary.replace('`', ""), "markdown": rule.summary},
        "defaultConfiguration": {"level": level(rule)},
        "properties": {"class": rule.class},
    })
}

fn result(finding: &Finding, rule_index: Option<usize>) -> Json {
    let offset = finding.offset.filter(|_| !finding.is_unpacked);
    let physical = without_nulls(json!({
        "artifactLocation": {"uri": uri(&finding.file)},
        "region": offset.map(|offset| json!({"byteOffset": offset})),
    }));
    let kind = if finding.member.is_some() { "member" } else { "type" };
    let logical = finding.subject().map(|name| [json!({"fullyQualifiedName": name, "kind": kind})]);
    let mut properties = finding.to_json();
    properties.retain(|key, _| !["rule", "file", "message"].contains(&key.as_str()));
    json!({
        "ruleId": finding.rule.id,
        "ruleIndex": rule_index,
        "level": level(finding.rule),
        "message": message(&finding.description()),
        "locations": [without_nulls(json!({"physicalLocation": physical, "logicalLocations": logical}))],
        "properties": properties,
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
    let bytes = path.as_os_str().as_encoded_bytes();
    let mut uri = match bytes {
        [b'/', ..] => "file://",
        _ if path.is_absolute() => "file:///",
        _ => "",
    }
    .to_owned();
    for &byte in bytes {
        match byte {
            b'\\' if cfg!(windows) => uri.push('/'),
            b':' if path.is_absolute() => uri.push(':'),
            _ if byte.is_ascii_alphanumeric() || b"-._~/".contains(&byte) => uri.push(byte.into()),
            _ => uri += &format!("%{byte:02X}"),
        }
    }
    uri
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn path_becomes_a_uri_reference() {
        assert_eq!(uri(Path::new("bin/a b#é:.dll")), "bin/a%20b%23%C3%A9%3A.dll");
        #[cfg(unix)]
        assert_eq!(uri(Path::new("/srv/a.dll")), "file:///srv/a.dll");
    }

    #[test]
    fn name_cannot_become_a_link_or_a_placeholder() {
        assert_eq!(message(r"[x](y) {0} \")["text"], r"\[x\](y) {{0}} \\");
    }
}
