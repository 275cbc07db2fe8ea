//! The page of an interop check: each C# type beside the native one that it mirrors.

use std::borrow::Cow;
use std::io::Write;

use serde::Serialize;

use super::catalog::Catalog;
use super::omissions::{self, Omission};
use super::page::{self, Source};
use super::pool::{Chunk, Pool};
use super::row::Role;
use super::sheet::{Sheet, keyword};
use crate::Result;
use crate::analysis::interop::{self, Agreement, Interop, Mirror, Problem};
use crate::graph::Member;
use crate::output::source_links::SourceLinks;

#[derive(Serialize)]
struct Index<'i> {
    sources: Vec<Source<'i>>,
    warnings: Vec<&'i str>,
    omissions: Vec<Omission<'i>>,
    passes: bool,
    names: Vec<Cow<'i, str>>,
    natives: Vec<Cow<'i, str>>,
    aliases: Vec<(Cow<'i, str>, usize, &'static str)>,
    kinds: Vec<&'static str>,
    verdicts: Vec<&'static str>,
    /// The first mismatch of each, or why it was not compared.
    headlines: Vec<Option<&'i str>>,
    unpaired: Vec<(Cow<'i, str>, &'i str)>,
    imports: Vec<Import<'i>>,
}

#[derive(Serialize)]
struct Import<'i> {
    name: Cow<'i, str>,
    native: Option<String>,
    verdict: &'static str,
    mismatches: &'i [interop::Mismatch],
    reason: Option<&'i str>,
}

#[derive(Serialize)]
struct PairDetails<'i, 'g> {
    sheets: [Sheet<'g>; 2],
    mismatches: Vec<Mismatch<'i>>,
    reason: Option<&'i str>,
    unmatched: &'i [String],
}

#[derive(Serialize)]
struct Mismatch<'i> {
    #[serde(flatten)]
    words: &'i interop::Mismatch,
    /// The row of each sheet that holds the field at fault.
    rows: [Option<usize>; 2],
}

/// Writes one self-contained web page, with the two layouts of each pair side by side and their differences marked.
pub(in crate::output) fn write(
    report: &Interop<'_>,
    links: &SourceLinks,
    out: &mut dyn Write,
) -> Result<()> {
    let pairs = report.pairs();
    let sides = pairs
        .iter()
        .zip(0..)
        .flat_map(|(pair, at)| [(pair.managed, at), (pair.native, at)]);
    let first = pairs
        .first()
        .map(|pair| pair.managed)
        .or(report.unpaired().first().map(|single| single.managed));
    let mut catalog = Catalog::new(first.map(|managed| managed.graph()), &Vec::from_iter(sides));
    catalog.add_held(page::after_entries(pairs.len()));
    let describe = |first: usize, count: usize| {
        let mut pool = Pool::new(&catalog);
        Chunk {
            entries: pairs[first..][..count]
                .iter()
                .map(|pair| entry(pair, &mut pool))
                .collect(),
            pool,
        }
    };
    let imports = report.imports().iter().map(|it| {
        let (native, verdict) = (
            it.native.as_ref().map(ToString::to_string),
            word(&it.agreement),
        );
        Import {
            name: it.managed.name(),
            native,
            verdict,
            mismatches: &it.mismatches,
            reason: reason(&it.agreement),
        }
    });
    let index = Index {
        sources: catalog.graphs().map(Source::of).collect(),
        warnings: report.warnings().collect(),
        omissions: omissions::list(report.verdict()),
        passes: report.verdict().passes(),
        names: pairs.iter().map(|pair| pair.managed.name()).collect(),
        natives: pairs.iter().map(|pair| pair.native.source_name()).collect(),
        aliases: pairs
            .iter()
            .enumerate()
            .map(|(at, pair)| (pair.native.source_name(), at, "mirrors"))
            .collect(),
        kinds: pairs.iter().map(|pair| keyword(pair.managed)).collect(),
        verdicts: pairs.iter().map(|pair| word(&pair.agreement)).collect(),
        headlines: pairs.iter().map(headline).collect(),
        unpaired: report
            .unpaired()
            .iter()
            .map(|single| (single.managed.name(), &*single.reason))
            .collect(),
        imports: imports.collect(),
    };
    let script = concat!(
        include_str!("assets/compare.js"),
        include_str!("assets/interop.js")
    );
    page::write(script, &catalog, &index, links, pairs.len(), describe, out)
}

fn word(verdict: &Agreement) -> &'static str {
    match verdict {
        Agreement::Agrees => "agrees",
        Agreement::Differs(_) => "differs",
        Agreement::Unknown(_) => "unknown",
        Agreement::Allowed => "allowed",
    }
}

fn reason(verdict: &Agreement) -> Option<&str> {
    if let Agreement::Unknown(reason) = verdict {
        Some(reason)
    } else {
        None
    }
}

fn headline<'i>(pair: &'i Mirror<'_>) -> Option<&'i str> {
    let worst = pair
        .mismatches
        .iter()
        .min_by_key(|mismatch| mismatch.allowed);
    reason(&pair.agreement).or(worst.map(|mismatch| &*mismatch.message))
}

fn entry<'i, 'g>(pair: &'i Mirror<'g>, pool: &mut Pool<'_, 'g>) -> PairDetails<'i, 'g> {
    let sheets = [pair.managed, pair.native].map(|side| Sheet::new(side, pool));
    let rows = sheets.each_ref().map(|sheet| {
        let by_name = sheet
            .rows
            .iter()
            .enumerate()
            .filter_map(|(at, row)| Some((at, row.member?)));
        let mut rows = foldhash::HashMap::default();
        for (at, member) in by_name.rev() {
            rows.extend(
                inherited(member)
                    .map(|field| (field.name(), at))
                    .chain([(member.name(), at)]),
            );
        }
        rows
    });
    let mismatch = |words: &'i interop::Mismatch| {
        let row = |side: usize, path: &Option<String>| match path {
            Some(path) => rows[side]
                .get(&**path)
                .or_else(|| rows[side].get(path.split(['.', '[']).next()?))
                .copied(),
            // Where only the sizes differ, the padding at the end is the difference.
            None => sheets[side]
                .rows
                .iter()
                .position(|row| words.problem == Problem::Size && row.role == Role::Tail),
        };
        let rows = match &words.removed {
            Some(_) => [row(0, &words.removed), None],
            None => [row(0, &words.field), row(1, &words.native_field)],
        };
        Mismatch { words, rows }
    };
    let mismatches = pair.mismatches.iter().map(mismatch).collect();
    PairDetails {
        sheets,
        mismatches,
        reason: reason(&pair.agreement),
        unmatched: &pair.unmatched,
    }
}

/// The fields that a base brings along. A path names them as if the derived type had declared them.
fn inherited(member: Member<'_>) -> impl Iterator<Item = Member<'_>> {
    let mut open = vec![member];
    let all = std::iter::from_fn(move || {
        let next = open.pop()?;
        let base = next.ty().definition().filter(|_| next.kind().is_base());
        open.extend(
            base.into_iter()
                .flat_map(|base| base.members().take(crate::limits::INTEROP_GLANCE)),
        );
        Some(next)
    });
    all.take(crate::limits::INTEROP_FIELDS)
}
