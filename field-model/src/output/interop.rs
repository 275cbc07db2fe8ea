//! The report of an interop check, for people and for programs.

use std::borrow::Cow;
use std::io::Write;

use serde::Serialize;

use super::json::write_json;
use super::text::{SHOWN, write_list};
use crate::analysis::interop::{Interop, Mirror, Mismatch, Unpaired, Verdict};
use crate::graph::Kind;
use crate::text::counted;
use crate::{Printable, Result};

#[derive(Default, Serialize)]
struct Report<'a> {
    agree: usize,
    differ: usize,
    unknown: usize,
    warnings: Vec<&'a str>,
    pairs: Vec<Pair<'a>>,
    unpaired: Vec<Single<'a>>,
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
    verdict: &'static str,
    #[serde(flatten)]
    mismatch: Option<&'a Mismatch>,
    #[serde(skip_serializing_if = "Option::is_none")]
    reason: Option<&'a str>,
    #[serde(skip_serializing_if = "<[_]>::is_empty")]
    unmatched: &'a [String],
}

#[derive(Serialize)]
struct Single<'a> {
    managed: Cow<'a, str>,
    reason: &'a str,
}

impl<'a> Pair<'a> {
    fn new(pair: &'a Mirror<'a>) -> Self {
        let (verdict, mismatch, reason) = match &pair.verdict {
            Verdict::Agrees => ("agrees", None, None),
            Verdict::Differs(mismatch) => ("differs", Some(mismatch), None),
            Verdict::Unknown(reason) => ("unknown", None, Some(&**reason)),
        };
        let Mirror { managed, native, unmatched, .. } = pair;
        let (kind, managed_size, native_size) = (managed.kind(), managed.size(), native.size());
        Self {
            managed: managed.name(),
            native: native.name(),
            kind,
            managed_size,
            native_size,
            verdict,
            mismatch,
            reason,
            unmatched,
        }
    }
}

impl Interop<'_> {
    fn report(&self) -> Report<'_> {
        let pairs: Vec<_> = self.pairs().iter().map(Pair::new).collect();
        let [agree, differ, unknown] =
            ["agrees", "differs", "unknown"].map(|word| pairs.iter().filter(|pair| pair.verdict == word).count());
        let unpaired =
            self.unpaired().iter().map(|Unpaired { managed, reason, .. }| Single { managed: managed.name(), reason });
        Report { agree, differ, unknown, warnings: self.warnings().collect(), pairs, unpaired: unpaired.collect() }
    }

    /// Writes each mismatch with its fix, then what was not compared, then a summary line.
    pub fn write_text(&self, out: &mut dyn Write) -> Result<()> {
        let Report { agree, differ, unknown, pairs, unpaired, .. } = self.report();
        for (pair, mismatch) in pairs.iter().filter_map(|pair| Some((pair, pair.mismatch?))) {
            let size = |size: Option<u64>| size.map(|size| format!(" ({})", counted(size, "byte"))).unwrap_or_default();
            let (managed, native) = (Printable(&pair.managed), Printable(&pair.native));
            writeln!(
                out,
                "{managed}{} does not match the native {native}{}",
                size(pair.managed_size),
                size(pair.native_size)
            )?;
            writeln!(out, "  {}\n  fix: {}\n", Printable(&mismatch.message), Printable(&mismatch.fix))?;
        }
        let unmatched = pairs.iter().filter(|pair| !pair.unmatched.is_empty()).map(|pair| {
            let more = if pair.unmatched.len() > SHOWN { ", …" } else { "" };
            (&pair.managed, pair.unmatched[..pair.unmatched.len().min(SHOWN)].join(", ") + more)
        });
        write_list("not compared", pairs.iter().filter_map(|pair| Some((&pair.managed, pair.reason?))), out)?;
        write_list("enumerators without a native partner", unmatched, out)?;
        write_list("unpaired", unpaired.iter().map(|single| (&single.managed, single.reason)), out)?;
        let (pairs, unpaired) = (counted(pairs.len() as u64, "pair"), counted(unpaired.len() as u64, "type"));
        Ok(writeln!(
            out,
            "{pairs}: {agree} matching, {differ} mismatched, {unknown} not compared; {unpaired} unpaired"
        )?)
    }

    /// Writes one JSON object, which docs/interop.md describes.
    pub fn write_json(&self, out: &mut dyn Write) -> Result<()> {
        write_json(&self.report(), out)
    }
}
