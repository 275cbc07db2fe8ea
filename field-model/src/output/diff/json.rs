//! A diff as JSON, which docs/diff.md describes.

use std::borrow::Cow;

use serde::Serialize;

use crate::analysis::diff::{
    Change, ChangeKind, Consequence, Diff, ExportCounts, FolderDiff, LeftOut, NotCompared,
    Property, Reach, SymbolDiff, SymbolKind, TypeDiff,
};
use crate::graph::{Definition, ExportedSymbol, Kind, Member, MemberKind};
use crate::output::verdict::VerdictJson;

/// All that is said of two files, but for the verdict.
#[derive(Serialize)]
pub(super) struct Changes<'a> {
    breaking: usize,
    compatible: usize,
    unchanged: usize,
    warnings: Vec<&'a str>,
    types: Vec<Type<'a>>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    symbols: Vec<Symbol<'a>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    exports: Option<ExportCounts>,
    not_compared: &'a [NotCompared],
    missed: &'a [NotCompared],
    left_out: LeftOut,
}

#[derive(Serialize)]
struct Type<'a> {
    name: &'a str,
    kind: Kind,
    breaking: bool,
    #[serde(flatten)]
    sizes: Sizes,
    changes: Vec<Finding<'a>>,
    reaches: Vec<Reached<'a>>,
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    reaches_more: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    export: Option<String>,
}

#[derive(Serialize)]
struct Symbol<'a> {
    name: &'a str,
    kind: SymbolKind,
    #[serde(skip_serializing_if = "Option::is_none")]
    symbol: Option<Cow<'a, str>>,
    breaking: bool,
    changes: Vec<Finding<'a>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    export: Option<String>,
}

#[derive(Serialize)]
struct Sizes {
    #[serde(skip_serializing_if = "Option::is_none")]
    old_size: Option<u64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    new_size: Option<u64>,
}

#[derive(Serialize)]
struct Finding<'a> {
    change: ChangeKind,
    breaking: bool,
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    allowed: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    member: Option<Cow<'a, str>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    member_kind: Option<MemberKind>,
    #[serde(skip_serializing_if = "Option::is_none")]
    part: Option<&'a str>,
    message: &'a str,
    consequences: Vec<Followed<'a>>,
}

#[derive(Serialize)]
struct Followed<'a> {
    #[serde(skip_serializing_if = "Option::is_none")]
    member: Option<Cow<'a, str>>,
    property: Property,
    old: Option<i128>,
    new: Option<i128>,
}

#[derive(Serialize)]
struct Reached<'a> {
    name: &'a str,
    #[serde(flatten)]
    sizes: Sizes,
    moved: usize,
}

impl<'a> Changes<'a> {
    pub(super) fn new(diff: &'a Diff<'a>) -> Self {
        Self {
            breaking: diff.counts.breaking,
            compatible: diff.counts.compatible,
            unchanged: diff.unchanged(),
            warnings: diff.warnings().collect(),
            types: diff.types().iter().map(ty).collect(),
            symbols: diff.symbols().iter().map(symbol).collect(),
            exports: diff.exports(),
            not_compared: diff.not_compared(),
            missed: diff.missed(),
            left_out: diff.left_out(),
        }
    }
}

#[derive(Serialize)]
pub(super) struct Folders<'a> {
    files: Vec<FilePair<'a>>,
    removed: Vec<Cow<'a, str>>,
    added: Vec<Cow<'a, str>>,
    #[serde(flatten)]
    verdict: VerdictJson<'a>,
}

#[derive(Serialize)]
struct FilePair<'a> {
    file: Cow<'a, str>,
    #[serde(flatten)]
    changes: Changes<'a>,
    passes: bool,
}

impl<'a> Folders<'a> {
    pub(super) fn new(folders: &'a FolderDiff<'a>) -> Self {
        let mut files = Vec::new();
        for (path, diff) in folders.files() {
            files.push(FilePair {
                file: path.to_string_lossy(),
                changes: Changes::new(diff),
                passes: diff.verdict().passes(),
            });
        }
        Self {
            files,
            removed: folders
                .removed()
                .iter()
                .map(|path| path.to_string_lossy())
                .collect(),
            added: folders
                .added()
                .iter()
                .map(|path| path.to_string_lossy())
                .collect(),
            verdict: VerdictJson::new(folders.verdict()),
        }
    }
}

fn sizes(old: Option<Definition<'_>>, new: Option<Definition<'_>>) -> Sizes {
    Sizes {
        old_size: old.and_then(Definition::size),
        new_size: new.and_then(Definition::size),
    }
}

fn ty<'a>(ty: &'a TypeDiff<'a>) -> Type<'a> {
    let reached = |reach: &'a Reach<'a>| Reached {
        name: &reach.name,
        sizes: sizes(Some(reach.old), Some(reach.new)),
        moved: reach.moved,
    };
    Type {
        name: &ty.name,
        kind: ty.latest().kind(),
        breaking: ty.is_breaking(),
        sizes: sizes(ty.old, ty.new),
        changes: ty.changes.iter().map(finding).collect(),
        reaches: ty.reaches.iter().map(reached).collect(),
        reaches_more: ty.reaches_more,
        export: ty.export.as_ref().map(ToString::to_string),
    }
}

fn symbol<'a>(symbol: &'a SymbolDiff<'a>) -> Symbol<'a> {
    Symbol {
        name: &symbol.name,
        kind: symbol.kind,
        symbol: symbol.symbol.map(ExportedSymbol::name),
        breaking: symbol.is_breaking(),
        changes: symbol.changes.iter().map(finding).collect(),
        export: symbol.export.as_ref().map(ToString::to_string),
    }
}

fn finding<'a>(change: &'a Change<'a>) -> Finding<'a> {
    let followed = |consequence: &Consequence<'a>| {
        let Consequence {
            property, old, new, ..
        } = *consequence;
        Followed {
            member: consequence.subject(),
            property,
            old,
            new,
        }
    };
    let member = change.new.or(change.old);
    Finding {
        change: change.kind,
        breaking: change.breaking,
        allowed: change.allowed,
        member: member.map(Member::label),
        member_kind: member.map(Member::kind),
        part: change.part.as_deref(),
        message: &change.message,
        consequences: change.consequences.iter().map(followed).collect(),
    }
}
