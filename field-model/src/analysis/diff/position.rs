//! Where a member lies, in bits or in slots.

use super::change::{Consequence, Property};
use crate::graph::{Member, MemberKind};

/// The bits or slots that a member takes.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Span {
    pub(super) start: i128,
    pub(super) end: i128,
}

pub(super) fn span(member: Member<'_>) -> Option<Span> {
    if let Some(slot) = member.slot().map(i128::from) {
        return Some(Span {
            start: slot,
            end: slot + 1,
        });
    }
    let unit = 8 * i128::from(member.offset()?);
    let start = unit + member.bits().map_or(0, |bits| i128::from(bits.offset));
    let width = member
        .bits()
        .map_or(8 * i128::from(member.size().unwrap_or(0)), |bits| {
            bits.width.into()
        });
    Some(Span {
        start,
        end: start + width,
    })
}

/// How a kept member's offset or slot differs, in the unit that suits it.
pub(super) fn shift<'g>(old: Member<'g>, new: Member<'g>) -> Consequence<'g> {
    let (property, unit) = match new.slot() {
        Some(_) => (Property::Slot, 1),
        None if old.bits().or(new.bits()).is_some() => (Property::BitOffset, 1),
        None => (Property::Offset, 8),
    };
    let start = |member| span(member).map(|span| span.start / unit);
    Consequence {
        member: Some(new),
        property,
        old: start(old),
        new: start(new),
    }
}

/// Whether the compiler adds it because of something else that the type declares or inherits.
pub(super) fn is_implied(member: Member<'_>) -> bool {
    !matches!(
        member.kind(),
        MemberKind::Field | MemberKind::Base | MemberKind::VirtualBase
    )
}

/// Both numbers, if both are known and they differ.
pub(super) fn differing<T: PartialEq>(old: Option<T>, new: Option<T>) -> Option<(T, T)> {
    let (old, new) = (old?, new?);
    if old == new { None } else { Some((old, new)) }
}
