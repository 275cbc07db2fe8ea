//! A diff for programs.

use std::borrow::Cow;
use std::io::Write;

use serde::Serialize;

use super::{Change, ChangeKind, Consequence, Diff, NotCompared, Property, Reach, TypeDiff};
use crate::Result;
use crate::graph::{Definition, Kind, Member, MemberKind};
use crate::output::write_json;

#[derive(Serialize)]
struct Report<'a> {
    breaking: usize,
    compatible: usize,
    unchanged: usize,
    warnings: &'a [String],
    types: Vec<Type<'a>>,
    not_compared: &'a [NotCompared],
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
    #[serde(skip_serializing_if = "Option::is_none")]
    member: Option<Cow<'a, str>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    member_kind: Option<MemberKind>,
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

impl Diff<'_> {
    /// Writes one JSON object, which docs/diff.md describes.
    pub fn write_json(&self, out: &mut dyn Write) -> Result<()> {
        let ((breaking, compatible), types) = (self.counts(), self.types.iter().map(ty).collect());
        let (unchanged, warnings, not_compared) = (self.unchanged, &self.warnings[..], &self.not_compared[..]);
        write_json(&Report { breaking, compatible, unchanged, warnings, types, not_compared }, out)
    }
}

fn sizes(old: Option<Definition<'_>>, new: Option<Definition<'_>>) -> Sizes {
    Sizes { old_size: old.and_then(Definition::size), new_size: new.and_then(Definition::size) }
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
    }
}

fn finding<'a>(change: &'a Change<'a>) -> Finding<'a> {
    let followed = |consequence: &Consequence<'a>| {
        let Consequence { property, old, new, .. } = *consequence;
        Followed { member: consequence.subject(), property, old, new }
    };
    let member = change.new.or(change.old);
    Finding {
        change: change.kind,
        breaking: change.breaking,
        member: member.map(Member::label),
        member_kind: member.map(Member::kind),
        message: &change.message,
        consequences: change.consequences.iter().map(followed).collect(),
    }
}
