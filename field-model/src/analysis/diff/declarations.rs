//! What a type declares beside its instance members: its kind and attributes, statics, interfaces and .NET methods.

use super::change::{Change, ChangeKind};
use super::comparison::{Blame, Comparison, Held, generic_of, is_narrower, is_visible};
use super::steps::{Step, steps};
use super::wording::named;
use crate::graph::{Definition, Kind, Member, MemberFlags, MemberKind, TypeFlags};
use crate::names::stable::{StableName, is_made_up};

impl<'g> Comparison<'_, 'g> {
    pub(super) fn heading(&mut self) {
        let (old, new) = (self.old, self.new);
        let bound = self.is_managed() && is_visible(old.access());
        if old.name_bytes() != new.name_bytes() && old.instance().is_none() {
            let [was, is] = [old, new].map(|ty| StableName::new(ty.name(), ty.graph().language()));
            if was.text != is.text && !was.made_up && !is.made_up {
                self.report(Change::of_type(
                    ChangeKind::Renamed,
                    bound,
                    format!("renamed from `{}`", old.name()),
                ));
            }
        }
        if old.kind() != new.kind() {
            let plain = |ty: Definition<'_>| {
                matches!(ty.kind(), Kind::Struct | Kind::Class | Kind::Interface)
            };
            let breaking = self.is_managed() || !plain(old) || !plain(new);
            let message = format!("changed from {} to {}", old.kind(), new.kind());
            self.report(Change::of_type(ChangeKind::Redeclared, breaking, message));
            return;
        }
        if bound && is_narrower(old.access(), new.access()) {
            let message = format!("was {} and is {}", old.access(), new.access());
            self.report(Change::of_type(ChangeKind::Redeclared, true, message));
        }
        for (flag, word) in [
            (TypeFlags::SEALED, "sealed"),
            (TypeFlags::ABSTRACT, "abstract"),
        ] {
            if bound && new.kind() == Kind::Class && (new.flags() - old.flags()).contains(flag) {
                self.report(Change::of_type(
                    ChangeKind::Redeclared,
                    true,
                    format!("became {word}"),
                ));
            }
        }
        let generic = |ty: Definition<'g>| generic_of(ty.instance()?).definition();
        if let Some((old, new)) = generic(old).zip(generic(new))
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
        let attributes = |ty: Definition<'_>| {
            let flags = TypeFlags::SEQUENTIAL | TypeFlags::EXPLICIT | TypeFlags::UNICODE;
            (ty.flags() & flags, ty.pack())
        };
        let (old, new) = (attributes(self.old), attributes(self.new));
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
        let words = |(flags, pack): (TypeFlags, Option<u64>)| {
            let kind = match flags {
                _ if flags.contains(TypeFlags::EXPLICIT) => "Explicit",
                _ if flags.contains(TypeFlags::SEQUENTIAL) => "Sequential",
                _ => "Auto",
            };
            let pack = pack
                .map(|pack| format!(", Pack = {pack}"))
                .unwrap_or_default();
            format!(
                "{kind}{pack}{}",
                if flags.contains(TypeFlags::UNICODE) {
                    ", CharSet.Unicode"
                } else {
                    ""
                }
            )
        };
        let message = format!(
            "its layout changed from `{}` to `{}`",
            words(old),
            words(new)
        );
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
        let [old, new] = self.items(wanted, |_| (), |_| None);
        for step in steps(&old, &new, false) {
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
                            && member.kind() != MemberKind::Constant
                            && !overrides,
                    );
                }
                Step::Kept { old, new, .. } => self.kept(old, new),
                Step::Left(_) => {}
            }
        }
    }

    fn kept(&mut self, old: Member<'g>, new: Member<'g>) {
        let exposed = self.is_exposed(old);
        self.name_and_access(old, new);
        if let Some(Blame::Own(change)) = self.retyped(old, new, false) {
            self.found.changes[change].breaking &= exposed;
        }
        // As text, so that a NaN equals itself.
        let text = |member: Member<'g>| member.value().map(|value| value.to_string());
        if old.value() != new.value()
            && text(old)
                .zip(text(new))
                .is_some_and(|(old, new)| old != new)
        {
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
        if new.kind() == MemberKind::StaticField
            && old
                .slot()
                .zip(new.slot())
                .is_some_and(|(old, new)| old != new)
        {
            self.found.shifted_statics.push((old, new));
        }
    }
}
