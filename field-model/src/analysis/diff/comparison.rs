//! The state of comparing one old definition with one new one, and the rules that all kinds of member share.

use super::alike::{definitions_behind, is_read_alike};
use super::change::{Change, ChangeKind, Consequence, Radix};
use super::identity::{Key, Side};
use super::position::{Span, differing, shift, span};
use super::steps::KeyedMember;
use super::wording::{at, declared, named, spelled};
use crate::graph::{
    Access, Binding, Cause, Definition, ExportedSymbol, Member, MemberKind, Shape, Type,
};
use crate::names::csharp;
use crate::walk::hash;

/// The cause of an offset, size, slot or value that differs.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Blame {
    /// One of the type's own changes.
    Own(usize),
    /// A change in a base, or in a type that it holds.
    Held,
}

/// What comparing a pair found.
#[derive(Default)]
pub(super) struct Findings<'g> {
    pub(super) changes: Vec<Change<'g>>,
    /// The consequences whose cause is [`Blame::Held`].
    pub(super) inherited: Vec<Consequence<'g>>,
    /// Why the layouts were not compared.
    pub(super) unknown: Option<String>,
    /// Whether that is only because a type that it holds was not compared.
    pub(super) only_holds_unknown: bool,
    /// For a type without a partner, whether the other side declares it.
    pub(super) is_declared_elsewhere: bool,
    /// Whether that other side is a dump, which may have been saved without it.
    pub(super) is_missing_from_dump: bool,
    /// An export that passes it by value, where the way that it travels has changed or may have.
    pub(super) passed_by: Option<ExportedSymbol<'g>>,
    /// Why it may travel another way.
    pub(super) unknown_passing: Option<String>,
    /// The old bases and held types whose fields it still has without them.
    pub(super) absorbed: Vec<Definition<'g>>,
    /// nanoFramework static fields with another index. The cause may be in any type of the image.
    pub(super) shifted_statics: Vec<(Member<'g>, Member<'g>)>,
}

/// The types of the same member of an old and a new type. They are compared in their turn.
pub(super) struct Held<'g> {
    pub(super) old: Definition<'g>,
    pub(super) new: Definition<'g>,
    pub(super) member: Option<Member<'g>>,
    /// Whether a change to it reaches the holder, as one behind a pointer does not.
    pub(super) by_value: bool,
}

pub(super) struct Comparison<'a, 'g> {
    pub(super) before: &'a Side<'g>,
    pub(super) after: &'a Side<'g>,
    pub(super) old: Definition<'g>,
    pub(super) new: Definition<'g>,
    pub(super) radix: Radix,
    pub(super) found: Findings<'g>,
    pub(super) held: Vec<Held<'g>>,
}

impl<'g> Comparison<'_, 'g> {
    /// Whether nothing can show that a change moves no member.
    pub(super) fn lacks_layout(&self) -> bool {
        let is_open = |ty: Definition<'_>| {
            ty.placement()
                .reason()
                .is_some_and(|why| why.cause == Cause::OpenGeneric)
        };
        self.found.unknown.is_some() || !self.is_mixed() && (is_open(self.old) || is_open(self.new))
    }

    /// Whether members are bound by name and signature when a program runs, as in .NET.
    pub(super) fn is_managed(&self) -> bool {
        self.before.graph.binding() != Binding::Offset
    }

    /// Whether code outside the program can use an old member by its name.
    pub(super) fn is_exposed(&self, member: Member<'g>) -> bool {
        is_visible(member.access()) && is_visible(self.old.access())
    }

    /// Whether one side has slots and the other has offsets, as a nanoFramework image and its assembly do.
    pub(super) fn is_mixed(&self) -> bool {
        self.before.has_slots() != self.after.has_slots()
    }

    /// Whether the two sides were built for different systems, so that no code of one ever uses the other.
    pub(super) fn crosses_systems(&self) -> bool {
        self.before.crosses_systems
    }

    /// The members of the old and of the new type that are `wanted`, in the files' order.
    pub(super) fn keyed_members(
        &self,
        wanted: impl Fn(Member<'g>) -> bool,
        position: fn(Member<'g>) -> Option<i128>,
    ) -> [Vec<KeyedMember<'g>>; 2] {
        let mut lists = [Vec::new(), Vec::new()];
        for (list, (side, definition)) in lists
            .iter_mut()
            .zip([(self.before, self.old), (self.after, self.new)])
        {
            for member in definition.members().filter(|&member| wanted(member)) {
                list.push(self.keyed(side, member, position(member)));
            }
        }
        lists
    }

    fn keyed(
        &self,
        side: &Side<'g>,
        member: Member<'g>,
        position: Option<i128>,
    ) -> KeyedMember<'g> {
        let ty = side.key(member.ty()).exact;
        let (name, ty) = match member.kind() {
            // An image may lack the arguments of a generic base.
            MemberKind::Base | MemberKind::Interface if self.is_mixed() => {
                (side.key(generic_of(member.ty())).exact, ty)
            }
            MemberKind::Base | MemberKind::VirtualBase | MemberKind::Interface => (ty, ty),
            // It is not to be taken for a direct base of the same class.
            MemberKind::IndirectVirtualBase => (!ty, !ty),
            MemberKind::Field => (hash(member.name_bytes()), ty),
            kind if kind.is_placed() => (hash(kind), hash(kind)),
            MemberKind::Enumerator => (hash(member.name_bytes()), hash(position)),
            _ => (hash(own_name(member)), ty),
        };
        KeyedMember {
            member,
            name,
            ty,
            position,
        }
    }

    /// Queues what both members hold for comparison, and gives it if they hold it by value. An unnamed type is
    /// followed through pointers too, as nothing else leads to it.
    pub(super) fn hold(
        &mut self,
        old: Member<'g>,
        new: Member<'g>,
    ) -> Option<(Definition<'g>, Definition<'g>)> {
        let ([was, is], by_value) = definitions_behind(old.ty(), new.ty())?;
        if self.before.key(was.ty()).exact != self.after.key(is.ty()).exact {
            return None;
        }
        if by_value || self.after.name(is.name()).made_up {
            self.held.push(Held {
                old: was,
                new: is,
                member: Some(new),
                by_value,
            });
        }
        if by_value { Some((was, is)) } else { None }
    }

    pub(super) fn report(&mut self, change: Change<'g>) -> Blame {
        self.found.changes.push(change);
        Blame::Own(self.found.changes.len() - 1)
    }

    /// Records a consequence with its cause. Whatever moves or resizes something is breaking.
    pub(super) fn blame(&mut self, blame: Blame, consequence: Consequence<'g>) {
        self.mark_breaking(blame);
        match blame {
            Blame::Own(change) => self.found.changes[change].consequences.push(consequence),
            Blame::Held => self.found.inherited.push(consequence),
        }
    }

    pub(super) fn mark_breaking(&mut self, blame: Blame) {
        if let Blame::Own(change) = blame {
            self.found.changes[change].breaking = true;
        }
    }

    /// Reports nothing if the old type is incomplete, as the member may be among those that were not read.
    pub(super) fn added(&mut self, member: Member<'g>, breaking: bool) -> Option<Blame> {
        if self.old.incomplete().is_some() {
            return None;
        }
        let message = format!("{} added{}", declared(member), at(member, self.radix));
        Some(
            self.report(
                Change::of_type(ChangeKind::Added, breaking, message).between(None, member),
            ),
        )
    }

    pub(super) fn removed(&mut self, member: Member<'g>, breaking: bool) -> Option<Blame> {
        if self.new.incomplete().is_some() {
            return None;
        }
        let verb = if self.is_mixed() && self.after.has_slots() {
            "dropped"
        } else {
            "removed"
        };
        let message = format!("{} {verb}{}", declared(member), at(member, self.radix));
        Some(
            self.report(
                Change::of_type(ChangeKind::Removed, breaking, message).between(member, None),
            ),
        )
    }

    /// The first change that can affect the layout.
    pub(super) fn first_own_change(&self) -> Option<Blame> {
        self.found
            .changes
            .iter()
            .position(|change| change.kind != ChangeKind::Renamed)
            .map(Blame::Own)
    }

    /// What a kept member takes on each side, if both sides count in the same unit.
    pub(super) fn spans(&self, old: Member<'g>, new: Member<'g>) -> Option<(Span, Span)> {
        span(old).zip(span(new)).filter(|_| !self.is_mixed())
    }

    /// Reports a move that is a change of its own, and not the consequence of another.
    pub(super) fn moved(&mut self, old: Member<'g>, new: Member<'g>, how: &str) -> Blame {
        let mut message = format!("{} {how}", named(new));
        if self.spans(old, new).is_some() {
            message += &format!(
                " ({})",
                Consequence {
                    member: None,
                    ..shift(old, new)
                }
                .in_words(self.radix)
            );
        }
        self.report(Change::of_type(ChangeKind::Moved, true, message).between(old, new))
    }

    pub(super) fn revalued(&mut self, old: Member<'g>, new: Member<'g>) -> Blame {
        let shown = |member: Member<'g>| {
            member
                .value()
                .map_or("unknown".to_owned(), |value| self.radix.value(&value))
        };
        let is_private =
            |member: Member<'g>| member.value().is_some() && member.shared_value().is_none();
        let message = if is_private(old) || is_private(new) {
            format!("{} changed its private value", named(new))
        } else {
            format!(
                "{} changed from {} to {}",
                named(new),
                shown(old),
                shown(new)
            )
        };
        let breaking = new.kind() == MemberKind::Enumerator || self.is_exposed(old);
        self.report(Change::of_type(ChangeKind::Value, breaking, message).between(old, new))
    }

    /// Reports a kept member's new name, and the loss of its access.
    pub(super) fn name_and_access(&mut self, old: Member<'g>, new: Member<'g>) {
        let bound = self.is_managed() && self.is_exposed(old);
        if own_name(old) != own_name(new) {
            // Callers hold an enumerator's value, not its name.
            let breaking = bound && old.kind() != MemberKind::Enumerator;
            let message = format!("{} renamed to `{}`", named(old), new.name());
            self.report(Change::of_type(ChangeKind::Renamed, breaking, message).between(old, new));
        }
        if bound && is_narrower(old.access(), new.access()) {
            let message = format!(
                "{} was {} and is {}",
                named(new),
                old.access(),
                new.access()
            );
            self.report(Change::of_type(ChangeKind::Redeclared, true, message).between(old, new));
        }
    }

    /// Reports a kept member's new type, if it has one.
    pub(super) fn retyped(
        &mut self,
        old: Member<'g>,
        new: Member<'g>,
        resized: bool,
    ) -> Option<Blame> {
        let (was, is) = (self.before.key(old.ty()), self.after.key(new.ty()));
        let is_unreadable = was == Key::UNKNOWN || is == Key::UNKNOWN;
        if is_unreadable && new.kind().is_placed() && self.found.unknown.is_none() {
            self.found.unknown = Some(format!("the type of `{}` could not be read", new.label()));
        }
        let is_read_alike = is_read_alike([self.before, self.after], old.ty(), new.ty());
        // Each system has its own typedefs for the same bytes.
        let is_same = was.exact == is.exact || is_read_alike && self.crosses_systems();
        if (is_unreadable || is_same) && !resized {
            return None;
        }

        let (from, to) = (spelled(old), spelled(new));
        let mut breaking = resized || !is_read_alike || self.is_managed() && self.is_exposed(old);
        // An image cannot spell pointers, `volatile` or, in places, type arguments.
        let in_assembly = if self.after.has_slots() { &from } else { &to };
        let mut message = if self.is_mixed() && csharp::is_lost_in_image(in_assembly) {
            breaking = false;
            format!(
                "{} is `{from}` on the old side and `{to}` on the new; images drop such detail",
                named(old)
            )
        } else if self.before.spelling(from.as_str().into())
            == self.after.spelling(to.as_str().into())
        {
            format!("{}, a `{to}`, changed", named(new))
        } else {
            format!("{} changed from `{from}` to `{to}`", named(new))
        };
        if resized && let Some((from, to)) = differing(old.size(), new.size()) {
            message += &format!(" ({})", self.radix.sizes(from, to));
        }
        let kind = if resized {
            ChangeKind::Resized
        } else {
            ChangeKind::Retyped
        };
        Some(self.report(Change::of_type(kind, breaking, message).between(old, new)))
    }
}

pub(super) fn is_visible(access: Access) -> bool {
    !matches!(
        access,
        Access::Private | Access::Internal | Access::PrivateProtected
    )
}

/// Whether some code outside the assembly loses the use of it.
pub(super) fn is_narrower(old: Access, new: Access) -> bool {
    is_visible(old) && !is_visible(new)
        || old == Access::Public && !matches!(new, Access::Public | Access::Unspecified)
}

/// The type itself or, for an instance of a generic type, that type.
pub(super) fn generic_of(ty: Type<'_>) -> Type<'_> {
    match ty
        .definition()
        .and_then(Definition::instance)
        .unwrap_or(ty)
        .shape()
    {
        Shape::Instance { generic, .. } => generic,
        _ => ty,
    }
}

/// A destructor's name follows its type's.
fn own_name<'g>(member: Member<'g>) -> &'g [u8] {
    if member.name_bytes().starts_with(b"~") {
        b"~"
    } else {
        member.name_bytes()
    }
}
