//! The findings of `validate`, in each of their forms.

use std::fmt;
use std::io::Write;

use serde_json::{Map, Value as Json, json};

use super::json::{without_nulls, write_json_list};
use super::report::{Report, ReportFormat};
use super::sarif::{self, Level};
use super::verdict::{DiagnosticJson, failing, write_msbuild, write_omissions};
use crate::Result;
use crate::inspect::validate::{Finding, Rule, RuleClass, Validation};
use crate::output::redaction::Redaction;
use crate::text::{Printable, counted};
use crate::verdict::Diagnostic;

impl Report for Validation {
    /// A line for each finding, then the omissions, and a line that counts them.
    fn write_text(&self, out: &mut dyn Write) -> Result<()> {
        self.write(ReportFormat::Text, out)
    }

    /// A list with an object for each finding, and then for each omission.
    fn write_json(&self, out: &mut dyn Write) -> Result<()> {
        let mut objects: Vec<_> = self.findings().iter().map(finding_json).collect();
        for omission in failing(self.verdict().omissions()) {
            let mut object = without_nulls(json!(DiagnosticJson::new(omission)));
            object.insert("class".to_owned(), "omission".into());
            objects.push(object);
        }
        write_json_list(objects, out)
    }

    fn write(&self, format: ReportFormat<'_>, out: &mut dyn Write) -> Result<()> {
        match format {
            ReportFormat::Text | ReportFormat::FullText => {
                for finding in self.findings() {
                    writeln!(out, "{finding}")?;
                }
                write_omissions(self.verdict(), format.shown(), out)?;
                Ok(writeln!(out, "{}", summary(self))?)
            }
            ReportFormat::Json => self.write_json(out),
            ReportFormat::Sarif => write_sarif(self, out),
            ReportFormat::MsBuild => write_msbuild(self.verdict(), "", &summary(self), out),
            ReportFormat::Html(_) => Err(format.unsupported()),
        }
    }
}

/// `2 errors, 1 warning in 3 files; 1 omission`.
fn summary(validation: &Validation) -> String {
    let mut counts = Vec::new();
    for (class, noun) in [
        (RuleClass::Error, "error"),
        (RuleClass::Cls, "CLS finding"),
        (RuleClass::Warning, "warning"),
    ] {
        let count = validation
            .findings()
            .iter()
            .filter(|finding| finding.rule.class() == class)
            .count();
        if count > 0 {
            counts.push(counted(count as u64, noun));
        }
    }
    let counts = if counts.is_empty() {
        "no findings".to_owned()
    } else {
        counts.join(", ")
    };
    let mut summary = format!("{counts} in {}", counted(validation.checked as u64, "file"));
    if validation.has_deployment_file {
        let images = counted(validation.images() as u64, "image");
        summary += &format!(
            "; {images}, {} stepped over",
            counted(validation.bytes_stepped_over(), "byte")
        );
    }
    let omissions = validation.verdict().omissions();
    let not_allowed = failing(omissions).count();
    if not_allowed > 0 {
        summary += &format!("; {}", counted(not_allowed as u64, "omission"));
    }
    let allowed = validation.allowed().len() + omissions.len() - not_allowed;
    if allowed > 0 {
        summary += &format!("; {allowed} allowed");
    }
    summary
}

fn write_sarif(validation: &Validation, out: &mut dyn Write) -> Result<()> {
    let diagnostics: Vec<Diagnostic> = validation
        .findings()
        .iter()
        .map(Finding::diagnostic)
        .collect();
    let mut log = sarif::Log::new(
        validation.verdict(),
        Redaction::without_graphs(validation.keeps_private),
    );
    log.warnings.extend(validation.warnings());
    for rule in Rule::all() {
        let mut described = sarif::Rule::new(rule.id(), rule.summary(), help(rule));
        described.level = if rule.class() == RuleClass::Error {
            Level::Error
        } else {
            Level::Warning
        };
        described.properties = without_nulls(json!({"class": rule.class()}));
        log.rules.push(described);
    }
    for (finding, diagnostic) in validation.findings().iter().zip(&diagnostics) {
        let mut result = sarif::Finding::new(diagnostic);
        result.offset = finding.offset.filter(|_| !finding.is_unpacked);
        result.subject = finding.subject();
        result.is_member = finding.member.is_some();
        result.properties = finding_json(finding);
        result
            .properties
            .retain(|key, _| !["rule", "file", "message"].contains(&key.as_str()));
        log.findings.push(result);
    }
    log.write(out)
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
             do not check the CLS rules."
        }
        RuleClass::Warning => {
            "The file works, but probably not as it was meant to. Check the row that is named."
        }
    }
}

fn finding_json(finding: &Finding) -> Map<String, Json> {
    let targets = Some(&finding.targets).filter(|targets| !targets.is_empty());
    without_nulls(json!({
        "rule": finding.rule.id(),
        "class": finding.rule.class(),
        "file": finding.file.to_string_lossy(),
        "part": finding.part,
        "token": finding.token_text(),
        "offset": finding.offset,
        "type": finding.type_name,
        "member": finding.member,
        "targets": targets,
        "message": finding.message,
        "id": finding.id,
    }))
}

impl fmt::Display for Finding {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}", Printable(self.file.display()))?;
        if let Some(part) = &self.part {
            write!(f, "!{}", Printable(part))?;
        }
        write!(
            f,
            ": {}[{}]: {}",
            self.rule.class(),
            self.rule.id(),
            Printable(self.description())
        )
    }
}
