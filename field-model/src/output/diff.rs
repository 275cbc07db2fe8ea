//! A diff as text and as JSON.

use std::borrow::Cow;
use std::io::Write;

use serde::Serialize;

use super::json::write_json;
use super::text::{SHOWN, write_first};
use crate::analysis::diff::{
    Change, ChangeKind, Consequence, Diff, FolderDiff, LeftOut, NotCompared, Property, Radix,
    Reach, TypeDiff,
};
use crate::graph::{Binding, Definition, Kind, Member, MemberKind};
use crate::text::counted;
use crate::{Printable, Result};

#[derive(Clone, Copy)]
struct Style {
    radix: Radix,
    /// How many items of a list are written.
    shown: usize,
}

impl Diff<'_> {
    /// Writes each changed type with its changes, then the types that were removed, added and not compared, then a
    /// summary line.
    ///
    /// Long lists are cut short.
    pub fn write_text(&self, out: &mut dyn Write) -> Result<()> {
        self.write_styled(
            Style {
                radix: self.radix,
                shown: SHOWN,
            },
            out,
        )
    }

    /// As [`write_text`](Self::write_text), with every consequence and every type that was reached or not compared.
    pub fn write_full_text(&self, out: &mut dyn Write) -> Result<()> {
        self.write_styled(
            Style {
                radix: self.radix,
                shown: usize::MAX,
            },
            out,
        )
    }

    fn write_styled(&self, style: Style, out: &mut dyn Write) -> Result<()> {
        let (changed, whole): (Vec<_>, Vec<_>) = self
            .types()
            .iter()
            .partition(|ty| ty.old.and(ty.new).is_some());
        changed
            .into_iter()
            .try_for_each(|ty| write_type(ty, style, out))?;
        // A PDB gains and loses hundreds of types with one `#include`, so each gets one line.
        let removed = if self.new.binding() == Binding::Slot && self.old.binding() != Binding::Slot
        {
            "types dropped"
        } else {
            "types removed"
        };
        for (heading, was_there) in [(removed, true), ("types added", false)] {
            let mut listed = whole
                .iter()
                .filter(|ty| ty.old.is_some() == was_there)
                .peekable();
            if listed.peek().is_some() {
                writeln!(out, "{heading}")?;
                for (ty, change) in
                    listed.flat_map(|ty| ty.changes.iter().map(move |change| (ty, change)))
                {
                    let remark = change
                        .message
                        .split_once("; ")
                        .map(|(_, remark)| format!(" ({remark})"));
                    let (kind, name) = (ty.latest().kind(), Printable(&ty.name));
                    write_change(
                        change,
                        format_args!("{kind} {name}{}", remark.unwrap_or_default()),
                        style,
                        out,
                    )?;
                }
                writeln!(out)?;
            }
        }
        let unknown = self.not_compared().iter().map(|it| (&it.name, &it.reason));
        write_first("layout not compared", unknown, style.shown, out)?;
        Ok(writeln!(out, "{}", self.summary())?)
    }

    /// `2 breaking and 1 compatible change in 2 types; 40 types unchanged`.
    fn summary(&self) -> String {
        let count = |count: usize, noun| counted(count as u64, noun);
        let mut summary = match self.counts() {
            (0, 0) => "no changes".to_owned(),
            (breaking, compatible) => {
                let (compatible, types) = (
                    count(compatible, "compatible change"),
                    count(self.types().len(), "type"),
                );
                format!("{breaking} breaking and {compatible} in {types}")
            }
        };
        summary += &format!("; {} unchanged", count(self.unchanged(), "type"));
        if !self.not_compared().is_empty() {
            summary += &format!(
                "; {} not compared",
                count(self.not_compared().len(), "layout")
            );
        }
        let LeftOut {
            generated,
            filtered,
        } = self.left_out();
        if generated > 0 {
            summary += &format!("; {} left out", count(generated, "compiler-generated type"));
        }
        if filtered > 0 {
            summary += &format!("; {} from other sources left out", count(filtered, "type"));
        }
        summary
    }
}

fn write_type(ty: &TypeDiff<'_>, style: Style, out: &mut dyn Write) -> Result<()> {
    writeln!(out, "{} {}", ty.latest().kind(), Printable(&ty.name))?;
    for change in &ty.changes {
        write_change(
            change,
            format_args!("{}", Printable(&change.message)),
            style,
            out,
        )?;
    }
    for (position, reach) in ty.reaches.iter().take(style.shown).enumerate() {
        let label = if position == 0 { "reaches" } else { "" };
        writeln!(
            out,
            "  {label:<10}  {}{}",
            Printable(&reach.name),
            effect(reach, style.radix)
        )?;
    }
    match ty.reaches.len().saturating_sub(style.shown) {
        0 if !ty.reaches_more => {}
        0 => writeln!(out, "{:14}and perhaps more", "")?,
        more => writeln!(
            out,
            "{:14}and {}{more} more",
            "",
            if ty.reaches_more { "at least " } else { "" }
        )?,
    }
    Ok(writeln!(out)?)
}

fn write_change(
    change: &Change<'_>,
    words: std::fmt::Arguments<'_>,
    style: Style,
    out: &mut dyn Write,
) -> Result<()> {
    let class = if change.breaking {
        "breaking"
    } else {
        "compatible"
    };
    writeln!(out, "  {class:<10}  {words}")?;
    // The type's own size comes last, and matters most.
    let (members, whole): (Vec<Consequence<'_>>, Vec<_>) =
        change.consequences.iter().partition(|c| c.member.is_some());
    let shown = members
        .iter()
        .take(style.shown)
        .map(|it| it.in_words(style.radix));
    let more =
        (members.len() > style.shown).then(|| format!("and {} more", members.len() - style.shown));
    for line in shown
        .chain(more)
        .chain(whole.iter().map(|it| it.in_words(style.radix)))
    {
        writeln!(out, "{:16}{line}", "")?;
    }
    Ok(())
}

fn effect(reach: &Reach<'_>, radix: Radix) -> String {
    let sizes = reach
        .old
        .size()
        .zip(reach.new.size())
        .filter(|(old, new)| old != new);
    let moved =
        (reach.moved > 0).then(|| format!("{} moved", counted(reach.moved as u64, "member")));
    let effects: Vec<_> = sizes
        .map(|(old, new)| radix.sizes(old, new))
        .into_iter()
        .chain(moved)
        .collect();
    if effects.is_empty() {
        String::new()
    } else {
        format!(" ({})", effects.join(", "))
    }
}

#[derive(Serialize)]
struct Report<'a> {
    breaking: usize,
    compatible: usize,
    unchanged: usize,
    warnings: Vec<&'a str>,
    types: Vec<Type<'a>>,
    not_compared: &'a [NotCompared],
    missed: &'a [NotCompared],
    left_out: LeftOut,
    passes: bool,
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
        write_json(&self.report(), out)
    }

    fn report(&self) -> Report<'_> {
        let ((breaking, compatible), types) =
            (self.counts(), self.types().iter().map(ty).collect());
        let (unchanged, warnings, not_compared) = (
            self.unchanged(),
            self.warnings().collect(),
            self.not_compared(),
        );
        let (missed, left_out, passes) = (self.missed(), self.left_out(), self.passes());
        Report {
            breaking,
            compatible,
            unchanged,
            warnings,
            types,
            not_compared,
            missed,
            left_out,
            passes,
        }
    }
}

impl FolderDiff<'_> {
    /// Writes each file's report under its path, then the files that came and went, then a summary line. With `in_full`,
    /// no list is cut short.
    pub fn write_text(&self, in_full: bool, out: &mut dyn Write) -> Result<()> {
        for (path, diff) in self.files() {
            writeln!(out, "== {}", Printable(path.display()))?;
            if in_full {
                diff.write_full_text(out)
            } else {
                diff.write_text(out)
            }?;
            writeln!(out)?;
        }
        for (class, verb, paths) in [
            ("breaking", "removed", self.removed()),
            ("compatible", "added", self.added()),
        ] {
            paths.iter().try_for_each(|path| {
                writeln!(
                    out,
                    "{class:<10}  file {} {verb}",
                    Printable(path.display())
                )
            })?;
        }
        let (compared, breaking) = (
            counted(self.files().len() as u64, "file"),
            self.files().filter(|it| it.1.is_breaking()).count(),
        );
        let (removed, added) = (self.removed().len(), self.added().len());
        Ok(writeln!(
            out,
            "{compared} compared, {breaking} with breaking changes; {removed} removed, {added} added"
        )?)
    }

    /// Writes one JSON object, which docs/diff.md describes.
    pub fn write_json(&self, out: &mut dyn Write) -> Result<()> {
        #[derive(Serialize)]
        struct Folders<'a> {
            files: Vec<File<'a>>,
            removed: Vec<Cow<'a, str>>,
            added: Vec<Cow<'a, str>>,
            omissions: &'a [String],
            passes: bool,
        }
        #[derive(Serialize)]
        struct File<'a> {
            file: Cow<'a, str>,
            #[serde(flatten)]
            report: Report<'a>,
        }
        let files = self
            .files()
            .map(|(path, diff)| File {
                file: path.to_string_lossy(),
                report: diff.report(),
            })
            .collect();
        let [removed, added] = [self.removed(), self.added()]
            .map(|all| all.iter().map(|path| path.to_string_lossy()).collect());
        write_json(
            &Folders {
                files,
                removed,
                added,
                omissions: self.omissions(),
                passes: self.passes(),
            },
            out,
        )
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
        member: member.map(Member::label),
        member_kind: member.map(Member::kind),
        message: &change.message,
        consequences: change.consequences.iter().map(followed).collect(),
    }
}
