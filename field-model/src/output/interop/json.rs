//! An interop check as JSON, which also serves as a baseline.

use std::borrow::Cow;
use std::io::Write;

use serde::Serialize;

use super::text::{Counts, reason};
use crate::Result;
use crate::analysis::interop::{self, Interop, Mirror, Mismatch, Verdict};
use crate::graph::Kind;
use crate::output::json::write_json;

#[derive(Serialize)]
struct Report<'a> {
    #[serde(flatten)]
    counts: Counts,
    warnings: Vec<&'a str>,
    pairs: Vec<Pair<'a>>,
    unpaired: Vec<Single<'a>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    imports: Option<Vec<Import<'a>>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    import_counts: Option<Counts>,
    imports_left_out: usize,
    omissions: Vec<String>,
    passes: bool,
}

#[derive(Serialize)]
struct Pair<'a> {
    managed: Cow<'a, str>,
    native: Cow<'a, str>,
    kind: Kind,
    #[serde(skip_serializing_if = "Option::is_none")]
    managed_size: Option<u64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    native_size: Option<u64>,
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    unconverted: bool,
    #[serde(flatten)]
    result: Judged<'a>,
    #[serde(skip_serializing_if = "<[_]>::is_empty")]
    unmatched: &'a [String],
}

#[derive(Serialize)]
struct Import<'a> {
    managed: Cow<'a, str>,
    library: Option<Cow<'a, str>>,
    entry_point: Cow<'a, str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    native: Option<String>,
    #[serde(flatten)]
    result: Judged<'a>,
}

#[derive(Serialize)]
struct Judged<'a> {
    verdict: &'static str,
    #[serde(flatten)]
    first: Option<&'a Mismatch>,
    #[serde(skip_serializing_if = "Option::is_none")]
    reason: Option<&'a str>,
    #[serde(skip_serializing_if = "<[_]>::is_empty")]
    mismatches: &'a [Mismatch],
}

#[derive(Serialize)]
struct Single<'a> {
    managed: Cow<'a, str>,
    reason: &'a str,
}

fn judged<'a>(verdict: &'a Verdict, mismatches: &'a [Mismatch]) -> Judged<'a> {
    let (word, first) = match verdict {
        Verdict::Agrees => ("agrees", None),
        Verdict::Differs(first) => ("differs", Some(first)),
        Verdict::Unknown(_) => ("unknown", None),
        Verdict::Allowed => ("allowed", None),
    };
    Judged {
        verdict: word,
        first,
        reason: reason(verdict),
        mismatches,
    }
}

fn pair<'a>(pair: &'a Mirror<'a>) -> Pair<'a> {
    Pair {
        managed: pair.managed.name(),
        native: pair.native.name(),
        kind: pair.managed.kind(),
        managed_size: pair.managed.size(),
        native_size: pair.native.size(),
        unconverted: pair.unconverted,
        result: judged(&pair.verdict, &pair.mismatches),
        unmatched: &pair.unmatched,
    }
}

fn import<'a>(import: &'a interop::Import<'a>) -> Import<'a> {
    Import {
        managed: import.managed.name(),
        library: import.managed.library(),
        entry_point: import.managed.entry_point(),
        native: import.native.as_ref().map(ToString::to_string),
        result: judged(&import.verdict, &import.mismatches),
    }
}

impl Interop<'_> {
    /// Writes one JSON object, which docs/interop.md describes.
    pub fn write_json(&self, out: &mut dyn Write) -> Result<()> {
        let report = Report {
            counts: Counts::of(self.pairs().iter().map(|pair| &pair.verdict)),
            warnings: self.warnings().collect(),
            pairs: self.pairs().iter().map(pair).collect(),
            unpaired: self
                .unpaired()
                .iter()
                .map(|it| Single {
                    managed: it.managed.name(),
                    reason: &it.reason,
                })
                .collect(),
            imports: self
                .functions
                .then(|| self.imports().iter().map(import).collect()),
            import_counts: self
                .functions
                .then(|| Counts::of(self.imports().iter().map(|it| &it.verdict))),
            imports_left_out: self.imports_left_out(),
            omissions: self.omissions(),
            passes: self.passes(),
        };
        write_json(&report, out)
    }
}
