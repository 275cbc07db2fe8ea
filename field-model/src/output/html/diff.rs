//! The page of a diff: each changed type, and each type that a change reaches, old beside new.

use std::borrow::Cow;
use std::io::Write;

use foldhash::HashMap;
use serde::Serialize;

use super::catalog::Catalog;
use super::omissions::{self, Omission};
use super::page::{self, Source};
use super::pool::{Chunk, Pool};
use super::row::Exact;
use super::sheet::{Sheet, keyword};
use crate::Result;
use crate::analysis::diff::{self, ChangeKind, Diff, NotCompared, TypeDiff};
use crate::graph::{Definition, Member};
use crate::output::source_links::SourceLinks;
use crate::text::counted;

/// A type on the page. One with no `changed` is only reached by changes to others.
struct Subject<'d, 'g> {
    name: &'d str,
    sides: [Option<Definition<'g>>; 2],
    changed: Option<&'d TypeDiff<'g>>,
    /// The entries whose changes reach it.
    causes: Vec<u32>,
    /// How those changes break it, if they do.
    harm: Option<String>,
}

#[derive(Serialize)]
struct Index<'d> {
    sources: [Source<'d>; 2],
    warnings: Vec<&'d str>,
    omissions: Vec<Omission<'d>>,
    passes: bool,
    /// How many of the breaking changes are allowed.
    allowed: usize,
    unchanged: usize,
    not_compared: &'d [NotCompared],
    symbols: Vec<SymbolChange<'d>>,
    names: Vec<&'d str>,
    aliases: Vec<(Cow<'d, str>, usize, &'static str)>,
    kinds: Vec<Option<&'static str>>,
    sizes: Vec<[Option<Exact>; 2]>,
    verdicts: Vec<&'static str>,
    /// How many of its own changes are breaking, and how many are compatible.
    counts: Vec<[usize; 2]>,
    /// The worst change of each in words.
    headlines: Vec<Option<&'d str>>,
}

/// A change to an export, a typedef or the library's name.
#[derive(Serialize)]
struct SymbolChange<'d> {
    name: String,
    breaking: bool,
    allowed: bool,
    message: &'d str,
}

#[derive(Serialize)]
struct ChangeDetails<'d, 'g> {
    sheets: [Option<Sheet<'g>>; 2],
    changes: Vec<Change<'d>>,
    harm: Option<&'d str>,
    export: Option<String>,
    reaches: Vec<u32>,
    reaches_more: bool,
    causes: &'d [u32],
}

#[derive(Serialize)]
struct Change<'d> {
    kind: ChangeKind,
    breaking: bool,
    allowed: bool,
    message: &'d str,
    /// Its member's row in each sheet.
    rows: [Option<usize>; 2],
    consequences: Vec<String>,
}

/// Writes one self-contained web page, with the old and the new layout of each type side by side.
pub(in crate::output) fn write(
    diff: &Diff<'_>,
    links: &SourceLinks,
    out: &mut dyn Write,
) -> Result<()> {
    let mut subjects = subjects(diff);
    let sides = subjects
        .iter()
        .zip(0..)
        .flat_map(|(of, at)| of.sides.into_iter().flatten().map(move |ty| (ty, at)));
    let mut catalog = Catalog::new([diff.old, diff.new], &Vec::from_iter(sides));
    catalog.add_held(page::after_entries(subjects.len()));
    let reached = |changed: Option<&TypeDiff<'_>>| -> Vec<u32> {
        changed
            .iter()
            .flat_map(|changed| &changed.reaches)
            .filter_map(|reach| catalog.entry(reach.new))
            .collect()
    };
    for cause in 0..subjects.len() {
        for entry in reached(subjects[cause].changed) {
            subjects[entry as usize].causes.push(cause as u32);
        }
    }
    let describe = |first: usize, count: usize| {
        let mut pool = Pool::new(&catalog);
        let entries = subjects[first..][..count].iter().map(|subject| {
            let sheets = subject.sides.map(|side| Some(Sheet::new(side?, &mut pool)));
            ChangeDetails {
                changes: changes(diff, subject.changes(), &sheets),
                harm: subject.harm.as_deref(),
                export: subject
                    .changed
                    .and_then(|changed| Some(changed.export?.to_string())),
                reaches: reached(subject.changed),
                reaches_more: subject.changed.is_some_and(|changed| changed.reaches_more),
                causes: &subject.causes,
                sheets,
            }
        });
        Chunk {
            entries: entries.collect(),
            pool,
        }
    };
    let script = concat!(
        include_str!("assets/compare.js"),
        include_str!("assets/diff.js")
    );
    page::write(
        script,
        &catalog,
        &index(diff, &subjects),
        links,
        subjects.len(),
        describe,
        out,
    )
}

fn changes<'d, 'g>(
    diff: &Diff<'_>,
    changes: &'d [diff::Change<'g>],
    sheets: &[Option<Sheet<'g>>; 2],
) -> Vec<Change<'d>> {
    let positions = sheets
        .each_ref()
        .map(|sheet| sheet.as_ref().map(Sheet::positions).unwrap_or_default());
    let row = |side: usize, member: Option<Member<'g>>| positions[side].get(&member?).copied();
    let change = |change: &'d diff::Change<'g>| {
        // The type's own size matters most.
        let (whole, members): (Vec<&diff::Consequence<'_>>, Vec<_>) = change
            .consequences
            .iter()
            .partition(|it| it.member.is_none());
        Change {
            kind: change.kind,
            breaking: change.breaking,
            allowed: change.allowed,
            message: &change.message,
            rows: [row(0, change.old), row(1, change.new)],
            consequences: whole
                .iter()
                .chain(&members)
                .map(|it| it.in_words(diff.radix))
                .collect(),
        }
    };
    changes.iter().map(change).collect()
}

fn size(definition: Definition<'_>) -> Option<u64> {
    definition.size().or(definition.heap_size())
}

fn subjects<'d, 'g>(diff: &'d Diff<'g>) -> Vec<Subject<'d, 'g>> {
    let subject = |name: &'d str, sides, changed| Subject {
        name,
        sides,
        changed,
        causes: Vec::new(),
        harm: None,
    };
    let mut subjects: Vec<_> = diff
        .types()
        .iter()
        .map(|ty| subject(&ty.name, [ty.old, ty.new], Some(ty)))
        .collect();
    let mut known: HashMap<_, _> = diff
        .types()
        .iter()
        .enumerate()
        .filter_map(|(at, ty)| Some((ty.new?, at)))
        .collect();
    for (cause, reach) in diff
        .types()
        .iter()
        .filter(|ty| !ty.reaches.is_empty())
        .flat_map(|ty| {
            let is_breaking = ty.is_breaking();
            ty.reaches.iter().map(move |reach| (is_breaking, reach))
        })
    {
        let at = *known.entry(reach.new).or_insert_with(|| {
            subjects.push(subject(
                &reach.name,
                [Some(reach.old), Some(reach.new)],
                None,
            ));
            subjects.len() - 1
        });
        let resized = size(reach.old)
            .zip(size(reach.new))
            .filter(|(old, new)| old != new);
        let effects = [
            resized.map(|(old, new)| {
                format!(
                    "size {} -> {}",
                    diff.radix.number(old),
                    diff.radix.number(new)
                )
            }),
            (reach.moved > 0).then(|| format!("{} moved", counted(reach.moved as u64, "member"))),
        ];
        let effects: Vec<_> = effects.into_iter().flatten().collect();
        if cause && !effects.is_empty() {
            subjects[at].harm = Some(format!(
                "it holds a type that changed: {}",
                effects.join(", ")
            ));
        }
    }
    subjects.sort_by_key(|subject| subject.name);
    subjects
}

impl<'d, 'g> Subject<'d, 'g> {
    fn changes(&self) -> &'d [diff::Change<'g>] {
        self.changed.map_or(&[], |changed| &changed.changes)
    }

    fn count(&self, breaking: bool) -> usize {
        self.changes()
            .iter()
            .filter(|change| change.breaking == breaking)
            .count()
    }

    fn verdict(&self) -> &'static str {
        match self.changed {
            _ if self.harm.is_some() || self.count(true) > 0 => "breaking",
            Some(_) => "compatible",
            None => "reached",
        }
    }

    fn headline(&self) -> Option<&str> {
        let first = |breaking| {
            self.changes()
                .iter()
                .find(|it| it.breaking == breaking)
                .map(|it| &*it.message)
        };
        first(true).or(self.harm.as_deref()).or(first(false))
    }

    /// Its old name, if it had one and has another now.
    fn former_name(&self) -> Option<Cow<'g, str>> {
        let [old, new] = [self.sides[0]?, self.sides[1]?];
        Some(old.source_name()).filter(|name| !old.is_unnamed() && *name != new.source_name())
    }
}

fn symbol_changes<'d>(diff: &'d Diff<'_>) -> Vec<SymbolChange<'d>> {
    let mut changes = Vec::new();
    for symbol in diff.symbols() {
        for change in &symbol.changes {
            changes.push(SymbolChange {
                name: format!("{} {}", symbol.kind, symbol.name),
                breaking: change.breaking,
                allowed: change.allowed,
                message: &change.message,
            });
        }
    }
    changes
}

fn index<'d>(diff: &'d Diff<'_>, subjects: &'d [Subject<'d, '_>]) -> Index<'d> {
    Index {
        sources: [diff.old, diff.new].map(Source::of),
        warnings: diff.warnings().collect(),
        omissions: omissions::list(diff.verdict()),
        passes: diff.verdict().passes(),
        allowed: diff
            .verdict()
            .findings()
            .iter()
            .filter(|finding| finding.allowed)
            .count(),
        unchanged: diff.unchanged(),
        not_compared: diff.not_compared(),
        symbols: symbol_changes(diff),
        names: subjects.iter().map(|subject| subject.name).collect(),
        aliases: subjects
            .iter()
            .enumerate()
            .filter_map(|(at, subject)| Some((subject.former_name()?, at, "was")))
            .collect(),
        kinds: subjects
            .iter()
            .map(|subject| subject.sides[1].or(subject.sides[0]).map(keyword))
            .collect(),
        sizes: subjects
            .iter()
            .map(|subject| subject.sides.map(|side| side.and_then(size).map(Exact)))
            .collect(),
        verdicts: subjects.iter().map(Subject::verdict).collect(),
        counts: subjects
            .iter()
            .map(|subject| [true, false].map(|breaking| subject.count(breaking)))
            .collect(),
        headlines: subjects.iter().map(Subject::headline).collect(),
    }
}
