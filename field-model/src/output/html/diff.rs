//! The page of a diff: each changed type, and each type that a change reaches, old beside new.

use std::io::Write;
use std::ptr;

use serde::Serialize;

use super::links::{Entries, Spellings};
use super::page::{self, Source};
use super::row::Exact;
use super::sheet::{Sheet, keyword};
use crate::Result;
use crate::analysis::diff::{ChangeKind, Diff, NotCompared, TypeDiff};
use crate::graph::{Definition, Member};
use crate::layout::Alignments;

/// How many of a change's consequences are put into words. The table beside them shows them all.
const CONSEQUENCES: usize = 8;

/// A type on the page. One with no `changed` is only reached by changes to others.
struct Subject<'d, 'g> {
    name: &'d str,
    sides: [Option<Definition<'g>>; 2],
    changed: Option<&'d TypeDiff<'g>>,
    /// The entries whose changes reach it.
    causes: Vec<u32>,
}

#[derive(Serialize)]
struct Index<'d> {
    sources: [Source<'d>; 2],
    warnings: Vec<&'d str>,
    unchanged: usize,
    not_compared: &'d [NotCompared],
    names: Vec<&'d str>,
    kinds: Vec<Option<&'static str>>,
    sizes: Vec<[Option<Exact>; 2]>,
    /// How many of its changes are breaking, and how many are compatible.
    counts: Vec<[usize; 2]>,
    /// The first change of each in words.
    headlines: Vec<Option<&'d str>>,
}

#[derive(Serialize)]
struct Chunk<'d, 'g> {
    spellings: Spellings,
    entries: Vec<Entry<'d, 'g>>,
}

#[derive(Serialize)]
struct Entry<'d, 'g> {
    sheets: [Option<Sheet<'g>>; 2],
    changes: Vec<Change<'d>>,
    reaches: Vec<u32>,
    reaches_more: bool,
    causes: &'d [u32],
}

#[derive(Serialize)]
struct Change<'d> {
    kind: ChangeKind,
    breaking: bool,
    message: &'d str,
    /// Its member's row in each sheet.
    rows: [Option<usize>; 2],
    consequences: Vec<String>,
    more: usize,
}

impl Diff<'_> {
    /// Writes one self-contained web page, with the old and the new layout of each type side by side.
    pub fn write_html(&self, out: &mut dyn Write) -> Result<()> {
        let mut subjects = subjects(self);
        let side = |side: usize| subjects.iter().zip(0..).filter_map(move |(of, at)| Some((of.sides[side]?, at)));
        let entries: [Entries; 2] = [0, 1].map(|at| side(at).map(|(ty, entry)| (ty.id(), entry)).collect());
        let alignments = [0, 1].map(|at| Alignments::new(side(at).map(|(ty, _)| ty)));
        let reached = |changed: Option<&TypeDiff<'_>>| -> Vec<u32> {
            let reaches = changed.iter().flat_map(|changed| &changed.reaches);
            reaches.filter_map(|reach| entries[1].get(&reach.new.id()).copied()).collect()
        };
        for cause in 0..subjects.len() {
            for entry in reached(subjects[cause].changed) {
                subjects[entry as usize].causes.push(cause as u32);
            }
        }
        let describe = |first: usize, count: usize| {
            let mut spellings = Spellings::default();
            let entries = subjects[first..][..count].iter().map(|subject| {
                let sheet =
                    |at: usize| Some(Sheet::new(subject.sides[at]?, &entries[at], &alignments[at], &mut spellings));
                let sheets = [0, 1].map(sheet);
                Entry {
                    changes: subject.changed.map_or(Vec::new(), |changed| changes(changed, &sheets)),
                    reaches: reached(subject.changed),
                    reaches_more: subject.changed.is_some_and(|changed| changed.reaches_more),
                    causes: &subject.causes,
                    sheets,
                }
            });
            Chunk { entries: entries.collect(), spellings }
        };
        page::write(include_str!("assets/diff.js"), &index(self, &subjects), subjects.len(), describe, out)
    }
}

fn subjects<'d, 'g>(diff: &'d Diff<'g>) -> Vec<Subject<'d, 'g>> {
    let subject = |name: &'d str, sides, changed| Subject { name, sides, changed, causes: Vec::new() };
    let mut subjects: Vec<_> = diff.types().iter().map(|ty| subject(&ty.name, [ty.old, ty.new], Some(ty))).collect();
    let mut seen: foldhash::HashSet<_> = diff.types().iter().filter_map(|ty| Some(ty.new?.id())).collect();
    let reaches = diff.types().iter().flat_map(|ty| &ty.reaches).filter(|reach| seen.insert(reach.new.id()));
    subjects.extend(reaches.map(|reach| subject(&reach.name, [Some(reach.old), Some(reach.new)], None)));
    subjects.sort_by_key(|subject| subject.name);
    subjects
}

fn index<'d>(diff: &'d Diff<'_>, subjects: &[Subject<'d, '_>]) -> Index<'d> {
    let changes = || subjects.iter().map(|subject| subject.changed.map_or(&[][..], |changed| &changed.changes));
    let count = |changes: &[crate::analysis::diff::Change<'_>], breaking| {
        changes.iter().filter(|it| it.breaking == breaking).count()
    };
    let size = |side: Option<Definition<'_>>| side.and_then(|ty| ty.size().or(ty.heap_size())).map(Exact);
    Index {
        sources: [diff.old, diff.new].map(Source::of),
        warnings: diff.warnings().collect(),
        unchanged: diff.unchanged(),
        not_compared: diff.not_compared(),
        names: subjects.iter().map(|subject| subject.name).collect(),
        kinds: subjects.iter().map(|subject| subject.sides[1].or(subject.sides[0]).map(keyword)).collect(),
        sizes: subjects.iter().map(|subject| subject.sides.map(size)).collect(),
        counts: changes().map(|changes| [count(changes, true), count(changes, false)]).collect(),
        headlines: changes().map(|changes| Some(&*changes.iter().min_by_key(|it| !it.breaking)?.message)).collect(),
    }
}

fn changes<'d>(changed: &'d TypeDiff<'_>, sheets: &[Option<Sheet<'_>>; 2]) -> Vec<Change<'d>> {
    let [old, new] = sheets.each_ref().map(|sheet| {
        let rows = sheet.iter().flat_map(|sheet| sheet.rows.iter().enumerate());
        let rows: foldhash::HashMap<_, _> =
            rows.filter_map(|(at, row)| Some((ptr::from_ref(row.member?.data), at))).collect();
        move |member: Option<Member<'_>>| rows.get(&ptr::from_ref(member?.data)).copied()
    });
    let change = |change: &'d crate::analysis::diff::Change<'_>| {
        // The type's own size matters most.
        let (whole, members): (Vec<&crate::analysis::diff::Consequence<'_>>, Vec<_>) =
            change.consequences.iter().partition(|it| it.member.is_none());
        Change {
            kind: change.kind,
            breaking: change.breaking,
            message: &change.message,
            rows: [old(change.old), new(change.new)],
            consequences: whole.iter().chain(members.iter().take(CONSEQUENCES)).map(ToString::to_string).collect(),
            more: members.len().saturating_sub(CONSEQUENCES),
        }
    };
    changed.changes.iter().map(change).collect()
}
