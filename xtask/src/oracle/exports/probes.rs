//! The bit fields of an export. No assertion can say where they are, so generated code sets each and looks.

use std::collections::HashSet;
use std::path::Path;

use anyhow::{Result, ensure};

use super::samples::{Place, Sample};

pub(super) struct Probe<'a> {
    pub(super) owner: &'a str,
    pub(super) field: &'a str,
    /// As the export spells it.
    pub(super) ty: &'a str,
    pub(super) place: Place,
}

impl Probe<'_> {
    /// Its first bit, counted from its owner's start.
    pub(super) fn first(&self) -> u64 {
        8 * self.place.0 + self.place.1
    }

    pub(super) fn width(&self) -> u64 {
        self.place.2
    }
}

/// Reads the comment of a bit field: `// 0x000c, bits 3-4`.
pub(super) fn place(line: &str) -> Option<Place> {
    let mut notes = line.split_once("// 0x")?.1.split(", ");
    let offset = u64::from_str_radix(notes.next()?, 16).ok()?;
    let range = notes
        .next()?
        .strip_prefix("bit")?
        .trim_start_matches(['s', ' ']);
    let (first, last) = range.split_once('-').unwrap_or((range, range));
    let (first, last): (u64, u64) = (first.parse().ok()?, last.parse().ok()?);
    Some((offset, first, last + 1 - first))
}

/// Checks that the export has a bit field wherever the dump has one, so that none goes untried.
pub(super) fn ensure_complete(probes: &[Probe<'_>], sample: &Sample, work: &Path) -> Result<()> {
    let found: HashSet<_> = probes.iter().map(|probe| probe.place).collect();
    let missing: Vec<_> = sample
        .bit_fields(work)?
        .difference(&found)
        .copied()
        .collect();
    ensure!(
        missing.is_empty(),
        "{}: the export has no bit fields at {missing:?}",
        sample.name
    );
    Ok(())
}
