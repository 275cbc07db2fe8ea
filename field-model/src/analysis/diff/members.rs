//! Finds what was done to the fields, bases and hidden pointers of a type.
//!
//! This file reports the edits themselves. `moves` and `size` then work out what followed from each.

use super::change::{Change, ChangeKind, Consequence, Property};
use super::comparison::{Blame, Comparison, Held};
use super::position::{is_implied, span};
use super::steps::{Step, steps};
use super::wording::named;
use crate::graph::{Definition, Member, MemberFlags, MemberKind, Shape, TypeFlags};
use crate::limits;
use crate::names::csharp;

/// The order of MSVC's layout. Fields and plain bases keep the order of their declaration.
fn rank(member: Member<'_>) -> (u8, Option<u64>) {
    match member.kind() {
        MemberKind::VtablePointer => (0, None),
        MemberKind::Base => (1, None),
        MemberKind::VirtualBasePointer => (2, None),
        MemberKind::Field => (3, None),
        _ => (4, member.offset()),
    }
}

impl<'g> Comparison<'_, 'g> {
    pub(super) fn instance_members(&mut self) {
        // A Rust enum's other fields only wrap its variants.
        let only_tags = self.old.has_variants() && self.new.has_variants();
        let wanted = |member: Member<'g>| {
            member.kind().is_placed()
                && (!only_tags || member.flags().contains(MemberFlags::TAG))
                && !csharp::is_implicit_base(member)
        };
        let [old, new] = self.items(wanted, rank, |member| Some(span(member)?.start));
        let steps = steps(&old, &new, true);
        let attributes = self.layout_attributes();
        let mut causes: Vec<_> = steps
            .iter()
            .map(|&step| self.report_step(step, attributes))
            .collect();
        self.explain_implied(&steps, &mut causes);
        let fallback =
            attributes.or(only_tags.then(|| self.first_own_change().unwrap_or(Blame::Held)));
        let mut candidates = self.explain_moves(&steps, &causes, fallback);
        if !self.is_mixed() {
            self.explain_size(
                &mut candidates,
                fallback,
                causes.iter().flatten().last().copied(),
            );
            self.explain_refusal();
        }
    }

    /// Reports what was done in one step, and returns that change if it can move other members.
    fn report_step(&mut self, step: Step<'g>, attributes: Option<Blame>) -> Option<Blame> {
        match step {
            Step::Left(_) => None,
            Step::Added(member) | Step::Removed(member) if is_implied(member) => None,
            Step::Added(member) => self.added(member, self.lacks_layout()),
            Step::Removed(member) => self.removed(member, true),
            Step::Kept {
                old,
                new,
                reordered,
            } => {
                self.name_and_access(old, new);
                let reshaped = self.reshaped(old, new, attributes);
                let moved = self
                    .spans(old, new)
                    .map_or(!self.is_mixed(), |(old, new)| old.start != new.start);
                // The order of virtual bases follows from the hierarchy, and that of explicit fields means nothing.
                let declared = !is_implied(new) && !self.new.flags().contains(TypeFlags::EXPLICIT);
                if reordered && moved && declared && old.kind() == new.kind() {
                    return Some(self.moved(old, new, "changed places"));
                }
                reshaped
            }
        }
    }

    /// Compares the types of a kept member, and notes the definitions that it holds.
    fn reshaped(
        &mut self,
        old: Member<'g>,
        new: Member<'g>,
        attributes: Option<Blame>,
    ) -> Option<Blame> {
        if old.kind() != new.kind() {
            let message = format!(
                "{} became a {}",
                named(old),
                new.kind().as_str().replace('_', " ")
            );
            return Some(
                self.report(
                    Change::of_type(ChangeKind::Redeclared, true, message).between(old, new),
                ),
            );
        }
        let held = self.hold(old, new);
        let sizes = old
            .size()
            .zip(new.size())
            .filter(|(old, new)| old != new && !self.is_mixed());
        // Each ABI has its own storage units for the same bits.
        let sizes =
            sizes.filter(|_| !self.crosses_systems() || old.bits().and(new.bits()).is_none());
        let same_type = self.before.key(old.ty()).exact == self.after.key(new.ty()).exact;
        let widened = old.bits().map(|bits| bits.width) != new.bits().map(|bits| bits.width);
        let realigned =
            self.before.alignments.of_member(old) != self.after.alignments.of_member(new);
        if let Some((was, is)) = held.filter(|_| same_type && !widened) {
            let sorted =
                |definition: Definition<'_>| definition.flags().contains(TypeFlags::REORDERED);
            let grew =
                sizes.is_some() || was.heap_size() != is.heap_size() || was.size() != is.size();
            return (grew || realigned || sorted(was) != sorted(is)).then_some(Blame::Held);
        }
        if is_implied(new) {
            return sizes.and_then(|_| self.retyped(old, new, true));
        }
        // `CharSet` resizes every character and inline string at once.
        let same_text = || old.ty().to_string() == new.ty().to_string();
        let recoded = (self.old.flags() ^ self.new.flags()).contains(TypeFlags::UNICODE);
        if let Some(((was, is), blame)) = sizes.zip(attributes).filter(|_| recoded && same_text()) {
            self.blame(
                blame,
                Consequence::new(Some(new), Property::Size, was.into(), is.into()),
            );
            return Some(blame);
        }
        let resized = sizes.is_some() || widened;
        self.retyped(old, new, resized)
            .filter(|_| resized || realigned || self.is_managed())
    }

    /// Queues what both members hold for comparison, and gives it if they hold it by value. An unnamed type is
    /// followed through pointers too, as nothing else leads to it.
    fn hold(
        &mut self,
        old: Member<'g>,
        new: Member<'g>,
    ) -> Option<(Definition<'g>, Definition<'g>)> {
        let (mut was, mut is) = (old.ty().innermost(), new.ty().innermost());
        for depth in 0..limits::TYPE_DEPTH {
            match (was.shape(), is.shape()) {
                (Shape::Pointer { target: old, .. }, Shape::Pointer { target: new, .. }) => {
                    (was, is) = (old.innermost(), new.innermost());
                }
                (Shape::Definition(old), Shape::Definition(held))
                    if self.before.key(was).exact == self.after.key(is).exact
                        && (depth == 0 || self.after.name(held.name()).made_up) =>
                {
                    self.held.push(Held {
                        old,
                        new: held,
                        member: Some(new),
                        by_value: depth == 0,
                    });
                    return (depth == 0).then_some((old, held));
                }
                _ => break,
            }
        }
        None
    }

    /// A hidden member that came or went is a consequence of the virtual method or the base that needs it.
    fn explain_implied(&mut self, steps: &[Step<'g>], causes: &mut [Option<Blame>]) {
        let first = |wanted: fn(Member<'g>) -> bool| {
            let is_cause = |change: &Change<'g>| {
                matches!(
                    change.kind,
                    ChangeKind::Added | ChangeKind::Removed | ChangeKind::Redeclared
                ) && change.new.or(change.old).is_some_and(wanted)
            };
            self.found.changes.iter().position(is_cause).map(Blame::Own)
        };
        let base = first(|member| member.kind().is_base());
        let slot = first(|member| member.flags().contains(MemberFlags::NEW_SLOT));
        let method = first(|member| member.kind() == MemberKind::Method);
        for (at, &step) in steps.iter().enumerate() {
            let (member, old, new) = match step {
                Step::Added(member) if is_implied(member) => (member, None, member.offset()),
                Step::Removed(member) if is_implied(member) => (member, member.offset(), None),
                _ => continue,
            };
            if self.old.incomplete().or(self.new.incomplete()).is_some() {
                continue;
            }
            let blame = match member.kind() {
                MemberKind::VtablePointer => slot.or(base),
                MemberKind::VirtualDisplacement => method.or(base),
                _ => base,
            };
            let blame = blame.unwrap_or(Blame::Held);
            let (old, new) = (old.map(i128::from), new.map(i128::from));
            self.blame(
                blame,
                Consequence {
                    member: Some(member),
                    property: Property::Offset,
                    old,
                    new,
                },
            );
            causes[at] = Some(blame);
        }
    }
}
