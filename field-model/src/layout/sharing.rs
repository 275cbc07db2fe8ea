//! Members whose bytes overlap, though they are no union.
//!
//! Under the Itanium ABI, and the C ABIs that go with it, the storage unit of a bit field may hold other members too,
//! a derived class puts its fields in the tail padding of its base, and a virtual base that is only a vtable pointer
//! shares that pointer with the class that derives from it. Microsoft's ABI does none of this.

use std::borrow::Cow;

use super::placed::Placed;
use crate::graph::{Abi, Kind};
use crate::walk::Subobject;

/// `members`, which have one owner, each narrowed to the bytes that it does not give up to the others.
pub(super) fn narrowed<'a, 'g>(members: &'a [Placed<'g>]) -> Cow<'a, [Placed<'g>]> {
    let owner = members
        .first()
        .and_then(|first| first.member.owner().definition());
    let Some(owner) = owner.filter(|owner| owner.abi() == Some(Abi::Itanium)) else {
        return members.into();
    };
    let is_in_order = members.windows(2).all(|pair| pair[0].end <= pair[1].start);
    if is_in_order && members.iter().all(|placed| placed.member.bits().is_none()) {
        return members.into();
    }
    let mut members = members.to_vec();
    for placed in &mut members {
        narrow_bit_field(placed);
    }
    if owner.kind() != Kind::Union {
        let mut sized = Vec::from_iter(
            members
                .iter_mut()
                .filter(|placed| placed.end > placed.start),
        );
        sized.sort_by_key(|placed| (placed.start, placed.member.kind().is_virtual_part()));
        give_up_shared_pointers(&mut sized);
        give_up_tails(&mut sized);
    }
    members.into()
}

/// A bit field keeps only the bytes that its bits touch.
fn narrow_bit_field(placed: &mut Placed<'_>) {
    let Some(bits) = placed.bits() else {
        return;
    };
    let byte_bits = placed.byte_bits();
    placed.unit = Some(placed.offset());
    placed.start = u64::try_from(bits.start / byte_bits).unwrap_or(u64::MAX);
    placed.end = u64::try_from(bits.end.div_ceil(byte_bits)).unwrap_or(u64::MAX);
}

/// Whether a base is small enough to be nothing but a vtable pointer.
fn is_nearly_empty(base: &Placed<'_>) -> bool {
    let pointer_size = base.member.owner().graph().machine().pointer_size;
    base.end - base.start <= pointer_size.map_or(8, u64::from)
}

/// Empties each nearly empty virtual base that starts with another member, and drops it from `sorted`.
fn give_up_shared_pointers(sorted: &mut Vec<&mut Placed<'_>>) {
    let mut previous_start = None;
    for placed in sorted.iter_mut() {
        let starts_with_another = previous_start == Some(placed.start);
        if starts_with_another && placed.member.kind().is_virtual_part() && is_nearly_empty(placed)
        {
            placed.end = placed.start;
        }
        previous_start = Some(placed.start);
    }
    sorted.retain(|placed| placed.end > placed.start);
}

/// Ends each member of class type where the next member starts.
fn give_up_tails(sorted: &mut [&mut Placed<'_>]) {
    let mut covered = 0;
    for index in 0..sorted.len() {
        let next = sorted.get(index + 1).map_or(u64::MAX, |next| next.start);
        let placed = &mut sorted[index];
        let is_class = Subobject::of_member(placed.member).record().is_some();
        // The arms of an anonymous union start together, so a struct that is only entered midway is not one of them.
        if is_class && covered <= placed.start && placed.start < next {
            placed.end = placed.end.min(next);
        }
        covered = covered.max(placed.end);
    }
}
