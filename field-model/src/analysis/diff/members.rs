//! Finds what was done to the fields, bases and hidden pointers of a type.
//!
//! This file reports the edits themselves. `moves` and `size` then work out what followed from each.

use smallvec::SmallVec;

use super::bases::Flattened;
use super::change::{Change, ChangeKind, Consequence, Property};
use super::comparison::{Blame, Comparison};
use super::identity::Key;
use super::moves::Candidates;
use super::position::{differing, is_implied, span};
use super::steps::{KeyedMember, Renaming, Step, keeps_positions, steps};
use super::wording::named;
use crate::graph::{Binding, Definition, Member, MemberFlags, MemberKind, TypeFlags};
use crate::names::csharp;
use crate::sorting::Sort;

/// The order of MSVC's layout. Fields and non-virtual bases keep the order of their declaration.
fn rank(member: Member<'_>) -> (u8, Option<u64>) {
    match member.kind() {
        MemberKind::VtablePointer => (0, None),
        MemberKind::Base => (1, None),
        MemberKind::VirtualBasePointer => (2, None),
        MemberKind::Field => (3, None),
        _ => (4, member.offset()),
    }
}

fn is_instance_member(member: Member<'_>) -> bool {
    member.kind().is_placed() && !csharp::is_implicit_base(member)
}

fn is_tag(member: Member<'_>) -> bool {
    is_instance_member(member) && member.flags().contains(MemberFlags::TAG)
}

fn start(member: Member<'_>) -> Option<i128> {
    span(member).map(|span| span.start)
}

fn is_reordered(definition: Definition<'_>) -> bool {
    definition.flags().contains(TypeFlags::REORDERED)
}

impl<'g> Comparison<'_, 'g> {
    pub(super) fn instance_members(&mut self) {
        if let Some(mut kept) = self.unchanged_members() {
            kept.order_by_key(|&(old, _)| rank(old));
            for (old, new) in kept {
                self.hold(old, new);
            }
            self.explain_size(&mut Candidates::default(), None, None);
            self.explain_refusal();
            return;
        }
        // A Rust enum's other fields only wrap its variants.
        let only_tags = self.old.has_variants() && self.new.has_variants();
        let [mut old, mut new] = self.keyed_members(
            if only_tags {
                is_tag
            } else {
                is_instance_member
            },
            start,
        );
        old.order_by_key(|keyed| rank(keyed.member));
        new.order_by_key(|keyed| rank(keyed.member));
        self.set_reserved_aside(&mut old, &mut new);
        let steps = steps(&old, &new, self.renaming(&old, &new));

        let attributes = self.layout_attributes();
        let mut causes = Vec::new();
        let mut new_fields = None;
        for &step in &steps {
            causes.push(self.report_step(step, attributes, &mut new_fields));
        }
        self.explain_implied(&steps, &mut causes);

        // A change that can move any member.
        let mut fallback = attributes;
        if only_tags && fallback.is_none() {
            fallback = Some(self.first_own_change().unwrap_or(Blame::Held));
        }
        let mut candidates = self.explain_moves(&steps, &causes, fallback);
        if !self.is_mixed() {
            let last_cause = causes.iter().flatten().last().copied();
            self.explain_size(&mut candidates, fallback, last_cause);
            self.explain_refusal();
        }
    }

    /// For native types in which no member was edited or moved, as in most, the members that may lead to other types.
    fn unchanged_members(&self) -> Option<SmallVec<[(Member<'g>, Member<'g>); 8]>> {
        let is_native = !self.is_managed() && self.after.graph.binding() == Binding::Offset;
        if !is_native || self.old.has_variants() && self.new.has_variants() {
            return None;
        }
        let mut partners = self.new.members().filter(|&new| is_instance_member(new));
        let mut kept = SmallVec::new();
        for old in self.old.members().filter(|&old| is_instance_member(old)) {
            let new = partners.next().filter(|&new| self.is_unchanged(old, new))?;
            if new.ty().encoding().is_none() {
                kept.push((old, new));
            }
        }
        partners.next().is_none().then_some(kept)
    }

    /// Whether a member is as it was, and so is all about its type that could move another.
    fn is_unchanged(&self, old: Member<'g>, new: Member<'g>) -> bool {
        let facts = |member: Member<'g>| {
            let held = member.ty().innermost().definition();
            (
                (member.kind(), member.name_bytes()),
                (member.offset(), member.slot(), member.bits(), member.size()),
                held.map(|held| (held.size(), held.heap_size(), is_reordered(held))),
            )
        };
        let key = self.before.key(old.ty());
        key != Key::UNKNOWN
            && key == self.after.key(new.ty())
            && facts(old) == facts(new)
            && self.before.alignments.of_member(old) == self.after.alignments.of_member(new)
    }

    /// An offset says which field is which only in a type that is otherwise the same.
    fn renaming(&self, old: &[KeyedMember<'g>], new: &[KeyedMember<'g>]) -> Renaming {
        if differing(self.before.graph.target(), self.after.graph.target()).is_some() {
            Renaming::ByName
        } else if self.old.size() == self.new.size() && keeps_positions(old, new, |_| true) {
            Renaming::ByPosition
        } else {
            Renaming::ByNeighbours
        }
    }

    /// Reports what was done in one step, and returns that change if it can move other members.
    fn report_step(
        &mut self,
        step: Step<'g>,
        attributes: Option<Blame>,
        new_fields: &mut Option<Flattened<'g>>,
    ) -> Option<Blame> {
        match step {
            Step::MovedAway(_) => None,
            Step::Added(member) | Step::Removed(member) if is_implied(member) => None,
            Step::Added(member) => self.added(member, self.lacks_layout()),
            Step::Removed(member) => self.report_removal(member, new_fields),
            Step::Kept {
                old,
                new,
                reordered,
            } => {
                self.name_and_access(old, new);
                let reshaped = self.compare_types(old, new, attributes);
                if reordered && self.is_moved_by_its_order(old, new) {
                    return Some(self.moved(old, new, "changed places"));
                }
                reshaped
            }
        }
    }

    fn is_moved_by_its_order(&self, old: Member<'g>, new: Member<'g>) -> bool {
        // The order of virtual bases follows from the hierarchy, and that of explicit fields means nothing.
        if is_implied(new)
            || self.new.flags().contains(TypeFlags::EXPLICIT)
            || old.kind() != new.kind()
        {
            return false;
        }
        match self.spans(old, new) {
            Some((old, new)) => old.start != new.start,
            None => !self.is_mixed(),
        }
    }

    /// Compares the types of a kept member, and notes the definitions that it holds.
    fn compare_types(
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
        let sizes = self.other_sizes(old, new);
        let is_same_type = self.before.key(old.ty()).exact == self.after.key(new.ty()).exact;
        let has_other_width =
            old.bits().map(|bits| bits.width) != new.bits().map(|bits| bits.width);
        let is_realigned =
            self.before.alignments.of_member(old) != self.after.alignments.of_member(new);

        if let Some((was, is)) = held
            && is_same_type
            && !has_other_width
        {
            let is_resized =
                sizes.is_some() || was.heap_size() != is.heap_size() || was.size() != is.size();
            let can_move_others =
                is_resized || is_realigned || is_reordered(was) != is_reordered(is);
            return if can_move_others {
                Some(Blame::Held)
            } else {
                None
            };
        }
        if is_implied(new) {
            return if sizes.is_some() {
                self.retyped(old, new, true)
            } else {
                None
            };
        }
        // `CharSet` resizes every character and inline string at once.
        let has_other_char_set = (self.old.flags() ^ self.new.flags()).contains(TypeFlags::UNICODE);
        if let (Some((was, is)), Some(blame)) = (sizes, attributes)
            && has_other_char_set
            && old.ty().to_string() == new.ty().to_string()
        {
            self.blame(
                blame,
                Consequence::new(Some(new), Property::Size, was.into(), is.into()),
            );
            return Some(blame);
        }
        let is_resized = sizes.is_some() || has_other_width;
        let change = self.retyped(old, new, is_resized);
        if let Some(Blame::Own(change)) = change
            && !is_resized
            && self.hold_the_same_fields(old, new)
        {
            self.found.changes[change].breaking = false;
        }
        if is_resized || is_realigned || self.is_managed() {
            change
        } else {
            None
        }
    }

    /// The two sizes of a kept member, if they differ and can be compared.
    fn other_sizes(&self, old: Member<'g>, new: Member<'g>) -> Option<(u64, u64)> {
        // Each ABI has its own storage units for the same bits.
        let are_bit_fields = old.bits().is_some() && new.bits().is_some();
        if self.is_mixed() || are_bit_fields && self.crosses_systems() {
            return None;
        }
        differing(old.size(), new.size())
    }

    /// A hidden member that came or went is a consequence of the virtual method or the base that needs it.
    fn explain_implied(&mut self, steps: &[Step<'g>], causes: &mut [Option<Blame>]) {
        if self.old.incomplete().is_some() || self.new.incomplete().is_some() {
            return;
        }
        let base = self.first_declaration_change(|member| member.kind().is_base());
        let slot =
            self.first_declaration_change(|member| member.flags().contains(MemberFlags::NEW_SLOT));
        let method = self.first_declaration_change(|member| member.kind() == MemberKind::Method);
        for (at, &step) in steps.iter().enumerate() {
            let (member, old, new) = match step {
                Step::Added(member) if is_implied(member) => (member, None, member.offset()),
                Step::Removed(member) if is_implied(member) => (member, member.offset(), None),
                _ => continue,
            };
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

    /// The first change that adds, removes or redeclares a member that is `wanted`.
    fn first_declaration_change(&self, wanted: fn(Member<'g>) -> bool) -> Option<Blame> {
        for (at, change) in self.found.changes.iter().enumerate() {
            let declares = matches!(
                change.kind,
                ChangeKind::Added | ChangeKind::Removed | ChangeKind::Redeclared
            );
            if declares && change.member().is_some_and(wanted) {
                return Some(Blame::Own(at));
            }
        }
        None
    }
}
