//! The padding that is certain in a type whose layout is known only in part.

use super::padding::Padding;
use super::placed::Placed;
use crate::graph::{Definition, Kind, Member, MemberKind};

impl<'g> Definition<'g> {
    /// The bytes that are padding whatever its unknown parts turn out to be. A member of unknown size is taken to fill
    /// all the room that it could. For a type whose layout is known, it is all of its [`padding`](Self::padding).
    pub fn least_padding(self) -> u64 {
        let (size, members) = self
            .placed()
            .ok()
            .or_else(|| self.stretched())
            .unwrap_or_default();
        Padding::of(size, &members).bytes()
    }

    /// Its size and members, with each unknown one as large as it could be.
    fn stretched(self) -> Option<(u64, Vec<Placed<'g>>)> {
        let size = self
            .size()
            .filter(|_| self.incomplete().is_none() && self.kind() != Kind::Union)?;
        let (mut members, unplaced): (Vec<_>, Vec<_>) = self
            .members()
            .filter(|member| member.kind().is_placed())
            .partition(|member| member.offset().is_some());
        if unplaced
            .iter()
            .any(|member| !member.kind().is_virtual_part())
        {
            return None;
        }
        members.sort_by_key(|member| member.offset());
        let starts = Vec::from_iter(members.iter().filter_map(|member| member.offset()));
        let fields = Vec::from_iter(
            members
                .iter()
                .filter(|member| member.kind() == MemberKind::Field),
        );
        // Only fields of an anonymous union share an offset, and there a member may reach over those that follow.
        let has_union = fields.windows(2).any(|pair| {
            pair[0].offset() == pair[1].offset()
                && (pair[0].bits().is_none() || pair[1].bits().is_none())
        });
        let stretch = |&member: &Member<'g>| {
            let start = member.offset()?;
            let next = starts
                .get(starts.partition_point(|&other| other <= start))
                .filter(|_| !has_union);
            Placed::new(member).or(Some(spanning(
                member,
                start,
                next.map_or(size.max(start), |&next| next),
            )))
        };
        let mut placed: Vec<_> = members.iter().map(stretch).collect::<Option<_>>()?;
        // A virtual base lies after all else or, in the Itanium ABI, may be at the start. An unknown base may have one.
        let has_unknown_base = members
            .iter()
            .any(|member| member.kind().is_base() && member.size().is_none());
        if let Some(&base) = unplaced
            .first()
            .or(members.first().filter(|_| has_unknown_base))
        {
            let own = || {
                placed
                    .iter()
                    .filter(|placed| !placed.member.kind().is_virtual_part())
            };
            let (first, end) = (
                own().map(|it| it.start).min()?,
                own().map(|it| it.end).max()?,
            );
            placed.extend([spanning(base, 0, first), spanning(base, end, size.max(end))]);
        }
        Some((size, placed))
    }
}

fn spanning(member: Member<'_>, start: u64, end: u64) -> Placed<'_> {
    Placed {
        member,
        start,
        end,
        unit: None,
    }
}
