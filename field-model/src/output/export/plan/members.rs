//! The last step, which each record takes by itself: its gaps become members, and its members get names.
//!
//! A writer that streams takes that step for a record just before it writes it, and then frees the members.

use std::ops::Range;

use super::Plan;
use super::dialect::Dialect;
use super::member_names::name_members;
use super::packing::pad;
use super::record::{Body, Group, Record};
use crate::parallel;

/// The members of one record, before the last step.
pub(crate) struct TakenMembers<'g> {
    record: usize,
    group: Group<'g>,
}

impl<'g> Plan<'g> {
    /// How many records have a body.
    pub(crate) fn defined_count(&self) -> usize {
        self.order.len()
    }

    /// Takes the members out of some of the [`defined`](Self::defined) records of a streamed dialect.
    pub(crate) fn take_members(&mut self, positions: Range<usize>) -> Vec<TakenMembers<'g>> {
        let mut taken = Vec::with_capacity(positions.len());
        for &record in &self.order[positions] {
            if let Some(body) = &mut self.records[record].body {
                let group = body.take_group();
                taken.push(TakenMembers { record, group });
            }
        }
        taken
    }

    /// Takes the last step for all records.
    pub(super) fn finish_members(&mut self, dialect: &'static Dialect) {
        parallel::for_each(&mut self.records, |record| {
            let Some(mut group) = record.body.as_mut().map(Body::take_group) else {
                return;
            };
            finish(record, &mut group, self.has_gaps, dialect);
            if let Some(body) = &mut record.body {
                body.group = group;
            }
        });
    }
}

impl<'g> TakenMembers<'g> {
    /// Takes the last step, and gives the record with its members.
    pub(crate) fn finish<'a>(
        &mut self,
        plan: &'a Plan<'g>,
        dialect: &'static Dialect,
    ) -> (&'a Record<'g>, Group<'g>) {
        let record = &plan.records[self.record];
        let mut group = std::mem::take(&mut self.group);
        finish(record, &mut group, plan.has_gaps, dialect);
        (record, group)
    }
}

fn finish<'g>(
    record: &Record<'g>,
    group: &mut Group<'g>,
    has_gaps: bool,
    dialect: &'static Dialect,
) {
    let Some(body) = &record.body else {
        return;
    };
    if has_gaps {
        pad(group, 0, body.size);
    }
    name_members(record, body, group, dialect);
}
