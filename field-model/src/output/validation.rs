//! The findings of `validate`, as text, JSON and SARIF.

use std::fmt;
use std::io::Write;

use serde_json::{Map, Value as Json, json};

use super::json::{without_nulls, write_json_list};
use super::sarif::{self, Level};
use crate::Result;
use crate::inspect::validate::{Finding, Rule, RuleClass, Validation};
use crate::text::{Printable, counted};

impl Validation {
    /// Writes a line for each finding, and one that counts them and what was left out.
    pub fn write_text(&self, out: &mut dyn Write) -> Result<()> {
        self.findings()
            .iter()
            .try_for_each(|finding| writeln!(out, "{finding}"))?;
        let classes = [
            (RuleClass::Error, "error"),
            (RuleClass::Cls, "CLS finding"),
            (RuleClass::Warning, "warning"),
        ];
        let counts = classes.map(|(class, noun)| {
            (
                self.findings()
                    .iter()
                    .filter(|it| it.rule.class() == class)
                    .count(),
                noun,
            )
        });
        let counts: Vec<_> = counts
            .iter()
            .filter(|count| count.0 > 0)
            .map(|&(n, noun)| counted(n as u64, noun))
            .collect();
        let counts = if counts.is_empty() {
            "no findings".to_owned()
        } else {
            counts.join(", ")
        };
        let allowed = Some(self.allowed().len()).filter(|&count| count > 0);
        let allowed = allowed
            .map(|count| format!("; {count} allowed"))
            .unwrap_or_default();
        let left_out = self
            .left_out()
            .map(|what| format!("; {what} not checked"))
            .unwrap_or_default();
        Ok(writeln!(
            out,
            "{counts} in {}{allowed}{left_out}",
            counted(self.checked as u64, "file")
        )?)
    }

    /// Writes a JSON list with an object for each finding.
    pub fn write_json(&self, out: &mut dyn Write) -> Result<()> {
        write_json_list(self.findings().iter().map(Finding::to_json), out)
    }

    /// Writes a SARIF 2.1.0 log, as code scanning services read.
    pub fn write_sarif(&self, out: &mut dyn Write) -> Result<()> {
        let rules = Rule::all().map(|rule| sarif::Rule {
            id: rule.id(),
            level: level(rule),
            summary: rule.summary(),
            help: help(rule),
            properties: without_nulls(json!({"class": rule.class()})),
        });
        sarif::write(
            rules,
            self.findings().iter().map(Finding::to_sarif),
            self.warnings(),
            out,
        )
    }
}

fn level(rule: Rule) -> Level {
    if rule.class() == RuleClass::Error {
        Level::Error
    } else {
        Level::Warning
    }
}

fn help(rule: Rule) -> &'static str {
    match rule.class() {
        RuleClass::Error if rule.id().starts_with("nano-") => {
            "A device may refuse a deployment that breaks this rule. Rebuild it from packages whose versions belong \
             together, and deploy every image that it refers to."
        }
        RuleClass::Error => {
            "A file that breaks this rule is invalid, or has a type that the runtime does not load. Correct the \
             declaration that the finding names, or the tool that rewrote the file."
        }
        RuleClass::Cls => {
            "The file is valid, but other .NET languages may be unable to use the type. Change the declaration, or \
             leave out `--cls`."
        }
        RuleClass::Warning => {
            "The file works, but probably not as it was meant to. Check the row that is named."
        }
    }
}

impl Finding {
    fn token_text(&self) -> Option<String> {
        self.token.map(|token| format!("{token:#010x}"))
    }

    /// All that it says, but for the file and the rule.
    fn description(&self) -> String {
        let about: Vec<_> = self
            .token_text()
            .into_iter()
            .chain(self.subject())
            .collect();
        let about = if about.is_empty() {
            String::new()
        } else {
            about.join(" ") + ": "
        };
        let targets: Vec<_> = self.targets.iter().map(|target| target.as_str()).collect();
        let targets = if targets.is_empty() {
            String::new()
        } else {
            format!(" (on {})", targets.join(", "))
        };
        format!("{about}{}{targets}", self.message)
    }

    fn to_sarif(&self) -> sarif::Finding<'_> {
        let mut properties = self.to_json();
        properties.retain(|key, _| !["rule", "file", "message"].contains(&key.as_str()));
        sarif::Finding {
            rule: self.rule.id(),
            level: level(self.rule),
            message: self.description(),
            file: &self.file,
            line: None,
            offset: self.offset.filter(|_| !self.is_unpacked),
            subject: self.subject(),
            is_member: self.member.is_some(),
            properties,
        }
    }

    fn to_json(&self) -> Map<String, Json> {
        without_nulls(json!({
            "rule": self.rule.id(),
            "class": self.rule.class(),
            "file": self.file.to_string_lossy(),
            "part": self.part,
            "token": self.token_text(),
            "offset": self.offset,
            "type": self.type_name,
            "member": self.member,
            "targets": (!self.targets.is_empty()).then_some(&self.targets),
            "message": self.message,
        }))
    }
}

impl fmt::Display for Finding {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}", Printable(self.file.display()))?;
        self.part
            .iter()
            .try_for_each(|part| write!(f, "!{}", Printable(part)))?;
        write!(
            f,
            ": {}[{}]: {}",
            self.rule.class(),
            self.rule.id(),
            Printable(self.description())
        )
    }
}
