//! The bytes and bits of a type that no member uses.

use super::alignment::Alignments;
use super::placed::Placed;
use super::sharing::narrowed;
use super::unlisted;
use crate::Result;
use crate::graph::Definition;

/// A run of unused bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize)]
#[non_exhaustive]
pub struct Gap {
    /// Where it starts.
    pub offset: u64,
    /// How many bytes it has.
    pub size: u64,
}

impl Gap {
    fn between(start: u64, end: u64) -> Self {
        Self {
            offset: start,
            size: end - start,
        }
    }
}

/// What a type wastes between and after its own members. The padding inside a member or base is that type's.
#[derive(Clone, Debug, Default, PartialEq, Eq, serde::Serialize)]
#[non_exhaustive]
pub struct Padding {
    /// The gaps before the last member, in order. A byte that any arm of a union uses is in none.
    pub holes: Vec<Gap>,
    /// The bytes after the last member.
    pub tail: u64,
    /// The bits of bit fields' storage units that no member uses.
    pub bits: u64,
    /// The gaps that a raised alignment asks for, in order: before an over-aligned member, and at the end of an
    /// over-aligned type. They are not waste, and are neither among the `holes` nor the `tail`.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub deliberate: Vec<Gap>,
    /// The bytes that the type takes though the file lists no member for them, in order. They are not waste.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub unlisted: Vec<Gap>,
}

impl Padding {
    /// The bytes in holes and in the tail.
    pub fn bytes(&self) -> u64 {
        self.holes.iter().map(|hole| hole.size).sum::<u64>() + self.tail
    }

    /// All gaps count as holes or as the tail. [`Alignments::padding`] sets the deliberate ones apart.
    pub(crate) fn of(size: u64, members: &[Placed<'_>]) -> Self {
        let members = &*narrowed(members);
        let occupied = merged(
            members
                .iter()
                .map(|placed| (placed.start.into(), placed.end.into())),
        );
        let mut padding = Self::default();
        // An empty type, or an opaque one with a declared size, has nothing that could be moved or trimmed.
        if occupied.is_empty() {
            return padding;
        }
        padding.bits = unused_bits(members, &occupied);
        let owner = members[0].member.owner().definition();
        let unlisted = match owner {
            Some(owner) => merged(unlisted::within(owner, members, &occupied).into_iter()),
            None => Vec::new(),
        };
        for &(start, end) in &unlisted {
            padding
                .unlisted
                .push(Gap::between(start as u64, end as u64));
        }
        let taken = if unlisted.is_empty() {
            occupied
        } else {
            merged(occupied.into_iter().chain(unlisted))
        };
        // A flexible array takes no bytes, but the gap before it is a hole and not the tail.
        let last_start = members.iter().map(|placed| placed.start).max().unwrap_or(0);
        let last = (last_start.into(), last_start.into());
        let mut cursor = 0;
        for (start, end) in taken.into_iter().chain([last]) {
            if start as u64 > cursor {
                padding.holes.push(Gap::between(cursor, start as u64));
            }
            cursor = cursor.max(end as u64);
        }
        let tail = size.saturating_sub(cursor);
        if owner.is_some_and(|owner| unlisted::is_tail(owner, members, size, tail)) {
            padding.unlisted.push(Gap::between(cursor, size));
        } else {
            padding.tail = tail;
        }
        padding
    }
}

/// How many bits of the `occupied` bytes none of `members` uses.
fn unused_bits(members: &[Placed<'_>], occupied: &[(u128, u128)]) -> u64 {
    if members.iter().all(|placed| placed.member.bits().is_none()) {
        return 0;
    }
    let used = merged(members.iter().map(used_bits));
    (members[0].byte_bits() * total_length(occupied) - total_length(&used)) as u64
}

/// The first bit that a member uses and the one after its last, from the start of its owner.
fn used_bits(placed: &Placed<'_>) -> (u128, u128) {
    let end = placed.byte_bits() * u128::from(placed.end);
    match placed.bits() {
        Some(bits) => (bits.start, end.min(bits.end)),
        None => (placed.byte_bits() * u128::from(placed.start), end),
    }
}

pub(super) fn total_length(ranges: &[(u128, u128)]) -> u128 {
    ranges.iter().map(|(start, end)| end - start).sum()
}

/// The same ranges in order, without empty ones, and with those that touch or overlap joined.
pub(crate) fn merged(ranges: impl Iterator<Item = (u128, u128)>) -> Vec<(u128, u128)> {
    let mut joined = Vec::<(u128, u128)>::with_capacity(ranges.size_hint().0);
    // Most come in order, and are joined as they come.
    let mut is_in_order = true;
    for (start, end) in ranges.filter(|(start, end)| start < end) {
        if let Some(last) = joined.last_mut() {
            if (last.0..=last.1).contains(&start) {
                last.1 = last.1.max(end);
                continue;
            }
            is_in_order &= start > last.1;
        }
        joined.push((start, end));
    }
    if is_in_order {
        return joined;
    }
    joined.sort_unstable();
    joined.dedup_by(|next, kept| {
        let joins = next.0 <= kept.1;
        if joins {
            kept.1 = kept.1.max(next.1);
        }
        joins
    });
    joined
}

impl Definition<'_> {
    /// Its holes and tail padding. It is an error if the size or the offset of any member is unknown.
    pub fn padding(self) -> Result<Padding> {
        let (size, members) = self.placed().map_err(|why| self.no_layout(why))?;
        Ok(Alignments::new([self]).padding(size, &members))
    }
}
