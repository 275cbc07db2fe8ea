//! Finds the change that made each member move.
//!
//! The members are walked in order. Each change that can push later members becomes a candidate. A member that moved
//! is a consequence of the likeliest candidate, and a member that stayed where it was rules out all candidates before
//! it. A member that moved when there is no candidate is a change of its own.

use std::cmp::Ordering;

use super::change::{ChangeKind, Consequence};
use super::comparison::{Blame, Comparison};
use super::identity::{NEW, OLD};
use super::position::{is_implied, shift, span};
use super::steps::Step;
use crate::graph::{Binding, Definition, Kind, Language, Member, MemberKind, TypeFlags};

/// The changes that may have moved the next member.
#[derive(Default)]
pub(super) struct Candidates {
    pub(super) latest: Option<Blame>,
    /// The latest one that may have freed bytes.
    shrinking: Option<Blame>,
    /// The latest one that may have taken bytes.
    growing: Option<Blame>,
    /// Those that have moved nothing so far. They all become breaking as soon as something moves.
    harmless: Vec<Blame>,
}

impl Candidates {
    /// `growth` says whether the change takes bytes or frees them, and is `Equal` where that is not known.
    fn add(&mut self, cause: Blame, growth: Ordering) {
        self.latest = Some(cause);
        if growth != Ordering::Greater {
            self.shrinking = Some(cause);
        }
        if growth != Ordering::Less {
            self.growing = Some(cause);
        }
        self.harmless.push(cause);
    }

    /// The likeliest cause of a number that rose or fell: a removal is not what made a type larger.
    pub(super) fn likeliest(&self, consequence: &Consequence<'_>) -> Option<Blame> {
        let in_that_direction = if consequence.new > consequence.old {
            self.growing
        } else {
            self.shrinking
        };
        in_that_direction.or(self.latest)
    }
}

/// Whether the compiler or the runtime sorts the fields, so that any change can move any of them.
fn is_sorted(definition: Definition<'_>) -> bool {
    let has_auto_layout = definition.graph().binding() == Binding::Name
        && !definition
            .flags()
            .intersects(TypeFlags::SEQUENTIAL | TypeFlags::EXPLICIT);
    has_auto_layout
        || definition.language() == Language::Rust
        || definition.flags().contains(TypeFlags::REORDERED)
}

impl<'g> Comparison<'_, 'g> {
    /// Gives each member that moved a cause. `causes` has the change that each step made, and `fallback` is one that
    /// can move any member. The candidates that are left at the end may have changed the type's size.
    pub(super) fn explain_moves(
        &mut self,
        steps: &[Step<'g>],
        causes: &[Option<Blame>],
        fallback: Option<Blame>,
    ) -> Candidates {
        let sorted = is_sorted(self.old) || is_sorted(self.new);
        let mut candidates = Candidates::default();
        if sorted {
            for &cause in causes.iter().flatten() {
                candidates.add(cause, self.growth(cause));
            }
        }
        let first_cause = causes.iter().flatten().next().copied();
        let neighbours = causes_in_the_same_group(steps, causes);
        // How far the members so far reach, on either side.
        let mut end = 0;
        let mut follows_hidden_pointer = false;
        for (at, &step) in steps.iter().enumerate() {
            let cause = if let Step::MovedAway(arrival) = step {
                causes[arrival]
            } else {
                causes[at]
            };
            if let Step::Kept { old, new, .. } = step
                && let Some((was, is)) = self.spans(old, new)
            {
                if was.start == is.start {
                    // A later arm of a union stays where it is whatever happened to the earlier ones.
                    if was.start >= end && !sorted {
                        candidates = Candidates::default();
                    }
                } else if !self.is_move(cause) {
                    // The alignment of a later member decides the padding after a hidden pointer and before a virtual
                    // base.
                    let by_alignment = first_cause
                        .filter(|_| follows_hidden_pointer || new.kind().is_virtual_part());
                    let otherwise = cause.or(neighbours[at]).or(by_alignment).or(fallback);
                    self.explain_move(old, new, &mut candidates, otherwise);
                }
                follows_hidden_pointer =
                    new.kind() != MemberKind::Field && (follows_hidden_pointer || is_implied(new));
            }
            for span in step.members().into_iter().flatten().filter_map(span) {
                end = end.max(span.end);
            }
            if let Some(cause) = cause {
                candidates.add(cause, self.growth(cause));
            }
        }
        candidates
    }

    /// Whether `cause` reports a move already.
    fn is_move(&self, cause: Option<Blame>) -> bool {
        matches!(cause, Some(Blame::Own(change)) if self.found.changes[change].kind == ChangeKind::Moved)
    }

    /// Records one move as a consequence of the likeliest candidate, or of `otherwise`, or as a change of its own.
    fn explain_move(
        &mut self,
        old: Member<'g>,
        new: Member<'g>,
        candidates: &mut Candidates,
        otherwise: Option<Blame>,
    ) {
        // Nothing pushes a field with an explicit offset, except the base of a class.
        let is_explicit = (self.old.flags() & self.new.flags()).contains(TypeFlags::EXPLICIT);
        let consequence = shift(old, new);
        if let Some(cause) = candidates.likeliest(&consequence).or(otherwise)
            && (!is_explicit || cause == Blame::Held && self.new.kind() == Kind::Class)
        {
            self.confirm(candidates, cause, consequence);
            return;
        }
        let how = if is_explicit {
            "has another explicit offset"
        } else {
            "moved, by packing or alignment"
        };
        candidates.add(self.moved(old, new, how), Ordering::Equal);
    }

    /// Whether a change takes more room than before, or less.
    fn growth(&self, cause: Blame) -> Ordering {
        let Blame::Own(change) = cause else {
            return Ordering::Equal;
        };
        let change = &self.found.changes[change];
        let width =
            |member: Option<Member<'g>>| member.and_then(span).map(|span| span.end - span.start);
        width(change.new).cmp(&width(change.old))
    }

    /// Records that `cause` had a consequence. The other candidates had their part in it, so they are breaking too.
    pub(super) fn confirm(
        &mut self,
        candidates: &mut Candidates,
        cause: Blame,
        consequence: Consequence<'g>,
    ) {
        for candidate in candidates.harmless.drain(..) {
            self.mark_breaking(candidate);
        }
        candidates.latest = Some(cause);
        self.blame(cause, consequence);
    }
}

/// For each step, the next cause within its anonymous union or among the bases. These are laid out as a whole, so a
/// later member can move an earlier one.
fn causes_in_the_same_group(steps: &[Step<'_>], causes: &[Option<Blame>]) -> Vec<Option<Blame>> {
    if causes.iter().all(Option::is_none) {
        return causes.to_vec();
    }
    // For each step, how far the members up to it reach on the old and on the new side.
    let mut ends = Vec::with_capacity(steps.len());
    let mut end = [0, 0];
    for step in steps {
        for (side, member) in step.members().into_iter().enumerate() {
            if let Some(span) = member.and_then(span) {
                end[side] = span.end.max(end[side]);
            }
        }
        ends.push(end);
    }

    let mut found = vec![None; steps.len()];
    let mut next_cause = None;
    let mut first_later_start = [i128::MAX; 2];
    let mut base_follows = false;
    for (at, step) in steps.iter().enumerate().rev() {
        let overlaps_later =
            ends[at][OLD] > first_later_start[OLD] || ends[at][NEW] > first_later_start[NEW];
        if causes[at].is_some() || !(overlaps_later || base_follows) {
            next_cause = causes[at];
        }
        found[at] = next_cause;
        let members = step.members();
        for (side, member) in members.into_iter().enumerate() {
            if let Some(span) = member.and_then(span) {
                first_later_start[side] = span.start.min(first_later_start[side]);
            }
        }
        base_follows |= members[NEW]
            .or(members[OLD])
            .is_some_and(|member| member.kind() == MemberKind::Base);
    }
    found
}
