//! Bytes that a type takes, though the file lists no member for them.
//!
//! C++/CLI gives a native struct one member and its whole size, and compilers of other languages leave out a header or
//! give a base only a size. Such bytes hold something, so they are no waste. They are told from padding where no
//! alignment could have put them.

use super::placed::Placed;
use crate::graph::{Binding, Definition, Kind, Language, MemberKind, TypeFlags};

/// Those before the end of the last member of `owner`. `occupied` is what `members` take, in order.
pub(super) fn within(
    owner: Definition<'_>,
    members: &[Placed<'_>],
    occupied: &[(u128, u128)],
) -> Vec<(u128, u128)> {
    // The fields of a Rust variant leave room for the tag, and a .NET type may state any offsets.
    if owner.language() != Language::Cpp {
        return Vec::new();
    }
    let first = members.iter().map(Placed::offset).min().unwrap_or(0);
    // A base without members is empty in C++, where other members would lie on top of it.
    let opaque = |placed: &Placed<'_>| {
        let base = Some(placed.member)
            .filter(|member| member.kind().is_base() && placed.start == placed.end)?;
        let end = placed
            .start
            .checked_add(base.ty().size().filter(|&size| size > 1)?)?;
        let next = occupied.get(occupied.partition_point(|&(_, end)| end <= placed.start.into()));
        let is_free = next.is_none_or(|&(start, _)| start >= end.into());
        (is_free && Some(end) <= owner.size()).then_some((placed.start.into(), end.into()))
    };
    members
        .iter()
        .filter_map(opaque)
        .chain((first > 0).then_some((0, first.into())))
        .collect()
}

/// Whether the last `tail` of the `size` bytes of `owner` are too many to be padding.
pub(super) fn is_tail(owner: Definition<'_>, members: &[Placed<'_>], size: u64, tail: u64) -> bool {
    // An alignment divides the size.
    let alignment = owner.alignment().unwrap_or(size & size.wrapping_neg());
    let may_state_size = || match owner.graph().binding() {
        Binding::Name => {
            let flags = owner.flags();
            let is_declared = flags.intersects(TypeFlags::SEQUENTIAL | TypeFlags::EXPLICIT);
            owner.kind() == Kind::Struct && is_declared && !flags.contains(TypeFlags::REORDERED)
        }
        // Bases bring padding of their own.
        _ => {
            owner.language() == Language::Cpp
                && members
                    .iter()
                    .all(|placed| placed.member.kind() == MemberKind::Field)
        }
    };
    tail >= alignment.max(1) && owner.size() == Some(size) && may_state_size()
}
