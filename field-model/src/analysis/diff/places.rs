//! Fields, bases and hidden pointers: what was done to them, and which of them only moved as a result.
//!
//! The members are walked in order. A change that can push later members becomes a suspect, and is cleared by the
//! first member after it that stayed where it was. A member that moved with no suspect is a change of its own.

use std::cmp::Ordering;

use super::comparison::{Blame, Comparison, Held, named};
use super::steps::{Step, steps};
use super::{Change, ChangeKind, Consequence, Property};
use crate::graph::{Cause, Definition, Kind, Language, Member, MemberFlags, MemberKind, Shape, TypeFlags};
use crate::limits;
use crate::names::rust;

/// The bits or slots that a member takes.
#[derive(Clone, Copy, PartialEq, Eq)]
struct Span {
    start: i128,
    end: i128,
}

fn span(member: Member<'_>) -> Option<Span> {
    if let Some(slot) = member.slot().map(i128::from) {
        return Some(Span { start: slot, end: slot + 1 });
    }
    let unit = 8 * i128::from(member.offset()?);
    let start = unit + member.bits().map_or(0, |bits| i128::from(bits.offset));
    let width = member.bits().map_or(8 * i128::from(member.size().unwrap_or(0)), |bits| bits.width.into());
    Some(Span { start, end: start + width })
}

/// Whether the compiler adds it because of something else that the type declares or inherits.
fn is_implied(member: Member<'_>) -> bool {
    !matches!(member.kind(), MemberKind::Field | MemberKind::Base | MemberKind::VirtualBase)
}

/// The base that a .NET class has when it declares none.
fn is_root(member: Member<'_>) -> bool {
    member.kind() == MemberKind::Base && member.label() == "System.Object"
}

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

/// Whether the compiler or the runtime sorts the fields, so that any change can move any of them.
fn is_sorted(definition: Definition<'_>) -> bool {
    definition.language() == Language::Rust || definition.flags().contains(TypeFlags::REORDERED) || {
        let declared = definition.flags().intersects(TypeFlags::SEQUENTIAL | TypeFlags::EXPLICIT);
        definition.graph().format() == crate::graph::Format::Ecma335 && !declared
    }
}

/// The changes that may have pushed the member at hand.
#[derive(Default)]
struct Suspects {
    latest: Option<Blame>,
    /// The latest that can make room, and the latest that can take it.
    by_direction: [Option<Blame>; 2],
    /// Those that count as breaking as soon as anything is pushed.
    open: Vec<Blame>,
}

impl<'g> Comparison<'_, 'g> {
    pub(super) fn instance_members(&mut self) {
        // A Rust enum's other fields only wrap its variants.
        let only_tags = self.old.has_variants() && self.new.has_variants();
        let wanted = |member: Member<'g>| {
            member.kind().is_placed() && (!only_tags || member.flags().contains(MemberFlags::TAG)) && !is_root(member)
        };
        let [old, new] = self.items(wanted, rank, |member| Some(span(member)?.start));
        let steps = steps(&old, &new, true);
        let attributes = self.layout_attributes();
        let mut causes: Vec<_> = steps.iter().map(|&step| self.cause(step, attributes)).collect();
        self.explain_implied(&steps, &mut causes);
        let fallback = attributes.or(only_tags.then(|| self.first_own().unwrap_or(Blame::Held)));
        let mut suspects = self.follow_moves(&steps, &causes, fallback);
        let last = causes.iter().flatten().last().copied();
        self.whole_type(&mut suspects, fallback, last);
    }

    fn first_own(&self) -> Option<Blame> {
        self.found.changes.iter().position(|change| change.kind != ChangeKind::Renamed).map(Blame::Own)
    }

    fn spans(&self, old: Member<'g>, new: Member<'g>) -> Option<(Span, Span)> {
        span(old).zip(span(new)).filter(|_| !self.is_mixed())
    }

    /// Reports what was done in one step. It gives a blame if that can push other members.
    fn cause(&mut self, step: Step<'g>, attributes: Option<Blame>) -> Option<Blame> {
        match step {
            Step::Left(_) => None,
            Step::Added(member) | Step::Removed(member) if is_implied(member) => None,
            Step::Added(member) => self.added(member, self.lacks_layout()),
            Step::Removed(member) => self.removed(member, true),
            Step::Kept { old, new, reordered } => {
                self.name_and_access(old, new);
                let reshaped = self.reshaped(old, new, attributes);
                let moved = self.spans(old, new).map_or(!self.is_mixed(), |(old, new)| old.start != new.start);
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
    fn reshaped(&mut self, old: Member<'g>, new: Member<'g>, attributes: Option<Blame>) -> Option<Blame> {
        if old.kind() != new.kind() {
            let message = format!("{} became a {}", named(old), new.kind().as_str().replace('_', " "));
            return Some(self.report(Change::of_type(ChangeKind::Redeclared, true, message).between(old, new)));
        }
        let held = self.hold(old, new);
        let sizes = old.size().zip(new.size()).filter(|(old, new)| old != new && !self.is_mixed());
        let same_type = self.before.key(old.ty()).exact == self.after.key(new.ty()).exact;
        let widened = old.bits().map(|bits| bits.width) != new.bits().map(|bits| bits.width);
        let realigned = self.before.alignments.of_member(old) != self.after.alignments.of_member(new);
        if let Some((was, is)) = held.filter(|_| same_type && !widened) {
            let sorted = |definition: Definition<'_>| definition.flags().contains(TypeFlags::REORDERED);
            let grew = sizes.is_some() || was.heap_size() != is.heap_size() || was.size() != is.size();
            return (grew || realigned || sorted(was) != sorted(is)).then_some(Blame::Held);
        }
        if is_implied(new) {
            return sizes.and_then(|_| self.retyped(old, new, true));
        }
        // `CharSet` resizes every character and inline string at once.
        let same_text = || old.ty().to_string() == new.ty().to_string();
        let recoded = (self.old.flags() ^ self.new.flags()).contains(TypeFlags::UNICODE);
        if let Some(((was, is), blame)) = sizes.zip(attributes).filter(|_| recoded && same_text()) {
            self.blame(blame, Consequence::new(Some(new), Property::Size, was.into(), is.into()));
            return Some(blame);
        }
        let resized = sizes.is_some() || widened;
        self.retyped(old, new, resized).filter(|_| resized || realigned || self.is_managed())
    }

    /// Queues what both members hold for comparison, and gives it if they hold it by value. An unnamed type is
    /// followed through pointers too, as nothing else leads to it.
    fn hold(&mut self, old: Member<'g>, new: Member<'g>) -> Option<(Definition<'g>, Definition<'g>)> {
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
                    self.held.push(Held { old, new: held, member: Some(new), by_value: depth == 0 });
                    return (depth == 0).then_some((old, held));
                }
                _ => break,
            }
        }
        None
    }

    /// Puts hidden members that came or went down to the virtual method or base that brought them.
    fn explain_implied(&mut self, steps: &[Step<'g>], causes: &mut [Option<Blame>]) {
        let first = |wanted: fn(Member<'g>) -> bool| {
            let is_cause = |change: &Change<'g>| {
                matches!(change.kind, ChangeKind::Added | ChangeKind::Removed | ChangeKind::Redeclared)
                    && change.new.or(change.old).is_some_and(wanted)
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
            self.blame(blame, Consequence { member: Some(member), property: Property::Offset, old, new });
            causes[at] = Some(blame);
        }
    }

    /// Blames each member that moved. The suspects that are left may have pushed the type's end.
    fn follow_moves(&mut self, steps: &[Step<'g>], causes: &[Option<Blame>], fallback: Option<Blame>) -> Suspects {
        let sorted = is_sorted(self.old) || is_sorted(self.new);
        let explicit = (self.old.flags() & self.new.flags()).contains(TypeFlags::EXPLICIT);
        let mut suspects = Suspects::default();
        if sorted {
            causes.iter().flatten().for_each(|&cause| suspects.add(cause, self.growth(cause)));
        }
        let any = causes.iter().flatten().next().copied();
        let neighbours = causes_in_the_same_group(steps, causes);
        let (mut old_end, mut new_end, mut padded) = (0, 0, false);
        for (at, &step) in steps.iter().enumerate() {
            let cause = if let Step::Left(arrival) = step { causes[arrival] } else { causes[at] };
            let (old, new) = match step {
                Step::Kept { old, new, .. } => (Some(old), Some(new)),
                Step::Removed(old) => (Some(old), None),
                Step::Added(new) => (None, Some(new)),
                Step::Left(_) => (None, None),
            };
            if let Some((old, new)) = old.zip(new)
                && let Some((was, is)) = self.spans(old, new)
            {
                let is_reported =
                    matches!(cause, Some(Blame::Own(own)) if self.found.changes[own].kind == ChangeKind::Moved);
                if was.start == is.start && was.start >= old_end.max(new_end) && !sorted {
                    suspects = Suspects::default();
                } else if was.start != is.start && !is_reported {
                    // Alignment reaches backwards: after a hidden pointer, and before virtual bases.
                    let aligned = any.filter(|_| padded || new.kind().is_virtual_part());
                    let suspect = suspects.of(&shift(old, new)).or(cause).or(neighbours[at]).or(aligned).or(fallback);
                    match suspect
                        .filter(|&suspect| !explicit || suspect == Blame::Held && self.new.kind() == Kind::Class)
                    {
                        Some(suspect) => self.convict(&mut suspects, suspect, shift(old, new)),
                        None if explicit => {
                            suspects.add(self.moved(old, new, "has another explicit offset"), Ordering::Equal)
                        }
                        None => suspects.add(self.moved(old, new, "moved, by packing or alignment"), Ordering::Equal),
                    }
                }
                padded = new.kind() != MemberKind::Field && (padded || is_implied(new));
            }
            old_end = old.and_then(span).map_or(old_end, |span| span.end.max(old_end));
            new_end = new.and_then(span).map_or(new_end, |span| span.end.max(new_end));
            cause.into_iter().for_each(|cause| suspects.add(cause, self.growth(cause)));
        }
        suspects
    }

    fn growth(&self, cause: Blame) -> Ordering {
        let Blame::Own(change) = cause else { return Ordering::Equal };
        let change = &self.found.changes[change];
        let width = |member: Option<Member<'g>>| member.and_then(span).map(|span| span.end - span.start);
        width(change.new).cmp(&width(change.old))
    }

    fn convict(&mut self, suspects: &mut Suspects, suspect: Blame, consequence: Consequence<'g>) {
        std::mem::take(&mut suspects.open).into_iter().for_each(|open| self.condemn(open));
        suspects.latest = Some(suspect);
        self.blame(suspect, consequence);
    }

    pub(super) fn moved(&mut self, old: Member<'g>, new: Member<'g>, how: &str) -> Blame {
        let mut message = format!("{} {how}", named(new));
        if self.spans(old, new).is_some() {
            message += &format!(" ({})", Consequence { member: None, ..shift(old, new) });
        }
        self.report(Change::of_type(ChangeKind::Moved, true, message).between(old, new))
    }

    /// Blames the type's own size and alignment, and the loss of its layout.
    fn whole_type(&mut self, suspects: &mut Suspects, fallback: Option<Blame>, last: Option<Blame>) {
        let (old, new) = (self.old, self.new);
        if self.is_mixed() {
            return;
        }
        let alignment = |side: &super::identity::Side<'g>, definition: Definition<'g>| {
            // An inferred alignment only follows the members, so it counts only beside a change to them.
            let inferred = last.and(definition.size()).map(|_| side.alignments.of(definition.ty()));
            definition
                .alignment()
                .or(inferred)
                .filter(|_| definition.language() != Language::CSharp || definition.kind() == Kind::Struct)
        };
        let differs = |property, old: Option<u64>, new: Option<u64>| {
            let (old, new) = old.zip(new).filter(|(old, new)| old != new)?;
            Some(Consequence::new(None, property, old.into(), new.into()))
        };
        let size = match self.after.is_nano() {
            true => differs(Property::Size, old.heap_size(), new.heap_size()),
            false => differs(Property::Size, old.size(), new.size()),
        };
        // A size as a base is worked out only in a file that derives from the type, so it is no finding by itself.
        let as_base = || suspects.latest.and(differs(Property::BaseSize, old.base_size(), new.base_size()));
        let size = size.or_else(as_base);
        let aligned = differs(Property::Alignment, alignment(self.before, old), alignment(self.after, new));
        let mut suspect = fallback.or(last.filter(|_| aligned.is_some() || new.kind() == Kind::Union));
        for consequence in size.into_iter().chain(aligned) {
            match suspects.of(&consequence).or(suspect) {
                Some(suspect) => self.convict(suspects, suspect, consequence),
                // Each variant of a Rust enum is recorded with the size of the enum, which reports the change.
                None if new.kind() == Kind::Struct && new.name_bytes().starts_with(rust::ENUM_PREFIX.as_bytes()) => {}
                None => {
                    let message = format!("{consequence}, by packing, alignment or a declared size");
                    suspect = Some(self.report(Change::of_type(ChangeKind::Resized, true, message)));
                }
            }
        }
        let refusal =
            new.placement().reason().filter(|why| matches!(why.cause, Cause::Unloadable | Cause::NotMarshallable));
        if let Some((size, refusal)) = old.size().zip(refusal) {
            let holds_refused = self.held.iter().any(|held| held.old.size().is_some() && held.new.size().is_none());
            let lost = Consequence { member: None, property: Property::Size, old: Some(size.into()), new: None };
            match self.first_own().or(holds_refused.then_some(Blame::Held)) {
                Some(suspect) => self.blame(suspect, lost),
                None => {
                    let message = format!("the runtime now refuses it: {}", refusal.message);
                    self.report(Change::of_type(ChangeKind::Redeclared, true, message));
                }
            }
        }
    }
}

impl Suspects {
    /// `growth` says whether the change takes room or makes it, and is `Equal` where that is not known.
    fn add(&mut self, cause: Blame, growth: Ordering) {
        self.latest = Some(cause);
        for (latest, opposite) in self.by_direction.iter_mut().zip([Ordering::Greater, Ordering::Less]) {
            *latest = if growth == opposite { *latest } else { Some(cause) };
        }
        self.open.push(cause);
    }

    /// The likeliest cause of a number that rose or fell: a removal is not what made a type larger.
    fn of(&self, consequence: &Consequence<'_>) -> Option<Blame> {
        self.by_direction[usize::from(consequence.new > consequence.old)].or(self.latest)
    }
}

/// How a kept member's place differs, in the unit that suits it.
pub(super) fn shift<'g>(old: Member<'g>, new: Member<'g>) -> Consequence<'g> {
    let (property, unit) = match new.slot() {
        Some(_) => (Property::Slot, 1),
        None if old.bits().or(new.bits()).is_some() => (Property::BitOffset, 1),
        None => (Property::Offset, 8),
    };
    let start = |member| span(member).map(|span| span.start / unit);
    Consequence { member: Some(new), property, old: start(old), new: start(new) }
}

/// For each step, the next cause within its anonymous union or among the bases. These are placed as a whole, so a
/// later member can move an earlier one.
fn causes_in_the_same_group(steps: &[Step<'_>], causes: &[Option<Blame>]) -> Vec<Option<Blame>> {
    if causes.iter().all(Option::is_none) {
        return causes.to_vec();
    }
    let sides = |step: &Step<'_>| match *step {
        Step::Kept { old, new, .. } => [span(old), span(new)],
        Step::Removed(old) => [span(old), None],
        Step::Added(new) => [None, span(new)],
        Step::Left(_) => [None, None],
    };
    let reach = |ends: &mut [i128; 2], step| {
        *ends = [0, 1].map(|side| sides(step)[side].map_or(ends[side], |span| span.end.max(ends[side])));
        Some(*ends)
    };
    let ends: Vec<_> = steps.iter().scan([0, 0], reach).collect();
    let (mut found, mut next, mut starts, mut before_base) = (vec![None; steps.len()], None, [i128::MAX; 2], false);
    for (at, step) in steps.iter().enumerate().rev() {
        let overlaps = (0..2).any(|side| ends[at][side] > starts[side]);
        next = causes[at].or(next.filter(|_| overlaps || before_base));
        found[at] = next;
        starts = [0, 1].map(|side| sides(step)[side].map_or(starts[side], |span| span.start.min(starts[side])));
        if let Step::Kept { new: member, .. } | Step::Added(member) | Step::Removed(member) = *step {
            before_base |= member.kind() == MemberKind::Base;
        }
    }
    found
}
