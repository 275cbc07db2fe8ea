//! Finds the change that made each member move.
//!
//! The members are walked in order. Each change that can push later members becomes a candidate. A member that moved
//! is a consequence of the likeliest candidate, and a member that stayed where it was rules out all candidates before
//! it. A member that moved when there is no candidate is a change of its own.

use std::cmp::Ordering;

use super::change::{ChangeKind, Consequence};
use super::comparison::{Blame, Comparison};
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
        if consequence.new > consequence.old {
            self.growing
        } else {
            self.shrinking
        }
        .or(self.latest)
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
            causes
                .iter()
                .flatten()
                .for_each(|&cause| candidates.add(cause, self.growth(cause)));
        }
        let first_cause = causes.iter().flatten().next().copied();
        let neighbours = causes_in_the_same_group(steps, causes);
        // How far the members so far reach, on either side.
        let mut end = 0;
        let mut follows_hidden_pointer = false;
        for (at, &step) in steps.iter().enumerate() {
            let cause = if let Step::Left(arrival) = step {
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
            end = step
                .members()
                .into_iter()
                .flatten()
                .filter_map(span)
                .fold(end, |end, span| end.max(span.end));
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
        let explicit = (self.old.flags() & self.new.flags()).contains(TypeFlags::EXPLICIT);
        let can_push =
            |&cause: &Blame| !explicit || cause == Blame::Held && self.new.kind() == Kind::Class;
        match candidates
            .likeliest(&shift(old, new))
            .or(otherwise)
            .filter(can_push)
        {
            Some(cause) => self.confirm(candidates, cause, shift(old, new)),
            None => {
                let how = if explicit {
                    "has another explicit offset"
                } else {
                    "moved, by packing or alignment"
                };
                candidates.add(self.moved(old, new, how), Ordering::Equal);
            }
        }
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
        candidates
            .harmless
            .drain(..)
            .for_each(|candidate| self.mark_breaking(candidate));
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
    let spans: Vec<_> = steps
        .iter()
        .map(|step| step.members().map(|member| span(member?)))
        .collect();
    // For each step and side, how far the members up to it reach.
    let mut reach = [0, 0];
    let mut ends = Vec::with_capacity(steps.len());
    for spans in &spans {
        reach =
            [0, 1].map(|side| spans[side].map_or(reach[side], |span| span.end.max(reach[side])));
        ends.push(reach);
    }
    let mut found = vec![None; steps.len()];
    let (mut next_cause, mut later_starts, mut base_follows) = (None, [i128::MAX; 2], false);
    for (at, step) in steps.iter().enumerate().rev() {
        let overlaps_later = (0..2).any(|side| ends[at][side] > later_starts[side]);
        next_cause = causes[at].or(next_cause.filter(|_| overlaps_later || base_follows));
        found[at] = next_cause;
        for (start, span) in later_starts.iter_mut().zip(spans[at]) {
            *start = span.map_or(*start, |span| span.start.min(*start));
        }
        let [old, new] = step.members();
        base_follows |= new
            .or(old)
            .is_some_and(|member| member.kind() == MemberKind::Base);
    }
    found
}
