//! An interop check as JSON, which also serves as a baseline.

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::io::Write;

use serde::Serialize;

use super::text::{Counts, other_libraries, reason, unpaired_enumerators};
use crate::Result;
use crate::analysis::interop::{self, Agreement, Interop, Mirror, Mismatch};
use crate::graph::Kind;
use crate::output::json::write_json;
use crate::output::verdict::DiagnosticJson;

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
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    other_libraries: BTreeMap<String, usize>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    unpaired_pointers: Vec<Cow<'a, str>>,
    unpaired_enumerators: usize,
    imports_left_out: usize,
    omissions: Vec<DiagnosticJson<'a>>,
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
    #[serde(skip_serializing_if = "Vec::is_empty")]
    mismatches: Vec<PlacedMismatch<'a>>,
}

#[derive(Serialize)]
struct PlacedMismatch<'a> {
    #[serde(flatten)]
    mismatch: &'a Mismatch,
    #[serde(skip_serializing_if = "Option::is_none")]
    file: Option<&'a str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    line: Option<u32>,
}

fn placed(mismatch: &Mismatch) -> PlacedMismatch<'_> {
    PlacedMismatch {
        mismatch,
        file: mismatch.file.as_deref(),
        line: mismatch.line,
    }
}

#[derive(Serialize)]
struct Single<'a> {
    managed: Cow<'a, str>,
    reason: &'a str,
}

fn judged<'a>(verdict: &'a Agreement, mismatches: &'a [Mismatch]) -> Judged<'a> {
    let (word, first) = match verdict {
        Agreement::Agrees => ("agrees", None),
        Agreement::Differs(first) => ("differs", Some(first)),
        Agreement::Unknown(_) => ("unknown", None),
        Agreement::Allowed => ("allowed", None),
    };
    Judged {
        verdict: word,
        first,
        reason: reason(verdict),
        mismatches: mismatches.iter().map(placed).collect(),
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
        result: judged(&pair.agreement, &pair.mismatches),
        unmatched: &pair.unmatched,
    }
}

fn import<'a>(import: &'a interop::Import<'a>) -> Import<'a> {
    Import {
        managed: import.managed.name(),
        library: import.managed.library(),
        entry_point: import.managed.entry_point(),
        native: import.native.as_ref().map(ToString::to_string),
        result: judged(&import.agreement, &import.mismatches),
    }
}

/// Writes one JSON object, which docs/interop.md describes.
pub(super) fn write(interop: &Interop<'_>, out: &mut dyn Write) -> Result<()> {
    let pointers = interop.unpaired_pointers().iter();
    let report = Report {
        counts: Counts::of(interop.pairs().iter().map(|pair| &pair.agreement)),
        warnings: interop.warnings().collect(),
        pairs: interop.pairs().iter().map(pair).collect(),
        unpaired: interop
            .unpaired()
            .iter()
            .map(|single| Single {
                managed: single.managed.name(),
                reason: &single.reason,
            })
            .collect(),
        imports: interop
            .functions
            .then(|| interop.imports().iter().map(import).collect()),
        import_counts: interop.functions.then(|| Counts::of_imports(interop)),
        other_libraries: other_libraries(interop),
        unpaired_pointers: Vec::from_iter(pointers.map(|pointer| pointer.name())),
        unpaired_enumerators: unpaired_enumerators(interop),
        imports_left_out: interop.imports_left_out(),
        omissions: DiagnosticJson::list(interop.verdict().omissions()),
        passes: interop.verdict().passes(),
    };
    write_json(&report, out)
}
