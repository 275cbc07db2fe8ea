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
    let mut runs = Vec::new();
    for placed in members {
        runs.extend(opaque_base(owner, placed, occupied));
    }
    let first = members.iter().map(Placed::offset).min().unwrap_or(0);
    if first > 0 {
        runs.push((0, first.into()));
    }
    runs
}

/// The bytes of a base that has a size and no members. In C++ it would be empty, with other members on top of it.
fn opaque_base(
    owner: Definition<'_>,
    base: &Placed<'_>,
    occupied: &[(u128, u128)],
) -> Option<(u128, u128)> {
    if !base.member.kind().is_base() || base.start != base.end {
        return None;
    }
    let size = base.member.ty().size()?;
    let start = u128::from(base.start);
    let end = start + u128::from(size);
    if size <= 1 || end > owner.size()?.into() {
        return None;
    }
    let next = occupied.partition_point(|&(_, occupied_end)| occupied_end <= start);
    match occupied.get(next) {
        Some(&(next_start, _)) if next_start < end => None,
        _ => Some((start, end)),
    }
}

/// Whether the last `tail` of the `size` bytes of `owner` are too many to be padding.
pub(super) fn is_tail(owner: Definition<'_>, members: &[Placed<'_>], size: u64, tail: u64) -> bool {
    // An alignment divides the size.
    let largest_alignment = size & size.wrapping_neg();
    let alignment = owner.alignment().unwrap_or(largest_alignment);
    tail >= alignment.max(1) && owner.size() == Some(size) && may_state_size(owner, members)
}

/// Whether the source could have given `owner` a size that its members do not.
fn may_state_size(owner: Definition<'_>, members: &[Placed<'_>]) -> bool {
    if owner.graph().binding() == Binding::Name {
        let flags = owner.flags();
        let is_declared = flags.intersects(TypeFlags::SEQUENTIAL | TypeFlags::EXPLICIT);
        return owner.kind() == Kind::Struct
            && is_declared
            && !flags.contains(TypeFlags::REORDERED);
    }
    // Bases bring padding of their own.
    owner.language() == Language::Cpp
        && members
            .iter()
            .all(|placed| placed.member.kind() == MemberKind::Field)
}
