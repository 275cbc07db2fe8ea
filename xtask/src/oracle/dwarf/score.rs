//! Counts the answers that agree with a witness, those that are unknown, and those that are wrong.

use std::fmt::{self, Debug, Display};

use anyhow::{Result, ensure};

#[derive(Default)]
pub(super) struct Score {
    right: usize,
    unknown: usize,
    wrong: usize,
}

impl Score {
    /// Prints `what` if the answer is wrong.
    pub(super) fn count(&mut self, is_right: bool, what: impl Display) {
        if is_right {
            self.right += 1;
        } else {
            self.wrong += 1;
            println!("  wrong: {what}");
        }
    }

    pub(super) fn count_unknown(&mut self) {
        self.unknown += 1;
    }

    pub(super) fn compare<T: PartialEq + Debug>(
        &mut self,
        ours: Option<T>,
        expected: T,
        what: &str,
    ) {
        match ours {
            Some(ours) => self.count(
                ours == expected,
                format_args!("{what}: {ours:?}, against {expected:?}"),
            ),
            None => self.count_unknown(),
        }
    }

    pub(super) fn add(&mut self, other: &Self) {
        self.right += other.right;
        self.unknown += other.unknown;
        self.wrong += other.wrong;
    }

    /// It is an error if an answer is wrong, or if most are unknown.
    pub(super) fn require_right(&self, what: &str) -> Result<()> {
        ensure!(
            self.wrong == 0 && self.right > self.unknown,
            "{what}: {self}"
        );
        Ok(())
    }
}

impl Display for Score {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} right", self.right)?;
        for (count, word) in [(self.unknown, "unknown"), (self.wrong, "wrong")] {
            if count > 0 {
                write!(f, ", {count} {word}")?;
            }
        }
        Ok(())
    }
}
