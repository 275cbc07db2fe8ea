//! What could not be read of a program's DWARF.

use crate::warnings::Warnings;
use crate::{Loss, LossKind, limits};

/// Losses in the order that they arose. Past a limit, those of one kind are summed up as one.
#[derive(Clone, Default)]
pub(super) struct Losses {
    listed: Vec<Loss>,
    rest: Vec<Summary>,
}

/// The losses of one kind that are not listed.
#[derive(Clone)]
struct Summary {
    first: Loss,
    count: usize,
    /// Of the names of their parts, so that a baseline that allows these losses allows no others.
    checksum: crc32fast::Hasher,
}

impl Losses {
    pub(super) fn add(&mut self, loss: Loss) {
        if self.listed.len() < limits::DWARF_WARNINGS {
            self.listed.push(loss);
            return;
        }
        let summary = match self.rest.iter().position(|it| it.first.kind == loss.kind) {
            Some(known) => &mut self.rest[known],
            None => self.rest.push_mut(Summary {
                first: loss.clone(),
                count: 0,
                checksum: crc32fast::Hasher::new(),
            }),
        };
        summary.count += 1;
        summary.checksum.update(loss.part.as_bytes());
    }

    pub(super) fn listed(&self) -> &[Loss] {
        &self.listed
    }

    /// How many there are, listed or not.
    pub(super) fn count(&self) -> usize {
        self.listed.len() + self.rest.iter().map(|summary| summary.count).sum::<usize>()
    }

    pub(super) fn may_have_cost_types(&self) -> bool {
        let summed = self.rest.iter().map(|summary| &summary.first);
        let mut all = self.listed.iter().chain(summed);
        all.any(|loss| loss.kind == LossKind::Anything)
    }

    pub(super) fn record(self, warnings: &mut Warnings) {
        for loss in self.listed {
            warnings.lose(loss);
        }
        for summary in self.rest {
            let (mut loss, count) = (summary.first, summary.count);
            if count > 1 {
                loss.part = format!("{count} more {:08x}", summary.checksum.finalize());
                loss.cause = format!("{count} more parts are lost, the first as {}", loss.cause);
            }
            warnings.lose(loss);
        }
    }
}

/// The last part of a path of any system.
pub(super) fn file_name(path: &[u8]) -> String {
    let name = path.rsplit(|&byte| byte == b'/' || byte == b'\\').next();
    String::from_utf8_lossy(name.unwrap_or_default()).into_owned()
}
