//! An interop check as text.

use std::io::Write;

use crate::analysis::interop::{Import, Interop, Mirror, Mismatch, Verdict};
use crate::output::text::{SHOWN, write_list};
use crate::text::counted;
use crate::{Printable, Result};

/// How many pairs or imports had each verdict.
#[derive(Default, serde::Serialize)]
pub(super) struct Counts {
    agree: usize,
    differ: usize,
    unknown: usize,
    allowed: usize,
}

impl Counts {
    pub(super) fn of<'a>(verdicts: impl Iterator<Item = &'a Verdict>) -> Self {
        let mut counts = Self::default();
        for verdict in verdicts {
            *match verdict {
                Verdict::Agrees => &mut counts.agree,
                Verdict::Differs(_) => &mut counts.differ,
                Verdict::Unknown(_) => &mut counts.unknown,
                Verdict::Allowed => &mut counts.allowed,
            } += 1;
        }
        counts
    }

    fn in_words(&self, noun: &str) -> String {
        let Self {
            agree,
            differ,
            unknown,
            allowed,
        } = *self;
        let all = counted((agree + differ + unknown + allowed) as u64, noun);
        let allowed = if allowed > 0 {
            format!(", {allowed} allowed")
        } else {
            String::new()
        };
        format!("{all}: {agree} matching, {differ} mismatched{allowed}, {unknown} not compared")
    }
}

pub(super) fn reason(verdict: &Verdict) -> Option<&str> {
    if let Verdict::Unknown(reason) = verdict {
        Some(reason)
    } else {
        None
    }
}

/// `Wire (8 bytes) does not match the native Wire (5 bytes)`.
pub(super) fn pair_heading(pair: &Mirror<'_>) -> String {
    let size = |size: Option<u64>, how| {
        size.map(|size| format!(" ({}{how})", counted(size, "byte")))
            .unwrap_or_default()
    };
    let own = size(
        pair.managed.size(),
        if pair.unconverted {
            ", unconverted"
        } else {
            ""
        },
    );
    format!(
        "{}{own} does not match the native {}{}",
        pair.managed.name(),
        pair.native.name(),
        size(pair.native.size(), "")
    )
}

pub(super) fn import_heading(import: &Import<'_>) -> String {
    match &import.native {
        Some(native) => format!(
            "{} does not match the native {native}",
            import.managed.name()
        ),
        None => format!("{} cannot be called", import.managed.name()),
    }
}

fn write_faults(heading: &str, mismatches: &[Mismatch], out: &mut dyn Write) -> Result<()> {
    writeln!(out, "{}", Printable(heading))?;
    for Mismatch {
        message, fix, id, ..
    } in mismatches.iter().filter(|mismatch| !mismatch.allowed)
    {
        writeln!(
            out,
            "  {}\n  fix: {}\n  id: {}",
            Printable(message),
            Printable(fix),
            Printable(id)
        )?;
    }
    Ok(writeln!(out)?)
}

impl Interop<'_> {
    /// Writes each mismatch that is not allowed with its fix, then what was not compared, then a summary line.
    pub fn write_text(&self, out: &mut dyn Write) -> Result<()> {
        let (pairs, imports) = (self.pairs(), self.imports());
        for pair in pairs
            .iter()
            .filter(|pair| matches!(pair.verdict, Verdict::Differs(_)))
        {
            write_faults(&pair_heading(pair), &pair.mismatches, out)?;
        }
        for import in imports
            .iter()
            .filter(|import| matches!(import.verdict, Verdict::Differs(_)))
        {
            write_faults(&import_heading(import), &import.mismatches, out)?;
        }
        let unmatched = pairs
            .iter()
            .filter(|pair| !pair.unmatched.is_empty())
            .map(|pair| {
                let more = if pair.unmatched.len() > SHOWN {
                    ", …"
                } else {
                    ""
                };
                (
                    pair.managed.name(),
                    pair.unmatched[..pair.unmatched.len().min(SHOWN)].join(", ") + more,
                )
            });
        write_list(
            "not compared",
            pairs
                .iter()
                .filter_map(|it| Some((it.managed.name(), reason(&it.verdict)?))),
            out,
        )?;
        write_list("enumerators without a native partner", unmatched, out)?;
        write_list(
            "unpaired",
            self.unpaired()
                .iter()
                .map(|single| (single.managed.name(), &single.reason)),
            out,
        )?;
        let unknown = imports
            .iter()
            .filter_map(|it| Some((it.managed.name(), reason(&it.verdict)?)));
        write_list("imports not compared", unknown, out)?;
        Ok(writeln!(out, "{}", self.summary())?)
    }

    /// How many types and imports had each verdict, and how many were left out, in one line.
    pub fn summary(&self) -> String {
        let pairs = Counts::of(self.pairs().iter().map(|pair| &pair.verdict)).in_words("pair");
        let mut summary = format!(
            "{pairs}; {} unpaired",
            counted(self.unpaired().len() as u64, "type")
        );
        if self.functions {
            summary += &format!(
                "; {}",
                Counts::of(self.imports().iter().map(|it| &it.verdict)).in_words("import")
            );
        }
        if self.imports_left_out() > 0 {
            let why = if self.functions {
                "left out"
            } else {
                "not looked at (see --functions)"
            };
            summary += &format!(
                "; {} {why}",
                counted(self.imports_left_out() as u64, "import")
            );
        }
        summary
    }
}
