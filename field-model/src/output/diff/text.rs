//! A diff as text.

use std::borrow::Cow;
use std::io::Write;

use crate::analysis::diff::{
    Change, ChangeCounts, ChangeKind, Consequence, Diff, ExportCounts, FolderDiff, LeftOut, Radix,
    Reach, SymbolDiff, TypeDiff,
};
use crate::graph::{Binding, ExportedSymbol};
use crate::names::defaults::without_default_arguments;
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

/// Words that may name a template. An id keeps the recorded name, so it does not come here.
fn readable(words: &str) -> Printable<Cow<'_, str>> {
    Printable(without_default_arguments(words))
}

pub(super) fn write_folders(
    folders: &FolderDiff<'_>,
    shown: usize,
    out: &mut dyn Write,
) -> Result<()> {
    for (path, diff) in folders.files() {
        writeln!(out, "== {}", Printable(path.display()))?;
        write_changes(diff, shown, out)?;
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
    for path in folders.added().iter().filter(|_| !folders.is_only_breaking) {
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

/// Writes what changed, came or went, and the types whose layouts were not compared and are no omissions.
pub(super) fn write_changes(diff: &Diff<'_>, shown: usize, out: &mut dyn Write) -> Result<()> {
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
    write_symbols(diff.symbols(), style, out)?;
    if diff.is_only_breaking {
        return Ok(());
    }
    let others = diff
        .not_compared()
        .iter()
        .filter(|layout| !diff.omitted.contains(&layout.name));
    write_first(
        "layout not compared",
        others.map(|layout| {
            (
                without_default_arguments(&layout.name),
                without_default_arguments(&layout.reason),
            )
        }),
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
            let mut words = format!("{} {}{}", ty.latest().kind(), ty.name, remark(change));
            if let Some(export) = ty.export {
                words += &format!(", which {export} reached");
            }
            write_change(change, &words, style, out)?;
        }
    }
    Ok(writeln!(out)?)
}

/// What the message of an addition or a removal says beside that.
fn remark(change: &Change<'_>) -> String {
    match change.message.split_once("; ") {
        Some((_, remark)) => format!(" ({remark})"),
        None => String::new(),
    }
}

fn write_symbols(symbols: &[SymbolDiff<'_>], style: Style, out: &mut dyn Write) -> Result<()> {
    let (mut removed, mut added) = (Vec::new(), Vec::new());
    for symbol in symbols {
        match &symbol.changes[..] {
            [change] if change.kind == ChangeKind::Removed => removed.push((symbol, change)),
            [change] if change.kind == ChangeKind::Added => added.push((symbol, change)),
            changes => {
                writeln!(out, "{} {}", symbol.kind, readable(&symbol.name))?;
                for change in changes {
                    write_change(change, &change.message, style, out)?;
                }
                write_export(symbol.export, out)?;
                writeln!(out)?;
            }
        }
    }
    for (heading, lines) in [("exports removed", removed), ("exports added", added)] {
        if lines.is_empty() {
            continue;
        }
        writeln!(out, "{heading}")?;
        for (symbol, change) in lines {
            let words = format!("{} {}{}", symbol.kind, symbol.name, remark(change));
            write_change(change, &words, style, out)?;
        }
        writeln!(out)?;
    }
    Ok(())
}

fn write_export(export: Option<ExportedSymbol<'_>>, out: &mut dyn Write) -> Result<()> {
    if let Some(export) = export {
        writeln!(out, "  {:<10}  {}", "export", readable(&export.to_string()))?;
    }
    Ok(())
}

fn count(count: usize, noun: &str) -> String {
    counted(count as u64, noun)
}

/// `2 breaking and 1 compatible change in 2 types and 1 export`.
fn changes_in_words(counts: ChangeCounts) -> String {
    if counts.breaking + counts.compatible == 0 {
        return "no changes".to_owned();
    }
    let mut places = Vec::new();
    for (number, noun) in [
        (counts.types, "type"),
        (counts.typedefs, "typedef"),
        (counts.exports, "export"),
    ] {
        if number > 0 {
            places.push(count(number, noun));
        }
    }
    let places = match places.split_last() {
        None => "the library's name".to_owned(),
        Some((only, [])) => only.clone(),
        Some((last, others)) => format!("{} and {last}", others.join(", ")),
    };
    let compatible = count(counts.compatible, "compatible change");
    format!("{} breaking and {compatible} in {places}", counts.breaking)
}

/// `2 breaking and 1 compatible change in 2 types; 40 types unchanged`.
pub(super) fn summary(diff: &Diff<'_>) -> String {
    let mut summary = changes_in_words(diff.counts);
    summary += &format!("; {} unchanged", count(diff.unchanged(), "type"));
    let ExportCounts { described, by_name } = diff.exports().unwrap_or_default();
    if described + by_name > 0 {
        summary += &format!("; {} compared", count(described + by_name, "export"));
    }
    if by_name > 0 {
        summary += &format!(", {by_name} by name alone");
    }
    if diff.lacks_exports[0] {
        summary += "; the old side has no functions to compare";
    }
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
    writeln!(out, "{} {}", ty.latest().kind(), readable(&ty.name))?;
    for change in &ty.changes {
        write_change(change, &change.message, style, out)?;
    }
    write_export(ty.export, out)?;
    for (position, reach) in ty.reaches.iter().take(style.shown).enumerate() {
        let label = if position == 0 { "reaches" } else { "" };
        writeln!(
            out,
            "  {label:<10}  {}{}",
            readable(&reach.name),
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
    writeln!(out, "  {class:<10}  {}", readable(words))?;
    // The type's own size comes last, and matters most.
    let (members, whole): (Vec<Consequence<'_>>, Vec<_>) = change
        .consequences
        .iter()
        .partition(|consequence| consequence.member.is_some());
    for consequence in members.iter().take(style.shown) {
        let words = consequence.in_words(style.radix);
        writeln!(out, "{:16}{}", "", without_default_arguments(&words))?;
    }
    if members.len() > style.shown {
        writeln!(out, "{:16}and {} more", "", members.len() - style.shown)?;
    }
    for consequence in whole {
        writeln!(out, "{:16}{}", "", consequence.in_words(style.radix))?;
    }
    if let Some(id) = change.id.as_ref().filter(|_| style.shown == usize::MAX) {
        writeln!(out, "{:16}id: {}", "", Printable(id))?;
    }
    Ok(())
}

fn effect(reach: &Reach<'_>, radix: Radix) -> String {
    let mut effects = Vec::new();
    if let (Some(old), Some(new)) = (reach.old.size(), reach.new.size())
        && old != new
    {
        effects.push(radix.sizes(old, new));
    }
    if reach.moved > 0 {
        effects.push(format!("{} moved", count(reach.moved, "member")));
    }
    if effects.is_empty() {
        String::new()
    } else {
        format!(" ({})", effects.join(", "))
    }
}
