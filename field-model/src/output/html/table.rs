//! Flattens the rows of a layout into the lines of a page's table.

use std::borrow::Cow;

use super::pool::Pool;
use super::row::{Role, Row};
use crate::graph::{Bits, Definition, Kind, Member, MemberFlags};
use crate::layout::{self, Gap, Layout, RowKind};

/// The members that a page shows. A Rust enum's, but for the tag, only encode its variants.
fn shown(definition: Definition<'_>) -> impl Iterator<Item = (Member<'_>, Role)> {
    let plain = !definition.has_variants();
    let members = definition
        .members()
        .filter(move |member| plain || member.flags().contains(MemberFlags::TAG));
    members.filter_map(|member| Some((member, Role::of(member)?)))
}

pub(super) struct Table<'t, 'a, 'g> {
    owner: Definition<'g>,
    pool: &'t mut Pool<'a, 'g>,
    pub(super) rows: Vec<Row<'g>>,
    /// Those that have no row yet, the next one last.
    holes: Vec<Gap>,
}

impl<'t, 'a, 'g> Table<'t, 'a, 'g> {
    /// The lines of what an instance holds.
    pub(super) fn of(layout: &Layout<'g>, pool: &'t mut Pool<'a, 'g>) -> Self {
        let (owner, rows) = (layout.definition, &layout.rows);
        let holes = layout
            .padding
            .iter()
            .filter(|_| !owner.has_variants())
            .flat_map(|padding| &padding.holes);
        let mut table = Self {
            owner,
            pool,
            rows: Vec::new(),
            holes: holes.rev().copied().collect(),
        };
        // The tag of a Rust enum may lie in a niche of a variant's field, so it has a lane too.
        if owner.has_variants()
            || owner.kind() == Kind::Union && rows.iter().filter(|row| !row.is_gap()).count() > 1
        {
            table.arms(rows, 0, 1);
        } else {
            table.sequence(rows, 0, 0);
        }
        table.holes_before(u64::MAX, 0);
        table
    }

    /// Adds the members that take no room in an instance.
    pub(super) fn with_other_members(mut self) -> Self {
        for (member, role) in shown(self.owner).filter(|(member, _)| !member.kind().is_placed()) {
            let row = self.member(member, role, None, None);
            self.rows.push(row);
        }
        self
    }

    /// This and the next two give how many lanes they fill, from `lane` down.
    fn sequence(&mut self, rows: &[layout::Row<'g>], depth: usize, lane: usize) -> usize {
        rows.iter()
            .map(|row| self.row(row, depth, lane))
            .max()
            .unwrap_or(1)
    }

    fn arms(&mut self, arms: &[layout::Row<'g>], depth: usize, lane: usize) -> usize {
        arms.iter().fold(0, |filled, arm| {
            filled + self.row(arm, depth, lane + filled)
        })
    }

    fn row(&mut self, row: &layout::Row<'g>, depth: usize, lane: usize) -> usize {
        // Each hole is drawn once and whole, however many arms or empty bases it meets.
        if matches!(row.kind, RowKind::Hole | RowKind::UnusedInArm) {
            return 1;
        }
        self.holes_before(row.offset.unwrap_or(0), depth);
        let plain = |role| Row {
            depth,
            ..Row::new(role, row.offset, row.size)
        };
        match row.kind {
            RowKind::Member(member) => {
                let line = self.member(
                    member,
                    Role::of(member).unwrap_or(Role::Hidden),
                    row.offset,
                    row.size,
                );
                self.rows.push(Row {
                    depth,
                    lane,
                    bits: bits_of(row),
                    ..line
                });
            }
            RowKind::BitFields => return self.sequence(&row.rows, depth, lane),
            RowKind::Struct => {
                self.rows.push(plain(Role::Struct));
                return self.sequence(&row.rows, depth + 1, lane);
            }
            RowKind::Union => {
                self.rows.push(plain(Role::Union));
                return self.arms(&row.rows, depth + 1, lane.max(1));
            }
            RowKind::Variant(variant) => {
                let mut note = Cow::Borrowed(variant.condition());
                if row.closed_at_limit {
                    note += "; it has too many fields to list here";
                }
                self.rows.push(Row {
                    name: variant.name(),
                    note,
                    ..plain(Role::Variant)
                });
                return self.sequence(&row.rows, depth + 1, lane);
            }
            RowKind::Unlisted => self.rows.push(Row {
                name: "no member is listed".into(),
                ..plain(Role::Hidden)
            }),
            RowKind::DeliberatePadding => self.rows.push(plain(Role::Deliberate)),
            RowKind::TailPadding => self.rows.push(plain(Role::Tail)),
            // In a union, another arm may use the bits that this one leaves.
            RowKind::UnusedBits if lane == 0 => {
                let bits = bits_of(row);
                self.rows.extend(bits.is_some().then(|| Row {
                    bits,
                    ..plain(Role::UnusedBits)
                }));
            }
            RowKind::UnusedBits | RowKind::Hole | RowKind::UnusedInArm => {}
        }
        1
    }

    fn holes_before(&mut self, offset: u64, depth: usize) {
        while let Some(hole) = self.holes.pop_if(|hole| hole.offset < offset) {
            self.rows.push(Row {
                depth,
                ..Row::new(Role::Hole, Some(hole.offset), Some(hole.size))
            });
        }
    }

    fn member(
        &mut self,
        member: Member<'g>,
        role: Role,
        offset: Option<u64>,
        size: Option<u64>,
    ) -> Row<'g> {
        let note = match (member.shared_value(), member.unknown(), member.vtable()) {
            (Some(value), ..) => value.to_string().into(),
            (_, Some(why), _) => format!("unknown: {why}").into(),
            (.., Some(table)) if table.id() != self.owner.id() => {
                format!("in the vtable of {table}").into()
            }
            _ => Cow::Borrowed(""),
        };
        Row {
            name: if role == Role::Hidden {
                member.label()
            } else {
                member.name()
            },
            ty: (role != Role::Enumerator)
                .then(|| self.pool.spelling(member.ty(), self.owner.language())),
            bits: member.bits(),
            note,
            member: Some(member),
            ..Row::new(
                role,
                offset.or(member.slot().map(u64::from)),
                offset.and(size),
            )
        }
    }
}

fn bits_of(row: &layout::Row<'_>) -> Option<Bits> {
    let bits = row.bits.as_ref()?;
    Some(Bits {
        offset: bits.start.try_into().ok()?,
        width: (bits.end - bits.start).try_into().ok()?,
    })
}
