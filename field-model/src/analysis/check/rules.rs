//! The rules file.

use std::path::{Path, PathBuf};

use serde::Deserialize;
use toml::Spanned;

use super::report::Limit;
use crate::analysis::sources::SourceFilter;
use crate::input::Input;
use crate::{Error, ErrorKind, Result, limits, text_file};

/// The budgets of a project, as its `fieldmodel.toml` states them. docs/check.md describes the file.
#[derive(Clone, Debug)]
pub struct Rules {
    pub(super) path: PathBuf,
    baseline: Option<PathBuf>,
    /// Each with the line that it starts on.
    pub(super) rules: Vec<(u32, Rule)>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Document {
    baseline: Option<PathBuf>,
    #[serde(default)]
    rule: Vec<Spanned<Rule>>,
}

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields, rename_all = "kebab-case")]
pub(super) struct Rule {
    pub(super) name: Option<String>,
    pub(super) types: Texts,
    #[serde(default)]
    pub(super) exclude: Texts,
    #[serde(default)]
    source: Texts,
    #[serde(default)]
    own: bool,
    pub(super) max_size: Option<u64>,
    pub(super) max_waste: Option<u64>,
    pub(super) max_growth: Option<u64>,
    pub(super) apart: Option<Vec<String>>,
    pub(super) together: Option<Vec<String>>,
    cache_line: Option<u64>,
    alignment: Option<u64>,
}

/// One text, or a list of them.
#[derive(Clone, Debug, Deserialize)]
#[serde(untagged, expecting = "expected a string or a list of strings")]
pub(super) enum Texts {
    One(String),
    Several(Vec<String>),
}

impl Default for Texts {
    fn default() -> Self {
        Self::Several(Vec::new())
    }
}

impl std::ops::Deref for Texts {
    type Target = [String];

    fn deref(&self) -> &[String] {
        match self {
            Self::One(text) => std::slice::from_ref(text),
            Self::Several(texts) => texts,
        }
    }
}

impl Rules {
    /// Reads a rules file.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        Self::parse(path, &text_file::decode(Input::open(path)?.bytes()))
    }

    /// Reads the text of a rules file. Messages call it `path`, and its baseline is looked for beside that.
    pub fn parse(path: impl AsRef<Path>, text: &str) -> Result<Self> {
        let path = path.as_ref();
        let starts = Vec::from_iter(memchr::memchr_iter(b'\n', text.as_bytes()));
        let line_at = |offset: usize| 1 + starts.partition_point(|&start| start < offset) as u32;
        let refuse = |line: u32, why: &str| {
            Error::in_file(
                ErrorKind::InvalidRequest,
                path,
                format!("line {line}: {why}"),
            )
        };
        if let Some((line, why)) = text_file::merge_conflict(text) {
            return Err(refuse(line as u32, &why));
        }
        let document: Document = toml::from_str(text).map_err(|error| {
            refuse(
                line_at(error.span().map_or(0, |span| span.start)),
                error.message().trim_end(),
            )
        })?;
        if document.rule.is_empty() {
            return Err(Error::in_file(
                ErrorKind::InvalidRequest,
                path,
                "it has no `[[rule]]`, so nothing would be checked",
            ));
        }
        let mut rules = Vec::new();
        for spanned in document.rule {
            let (line, rule) = (line_at(spanned.span().start), spanned.into_inner());
            if let Some(why) = rule.fault() {
                return Err(refuse(line, &why));
            }
            rules.push((line, rule));
        }
        let baseline = document
            .baseline
            .map(|baseline| path.parent().unwrap_or(Path::new("")).join(baseline));
        Ok(Self {
            path: path.to_owned(),
            baseline,
            rules,
        })
    }

    /// The file that it names for `max-growth` to compare with.
    pub fn baseline(&self) -> Option<&Path> {
        self.baseline.as_deref()
    }
}

impl Rule {
    pub(super) fn sources(&self) -> SourceFilter {
        self.source
            .iter()
            .fold(SourceFilter::new().own(self.own), SourceFilter::source)
    }

    /// The limits that it sets.
    pub(super) fn limits(&self) -> Vec<Limit> {
        let all = [
            (Limit::MaxSize, self.max_size.is_some()),
            (Limit::MaxWaste, self.max_waste.is_some()),
            (Limit::MaxGrowth, self.max_growth.is_some()),
            (Limit::Apart, self.apart.is_some()),
            (Limit::Together, self.together.is_some()),
        ];
        all.into_iter()
            .filter(|(_, is_set)| *is_set)
            .map(|(limit, _)| limit)
            .collect()
    }

    pub(super) fn cache_line(&self) -> u64 {
        self.cache_line.unwrap_or(64)
    }

    /// An object may start at any multiple of this.
    pub(super) fn alignment(&self) -> u64 {
        self.alignment.unwrap_or(self.cache_line())
    }

    /// Why the rule could not do what it is meant to.
    fn fault(&self) -> Option<String> {
        let has_members = self.apart.is_some() || self.together.is_some();
        let is_usable = |bytes: u64| bytes.is_power_of_two() && bytes <= limits::LARGEST_ALIGNMENT;
        Some(if self.types.is_empty() {
            "`types` is empty; write \"*\" for all types".into()
        } else if self.limits().is_empty() {
            "the rule sets no limit; add `max-size`, `max-waste`, `max-growth`, `apart` or `together`".into()
        } else if self.apart.as_ref().is_some_and(|members| members.len() < 2) {
            "`apart` needs two members or more".into()
        } else if self.together.as_ref().is_some_and(Vec::is_empty) {
            "`together` needs a member".into()
        } else if !has_members && self.cache_line.or(self.alignment).is_some() {
            "`cache-line` and `alignment` apply only to `apart` and `together`".into()
        } else if !is_usable(self.cache_line()) || !is_usable(self.alignment()) {
            format!(
                "`cache-line` and `alignment` must be powers of two, up to {}",
                limits::LARGEST_ALIGNMENT
            )
        } else {
            return None;
        })
    }
}
