//! Members whose bytes overlap, though they are no union.
//!
//! Under the Itanium ABI, and the C ABIs that go with it, the storage unit of a bit field may hold other members too,
//! a derived class puts its fields in the tail padding of its base, and a virtual base that is only a vtable pointer
//! shares that pointer with the class that derives from it. Microsoft's ABI does none of this.

use std::borrow::Cow;

use super::placed::Placed;
use crate::graph::{Abi, Kind};

/// `members`, which have one owner, each narrowed to the bytes that it does not give up to the others.
pub(super) fn narrowed<'a, 'g>(members: &'a [Placed<'g>]) -> Cow<'a, [Placed<'g>]> {
    let owner = members
        .first()
        .and_then(|first| first.member.owner().definition());
    let Some(owner) = owner.filter(|owner| owner.abi() == Some(Abi::Itanium)) else {
        return members.into();
    };
    let is_plain = members.windows(2).all(|pair| pair[0].end <= pair[1].start);
    if is_plain && members.iter().all(|placed| placed.member.bits().is_none()) {
        return members.into();
    }
    let mut members = members.to_vec();
    for placed in &mut members {
        if let Some(bits) = placed.bits() {
            let byte = |byte: u128| byte.try_into().unwrap_or(u64::MAX);
            let byte_bits = placed.byte_bits();
            let (start, end) = (
                byte(bits.start / byte_bits),
                byte(bits.end.div_ceil(byte_bits)),
            );
            *placed = Placed {
                start,
                end,
                unit: Some(placed.offset()),
                ..*placed
            };
        }
    }
    if owner.kind() != Kind::Union {
        give_up_tails(&mut members);
    }
    members.into()
}

/// Whether a base is small enough to be nothing but a vtable pointer.
fn is_bare(base: &Placed<'_>) -> bool {
    let pointer_size = base.member.owner().graph().machine().pointer_size;
    base.end - base.start <= pointer_size.map_or(8, u64::from)
}

fn give_up_tails(members: &mut [Placed<'_>]) {
    let mut sized: Vec<_> = members
        .iter_mut()
        .filter(|placed| placed.end > placed.start)
        .collect();
    sized.sort_by_key(|placed| (placed.start, placed.member.kind().is_virtual_part()));
    let mut before = None;
    sized.retain_mut(|placed| {
        let is_shared = before.replace(placed.start) == Some(placed.start)
            && placed.member.kind().is_virtual_part()
            && is_bare(placed);
        placed.end = if is_shared { placed.start } else { placed.end };
        !is_shared
    });
    let mut covered = 0;
    for at in 0..sized.len() {
        let next = sized.get(at + 1).map_or(u64::MAX, |next| next.start);
        let placed = &mut sized[at];
        // The arms of an anonymous union start together, so a struct that is only entered midway is not one of them.
        let is_class = placed
            .member
            .ty()
            .definition()
            .is_some_and(|ty| ty.kind() != Kind::Enum);
        if is_class && covered <= placed.start && placed.start < next {
            placed.end = placed.end.min(next);
        }
        covered = covered.max(placed.end);
    }
}
