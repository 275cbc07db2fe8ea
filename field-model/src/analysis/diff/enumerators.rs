//! The values of enums, and the variants of Rust enums with data.

use super::change::{Change, ChangeKind, Consequence, Property};
use super::comparison::{Blame, Comparison, Held};
use super::steps::{Renaming, Step, steps};
use crate::analysis::links::Links;
use crate::graph::{Member, MemberKind, Value};

fn value(enumerator: Member<'_>) -> Option<i128> {
    match enumerator.value() {
        Some(Value::Integer(value)) => Some(value),
        _ => None,
    }
}

/// The value that the next enumerator has unless the source gives it one.
fn next_value(enumerator: Member<'_>) -> Option<i128> {
    value(enumerator).map(|value| value + 1)
}

impl<'g> Comparison<'_, 'g> {
    pub(super) fn enumerators(&mut self) {
        self.underlying();
        let [old, new] =
            self.keyed_members(|member| member.kind() == MemberKind::Enumerator, value);
        let steps = steps(&old, &new, Renaming::ByPosition);
        let reorderings = self.report_reordered(&steps);

        // The source does not say which values were written out. One that is the next number on both sides was not,
        // and so follows from the last change before it.
        let (mut next_old, mut next_new) = (Some(0), Some(0));
        let mut cause = None;
        for (at, &step) in steps.iter().enumerate() {
            match step {
                Step::Added(new) => {
                    cause = self.added(new, false);
                    next_new = next_value(new);
                }
                Step::Removed(old) => {
                    // An image holds no enumerators, and loses nothing by that.
                    cause = self.removed(old, self.after.graph.has_enumerators());
                    next_old = next_value(old);
                }
                Step::MovedAway(arrival) => {
                    if let Step::Kept { old, .. } = steps[arrival] {
                        cause = reorderings[arrival];
                        next_old = next_value(old);
                    }
                }
                Step::Kept {
                    old,
                    new,
                    reordered: true,
                } => {
                    self.name_and_access(old, new);
                    cause = reorderings[at];
                    next_new = next_value(new);
                }
                Step::Kept {
                    old,
                    new,
                    reordered: false,
                } => {
                    self.name_and_access(old, new);
                    let is_implicit = value(old) == next_old && value(new) == next_new;
                    cause = self.compare_values(old, new, cause.filter(|_| is_implicit));
                    (next_old, next_new) = (next_value(old), next_value(new));
                }
            }
        }
    }

    /// Reports each enumerator that changed places and has another value. Returns the change of each step.
    fn report_reordered(&mut self, steps: &[Step<'g>]) -> Vec<Option<Blame>> {
        let mut changes = vec![None; steps.len()];
        for (at, &step) in steps.iter().enumerate() {
            if let Step::Kept {
                old,
                new,
                reordered: true,
            } = step
                && !self.is_same_value(old, new)
            {
                changes[at] = Some(self.revalued(old, new));
            }
        }
        changes
    }

    /// Reports another value, as a consequence of `cause` if there is one. Returns the change that it belongs to.
    fn compare_values(
        &mut self,
        old: Member<'g>,
        new: Member<'g>,
        cause: Option<Blame>,
    ) -> Option<Blame> {
        if self.is_same_value(old, new) {
            return None;
        }
        let Some(cause) = cause else {
            return Some(self.revalued(old, new));
        };
        self.blame(
            cause,
            Consequence {
                member: Some(new),
                property: Property::Value,
                old: value(old),
                new: value(new),
            },
        );
        Some(cause)
    }

    /// Across systems only the bits count, as the two underlying types may differ in sign.
    fn is_same_value(&self, old: Member<'g>, new: Member<'g>) -> bool {
        if self.crosses_systems()
            && let (Some(old), Some(new), Some(size)) = (value(old), value(new), self.new.size())
            && size <= 8
            && self.old.size() == Some(size)
        {
            let mask = (1 << (8 * size)) - 1;
            return old & mask == new & mask;
        }
        value(old) == value(new)
    }

    fn underlying(&mut self) {
        let (Some(old), Some(new)) = (self.old.underlying(), self.new.underlying()) else {
            return;
        };
        let message = format!("its underlying type changed from `{old}` to `{new}`");
        if let (Some(old_size), Some(new_size)) = (old.size(), new.size())
            && old_size != new_size
        {
            let message = format!("{message} ({})", self.radix.sizes(old_size, new_size));
            self.report(Change::of_type(ChangeKind::Resized, true, message));
            return;
        }
        // MSVC makes an enum an `int` where other compilers make it `unsigned`.
        if !self.crosses_systems() && self.before.key(old).exact != self.after.key(new).exact {
            self.report(Change::of_type(
                ChangeKind::Retyped,
                self.is_managed(),
                message,
            ));
        }
    }

    pub(super) fn variants(&mut self) {
        let (before, after) = (self.before.graph, self.after.graph);
        let (old, new) = (&self.old.details().variants, &self.new.details().variants);
        let mut links = Links::new(old.len(), new.len());
        links.by(
            |at| Some(before.bytes(old[at].name)),
            |at| Some(after.bytes(new[at].name)),
        );

        // rustc numbers the variants anew when one comes or goes.
        let mut is_renumbered = false;
        for at in links.unlinked_old() {
            let message = format!("variant `{}` removed", before.text(old[at].name));
            self.report(Change::of_type(ChangeKind::Removed, true, message));
            is_renumbered = true;
        }
        for at in links.unlinked_new() {
            let message = format!(
                "variant `{}` added ({})",
                after.text(new[at].name),
                new[at].condition
            );
            self.report(Change::of_type(ChangeKind::Added, true, message));
            is_renumbered = true;
        }
        for (was, is) in links.pairs() {
            let (old, new) = (&old[was], &new[is]);
            if old.condition != new.condition && !is_renumbered {
                let name = after.text(new.name);
                let message = format!(
                    "variant `{name}` changed from {} to {}",
                    old.condition, new.condition
                );
                self.report(Change::of_type(ChangeKind::Value, true, message));
            }
            if let (Some(old), Some(new)) = (
                before.definition(old.payload),
                after.definition(new.payload),
            ) {
                self.held.push(Held {
                    old,
                    new,
                    member: None,
                    by_value: true,
                });
            }
        }
    }
}
