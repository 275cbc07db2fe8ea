//! What a type declares beside its instance members: its kind and attributes, statics, interfaces and .NET methods.

use std::fmt;

use super::alike::is_same_template;
use super::change::{Change, ChangeKind};
use super::comparison::{Blame, Comparison, Held, generic_of, is_narrower, is_visible};
use super::identity::has_exports;
use super::position::differing;
use super::steps::{Renaming, Step, steps};
use super::wording::named;
use crate::graph::{Definition, Kind, Member, MemberFlags, MemberKind, TypeFlags};
use crate::names::stable::{StableName, is_made_up};

/// What a .NET type's `StructLayout` attribute says.
#[derive(PartialEq, Eq)]
struct StructLayout {
    flags: TypeFlags,
    pack: Option<u64>,
}

impl StructLayout {
    fn of(ty: Definition<'_>) -> Self {
        let flags = ty.flags() & (TypeFlags::SEQUENTIAL | TypeFlags::EXPLICIT | TypeFlags::UNICODE);
        Self {
            flags,
            pack: ty.pack(),
        }
    }
}

impl fmt::Display for StructLayout {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.flags.contains(TypeFlags::EXPLICIT) {
            write!(f, "Explicit")?;
        } else if self.flags.contains(TypeFlags::SEQUENTIAL) {
            write!(f, "Sequential")?;
        } else {
            write!(f, "Auto")?;
        }
        if let Some(pack) = self.pack {
            write!(f, ", Pack = {pack}")?;
        }
        if self.flags.contains(TypeFlags::UNICODE) {
            write!(f, ", CharSet.Unicode")?;
        }
        Ok(())
    }
}

/// The generic type that `ty` is an instance of.
fn generic_definition(ty: Definition<'_>) -> Option<Definition<'_>> {
    generic_of(ty.instance()?).definition()
}

/// In C++, these keywords differ only in the access that members have by default.
fn is_struct_or_class(ty: Definition<'_>) -> bool {
    matches!(ty.kind(), Kind::Struct | Kind::Class | Kind::Interface)
}

/// Whether a constant has another value. They are compared as text, so that a NaN equals itself.
fn has_other_value(old: Member<'_>, new: Member<'_>) -> bool {
    match (old.value(), new.value()) {
        (Some(old), Some(new)) => old != new && old.to_string() != new.to_string(),
        _ => false,
    }
}

impl<'g> Comparison<'_, 'g> {
    pub(super) fn heading(&mut self) {
        let (old, new) = (self.old, self.new);
        let is_bound_by_name = self.is_managed() && is_visible(old.access());
        if old.name_bytes() != new.name_bytes() && old.instance().is_none() {
            let [was, is] = [old, new].map(|ty| StableName::new(ty.name(), ty.graph().language()));
            // Two instances of a template are a pair where compilers spell the same arguments differently.
            let is_respelled = !self.is_managed() && is_same_template(&was.text, &is.text);
            if was.text != is.text && !was.made_up && !is.made_up && !is_respelled {
                self.report(Change::of_type(
                    ChangeKind::Renamed,
                    is_bound_by_name,
                    format!("renamed from `{}`", old.name()),
                ));
            }
        }
        if old.kind() != new.kind() {
            let breaking =
                self.is_managed() || !is_struct_or_class(old) || !is_struct_or_class(new);
            let message = format!("changed from {} to {}", old.kind(), new.kind());
            self.report(Change::of_type(ChangeKind::Redeclared, breaking, message));
            return;
        }
        if is_bound_by_name && is_narrower(old.access(), new.access()) {
            let message = format!("was {} and is {}", old.access(), new.access());
            self.report(Change::of_type(ChangeKind::Redeclared, true, message));
        }
        for (flag, word) in [
            (TypeFlags::SEALED, "sealed"),
            (TypeFlags::ABSTRACT, "abstract"),
        ] {
            if is_bound_by_name
                && new.kind() == Kind::Class
                && (new.flags() - old.flags()).contains(flag)
            {
                self.report(Change::of_type(
                    ChangeKind::Redeclared,
                    true,
                    format!("became {word}"),
                ));
            }
        }
        if let (Some(old), Some(new)) = (generic_definition(old), generic_definition(new))
            && self.before.owns(old)
            && self.after.owns(new)
        {
            self.held.push(Held {
                old,
                new,
                member: None,
                by_value: true,
            });
        }
    }

    /// Reports another `StructLayout`, which is compatible until something is blamed on it.
    pub(super) fn layout_attributes(&mut self) -> Option<Blame> {
        let (old, new) = (StructLayout::of(self.old), StructLayout::of(self.new));
        if old == new || self.is_mixed() || !self.is_managed() {
            return None;
        }
        if self.old.kind() != self.new.kind() {
            return self
                .found
                .changes
                .iter()
                .position(|change| change.kind == ChangeKind::Redeclared)
                .map(Blame::Own);
        }
        let message = format!("its layout changed from `{old}` to `{new}`");
        Some(self.report(Change::of_type(
            ChangeKind::Redeclared,
            self.lacks_layout(),
            message,
        )))
    }

    pub(super) fn declarations(&mut self) {
        if !self.old.has_variants() {
            self.unordered(&[MemberKind::StaticField, MemberKind::Constant]);
        }
        if self.is_managed() {
            self.unordered(&[MemberKind::Interface]);
            self.unordered(&[MemberKind::Method]);
        }
    }

    fn unordered(&mut self, kinds: &[MemberKind]) {
        let wanted = |member: Member<'g>| kinds.contains(&member.kind()) && !is_made_up(member);
        let [old, new] = self.keyed_members(wanted, |_| None);
        for step in steps(&old, &new, Renaming::Never) {
            match step {
                Step::Added(member) => {
                    // Types elsewhere that derive from this one would have to implement it.
                    let demands = member.flags().contains(MemberFlags::ABSTRACT)
                        || member.kind() == MemberKind::Interface
                            && self.new.kind() == Kind::Interface;
                    self.added(member, demands && self.is_exposed(member));
                }
                Step::Removed(member) => {
                    // Callers hold a constant's value, and reach the base's method in place of an override.
                    let flags = member.flags();
                    let overrides = flags.contains(MemberFlags::VIRTUAL)
                        && !flags.contains(MemberFlags::NEW_SLOT);
                    self.removed(
                        member,
                        self.is_exposed(member)
                            && !self.is_left_to_exports(member)
                            && member.kind() != MemberKind::Constant
                            && !overrides,
                    );
                }
                Step::Kept { old, new, .. } => self.kept(old, new),
                Step::MovedAway(_) => {}
            }
        }
    }

    /// Other programs reach a static field through its export, if it has one, and that is compared by itself.
    fn is_left_to_exports(&self, member: Member<'g>) -> bool {
        member.kind() == MemberKind::StaticField
            && has_exports(self.before.graph)
            && self.after.graph.exports().is_some()
    }

    fn kept(&mut self, old: Member<'g>, new: Member<'g>) {
        let exposed = self.is_exposed(old) && !self.is_left_to_exports(old);
        self.name_and_access(old, new);
        if let Some(Blame::Own(change)) = self.retyped(old, new, false) {
            self.found.changes[change].breaking &= exposed;
        }
        if has_other_value(old, new) {
            self.revalued(old, new);
        }
        let (gained, lost) = (new.flags() - old.flags(), old.flags() - new.flags());
        let redeclared = match new.kind() {
            MemberKind::Constant if old.kind() != new.kind() => Some("was a static field"),
            MemberKind::Method if gained.contains(MemberFlags::STATIC) => Some("became static"),
            MemberKind::Method if lost.contains(MemberFlags::STATIC) => Some("is no longer static"),
            MemberKind::Method if gained.contains(MemberFlags::ABSTRACT) => Some("became abstract"),
            MemberKind::Method
                if lost.contains(MemberFlags::VIRTUAL)
                    && !old.flags().contains(MemberFlags::SEALED) =>
            {
                Some("is no longer virtual")
            }
            _ => None,
        };
        if let Some(how) = redeclared.filter(|_| self.is_managed()) {
            let message = format!("{} {how}", named(new));
            self.report(
                Change::of_type(ChangeKind::Redeclared, exposed, message).between(old, new),
            );
        }
        if new.kind() == MemberKind::StaticField && differing(old.slot(), new.slot()).is_some() {
            self.found.shifted_statics.push((old, new));
        }
    }
}
