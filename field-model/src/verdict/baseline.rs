//! A saved JSON report, read for the ids that it holds.

use std::io::Read;
use std::path::Path;

use serde::Deserialize;

use crate::input::Input;
use crate::{Error, ErrorKind, Result, text_file};

/// The findings and omissions of an earlier check, which do not fail a later one.
#[derive(Clone, Debug, Default)]
pub struct Baseline {
    pub(super) entries: Vec<Accepted>,
}

/// One finding or omission of a saved report.
#[derive(Clone, Debug)]
pub(super) struct Accepted {
    pub(super) id: String,
    pub(super) message: String,
}

/// Any object of any check's report. Each has only some of these keys.
#[derive(Default, Deserialize)]
#[serde(default)]
struct Saved {
    id: Option<String>,
    message: Option<String>,
    findings: Option<Vec<Saved>>,
    omissions: Option<Vec<SavedOmission>>,
    // An interop report has its findings under the pair or the import that they are about.
    pairs: Option<Vec<Saved>>,
    imports: Option<Vec<Saved>>,
    mismatches: Option<Vec<Saved>>,
    // The first release's `validate` wrote no id, but all that one is made of.
    rule: Option<String>,
    file: Option<String>,
    part: Option<String>,
    #[serde(rename = "type")]
    type_name: Option<String>,
    member: Option<String>,
}

#[derive(Deserialize)]
#[serde(untagged)]
enum SavedOmission {
    WithId(Box<Saved>),
    /// The first release wrote a sentence, which allowed nothing.
    Sentence(#[allow(dead_code)] String),
}

impl Baseline {
    /// Reads the report that a check wrote as JSON.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        Self::from_input(&Input::open(path.as_ref())?)
    }

    /// Reads a whole report from `reader`. Messages call it `name`.
    pub fn read(name: impl AsRef<Path>, reader: impl Read) -> Result<Self> {
        Self::from_input(&Input::read(name.as_ref(), reader)?)
    }

    pub(crate) fn from_input(input: &Input) -> Result<Self> {
        let refuse = |cause: String| Error::in_file(ErrorKind::InvalidRequest, input.path(), cause);
        let text = text_file::decode(input.bytes());
        if let Some((line, cause)) = text_file::merge_conflict(&text) {
            return Err(refuse(format!("line {line}: {cause}")));
        }
        // A shell that converts a file with a byte order mark adds a second one.
        Self::parse(text.trim_start_matches('\u{feff}')).map_err(|cause| {
            refuse(format!(
                "a baseline is a report of an earlier check in JSON, and this is not: {cause}"
            ))
        })
    }

    fn parse(text: &str) -> Result<Self, String> {
        let mut baseline = Self::default();
        if text.trim_start().starts_with('[') {
            let list: Vec<Saved> = serde_json::from_str(text).map_err(|error| error.to_string())?;
            if !list.is_empty()
                && list
                    .iter()
                    .all(|item| item.rule.is_none() && item.findings.is_none())
            {
                return Err("it lists no findings".to_owned());
            }
            for mut item in list {
                item.id = item.id.take().or_else(|| item.id_of_validation());
                baseline.collect(item);
            }
            return Ok(baseline);
        }
        let report: Saved = serde_json::from_str(text).map_err(|error| error.to_string())?;
        let has_ids = match &report.findings {
            Some(findings) => findings.iter().all(|finding| finding.id.is_some()),
            None => report.pairs.is_some(),
        };
        if !has_ids {
            return Err("it has no findings with ids; save it again".to_owned());
        }
        baseline.collect(report);
        Ok(baseline)
    }

    /// Adds `saved` and all that it holds. The parser has limited its depth.
    fn collect(&mut self, saved: Saved) {
        // A pair of an interop report repeats the keys of its first mismatch.
        if let (Some(id), None) = (saved.id, &saved.mismatches) {
            let message = saved.message.unwrap_or_default();
            self.entries.push(Accepted { id, message });
        }
        for list in [saved.findings, saved.pairs, saved.imports, saved.mismatches] {
            for item in list.unwrap_or_default() {
                self.collect(item);
            }
        }
        for omission in saved.omissions.unwrap_or_default() {
            if let SavedOmission::WithId(omission) = omission {
                self.collect(*omission);
            }
        }
    }

    /// Adds the entries of `other`. One that both have still allows one finding.
    pub(super) fn append(&mut self, other: Self) {
        let known: foldhash::HashSet<String> =
            self.entries.iter().map(|entry| entry.id.clone()).collect();
        let more = other
            .entries
            .into_iter()
            .filter(|entry| !known.contains(&entry.id));
        self.entries.extend(more);
    }
}

impl Saved {
    fn id_of_validation(&self) -> Option<String> {
        let subject = subject_in_file(
            self.file.as_deref()?,
            self.part.as_deref(),
            self.type_name.as_deref(),
            self.member.as_deref(),
        );
        Some(format!("{subject}/{}", self.rule.as_deref()?))
    }
}

/// `App.nupkg!App.dll:Net.Packet.Name`, with the parts that are known. The folder is left out, as each build may have
/// another, and the path may be one of any system.
pub(crate) fn subject_in_file(
    path: &str,
    part: Option<&str>,
    type_name: Option<&str>,
    member: Option<&str>,
) -> String {
    let mut subject = path.rsplit(['/', '\\']).next().unwrap_or(path).to_owned();
    for (separator, name) in [('!', part), (':', type_name), ('.', member)] {
        if let Some(name) = name.filter(|name| !name.is_empty()) {
            subject.push(separator);
            subject.push_str(name);
        }
    }
    subject
}
