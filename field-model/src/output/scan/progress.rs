//! The counts of a scan, while it runs and when it ends.

use std::io::Write;

use crate::output::json::write_json;
use crate::text::counted;
use crate::{Report, Result, Setting};

/// How far a [`Scan`](crate::output::scan::Scan) has come, in files unless it says otherwise.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, serde::Serialize)]
#[non_exhaustive]
pub struct ScanProgress {
    /// Those that this run has to look at.
    pub pending: u64,
    /// Those whose types were read, wholly or in part.
    pub read: u64,
    /// Those that could not be read. Their rows say why.
    pub failed: u64,
    /// Those that hold no types. Their rows say what they are.
    pub skipped: u64,
    /// Those whose rows an earlier run wrote.
    pub unchanged: u64,
    /// Those that are gone from the folder, and whose rows were removed.
    pub removed: u64,
    /// The rows that this run wrote to `types`.
    pub types: u64,
    /// The rows that this run wrote to `members`.
    pub members: u64,
    /// Those that keep their rows unchecked, as they or their folder could not be looked at.
    pub unreachable: u64,
    /// Those among the unchanged whose rows an earlier release wrote, without the tables and columns that came later.
    pub outdated: u64,
}

impl ScanProgress {
    /// How many of the [`pending`](Self::pending) files are done.
    pub fn done(&self) -> u64 {
        self.read + self.failed + self.skipped
    }

    /// Adds or subtracts each of `other`'s counts.
    pub(super) fn combine(&mut self, mut other: Self, with: fn(u64, u64) -> u64) {
        self.counts()
            .into_iter()
            .zip(other.counts())
            .for_each(|(own, other)| *own = with(*own, *other));
    }

    fn counts(&mut self) -> [&mut u64; 10] {
        let Self {
            pending,
            read,
            failed,
            skipped,
            unchanged,
            removed,
            types,
            members,
            unreachable,
            outdated,
        } = self;
        [
            pending,
            read,
            failed,
            skipped,
            unchanged,
            removed,
            types,
            members,
            unreachable,
            outdated,
        ]
    }

    /// The settings that would remove or renew the rows that it had to leave as they were.
    pub fn settings_to_try(&self) -> Vec<Setting> {
        let mut settings = Vec::new();
        if self.unreachable > 0 {
            settings.push(Setting::Prune);
        }
        if self.outdated > 0 {
            settings.push(Setting::Reread);
        }
        settings
    }
}

impl Report for ScanProgress {
    /// Writes a summary for people.
    fn write_text(&self, out: &mut dyn Write) -> Result<()> {
        let Self {
            read,
            failed,
            skipped,
            unchanged,
            removed,
            ..
        } = self;
        let files = counted(self.done() + unchanged, "file");
        write!(
            out,
            "{files}: {read} read, {failed} failed, {skipped} without types, {unchanged} unchanged"
        )?;
        if *removed > 0 {
            write!(out, "; {removed} no longer there")?;
        }
        writeln!(
            out,
            "\nwrote {} and {}",
            counted(self.types, "type"),
            counted(self.members, "member")
        )?;
        if *failed > 0 {
            writeln!(
                out,
                "the `error` column of the `files` table says why each failed"
            )?;
        }
        if self.unreachable > 0 {
            let files = counted(self.unreachable, "file");
            writeln!(
                out,
                "kept the rows of {files} that could not be looked at; pruning removes them"
            )?;
        }
        if self.outdated > 0 {
            let files = counted(self.outdated, "file");
            writeln!(
                out,
                "an earlier release wrote the rows of {files}; reading them again fills the newer tables and columns"
            )?;
        }
        Ok(())
    }

    /// Writes one JSON object.
    fn write_json(&self, out: &mut dyn Write) -> Result<()> {
        write_json(self, out)
    }
}
