//! Builds the rows of a type from its members.

use std::ops::Range;

use super::alignment::Alignments;
use super::nesting::{Part, parts};
use super::padding::{Gap, Padding};
use super::placed::Placed;
use super::rows::{Layout, Row, RowKind};
use super::sharing::narrowed;
use crate::graph::{Binding, Definition, Kind, Language, Member, MemberFlags, MemberKind};
use crate::limits;

impl<'g> Definition<'g> {
    /// Its rows. Only members of an unnamed type are opened, as they are in the source.
    pub fn layout(self) -> Layout<'g> {
        self.expanded_layout(0)
    }

    /// Its rows, with bases and members of struct type opened `depth` levels down. `usize::MAX` opens them all.
    pub fn expanded_layout(self, depth: usize) -> Layout<'g> {
        LayoutBuilder::new(&Alignments::new([self]), Grouping::Source, depth).build(self)
    }
}

/// How members are arranged in rows.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Grouping {
    /// As the source would declare them. C# has no anonymous unions, so there fields that overlap are simply listed.
    Source,
    /// Members that overlap are the arms of a union in every language, so that a picture can stack them. Nothing is
    /// opened unless that is asked for.
    Overlaps,
    /// Members alone, in the file's order, without groups, gaps or variants.
    Flat,
}

/// Builds one [`Layout`].
pub(crate) struct LayoutBuilder<'a> {
    alignments: &'a Alignments,
    grouping: Grouping,
    /// How many levels of named types to open.
    expand: usize,
    /// How many more rows may be made before members stay closed.
    rows_left: usize,
    truncated: bool,
}

/// Where the type whose members are being arranged lies: it is the outermost type, or one that was opened inside it.
#[derive(Clone, Copy, Default)]
struct Scope<'a> {
    /// Its offset within the outermost type.
    origin: u64,
    /// How many opened members it is inside.
    depth: usize,
    /// How many of those have a named type.
    expanded: usize,
    holes: &'a [Gap],
    unlisted: &'a [Gap],
}

impl<'a> LayoutBuilder<'a> {
    /// `alignments` must cover the type that will be laid out.
    pub(crate) fn new(alignments: &'a Alignments, grouping: Grouping, expand: usize) -> Self {
        Self {
            alignments,
            grouping,
            expand,
            rows_left: limits::EXPAND_LINES,
            truncated: false,
        }
    }

    pub(crate) fn build(mut self, definition: Definition<'_>) -> Layout<'_> {
        match definition.placed() {
            Ok((size, members)) => self.build_with(definition, size, &members),
            Err(why) => {
                let rows = self.without_offsets(definition);
                Layout {
                    definition,
                    size: definition.size(),
                    padding: Err(why),
                    rows,
                    truncated: self.truncated,
                }
            }
        }
    }

    /// The layout that `definition` would have with this size, and with its members at these offsets.
    pub(crate) fn build_with<'g>(
        mut self,
        definition: Definition<'g>,
        size: u64,
        members: &[Placed<'g>],
    ) -> Layout<'g> {
        let (rows, padding) = self.body(definition, size, members, Scope::default());
        Layout {
            definition,
            size: Some(size),
            padding: Ok(padding),
            rows,
            truncated: self.truncated,
        }
    }

    fn row<'g>(&mut self, kind: RowKind<'g>, scope: Scope<'_>, start: u64, end: u64) -> Row<'g> {
        self.rows_left = self.rows_left.saturating_sub(1);
        Row::new(
            kind,
            Some(scope.origin.saturating_add(start)),
            Some(end - start),
        )
    }

    fn body<'g>(
        &mut self,
        owner: Definition<'g>,
        size: u64,
        members: &[Placed<'g>],
        scope: Scope<'_>,
    ) -> (Vec<Row<'g>>, Padding) {
        let padding = Padding::of(size, members);
        let members = &*narrowed(members);
        let scope = Scope {
            holes: &padding.holes,
            unlisted: &padding.unlisted,
            ..scope
        };
        if self.grouping == Grouping::Flat {
            return (
                members
                    .iter()
                    .map(|&placed| self.member(placed, scope))
                    .collect(),
                padding,
            );
        }
        if owner.has_variants() {
            return (self.variants(owner, members, scope), padding);
        }
        let parts = if self.grouping == Grouping::Source && owner.language() == Language::CSharp {
            let mut sorted = members.to_vec();
            sorted.sort_by_key(|placed| (placed.start, placed.end > placed.start));
            sorted.into_iter().map(Part::Member).collect()
        } else {
            parts(owner, members, self.alignments)
        };
        let mut rows = if owner.kind() == Kind::Union {
            self.arms(&parts, scope)
        } else {
            self.sequence(&parts, 0, scope)
        };
        let end = parts.iter().map(Part::end).max().unwrap_or(0);
        self.unlisted(end..size, scope, &mut rows);
        if padding.tail > 0 {
            rows.push(self.row(RowKind::TailPadding, scope, size - padding.tail, size));
        }
        (rows, padding)
    }

    /// Parts that follow each other from the offset `cursor`, with the gaps between them.
    fn sequence<'g>(
        &mut self,
        parts: &[Part<'g>],
        mut cursor: u64,
        scope: Scope<'_>,
    ) -> Vec<Row<'g>> {
        let mut rows = Vec::with_capacity(parts.len());
        for part in parts {
            cursor = self.unlisted(cursor..part.start(), scope, &mut rows);
            if part.start() > cursor {
                // An empty base may stand in the middle of a hole, so a gap need not be a whole hole.
                let around =
                    scope.holes[..scope.holes.partition_point(|hole| hole.offset <= cursor)].last();
                let is_hole = around.is_some_and(|hole| part.start() <= hole.offset + hole.size);
                rows.push(self.row(
                    if is_hole {
                        RowKind::Hole
                    } else {
                        RowKind::UnusedInArm
                    },
                    scope,
                    cursor,
                    part.start(),
                ));
            }
            rows.push(self.part(part, scope));
            cursor = cursor.max(part.end());
        }
        rows
    }

    /// Adds a row for each run of unlisted bytes in `gap`, and for the hole before it. Returns where the last one ends.
    fn unlisted(&mut self, gap: Range<u64>, scope: Scope<'_>, rows: &mut Vec<Row<'_>>) -> u64 {
        let from = &scope.unlisted[scope
            .unlisted
            .partition_point(|run| run.offset + run.size <= gap.start)..];
        let mut cursor = gap.start;
        for run in from
            .iter()
            .take_while(|run| run.offset < gap.end && !gap.is_empty())
        {
            if run.offset > cursor {
                rows.push(self.row(RowKind::Hole, scope, cursor, run.offset));
            }
            let start = run.offset.max(cursor);
            cursor = gap.end.min(run.offset + run.size);
            rows.push(self.row(RowKind::Unlisted, scope, start, cursor));
        }
        cursor
    }

    fn arms<'g>(&mut self, arms: &[Part<'g>], scope: Scope<'_>) -> Vec<Row<'g>> {
        arms.iter().map(|arm| self.part(arm, scope)).collect()
    }

    fn part<'g>(&mut self, part: &Part<'g>, scope: Scope<'_>) -> Row<'g> {
        let (kind, rows) = match part {
            Part::Member(placed) => return self.member(*placed, scope),
            Part::Unit(fields) => (RowKind::BitFields, self.bit_fields(fields, scope)),
            Part::Struct(group) => (
                RowKind::Struct,
                self.sequence(&group.parts, group.start, scope),
            ),
            Part::Union(group) => (RowKind::Union, self.arms(&group.parts, scope)),
        };
        Row {
            rows,
            ..self.row(kind, scope, part.start(), part.end())
        }
    }

    fn bit_fields<'g>(&mut self, fields: &[Placed<'g>], scope: Scope<'_>) -> Vec<Row<'g>> {
        let byte_bits = fields[0].byte_bits();
        // Unused bits are numbered within the storage unit of the field `beside` them.
        let unused = |this: &mut Self, beside: Placed<'_>, from: u128, to: u128| {
            let within =
                |bit: u128| bit.saturating_sub(byte_bits * u128::from(beside.offset())) as u64;
            let bits = Some(beside.in_other_order(within(from)..within(to.max(from))));
            (from < to).then(|| Row {
                bits,
                ..this.own_row(RowKind::UnusedBits, beside, scope)
            })
        };
        let (mut rows, mut last, mut cursor) = (
            Vec::new(),
            fields[0],
            byte_bits * u128::from(fields[0].start),
        );
        for &field in fields {
            let bits = field.bits().unwrap_or_default();
            rows.extend(unused(self, last, cursor, bits.start));
            rows.push(self.member(field, scope));
            (last, cursor) = (field, bits.end);
        }
        rows.extend(unused(self, last, cursor, byte_bits * u128::from(last.end)));
        rows
    }

    /// A row with the offset and the size of a member: for a bit field, those of its storage unit.
    fn own_row<'g>(&mut self, kind: RowKind<'g>, placed: Placed<'_>, scope: Scope<'_>) -> Row<'g> {
        let size = placed
            .unit
            .and(placed.member.size())
            .unwrap_or(placed.end - placed.start);
        self.row(
            kind,
            scope,
            placed.offset(),
            placed.offset().saturating_add(size),
        )
    }

    /// The row of a member, with the rows of its type inside if it is to be opened.
    fn member<'g>(&mut self, placed: Placed<'g>, scope: Scope<'_>) -> Row<'g> {
        let member = placed.member;
        let mut row = Row {
            bits: bits_of(member),
            ..self.own_row(RowKind::Member(member), placed, scope)
        };
        let Some(inner) = member
            .ty()
            .definition()
            .filter(|inner| inner.kind() != Kind::Enum)
        else {
            return row;
        };
        let is_inline = self.grouping == Grouping::Source && inner.is_unnamed();
        if !is_inline && scope.expanded >= self.expand {
            return row;
        }
        let deepest = if self.grouping == Grouping::Flat {
            limits::EXPAND_JSON_DEPTH
        } else {
            limits::EXPAND_DEPTH
        };
        if scope.depth >= deepest || self.rows_left == 0 {
            self.truncated = true;
            return Row {
                closed_at_limit: true,
                ..row
            };
        }
        let Ok((_, mut members)) = inner.placed() else {
            return row;
        };
        members.retain(|held| member.contains(held.member));
        if !members.is_empty() {
            let origin = scope.origin.saturating_add(placed.start);
            let inside = Scope {
                origin,
                depth: scope.depth + 1,
                expanded: scope.expanded + usize::from(!is_inline),
                ..Scope::default()
            };
            row.rows = self
                .body(inner, placed.end - placed.start, &members, inside)
                .0;
        }
        row
    }

    /// The tag of a Rust enum, and then each variant with its fields.
    fn variants<'g>(
        &mut self,
        owner: Definition<'g>,
        members: &[Placed<'g>],
        scope: Scope<'_>,
    ) -> Vec<Row<'g>> {
        let tags = members
            .iter()
            .filter(|placed| placed.member.flags().contains(MemberFlags::TAG));
        let mut rows: Vec<_> = tags
            .map(|tag| self.row(RowKind::Member(tag.member), scope, tag.start, tag.end))
            .collect();
        let sizes = owner
            .variant_sizes()
            .filter(|_| self.rows_left > 0)
            .map_or(Vec::new(), |found| found.sizes);
        for (at, variant) in owner.variants().enumerate() {
            let payload = variant.payload();
            let mut row = Row::new(RowKind::Variant(variant), None, sizes.get(at).copied());
            // Every variant of a damaged file may name the same huge struct.
            let is_huge = payload
                .definition()
                .is_some_and(|it| it.members().len() > limits::REPORT_VARIANT_FIELDS);
            if self.rows_left == 0 || is_huge && self.grouping == Grouping::Overlaps {
                (self.truncated, row.closed_at_limit) = (true, true);
            } else {
                let mut fields: Vec<_> = variant.fields().collect();
                fields.sort_by_key(|field| field.offset());
                self.rows_left = self.rows_left.saturating_sub(
                    fields
                        .iter()
                        .filter(|&&field| Placed::new(field).is_none())
                        .count(),
                );
                let field_row = |field| {
                    Placed::new(field)
                        .map_or_else(|| as_recorded(field), |placed| self.member(placed, scope))
                };
                row.rows = fields.into_iter().map(field_row).collect();
            }
            rows.push(row);
        }
        rows
    }

    /// The members of a type whose layout is unknown in whole or in part, or whose fields have slots: bases and hidden
    /// pointers, then the fields in the file's order, then the virtual bases.
    fn without_offsets<'g>(&mut self, owner: Definition<'g>) -> Vec<Row<'g>> {
        let mut members: Vec<_> = owner
            .members()
            .filter(|member| member.kind().is_placed())
            .collect();
        if self.grouping == Grouping::Flat {
            return members.into_iter().map(as_recorded).collect();
        }
        members.sort_by_key(|member| match member.kind() {
            kind if kind.is_virtual_part() => (2, member.offset().unwrap_or(u64::MAX), kind),
            MemberKind::Field => (1, 0, MemberKind::Field),
            kind => (0, member.offset().unwrap_or(0), kind),
        });
        let mut rows = Vec::new();
        if self.expand > 0 && owner.graph().binding() == Binding::Slot {
            members.retain(|member| !member.kind().is_base());
            rows = self.inherited_slots(owner);
        }
        rows.extend(members.into_iter().map(as_recorded));
        rows
    }

    /// Each base class with its fields, from the root down, which is the order of their slots.
    fn inherited_slots<'g>(&mut self, owner: Definition<'g>) -> Vec<Row<'g>> {
        let next = |base: &Member<'g>| base.ty().definition()?.bases().next();
        let chain = std::iter::successors(owner.bases().next(), next)
            .take(self.expand.min(limits::EXPAND_DEPTH + 1));
        let mut bases: Vec<_> = chain.map(as_recorded).collect();
        for (depth, row) in bases.iter_mut().enumerate() {
            let base = row.member().and_then(|base| base.ty().definition());
            if depth < limits::EXPAND_DEPTH {
                row.rows = base
                    .into_iter()
                    .flat_map(Definition::fields)
                    .map(as_recorded)
                    .collect();
            } else if base.is_some() {
                (self.truncated, row.closed_at_limit) = (true, true);
            }
        }
        bases.reverse();
        bases
    }
}

/// The row of a member, with whatever is known of its offset and size.
fn as_recorded(member: Member<'_>) -> Row<'_> {
    Row {
        bits: bits_of(member),
        ..Row::new(RowKind::Member(member), member.offset(), member.size())
    }
}

fn bits_of(member: Member<'_>) -> Option<Range<u64>> {
    member
        .bits()
        .map(|bits| bits.offset.into()..u64::from(bits.offset) + u64::from(bits.width))
}
