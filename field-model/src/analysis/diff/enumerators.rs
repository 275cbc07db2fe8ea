//! The values of enums, and the variants of Rust enums with data.

use super::change::{Change, ChangeKind, Consequence, Property};
use super::comparison::{Comparison, Held};
use super::steps::{Step, steps};
use crate::analysis::links::Links;
use crate::graph::{Member, MemberKind, Value};

fn value(enumerator: Member<'_>) -> Option<i128> {
    if let Some(Value::Integer(value)) = enumerator.value() {
        Some(value)
    } else {
        None
    }
}

impl<'g> Comparison<'_, 'g> {
    pub(super) fn enumerators(&mut self) {
        self.underlying();
        let [old, new] = self.items(
            |member| member.kind() == MemberKind::Enumerator,
            |_| (),
            value,
        );
        let steps = steps(&old, &new, true);
        let mut causes = vec![None; steps.len()];
        // The source does not say which values were written out. One that is the next number on both sides was not.
        let (mut next_old, mut next_new, mut cause) = (Some(0), Some(0), None);
        let next = |enumerator| value(enumerator).map(|value| value + 1);
        for (at, &step) in steps.iter().enumerate() {
            if let Step::Kept {
                old,
                new,
                reordered: true,
            } = step
            {
                causes[at] =
                    (!self.is_same_value(value(old), value(new))).then(|| self.revalued(old, new));
            }
        }
        for (at, &step) in steps.iter().enumerate() {
            match step {
                Step::Added(new) => (cause, next_new) = (self.added(new, false), next(new)),
                // An image holds no enumerators, and loses nothing by that.
                Step::Removed(old) => {
                    (cause, next_old) = (
                        self.removed(old, self.after.graph.has_enumerators()),
                        next(old),
                    )
                }
                Step::Left(arrival) => {
                    if let Step::Kept { old, .. } = steps[arrival] {
                        (cause, next_old) = (causes[arrival], next(old));
                    }
                }
                Step::Kept {
                    new,
                    old,
                    reordered: true,
                } => {
                    self.name_and_access(old, new);
                    (cause, next_new) = (causes[at], next(new));
                }
                Step::Kept { old, new, .. } => {
                    self.name_and_access(old, new);
                    let (was, is) = (value(old), value(new));
                    match cause.filter(|_| (was, is) == (next_old, next_new)) {
                        _ if self.is_same_value(was, is) => cause = None,
                        Some(cause) => {
                            self.blame(
                                cause,
                                Consequence {
                                    member: Some(new),
                                    property: Property::Value,
                                    old: was,
                                    new: is,
                                },
                            );
                        }
                        None => cause = Some(self.revalued(old, new)),
                    }
                    (next_old, next_new) = (next(old), next(new));
                }
            }
        }
    }

    /// Across systems only the bits count, as the two underlying types may differ in sign.
    fn is_same_value(&self, old: Option<i128>, new: Option<i128>) -> bool {
        let bytes = self
            .new
            .size()
            .filter(|&size| size <= 8 && self.old.size() == Some(size));
        match (old, new, bytes.filter(|_| self.crosses_systems())) {
            (Some(old), Some(new), Some(bytes)) => (old ^ new) & ((1 << (8 * bytes)) - 1) == 0,
            _ => old == new,
        }
    }

    fn underlying(&mut self) {
        let Some((old, new)) = self.old.underlying().zip(self.new.underlying()) else {
            return;
        };
        let resized = old.size().zip(new.size()).filter(|(old, new)| old != new);
        // MSVC makes an enum an `int` where other compilers make it `unsigned`.
        if resized.is_none()
            && (self.crosses_systems() || self.before.key(old).exact == self.after.key(new).exact)
        {
            return;
        }
        let sizes = resized
            .map(|(old, new)| format!(" ({})", self.radix.sizes(old, new)))
            .unwrap_or_default();
        let message = format!("its underlying type changed from `{old}` to `{new}`{sizes}");
        let kind = if resized.is_some() {
            ChangeKind::Resized
        } else {
            ChangeKind::Retyped
        };
        self.report(Change::of_type(
            kind,
            resized.is_some() || self.is_managed(),
            message,
        ));
    }

    pub(super) fn variants(&mut self) {
        let (before, after) = (self.before.graph, self.after.graph);
        let (old, new) = (&self.old.details().variants, &self.new.details().variants);
        let mut links = Links::new(old.len(), new.len());
        links.by(
            |at| Some(before.bytes(old[at].name)),
            |at| Some(after.bytes(new[at].name)),
        );
        let first = self.found.changes.len();
        for (variant, _) in old
            .iter()
            .zip(&links.forward)
            .filter(|(_, partner)| partner.is_none())
        {
            let message = format!("variant `{}` removed", before.text(variant.name));
            self.report(Change::of_type(ChangeKind::Removed, true, message));
        }
        for (variant, _) in new
            .iter()
            .zip(&links.backward)
            .filter(|(_, partner)| partner.is_none())
        {
            let message = format!(
                "variant `{}` added ({})",
                after.text(variant.name),
                variant.condition
            );
            self.report(Change::of_type(ChangeKind::Added, true, message));
        }
        // rustc numbers the variants anew when one comes or goes.
        let renumbered = self.found.changes.len() > first;
        for (old, new) in links.pairs().map(|(was, is)| (&old[was], &new[is])) {
            if old.condition != new.condition && !renumbered {
                let message = format!(
                    "variant `{}` changed from {} to {}",
                    after.text(new.name),
                    old.condition,
                    new.condition
                );
                self.report(Change::of_type(ChangeKind::Value, true, message));
            }
            if let Some((old, new)) = before
                .definition(old.payload)
                .zip(after.definition(new.payload))
            {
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
