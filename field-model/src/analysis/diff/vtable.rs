//! The virtual methods of C++ types.

use super::change::{Change, ChangeKind};
use super::comparison::{Blame, Comparison};
use super::position::shift;
use super::steps::{Step, steps};
use super::wording::named;
use crate::graph::{Member, MemberFlags, MemberKind, TypeFlags};
use crate::names::stable::is_made_up;

fn adds_slot(method: Member<'_>) -> bool {
    method.flags().contains(MemberFlags::NEW_SLOT)
}

impl<'g> Comparison<'_, 'g> {
    pub(super) fn vtable(&mut self) {
        if !self.is_managed() {
            self.slots();
            self.overrides();
        }
    }

    fn slots(&mut self) {
        let wanted = |member: Member<'g>| {
            member.kind() == MemberKind::Method && adds_slot(member) && !is_made_up(member)
        };
        let [old, new] = self.items(wanted, Member::slot, |method| method.slot().map(i128::from));
        let steps = steps(&old, &new, true);
        let causes: Vec<_> = steps.iter().map(|&step| self.slot_cause(step)).collect();
        // A type's own slots follow those of its first base with a vtable.
        let inherits = self.old.bases().chain(self.new.bases()).next().is_some();
        let mut latest = inherits.then_some(Blame::Held);
        for (&step, &cause) in steps.iter().zip(&causes) {
            match step {
                Step::Left(arrival) => latest = causes[arrival].or(latest),
                Step::Kept { old, new, .. } if cause.is_none() && self.has_moved(old, new) => {
                    match latest {
                        Some(latest) => self.blame(latest, shift(old, new)),
                        None => latest = Some(self.moved(old, new, "moved")),
                    }
                }
                _ => latest = cause.or(latest),
            }
        }
    }

    fn slot_cause(&mut self, step: Step<'g>) -> Option<Blame> {
        match step {
            // A class that was derived from the old type has no such slot.
            Step::Added(method) => {
                self.added(method, !self.old.flags().contains(TypeFlags::SEALED))
            }
            Step::Removed(method) => self.removed(method, true),
            Step::Kept {
                old,
                new,
                reordered,
            } => {
                self.name_and_access(old, new);
                self.retyped(old, new, false);
                if (new.flags() - old.flags()).contains(MemberFlags::ABSTRACT)
                    && !self.crosses_systems()
                {
                    let message = format!("{} became pure", named(new));
                    self.report(
                        Change::of_type(ChangeKind::Redeclared, true, message).between(old, new),
                    );
                }
                (reordered && self.has_moved(old, new))
                    .then(|| self.moved(old, new, "changed places"))
            }
            Step::Left(_) => None,
        }
    }

    /// An override has no slot of its own, and its name and signature follow the method that it overrides.
    fn overrides(&mut self) {
        let wanted = |member: Member<'g>| {
            // Compilers list an implicit destructor only where it is used.
            member.flags().contains(MemberFlags::VIRTUAL)
                && !adds_slot(member)
                && !is_made_up(member)
                && !member.name_bytes().starts_with(b"~")
        };
        let [old, new] = self.items(wanted, |_| (), |method| method.slot().map(i128::from));
        for step in steps(&old, &new, true) {
            match step {
                Step::Added(method) => _ = self.added(method, false),
                Step::Removed(method) => _ = self.removed(method, false),
                Step::Kept { .. } | Step::Left(_) => {}
            }
        }
    }

    /// Each ABI numbers the slots in its own way, so they are compared within one system only.
    fn has_moved(&self, old: Member<'g>, new: Member<'g>) -> bool {
        old.slot()
            .zip(new.slot())
            .is_some_and(|(old, new)| old != new)
            && !self.crosses_systems()
    }
}
