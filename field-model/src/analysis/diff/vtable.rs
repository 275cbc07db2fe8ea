//! The virtual methods of C++ types.

use super::change::{Change, ChangeKind};
use super::comparison::{Blame, Comparison};
use super::position::shift;
use super::steps::{Renaming, Step, steps};
use super::wording::named;
use crate::graph::{Member, MemberFlags, MemberKind, TypeFlags};
use crate::names::stable::is_made_up;

fn adds_slot(member: Member<'_>) -> bool {
    member.kind() == MemberKind::Method
        && member.flags().contains(MemberFlags::NEW_SLOT)
        && !is_made_up(member)
}

/// Compilers list an implicit destructor only where it is used, so destructors do not count.
fn is_override(member: Member<'_>) -> bool {
    member.flags().contains(MemberFlags::VIRTUAL)
        && !member.flags().contains(MemberFlags::NEW_SLOT)
        && !is_made_up(member)
        && !member.name_bytes().starts_with(b"~")
}

fn slot(method: Member<'_>) -> Option<i128> {
    method.slot().map(i128::from)
}

impl<'g> Comparison<'_, 'g> {
    pub(super) fn vtable(&mut self) {
        if !self.is_managed() {
            self.slots();
            self.overrides();
        }
    }

    fn slots(&mut self) {
        let [mut old, mut new] = self.keyed_members(adds_slot, slot);
        old.sort_by_key(|method| method.position);
        new.sort_by_key(|method| method.position);
        let steps = steps(&old, &new, Renaming::ByPosition);
        let mut causes = Vec::new();
        for &step in &steps {
            causes.push(self.report_slot(step));
        }

        // A type's own slots follow those of its first base with a vtable.
        let has_bases = self.old.bases().chain(self.new.bases()).next().is_some();
        let mut latest = if has_bases { Some(Blame::Held) } else { None };
        for (&step, &cause) in steps.iter().zip(&causes) {
            match step {
                Step::MovedAway(arrival) => latest = causes[arrival].or(latest),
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

    /// Reports what was done in one step, and returns that change if it can move other slots.
    fn report_slot(&mut self, step: Step<'g>) -> Option<Blame> {
        match step {
            // A class that was derived from the old type has no such slot.
            Step::Added(method) => {
                self.added(method, !self.old.flags().contains(TypeFlags::SEALED))
            }
            Step::Removed(method) => self.removed(method, true),
            Step::MovedAway(_) => None,
            Step::Kept {
                old,
                new,
                reordered,
            } => {
                self.name_and_access(old, new);
                self.retyped(old, new, false);
                let became_pure = (new.flags() - old.flags()).contains(MemberFlags::ABSTRACT);
                if became_pure && !self.crosses_systems() && !self.is_from_gcc_to_clang() {
                    let message = format!("{} became pure", named(new));
                    self.report(
                        Change::of_type(ChangeKind::Redeclared, true, message).between(old, new),
                    );
                }
                if reordered && self.has_moved(old, new) {
                    return Some(self.moved(old, new, "changed places"));
                }
                None
            }
        }
    }

    /// GCC marks no method as pure. Nor does it state how a class is passed, which clang always does.
    fn is_from_gcc_to_clang(&self) -> bool {
        self.old.special_members().is_some()
            && self.old.passing().is_none()
            && self.new.passing().is_some()
    }

    /// An override has no slot of its own, and its name and signature follow the method that it overrides.
    fn overrides(&mut self) {
        let [old, new] = self.keyed_members(is_override, slot);
        for step in steps(&old, &new, Renaming::ByPosition) {
            if let Step::Added(method) = step {
                self.added(method, false);
            } else if let Step::Removed(method) = step {
                self.removed(method, false);
            }
        }
    }

    /// Each ABI numbers the slots in its own way, so they are compared within one system only.
    fn has_moved(&self, old: Member<'g>, new: Member<'g>) -> bool {
        match (old.slot(), new.slot()) {
            (Some(old), Some(new)) => old != new && !self.crosses_systems(),
            _ => false,
        }
    }
}
