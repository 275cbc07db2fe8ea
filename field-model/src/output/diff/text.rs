//! A diff as text.

use std::io::Write;

use crate::analysis::diff::{
    Change, Consequence, Diff, FolderDiff, LeftOut, Radix, Reach, TypeDiff,
};
use crate::graph::Binding;
use crate::output::text::write_first;
use crate::output::verdict::{tally, write_omissions};
use crate::text::counted;
use crate::{Printable, Result};

#[derive(Clone, Copy)]
struct Style {
    radix: Radix,
    /// How many items of a list are written.
    shown: usize,
}

pub(super) fn write_folders(
    folders: &FolderDiff<'_>,
    shown: usize,
    out: &mut dyn Write,
) -> Result<()> {
    for (path, diff) in folders.files() {
        writeln!(out, "== {}", Printable(path.display()))?;
        write_types(diff, shown, out)?;
        writeln!(out, "{}\n", summary(diff))?;
    }
    // The findings about whole files are the last.
    let findings = folders.verdict().findings();
    for (path, finding) in folders
        .removed()
        .iter()
        .zip(&findings[findings.len() - folders.removed().len()..])
    {
        let class = if finding.allowed {
            "allowed"
        } else {
            "breaking"
        };
        writeln!(
            out,
            "{class:<10}  file {} removed",
            Printable(path.display())
        )?;
    }
    for path in folders.added() {
        writeln!(out, "compatible  file {} added", Printable(path.display()))?;
    }
    write_omissions(folders.verdict(), shown, out)?;
    Ok(writeln!(out, "{}", folder_summary(folders))?)
}

pub(super) fn folder_summary(folders: &FolderDiff<'_>) -> String {
    let compared = counted(folders.files().len() as u64, "file");
    let breaking = folders
        .files()
        .filter(|(_, diff)| diff.is_breaking())
        .count();
    let (removed, added, tally) = (
        folders.removed().len(),
        folders.added().len(),
        tally(folders.verdict()),
    );
    format!(
        "{compared} compared, {breaking} with breaking changes; {removed} removed, {added} added{tally}"
    )
}

/// Writes the types that changed, came or went, and those whose layouts were not compared and are no omissions.
pub(super) fn write_types(diff: &Diff<'_>, shown: usize, out: &mut dyn Write) -> Result<()> {
    let style = Style {
        radix: diff.radix,
        shown,
    };
    let (mut removed, mut added) = (Vec::new(), Vec::new());
    for ty in diff.types() {
        match (ty.old, ty.new) {
            (Some(_), Some(_)) => write_type(ty, style, out)?,
            (Some(_), None) => removed.push(ty),
            (None, _) => added.push(ty),
        }
    }
    let is_image_of_old =
        diff.new.binding() == Binding::Slot && diff.old.binding() != Binding::Slot;
    write_one_sided(
        if is_image_of_old {
            "types dropped"
        } else {
            "types removed"
        },
        &removed,
        style,
        out,
    )?;
    write_one_sided("types added", &added, style, out)?;
    let others = diff
        .not_compared()
        .iter()
        .filter(|layout| !diff.omitted.contains(&layout.name));
    write_first(
        "layout not compared",
        others.map(|layout| (&layout.name, &layout.reason)),
        shown,
        out,
    )
}

/// A PDB gains and loses hundreds of types with one `#include`, so each gets one line.
fn write_one_sided(
    heading: &str,
    types: &[&TypeDiff<'_>],
    style: Style,
    out: &mut dyn Write,
) -> Result<()> {
    if types.is_empty() {
        return Ok(());
    }
    writeln!(out, "{heading}")?;
    for ty in types {
        for change in &ty.changes {
            let mut words = format!("{} {}", ty.latest().kind(), ty.name);
            if let Some((_, remark)) = change.message.split_once("; ") {
                words += &format!(" ({remark})");
            }
            write_change(change, &words, style, out)?;
        }
    }
    Ok(writeln!(out)?)
}

/// `2 breaking and 1 compatible change in 2 types; 40 types unchanged`.
pub(super) fn summary(diff: &Diff<'_>) -> String {
    fn count(count: usize, noun: &str) -> String {
        counted(count as u64, noun)
    }
    let mut summary = match diff.counts() {
        (0, 0) => "no changes".to_owned(),
        (breaking, compatible) => {
            let (compatible, types) = (
                count(compatible, "compatible change"),
                count(diff.types().len(), "type"),
            );
            format!("{breaking} breaking and {compatible} in {types}")
        }
    };
    summary += &format!("; {} unchanged", count(diff.unchanged(), "type"));
    if !diff.not_compared().is_empty() {
        summary += &format!(
            "; {} not compared",
            count(diff.not_compared().len(), "layout")
        );
    }
    let LeftOut {
        generated,
        filtered,
    } = diff.left_out();
    if generated > 0 {
        summary += &format!("; {} left out", count(generated, "compiler-generated type"));
    }
    if filtered > 0 {
        summary += &format!("; {} from other sources left out", count(filtered, "type"));
    }
    summary
}

fn write_type(ty: &TypeDiff<'_>, style: Style, out: &mut dyn Write) -> Result<()> {
    writeln!(out, "{} {}", ty.latest().kind(), Printable(&ty.name))?;
    for change in &ty.changes {
        write_change(change, &change.message, style, out)?;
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

fn write_change(change: &Change<'_>, words: &str, style: Style, out: &mut dyn Write) -> Result<()> {
    let class = match (change.breaking, change.allowed) {
        (true, true) => "allowed",
        (true, false) => "breaking",
        (false, _) => "compatible",
    };
    writeln!(out, "  {class:<10}  {}", Printable(words))?;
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
    if let Some(id) = change.id.as_ref().filter(|_| style.shown == usize::MAX) {
        writeln!(out, "{:16}id: {}", "", Printable(id))?;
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
