//! The padding that is certain in a type whose layout is known only in part.

use super::alignment::Alignments;
use super::placed::Placed;
use crate::graph::{Definition, Kind, Member, MemberKind};

impl<'g> Definition<'g> {
    /// The bytes that are padding whatever its unknown parts turn out to be. A member of unknown size is taken to fill
    /// all the room that it could. For a type whose layout is known, it is all of its [`padding`](Self::padding).
    pub fn least_padding(self) -> u64 {
        self.least_padding_with(&Alignments::new([self]))
    }

    /// `alignments` must cover it.
    pub(crate) fn least_padding_with(self, alignments: &Alignments) -> u64 {
        match self.placed().ok().or_else(|| self.stretched()) {
            Some((size, members)) => alignments.padding(size, &members).bytes(),
            None => 0,
        }
    }

    /// Its size and members, with each unknown one as large as it could be.
    fn stretched(self) -> Option<(u64, Vec<Placed<'g>>)> {
        let size = self.size()?;
        if self.incomplete().is_some() || self.kind() == Kind::Union {
            return None;
        }
        let mut members = Vec::new();
        let mut unplaced_base = None;
        for member in self.members().filter(|member| member.kind().is_placed()) {
            match member.offset() {
                Some(start) => members.push((start, member)),
                None if member.kind().is_virtual_part() => {
                    unplaced_base.get_or_insert(member);
                }
                None => return None,
            }
        }
        members.sort_by_key(|&(start, _)| start);
        let has_union = has_anonymous_union(&members);
        let mut placed = Vec::with_capacity(members.len());
        for &(start, member) in &members {
            let later = members.partition_point(|&(other, _)| other <= start);
            let end = match members.get(later) {
                // In a union, a member may reach over those that follow.
                Some(&(next, _)) if !has_union => next,
                _ => size.max(start),
            };
            placed.push(Placed::new(member).unwrap_or(spanning(member, start, end)));
        }
        // A virtual base lies after all else or, in the Itanium ABI, may be at the start. An unknown base may have one.
        let has_unknown_base = members
            .iter()
            .any(|(_, member)| member.kind().is_base() && member.size().is_none());
        if unplaced_base.is_some() || has_unknown_base {
            let base = unplaced_base.unwrap_or_else(|| members[0].1);
            let (start, end) = non_virtual_extent(&placed)?;
            placed.push(spanning(base, 0, start));
            placed.push(spanning(base, end, size.max(end)));
        }
        Some((size, placed))
    }
}

/// Only the fields of an anonymous union share an offset, bit fields apart. `members` are sorted by theirs.
fn has_anonymous_union(members: &[(u64, Member<'_>)]) -> bool {
    let fields = members
        .iter()
        .filter(|(_, member)| member.kind() == MemberKind::Field);
    let mut neighbours = fields.clone().zip(fields.skip(1));
    neighbours.any(|((start, field), (next_start, next))| {
        start == next_start && (field.bits().is_none() || next.bits().is_none())
    })
}

/// Where the members that are no virtual bases start and end.
fn non_virtual_extent(members: &[Placed<'_>]) -> Option<(u64, u64)> {
    let own = members
        .iter()
        .filter(|placed| !placed.member.kind().is_virtual_part());
    let start = own.clone().map(|placed| placed.start).min()?;
    let end = own.map(|placed| placed.end).max()?;
    Some((start, end))
}

fn spanning(member: Member<'_>, start: u64, end: u64) -> Placed<'_> {
    Placed {
        member,
        start,
        end,
        unit: None,
        moved_bit: None,
    }
}
