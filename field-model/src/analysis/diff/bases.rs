//! Old code reaches a field by its offset, so it cannot notice which class of a hierarchy declares it.

use foldhash::HashMap;

use super::alike::is_same_template;
use super::change::{Change, ChangeKind};
use super::comparison::{Blame, Comparison};
use super::identity::Key;
use super::position::span;
use super::wording::named;
use crate::budget::Budget;
use crate::graph::{Definition, Kind, Member, MemberKind};
use crate::limits;

/// The fields of a class and of its non-virtual bases.
pub(super) struct Flattened<'g> {
    /// Each with the offset of its first bit.
    fields: Vec<(i128, Member<'g>)>,
    by_place: HashMap<(i128, &'g [u8]), Member<'g>>,
    /// The class itself, and its bases at any depth.
    classes: Vec<Definition<'g>>,
    /// Whether those are all that it has: no hidden pointer, no virtual base, and nothing that is unknown.
    is_plain: bool,
}

impl<'g> Flattened<'g> {
    pub(super) fn of(class: Definition<'g>) -> Self {
        let mut flattened = Self {
            fields: Vec::new(),
            classes: Vec::new(),
            by_place: HashMap::default(),
            is_plain: class.kind() != Kind::Enum,
        };
        let mut budget = Budget::new(limits::DIFF_BASE_STEPS);
        let mut walk = class.subobjects();
        while let Some(part) = walk.next_within(&mut budget) {
            let Ok(part) = part else {
                flattened.is_plain = false;
                break;
            };
            match (part.member(), part.offset()) {
                (Some(field), Some(offset)) if field.kind() == MemberKind::Field => {
                    let bit = field.bits().map_or(0, |bits| bits.offset);
                    let start = 8 * i128::from(offset) + i128::from(bit);
                    flattened.fields.push((start, field));
                    flattened
                        .by_place
                        .insert((start, field.name_bytes()), field);
                    walk.skip_inside();
                }
                (member, Some(_)) if member.is_none_or(|base| base.kind() == MemberKind::Base) => {
                    flattened.is_plain &= part
                        .record()
                        .is_some_and(|class| class.incomplete().is_none());
                    flattened.classes.extend(part.record());
                }
                _ => {
                    flattened.is_plain = false;
                    walk.skip_inside();
                }
            }
        }
        flattened
    }
}

/// Whether a class has no data, so that it takes no room as a base.
pub(super) fn is_empty(class: Definition<'_>) -> bool {
    if class.size() > Some(1) || class.fields().next().is_some() {
        return false;
    }
    let flattened = Flattened::of(class);
    flattened.is_plain && flattened.fields.is_empty() && class.size().is_some()
}

/// Whether `class` has `base` with other template arguments, and so with another meaning.
fn has_other_instance(class: &Flattened<'_>, base: Definition<'_>) -> bool {
    let name = base.name();
    let mut bases = class.classes.iter().skip(1);
    bases.any(|other| other.name() != name && is_same_template(&name, &other.name()))
}

impl<'g> Comparison<'_, 'g> {
    /// Reports a field or base that the new type does not declare. `new` has the new type's fields once they are needed.
    pub(super) fn report_removal(
        &mut self,
        member: Member<'g>,
        new: &mut Option<Flattened<'g>>,
    ) -> Option<Blame> {
        if self.is_managed() || self.lacks_layout() && member.kind() == MemberKind::Field {
            return self.removed(member, true);
        }
        if member.kind() != MemberKind::VirtualBase
            && member.ty().definition().is_some_and(is_empty)
        {
            return self.removed(member, false);
        }
        let may_live_on = member.kind() == MemberKind::Base || self.new.bases().next().is_some();
        let Some(place) = span(member).filter(|_| may_live_on) else {
            return self.removed(member, true);
        };
        let new = new.get_or_insert_with(|| Flattened::of(self.new));
        if member.kind() == MemberKind::Field
            && let Some(&inherited) = new.by_place.get(&(place.start, member.name_bytes()))
            && self.is_same_field(member, inherited)
        {
            self.hold(member, inherited);
            let message = format!(
                "{} is now inherited from `{}`, at the same offset",
                named(member),
                inherited.owner()
            );
            self.report(
                Change::of_type(ChangeKind::Redeclared, false, message).between(member, None),
            );
            return None;
        }
        let lives_on = match member.ty().definition() {
            Some(base) if member.kind() == MemberKind::Base && !has_other_instance(new, base) => {
                self.keeps_fields(&Flattened::of(base), place.start, new)
            }
            _ => false,
        };
        self.removed(member, !lives_on)
    }

    /// Whether two members are classes that have the same fields, where one derives from the other or has no name.
    pub(super) fn hold_the_same_fields(&mut self, old: Member<'g>, new: Member<'g>) -> bool {
        let (Some(was), Some(is)) = (old.ty().definition(), new.ty().definition()) else {
            return false;
        };
        if self.is_managed() || old.kind() != MemberKind::Field || was.size() != is.size() {
            return false;
        }
        let is_unnamed = was.is_unnamed() || is.is_unnamed();
        let (old_key, new_key) = (self.before.key(was.ty()), self.after.key(is.ty()));
        let (was, is) = (Flattened::of(was), Flattened::of(is));
        // Unrelated types with the same fields, such as two units of measure, mean different things.
        let are_related = is_unnamed
            || was.fields.is_empty()
            || was
                .classes
                .iter()
                .any(|base| self.before.key(base.ty()) == new_key)
            || is
                .classes
                .iter()
                .any(|base| self.after.key(base.ty()) == old_key);
        are_related
            && is.is_plain
            && was.fields.len() == is.fields.len()
            && self.keeps_fields(&was, 0, &is)
    }

    /// Whether all of `old`, laid at the bit `start`, is in `new`. What those fields hold is then compared in its turn.
    fn keeps_fields(&mut self, old: &Flattened<'g>, start: i128, new: &Flattened<'g>) -> bool {
        if !old.is_plain {
            return false;
        }
        let mut kept = Vec::new();
        for &(bit, field) in &old.fields {
            match new.by_place.get(&(start + bit, field.name_bytes())) {
                Some(&partner) if self.is_same_field(field, partner) => kept.push((field, partner)),
                _ => return false,
            }
        }
        for (field, partner) in kept {
            self.hold(field, partner);
        }
        self.found.absorbed.extend(&old.classes);
        true
    }

    fn is_same_field(&self, old: Member<'g>, new: Member<'g>) -> bool {
        let (was, is) = (self.before.key(old.ty()), self.after.key(new.ty()));
        let width = |member: Member<'g>| member.bits().map(|bits| bits.width);
        was != Key::UNKNOWN
            && was.loose == is.loose
            && old.size() == new.size()
            && width(old) == width(new)
    }
}
