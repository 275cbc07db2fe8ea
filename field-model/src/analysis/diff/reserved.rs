//! Fields that only keep bytes for later. Old code reads none, so they may be put to use.

use foldhash::{HashMap, HashSet};

use super::change::{Change, ChangeKind};
use super::comparison::Comparison;
use super::position::span;
use super::steps::{KeyedMember, keeps_positions};
use super::wording::named;
use crate::graph::MemberKind;
use crate::names::padding::is_padding_name;

fn is_reserved(keyed: &KeyedMember<'_>) -> bool {
    keyed.member.kind() == MemberKind::Field && is_padding_name(&keyed.member.name())
}

/// All that makes a field the same on both sides.
fn identity(keyed: &KeyedMember<'_>) -> (u64, u64, Option<(i128, i128)>) {
    let bits = span(keyed.member).map(|span| (span.start, span.end));
    (keyed.name, keyed.ty, bits)
}

impl<'g> Comparison<'_, 'g> {
    /// Takes the reserved fields that changed out of both lists, and reports them, if that moved nothing else.
    /// What took their place then counts as added to padding.
    pub(super) fn set_reserved_aside(
        &mut self,
        old: &mut Vec<KeyedMember<'g>>,
        new: &mut Vec<KeyedMember<'g>>,
    ) {
        if self.is_managed()
            || self.lacks_layout()
            || self.old.size() != self.new.size()
            || old.iter().map(identity).eq(new.iter().map(identity))
            || !old.iter().any(is_reserved)
            || !keeps_positions(old, new, |keyed| !is_reserved(keyed))
        {
            return;
        }
        let mut new_by_name = HashMap::default();
        for keyed in new.iter() {
            new_by_name.insert(keyed.name, keyed);
        }
        let mut changed = Vec::new();
        for keyed in old.iter().filter(|keyed| is_reserved(keyed)) {
            match new_by_name.get(&keyed.name) {
                Some(partner) if identity(partner) == identity(keyed) => {}
                Some(partner) => changed.push((keyed.name, keyed.member, Some(partner.member))),
                None => changed.push((keyed.name, keyed.member, None)),
            }
        }
        let mut names = HashSet::default();
        for (name, was, is) in changed {
            names.insert(name);
            let (kind, verb) = match is {
                Some(_) => (ChangeKind::Redeclared, "takes other bytes"),
                None => (ChangeKind::Removed, "is put to use or dropped"),
            };
            let message = format!("reserved {} {verb}", named(was));
            self.report(Change::of_type(kind, false, message).between(was, is));
        }
        old.retain(|keyed| !names.contains(&keyed.name));
        new.retain(|keyed| !names.contains(&keyed.name));
    }
}
