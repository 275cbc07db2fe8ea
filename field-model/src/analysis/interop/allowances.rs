//! The findings that a project has accepted, singly in its mapping file or all at once by a baseline.

use std::borrow::Cow;
use std::collections::BTreeSet;
use std::io::Read;
use std::path::Path;

use foldhash::{HashMap, HashSet};
use serde::Deserialize;

use super::mapping::Mapping;
use super::report::{Mismatch, Problem};
use crate::text::counted;
use crate::{Error, Result};

/// The findings of an earlier check, which do not fail a later one. It is read from that check's JSON report.
#[derive(Clone, Debug, Default)]
pub struct Baseline {
    ids: HashSet<String>,
}

impl Baseline {
    /// Reads the report at `path`, in UTF-8 or UTF-16.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        Self::read(
            path,
            std::fs::File::open(path).map_err(|cause| Error::io(path, cause))?,
        )
    }

    /// Reads a whole report from `reader`. Messages call it `name`.
    pub fn read(name: impl AsRef<Path>, reader: impl Read) -> Result<Self> {
        #[derive(Deserialize)]
        struct Report {
            pairs: Vec<Subject>,
            #[serde(default)]
            imports: Vec<Subject>,
        }
        #[derive(Deserialize)]
        struct Subject {
            #[serde(default)]
            mismatches: Vec<Finding>,
        }
        #[derive(Deserialize)]
        struct Finding {
            id: String,
        }
        let report: Report = crate::input::read_baseline(name.as_ref(), reader, "interop")?;
        let findings = report
            .pairs
            .into_iter()
            .chain(report.imports)
            .flat_map(|subject| subject.mismatches);
        Ok(Self {
            ids: findings.map(|finding| finding.id).collect(),
        })
    }
}

/// `a.b+c`, then `b+c`, then `c`.
pub(super) fn endings(name: &str) -> impl Iterator<Item = &str> {
    std::iter::once(name).chain(
        name.match_indices(['.', '+'])
            .map(|(at, _)| &name[at + 1..]),
    )
}

/// Whether an id is about a whole signature, or about a parameter or a result.
fn is_about_a_signature(id: &str) -> bool {
    let Some((path, problem)) = id.rsplit_once('/') else {
        return false;
    };
    matches!(
        problem.parse(),
        Ok(Problem::Arguments | Problem::Variadic | Problem::Convention)
    ) || path
        .rsplit('.')
        .next()
        .is_some_and(|last| last == "result" || last.parse::<usize>().is_ok())
}

/// Marks the findings that are allowed, and remembers which lines allowed them.
pub(super) struct Allowances<'a> {
    mapping: &'a Mapping,
    baseline: &'a Baseline,
    /// For the text of each `allow` line, the ids that it has matched.
    matched: HashMap<&'a str, BTreeSet<String>>,
    /// The ids of the baseline that were found again.
    found_again: HashSet<&'a str>,
}

impl<'a> Allowances<'a> {
    pub(super) fn new(mapping: &'a Mapping, baseline: &'a Baseline) -> Self {
        let matched = mapping
            .allowed
            .iter()
            .map(|(_, id)| (&**id, BTreeSet::new()))
            .collect();
        Self {
            mapping,
            baseline,
            matched,
            found_again: HashSet::default(),
        }
    }

    pub(super) fn mark(&mut self, mismatch: &mut Mismatch) {
        if let Some(id) = self.baseline.ids.get(&mismatch.id) {
            self.found_again.insert(id);
            mismatch.allowed = true;
        }
        // A full id wins over the same text as the end of another.
        let mut lines = endings(&mismatch.id).take(if self.matched.is_empty() {
            0
        } else {
            usize::MAX
        });
        if let Some(line) = lines.find(|ending| self.matched.contains_key(ending)) {
            self.matched
                .get_mut(line)
                .into_iter()
                .for_each(|ids| _ = ids.insert(mismatch.id.clone()));
            mismatch.allowed = true;
        }
    }

    /// Fails for a line that allows several findings or none. `skipped` gives the names of the types and imports that
    /// this check did not judge, of whose findings it knows nothing. Returns a warning about the baseline, if it has one.
    pub(super) fn finish<'g>(
        self,
        skipped: impl Iterator<Item = Cow<'g, str>>,
        functions: bool,
    ) -> Result<Option<String>> {
        if self.matched.is_empty() && self.baseline.ids.is_empty() {
            return Ok(None);
        }
        let names: Vec<_> = skipped.collect();
        let skipped: HashSet<_> = names.iter().flat_map(|name| endings(name)).collect();
        let is_skipped = |id: &str| {
            !functions && is_about_a_signature(id)
                || id
                    .match_indices(['.', '/'])
                    .any(|(at, _)| skipped.contains(&id[..at]))
        };
        for (line, text) in &self.mapping.allowed {
            let mut ids = self.matched[&**text].iter();
            let cause = match (ids.next(), ids.next()) {
                (Some(first), Some(second)) => {
                    format!("`{text}` may be `{first}` or `{second}`; give the whole id")
                }
                (None, _) if !is_skipped(text) => {
                    format!("there is no finding `{text}`; if it was fixed, remove the line")
                }
                _ => continue,
            };
            return Err(self.mapping.error(*line, cause));
        }
        let gone = self
            .baseline
            .ids
            .iter()
            .filter(|id| !self.found_again.contains(&***id) && !is_skipped(id))
            .count();
        Ok((gone > 0).then(|| {
            format!(
                "the baseline allows {} that no longer occur; save it again",
                counted(gone as u64, "finding")
            )
        }))
    }
}
