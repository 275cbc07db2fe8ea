//! The bytes and bits of a type that no member uses.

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
    /// The bytes that the type takes though the file lists no member for them, in order. They are not waste.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub unlisted: Vec<Gap>,
}

impl Padding {
    /// The bytes in holes and in the tail.
    pub fn bytes(&self) -> u64 {
        self.holes.iter().map(|hole| hole.size).sum::<u64>() + self.tail
    }

    pub(crate) fn of(size: u64, members: &[Placed<'_>]) -> Self {
        let members = &*narrowed(members);
        let occupied = merged(
            members
                .iter()
                .map(|placed| (placed.start.into(), placed.end.into())),
        );
        // An empty type, or an opaque one with a declared size, has nothing that could be moved or trimmed.
        if occupied.is_empty() {
            return Self::default();
        }
        let (mut padding, owner) = (Self::default(), members[0].member.owner().definition());
        let unlisted = merged(
            owner
                .into_iter()
                .flat_map(|owner| unlisted::within(owner, members, &occupied)),
        );
        padding
            .unlisted
            .extend(unlisted.iter().map(|&(start, end)| Gap {
                offset: start as u64,
                size: (end - start) as u64,
            }));
        let taken =
            (!unlisted.is_empty()).then(|| merged(occupied.iter().copied().chain(unlisted)));
        let mut cursor = 0;
        // A flexible array takes no bytes, but the gap before it is a hole and not the tail.
        let last = members.iter().map(|placed| placed.start).max().unwrap_or(0);
        for (start, end) in taken
            .as_ref()
            .unwrap_or(&occupied)
            .iter()
            .map(|&(start, end)| (start as u64, end as u64))
            .chain([(last, last)])
        {
            if start > cursor {
                padding.holes.push(Gap {
                    offset: cursor,
                    size: start - cursor,
                });
            }
            cursor = cursor.max(end);
        }
        padding.tail = size.saturating_sub(cursor);
        if owner.is_some_and(|owner| unlisted::is_tail(owner, members, size, padding.tail)) {
            padding.unlisted.push(Gap {
                offset: cursor,
                size: std::mem::take(&mut padding.tail),
            });
        }
        if members.iter().any(|placed| placed.member.bits().is_some()) {
            let byte_bits = members[0].byte_bits();
            let total = |ranges: &[(u128, u128)]| {
                ranges.iter().map(|(start, end)| end - start).sum::<u128>()
            };
            let used = merged(members.iter().map(|placed| {
                let (start, end) = (
                    byte_bits * u128::from(placed.start),
                    byte_bits * u128::from(placed.end),
                );
                placed
                    .bits()
                    .map_or((start, end), |bits| (bits.start, end.min(bits.end)))
            }));
            padding.bits = (byte_bits * total(&occupied) - total(&used)) as u64;
        }
        padding
    }
}

/// The same ranges in order, without empty ones, and with those that touch or overlap joined.
pub(crate) fn merged(ranges: impl Iterator<Item = (u128, u128)>) -> Vec<(u128, u128)> {
    let mut ranges: Vec<_> = ranges.collect();
    ranges.retain(|(start, end)| start < end);
    ranges.sort_unstable();
    ranges.dedup_by(|next, kept| {
        let joins = next.0 <= kept.1;
        if joins {
            kept.1 = kept.1.max(next.1);
        }
        joins
    });
    ranges
}

impl Definition<'_> {
    /// Its holes and tail padding. It is an error if the size or the offset of any member is unknown.
    pub fn padding(self) -> Result<Padding> {
        let (size, members) = self.placed().map_err(|why| self.no_layout(why))?;
        Ok(Padding::of(size, &members))
    }
}
