//! A diff for people.

use std::io::Write;

use super::{Diff, Reach, TypeDiff};
use crate::text::counted;
use crate::{Printable, Result};

/// How many consequences, reached types and unknown layouts are named. JSON has them all.
const SHOWN: usize = 8;

impl Diff<'_> {
    /// Writes each changed type with its changes, then the types that were not compared, then a summary line.
    pub fn write_text(&self, out: &mut dyn Write) -> Result<()> {
        for ty in &self.types {
            write_type(ty, out)?;
        }
        if !self.not_compared.is_empty() {
            writeln!(out, "layout not compared")?;
            for unknown in self.not_compared.iter().take(SHOWN) {
                writeln!(out, "  {}: {}", Printable(&unknown.name), Printable(&unknown.reason))?;
            }
            if self.not_compared.len() > SHOWN {
                writeln!(out, "  and {} more, which JSON lists", self.not_compared.len() - SHOWN)?;
            }
            writeln!(out)?;
        }
        Ok(writeln!(out, "{}", self.summary())?)
    }

    /// `2 breaking and 1 compatible change in 2 types; 40 types unchanged`.
    pub(crate) fn summary(&self) -> String {
        let count = |count: usize, noun| counted(count as u64, noun);
        let mut summary = match self.counts() {
            (0, 0) => "no changes".to_owned(),
            (breaking, compatible) => {
                let (compatible, types) = (count(compatible, "compatible change"), count(self.types.len(), "type"));
                format!("{breaking} breaking and {compatible} in {types}")
            }
        };
        summary += &format!("; {} unchanged", count(self.unchanged, "type"));
        if !self.not_compared.is_empty() {
            summary += &format!("; {} not compared", count(self.not_compared.len(), "layout"));
        }
        summary
    }
}

fn write_type(ty: &TypeDiff<'_>, out: &mut dyn Write) -> Result<()> {
    writeln!(out, "{} {}", ty.latest().kind(), Printable(&ty.name))?;
    for change in &ty.changes {
        let class = if change.breaking { "breaking" } else { "compatible" };
        writeln!(out, "  {class:<10}  {}", Printable(&change.message))?;
        // The type's own size comes last, and matters most.
        let (members, whole): (Vec<_>, Vec<_>) = change.consequences.iter().partition(|c| c.member.is_some());
        let shown = members.iter().take(SHOWN).map(|consequence: &&super::Consequence<'_>| consequence.to_string());
        let more = (members.len() > SHOWN).then(|| format!("and {} more", members.len() - SHOWN));
        for line in shown.chain(more).chain(whole.iter().map(ToString::to_string)) {
            writeln!(out, "{:16}{line}", "")?;
        }
    }
    for (position, reach) in ty.reaches.iter().take(SHOWN).enumerate() {
        let label = if position == 0 { "reaches" } else { "" };
        writeln!(out, "  {label:<10}  {}{}", Printable(&reach.name), effect(reach))?;
    }
    match ty.reaches.len().saturating_sub(SHOWN) {
        0 if !ty.reaches_more => {}
        0 => writeln!(out, "{:14}and perhaps more", "")?,
        more => writeln!(out, "{:14}and {}{more} more", "", if ty.reaches_more { "at least " } else { "" })?,
    }
    Ok(writeln!(out)?)
}

fn effect(reach: &Reach<'_>) -> String {
    let sizes = reach.old.size().zip(reach.new.size()).filter(|(old, new)| old != new);
    let moved = (reach.moved > 0).then(|| format!("{} moved", counted(reach.moved as u64, "member")));
    let effects: Vec<_> = sizes.map(|(old, new)| format!("size {old} -> {new}")).into_iter().chain(moved).collect();
    if effects.is_empty() { String::new() } else { format!(" ({})", effects.join(", ")) }
}
