//! The most padding that a type can have whose layout is known only in part.

use std::ops::Range;

use super::padding::merged;
use super::placed::Placed;
use crate::graph::{Abi, Definition, Member};

impl Definition<'_> {
    /// The bytes that are padding if all that is unknown takes no room. `None` if its size is unknown.
    ///
    /// It does not rely on an offset that rests on an [assumption](Member::assumption).
    pub fn most_padding(self) -> Option<u64> {
        let size = self.size()?;
        let mut ranges = Vec::new();
        let mut in_virtual_bases: u64 = 0;
        for member in self.members().filter(|member| member.kind().is_placed()) {
            match Placed::new(member) {
                Some(placed) if member.assumption().is_none() => {
                    let bytes = bytes_in_use(&placed);
                    ranges.push((bytes.start, bytes.end.min(size.into())));
                }
                _ => {
                    in_virtual_bases =
                        in_virtual_bases.saturating_add(room_of_its_own(self, member))
                }
            }
        }
        let in_use: u128 = merged(ranges.into_iter())
            .iter()
            .map(|(start, end)| end - start)
            .sum();
        Some((size - in_use as u64).saturating_sub(in_virtual_bases))
    }
}

/// A bit field may share the rest of its storage unit with a member that is unknown.
fn bytes_in_use(placed: &Placed<'_>) -> Range<u128> {
    match placed.bits() {
        Some(bits) => bits.start / placed.byte_bits()..bits.end.div_ceil(placed.byte_bits()),
        None => placed.start.into()..placed.end.into(),
    }
}

/// The bytes that a member without a known offset takes beside all others.
fn room_of_its_own(owner: Definition<'_>, member: Member<'_>) -> u64 {
    const LARGEST_POINTER: u64 = 8;
    let size = member.size().unwrap_or(0);
    // In the Itanium ABI, a nearly empty virtual base may share its vtable pointer with another base.
    let may_overlap = owner.abi() != Some(Abi::Msvc) && size <= LARGEST_POINTER;
    if member.kind().is_virtual_part() && !may_overlap {
        size
    } else {
        0
    }
}
