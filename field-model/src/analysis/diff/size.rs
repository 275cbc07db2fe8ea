//! Finds the change that gave a type another size or alignment, or cost it its layout.

use super::bases::is_empty;
use super::change::{Change, ChangeKind, Consequence, Property};
use super::comparison::{Blame, Comparison};
use super::identity::Side;
use super::moves::Candidates;
use super::position::{differing, span};
use crate::abi::itanium::DataEnd;
use crate::graph::{Cause, Definition, Kind, Language, TypeFlags};
use crate::names::rust;

/// The consequence that a number of the whole type differs, if it does.
fn difference<'g>(
    property: Property,
    old: Option<u64>,
    new: Option<u64>,
) -> Option<Consequence<'g>> {
    let (old, new) = differing(old, new)?;
    Some(Consequence::new(None, property, old.into(), new.into()))
}

/// The alignment that the file states or, if it `may_infer`, the one that follows from the members.
fn alignment<'g>(side: &Side<'g>, definition: Definition<'g>, may_infer: bool) -> Option<u64> {
    // Nothing holds a .NET class by value.
    if definition.language() == Language::CSharp && definition.kind() != Kind::Struct {
        return None;
    }
    if definition.alignment().is_none() && may_infer && definition.size().is_some() {
        return Some(side.alignments.of(definition.ty()));
    }
    definition.alignment()
}

fn data_end<'g>(side: &Side<'g>, class: Definition<'g>) -> Option<DataEnd> {
    let mut end = *side.data_ends.get(&class.id())?;
    end.data_size = end
        .data_size
        .max(end_of_unions(side, class).min(class.size()?));
    end.offset = end.offset.max(end.data_size);
    Some(end)
}

/// Where the last anonymous union ends. Its fields are listed as those of `class`, and its padding is its own.
fn end_of_unions<'g>(side: &Side<'g>, class: Definition<'g>) -> u64 {
    let (mut end, mut reach, mut alignment) = (0, 0, 1);
    for field in class.fields() {
        let Some(bits) = span(field).filter(|bits| bits.end > bits.start) else {
            continue;
        };
        if field.ty().definition().is_some_and(is_empty) {
            continue;
        }
        let overlaps = bits.start < reach;
        let own = side.alignments.of_member(field).max(1);
        alignment = if overlaps { alignment.max(own) } else { own };
        reach = reach.max(bits.end);
        if overlaps {
            let bytes = u64::try_from((reach + 7) / 8).unwrap_or(u64::MAX);
            end = bytes.checked_next_multiple_of(alignment).unwrap_or(bytes);
        }
    }
    end
}

impl<'g> Comparison<'_, 'g> {
    /// `fallback` is a change that can move any member, and `last` is the last change to a member.
    pub(super) fn explain_size(
        &mut self,
        candidates: &mut Candidates,
        fallback: Option<Blame>,
        last: Option<Blame>,
    ) {
        let size = self.other_size(candidates);
        let alignment = self.other_alignment(last.is_some());
        if size.is_none() && alignment.is_none() {
            self.explain_tail(candidates, last);
        }
        let mut cause = fallback;
        if alignment.is_some() || self.new.kind() == Kind::Union {
            cause = cause.or(last);
        }
        for consequence in [size, alignment].into_iter().flatten() {
            if let Some(cause) = candidates.likeliest(&consequence).or(cause) {
                self.confirm(candidates, cause, consequence);
                continue;
            }
            // Each variant of a Rust enum is recorded with the size of the enum, which reports the change.
            if self.new.kind() == Kind::Struct && rust::is_in_enum(&self.new.name()) {
                continue;
            }
            let message = format!(
                "{}, by packing, alignment or a declared size",
                consequence.in_words(self.radix)
            );
            cause = Some(self.report(Change::of_type(ChangeKind::Resized, true, message)));
        }
    }

    fn other_size(&self, candidates: &Candidates) -> Option<Consequence<'g>> {
        let (old, new) = (self.old, self.new);
        let size = if self.after.has_slots() {
            difference(Property::Size, old.heap_size(), new.heap_size())
        } else {
            difference(Property::Size, old.size(), new.size())
        };
        // A size as a base is worked out only in a file that derives from the type, so it is no finding by itself.
        if size.is_none()
            && candidates.latest.is_some()
            && !self.crosses_systems()
            && self.data_ends().is_none()
        {
            return difference(Property::BaseSize, old.base_size(), new.base_size());
        }
        size
    }

    /// Where a class that derives from the old type may start, and how far the new one may write.
    fn data_ends(&self) -> Option<[DataEnd; 2]> {
        let mut was = data_end(self.before, self.old)?;
        let mut is = data_end(self.after, self.new)?;
        // A class or base that seems to be a POD is none if it has an initializer, or a field lies in its tail.
        if (!was.is_pod || was.has_initializer)
            && is.data_size > was.data_size
            && (was.is_pod || self.has_field_from(was.data_size))
        {
            (was.offset, was.is_pod) = (was.data_size, false);
        }
        // An older dump has no special members, and clang tells less of them than GCC.
        let are_told_alike = self.old.special_members().is_some()
            && (self.old.passing().is_none() || self.new.passing().is_some());
        if is.may_be_pod && !was.may_be_pod && are_told_alike {
            (is.offset, is.is_pod) = (self.new.size()?, true);
        }
        Some([was, is])
    }

    /// Reports a class that now takes bytes in which a class that derives from it may have its own members.
    fn explain_tail(&mut self, candidates: &mut Candidates, last: Option<Blame>) {
        let (old, new) = (self.old, self.new);
        if self.is_managed() || old.kind() == Kind::Union || old.flags().contains(TypeFlags::SEALED)
        {
            return;
        }
        if let Some(cause) = last
            && is_empty(old)
            && !is_empty(new)
            && let Some(grown) = difference(Property::BaseSize, Some(0), new.size())
        {
            self.confirm(candidates, cause, grown);
            return;
        }
        let Some([was, is]) = self
            .data_ends()
            .filter(|[was, is]| is.offset > was.offset && !was.is_pod)
        else {
            return;
        };
        let grown = Consequence::new(
            None,
            Property::BaseSize,
            was.offset.into(),
            is.offset.into(),
        );
        if is.is_pod && !self.has_field_from(was.offset) {
            // Compilers list the constructor templates that were used, so the toolchain's classes only seem to change.
            if old.is_own() {
                let message = "it became a POD, so a copy now overwrites its tail padding, which a derived class may use";
                let cause = self.report(Change::of_type(
                    ChangeKind::Redeclared,
                    true,
                    message.to_owned(),
                ));
                self.blame(cause, grown);
            }
            return;
        }
        let cause = candidates.likeliest(&grown).or(last).unwrap_or(Blame::Held);
        self.confirm(candidates, cause, grown);
    }

    /// Whether a field of the new type reaches past the first `count` bytes.
    fn has_field_from(&self, count: u64) -> bool {
        let mut spans = self.new.fields().filter_map(span);
        spans.any(|span| span.end > 8 * i128::from(count))
    }

    fn other_alignment(&self, has_changed_members: bool) -> Option<Consequence<'g>> {
        // An inferred alignment only follows the members, so it counts beside a change to them, or beside an `alignas`
        // that came or went. Across systems, one side may simply not record that.
        let may_infer = if self.old.alignment().is_some() == self.new.alignment().is_some() {
            has_changed_members
        } else {
            !self.crosses_systems() && (has_changed_members || !self.is_managed())
        };
        let old = alignment(self.before, self.old, may_infer);
        difference(
            Property::Alignment,
            old,
            alignment(self.after, self.new, may_infer),
        )
    }

    /// Finds the change for which the runtime refuses a type that it could lay out before.
    pub(super) fn explain_refusal(&mut self) {
        let (Some(size), Some(reason)) = (self.old.size(), self.new.placement().reason()) else {
            return;
        };
        if !matches!(reason.cause, Cause::Unloadable | Cause::NotMarshallable) {
            return;
        }
        let lost_size = Consequence {
            member: None,
            property: Property::Size,
            old: Some(size.into()),
            new: None,
        };
        if let Some(cause) = self.first_own_change() {
            self.blame(cause, lost_size);
        } else if self
            .held
            .iter()
            .any(|held| held.old.size().is_some() && held.new.size().is_none())
        {
            self.blame(Blame::Held, lost_size);
        } else {
            let message = format!("the runtime now refuses it: {}", reason.message);
            self.report(Change::of_type(ChangeKind::Redeclared, true, message));
        }
    }
}
