//! An interop check as text.

use std::collections::BTreeMap;
use std::io::Write;

use crate::analysis::interop::{Agreement, Interop, Mismatch};
use crate::output::text::write_first;
use crate::output::verdict::{failing, write_omissions};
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
    pub(super) fn of<'a>(verdicts: impl Iterator<Item = &'a Agreement>) -> Self {
        let mut counts = Self::default();
        for verdict in verdicts {
            *match verdict {
                Agreement::Agrees => &mut counts.agree,
                Agreement::Differs(_) => &mut counts.differ,
                Agreement::Unknown(_) => &mut counts.unknown,
                Agreement::Allowed => &mut counts.allowed,
            } += 1;
        }
        counts
    }

    /// Of the imports whose libraries were given.
    pub(super) fn of_imports(interop: &Interop<'_>) -> Self {
        let imports = interop.imports().iter();
        let own = imports.filter(|import| !import.is_of_other_library);
        Self::of(own.map(|import| &import.agreement))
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

/// How many imports each library has that is not among the native files.
pub(super) fn other_libraries(interop: &Interop<'_>) -> BTreeMap<String, usize> {
    let mut counts = BTreeMap::new();
    for import in interop.imports() {
        if import.is_of_other_library {
            let library = import.managed.library().unwrap_or_default();
            *counts.entry(library.into_owned()).or_default() += 1;
        }
    }
    counts
}

/// How many enumerators of the paired enums have no partner.
pub(super) fn unpaired_enumerators(interop: &Interop<'_>) -> usize {
    interop
        .pairs()
        .iter()
        .map(|pair| pair.unmatched.len())
        .sum()
}

pub(super) fn reason(verdict: &Agreement) -> Option<&str> {
    if let Agreement::Unknown(reason) = verdict {
        Some(reason)
    } else {
        None
    }
}

fn write_faults(heading: &str, mismatches: &[Mismatch], out: &mut dyn Write) -> Result<()> {
    writeln!(out, "{}", Printable(heading))?;
    for mismatch in mismatches.iter().filter(|mismatch| !mismatch.allowed) {
        writeln!(out, "  {}", Printable(&mismatch.message))?;
        match (&mismatch.file, mismatch.line) {
            (Some(file), Some(line)) => writeln!(out, "  at: {}:{line}", Printable(file))?,
            (Some(file), None) => writeln!(out, "  at: {}", Printable(file))?,
            _ => {}
        }
        writeln!(out, "  fix: {}", Printable(&mismatch.fix))?;
        writeln!(out, "  id: {}", Printable(&mismatch.id))?;
    }
    Ok(writeln!(out)?)
}

/// Each list has at most `shown` items.
pub(super) fn write(interop: &Interop<'_>, shown: usize, out: &mut dyn Write) -> Result<()> {
    let (mut pairs_not_compared, mut unmatched) = (Vec::new(), Vec::new());
    for pair in interop.pairs() {
        match &pair.agreement {
            Agreement::Differs(_) => write_faults(&pair.heading(), &pair.mismatches, out)?,
            Agreement::Unknown(why) => pairs_not_compared.push((pair.managed.name(), why)),
            _ => {}
        }
        if !pair.unmatched.is_empty() {
            let mut names = pair.unmatched[..pair.unmatched.len().min(shown)].join(", ");
            if pair.unmatched.len() > shown {
                names += ", …";
            }
            unmatched.push((pair.managed.name(), names));
        }
    }
    let mut imports_not_compared = Vec::new();
    for import in interop.imports() {
        match &import.agreement {
            Agreement::Differs(_) => write_faults(&import.heading(), &import.mismatches, out)?,
            Agreement::Unknown(_) if import.is_of_other_library => {}
            Agreement::Unknown(why) => imports_not_compared.push((import.managed.name(), why)),
            _ => {}
        }
    }
    let mut unpaired: Vec<_> = interop
        .unpaired()
        .iter()
        .map(|single| (single.managed.name(), &single.reason))
        .collect();
    // What is an omission is listed as one.
    for list in [
        &mut pairs_not_compared,
        &mut unpaired,
        &mut imports_not_compared,
    ] {
        list.retain(|(name, _)| !interop.omitted.contains(&**name));
    }
    write_first("not compared", pairs_not_compared.into_iter(), shown, out)?;
    write_first(
        "enumerators without a native partner",
        unmatched.into_iter(),
        shown,
        out,
    )?;
    write_first("unpaired", unpaired.into_iter(), shown, out)?;
    write_first(
        "imports not compared",
        imports_not_compared.into_iter(),
        shown,
        out,
    )?;
    let mut pointers = Vec::new();
    for pointer in interop.unpaired_pointers() {
        if !interop.omitted.contains(&*pointer.name()) {
            pointers.push((pointer.name(), "no native function has its name"));
        }
    }
    write_first(
        "unpaired function pointers",
        pointers.into_iter(),
        shown,
        out,
    )?;
    let libraries = other_libraries(interop).into_iter();
    let libraries = libraries.map(|(name, count)| (name, counted(count as u64, "import")));
    write_first("libraries that were not given", libraries, shown, out)?;
    write_omissions(interop.verdict(), shown, out)?;
    Ok(writeln!(out, "{}", summary(interop))?)
}

/// How many types and imports turned out in each way, and how many were left out, in one line.
pub(super) fn summary(interop: &Interop<'_>) -> String {
    let pairs = Counts::of(interop.pairs().iter().map(|pair| &pair.agreement));
    let unpaired = counted(interop.unpaired().len() as u64, "type");
    let mut summary = format!("{}; {unpaired} unpaired", pairs.in_words("pair"));
    let enumerators = unpaired_enumerators(interop);
    if enumerators > 0 {
        summary += &format!("; {} unpaired", counted(enumerators as u64, "enumerator"));
    }
    if interop.functions {
        summary += &format!("; {}", Counts::of_imports(interop).in_words("import"));
    }
    let pointers = interop.unpaired_pointers().len();
    if pointers > 0 {
        summary += &format!(
            "; {} unpaired",
            counted(pointers as u64, "function pointer")
        );
    }
    let others: usize = other_libraries(interop).values().sum();
    if others > 0 {
        summary += &format!("; {} of other libraries", counted(others as u64, "import"));
    }
    if interop.imports_left_out() > 0 {
        let why = if interop.functions {
            "left out"
        } else {
            "not looked at, as functions were not asked for"
        };
        summary += &format!(
            "; {} {why}",
            counted(interop.imports_left_out() as u64, "import")
        );
    }
    let omissions = failing(interop.verdict().omissions()).count();
    if omissions > 0 {
        summary += &format!("; {}", counted(omissions as u64, "omission"));
    }
    summary
}
