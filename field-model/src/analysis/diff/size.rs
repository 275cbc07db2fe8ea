//! Finds the change that gave a type another size or alignment, or cost it its layout.

use super::change::{Change, ChangeKind, Consequence, Property};
use super::comparison::{Blame, Comparison};
use super::identity::Side;
use super::moves::Candidates;
use crate::graph::{Cause, Definition, Kind, Language};
use crate::names::rust;

impl<'g> Comparison<'_, 'g> {
    /// `fallback` is a change that can move any member, and `last` is the last change to a member.
    pub(super) fn explain_size(
        &mut self,
        candidates: &mut Candidates,
        fallback: Option<Blame>,
        last: Option<Blame>,
    ) {
        let (old, new) = (self.old, self.new);
        // An inferred alignment only follows the members, so it counts beside a change to them, or beside an `alignas`
        // that came or went. Across systems, one side may simply not record that.
        let infers = match old.alignment().is_some() == new.alignment().is_some() {
            true => last.is_some(),
            false => !self.crosses_systems() && (last.is_some() || !self.is_managed()),
        };
        let alignment = |side: &Side<'g>, definition: Definition<'g>| {
            let inferred = definition
                .size()
                .filter(|_| infers)
                .map(|_| side.alignments.of(definition.ty()));
            definition.alignment().or(inferred).filter(|_| {
                definition.language() != Language::CSharp || definition.kind() == Kind::Struct
            })
        };
        let differs = |property, old: Option<u64>, new: Option<u64>| {
            let (old, new) = old.zip(new).filter(|(old, new)| old != new)?;
            Some(Consequence::new(None, property, old.into(), new.into()))
        };
        let size = match self.after.has_slots() {
            true => differs(Property::Size, old.heap_size(), new.heap_size()),
            false => differs(Property::Size, old.size(), new.size()),
        };
        // A size as a base is worked out only in a file that derives from the type, so it is no finding by itself.
        let as_base = || {
            candidates.latest.and(differs(
                Property::BaseSize,
                old.base_size(),
                new.base_size(),
            ))
        };
        let size = size.or_else(|| as_base().filter(|_| !self.crosses_systems()));
        let aligned = differs(
            Property::Alignment,
            alignment(self.before, old),
            alignment(self.after, new),
        );
        let mut cause =
            fallback.or(last.filter(|_| aligned.is_some() || new.kind() == Kind::Union));
        for consequence in size.into_iter().chain(aligned) {
            match candidates.likeliest(&consequence).or(cause) {
                Some(cause) => self.confirm(candidates, cause, consequence),
                // Each variant of a Rust enum is recorded with the size of the enum, which reports the change.
                None if new.kind() == Kind::Struct && rust::is_in_enum(&new.name()) => {}
                None => {
                    let message = format!(
                        "{}, by packing, alignment or a declared size",
                        consequence.in_words(self.radix)
                    );
                    cause = Some(self.report(Change::of_type(ChangeKind::Resized, true, message)));
                }
            }
        }
    }

    /// Finds the change for which the runtime refuses a type that it could lay out before.
    pub(super) fn explain_refusal(&mut self) {
        let (old, new) = (self.old, self.new);
        let refusal = new
            .placement()
            .reason()
            .filter(|why| matches!(why.cause, Cause::Unloadable | Cause::NotMarshallable));
        if let Some((size, refusal)) = old.size().zip(refusal) {
            let holds_refused = self
                .held
                .iter()
                .any(|held| held.old.size().is_some() && held.new.size().is_none());
            let lost = Consequence {
                member: None,
                property: Property::Size,
                old: Some(size.into()),
                new: None,
            };
            match self
                .first_own_change()
                .or(holds_refused.then_some(Blame::Held))
            {
                Some(cause) => self.blame(cause, lost),
                None => {
                    let message = format!("the runtime now refuses it: {}", refusal.message);
                    self.report(Change::of_type(ChangeKind::Redeclared, true, message));
                }
            }
        }
    }
}
