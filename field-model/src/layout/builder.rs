//! Builds the rows of a type from its members.

use std::ops::Range;

use super::alignment::Alignments;
use super::nesting::{Part, parts};
use super::padding::{Gap, Padding};
use super::placed::Placed;
use super::rows::{Layout, Row, RowKind};
use super::sharing::narrowed;
use crate::budget::Budget;
use crate::graph::{Binding, Definition, Kind, Language, Member, MemberFlags, MemberKind, Variant};
use crate::limits;
use crate::walk::Subobject;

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
    /// Once it is spent, members stay closed.
    rows: Budget,
    truncated: bool,
}

/// Where the type whose members are being arranged lies: it is the outermost type, or one that was opened inside it.
#[derive(Clone, Copy, Default)]
struct Enclosing<'a> {
    /// Its offset within the outermost type.
    origin: u64,
    /// How many opened members it is inside.
    depth: usize,
    /// How many of those have a named type.
    expanded: usize,
    holes: &'a [Gap],
    deliberate: &'a [Gap],
    unlisted: &'a [Gap],
}

impl Enclosing<'_> {
    /// An empty base may stand in the middle of a hole, so a gap need not be a whole hole.
    fn kind_of_gap<'g>(&self, gap: Range<u64>) -> RowKind<'g> {
        if lies_in(&gap, self.holes) {
            RowKind::Hole
        } else if lies_in(&gap, self.deliberate) {
            RowKind::DeliberatePadding
        } else {
            RowKind::UnusedInArm
        }
    }
}

/// Whether `bytes` lie in one of `gaps`, which are in order.
fn lies_in(bytes: &Range<u64>, gaps: &[Gap]) -> bool {
    let started = gaps.partition_point(|gap| gap.offset <= bytes.start);
    let last = gaps[..started].last();
    last.is_some_and(|gap| bytes.end <= gap.offset + gap.size)
}

impl<'a> LayoutBuilder<'a> {
    /// `alignments` must cover the type that will be laid out.
    pub(crate) fn new(alignments: &'a Alignments, grouping: Grouping, expand: usize) -> Self {
        Self {
            alignments,
            grouping,
            expand,
            rows: Budget::new(limits::EXPAND_LINES),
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
        let (rows, padding) = self.body(definition, size, members, Enclosing::default());
        Layout {
            definition,
            size: Some(size),
            padding: Ok(padding),
            rows,
            truncated: self.truncated,
        }
    }

    fn row<'g>(
        &mut self,
        kind: RowKind<'g>,
        scope: Enclosing<'_>,
        start: u64,
        end: u64,
    ) -> Row<'g> {
        self.rows.charge(1);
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
        scope: Enclosing<'_>,
    ) -> (Vec<Row<'g>>, Padding) {
        let padding = self.alignments.padding(size, members);
        let members = &*narrowed(members);
        let scope = Enclosing {
            holes: &padding.holes,
            deliberate: &padding.deliberate,
            unlisted: &padding.unlisted,
            ..scope
        };
        if self.grouping == Grouping::Flat {
            let rows = members.iter().map(|&placed| self.member(placed, scope));
            return (rows.collect(), padding);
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
        if let Some(tail) = padding.deliberate.last().filter(|gap| gap.offset >= end) {
            rows.push(self.row(RowKind::DeliberatePadding, scope, tail.offset, size));
        }
        (rows, padding)
    }

    /// Parts that follow each other from the offset `cursor`, with the gaps between them.
    fn sequence<'g>(
        &mut self,
        parts: &[Part<'g>],
        mut cursor: u64,
        scope: Enclosing<'_>,
    ) -> Vec<Row<'g>> {
        let mut rows = Vec::with_capacity(parts.len());
        for part in parts {
            cursor = self.unlisted(cursor..part.start(), scope, &mut rows);
            if part.start() > cursor {
                let kind = scope.kind_of_gap(cursor..part.start());
                rows.push(self.row(kind, scope, cursor, part.start()));
            }
            rows.push(self.part(part, scope));
            cursor = cursor.max(part.end());
        }
        rows
    }

    /// Adds a row for each run of unlisted bytes in `gap`, and for the hole before it. Returns where the last one ends.
    fn unlisted(&mut self, gap: Range<u64>, scope: Enclosing<'_>, rows: &mut Vec<Row<'_>>) -> u64 {
        let mut cursor = gap.start;
        if gap.is_empty() {
            return cursor;
        }
        let ended = scope
            .unlisted
            .partition_point(|run| run.offset + run.size <= gap.start);
        for run in &scope.unlisted[ended..] {
            if run.offset >= gap.end {
                break;
            }
            if run.offset > cursor {
                rows.push(self.row(RowKind::Hole, scope, cursor, run.offset));
            }
            let start = run.offset.max(cursor);
            cursor = gap.end.min(run.offset + run.size);
            rows.push(self.row(RowKind::Unlisted, scope, start, cursor));
        }
        cursor
    }

    fn arms<'g>(&mut self, arms: &[Part<'g>], scope: Enclosing<'_>) -> Vec<Row<'g>> {
        arms.iter().map(|arm| self.part(arm, scope)).collect()
    }

    fn part<'g>(&mut self, part: &Part<'g>, scope: Enclosing<'_>) -> Row<'g> {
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

    fn bit_fields<'g>(&mut self, fields: &[Placed<'g>], scope: Enclosing<'_>) -> Vec<Row<'g>> {
        let mut rows = Vec::new();
        let mut previous = fields[0];
        let byte_bits = previous.byte_bits();
        let mut cursor = byte_bits * u128::from(previous.start);
        for &field in fields {
            let bits = field.bits().unwrap_or_default();
            if cursor < bits.start {
                rows.push(self.unused_bits(cursor..bits.start, previous, scope));
            }
            rows.push(self.member(field, scope));
            previous = field;
            cursor = bits.end;
        }
        let end = byte_bits * u128::from(previous.end);
        if cursor < end {
            rows.push(self.unused_bits(cursor..end, previous, scope));
        }
        rows
    }

    /// `bits` count from the start of the owner. The row numbers them within the storage unit of the field `beside` them.
    fn unused_bits<'g>(
        &mut self,
        bits: Range<u128>,
        beside: Placed<'_>,
        scope: Enclosing<'_>,
    ) -> Row<'g> {
        let unit = beside.byte_bits() * u128::from(beside.offset());
        let start = bits.start.saturating_sub(unit) as u64;
        let end = bits.end.saturating_sub(unit) as u64;
        Row {
            bits: Some(beside.in_other_order(start..end)),
            ..self.own_row(RowKind::UnusedBits, beside, scope)
        }
    }

    /// A row with the offset and the size of a member: for a bit field, those of its storage unit.
    fn own_row<'g>(
        &mut self,
        kind: RowKind<'g>,
        placed: Placed<'_>,
        scope: Enclosing<'_>,
    ) -> Row<'g> {
        let size = match (placed.unit, placed.member.size()) {
            (Some(_), Some(unit_size)) => unit_size,
            _ => placed.end - placed.start,
        };
        let start = placed.offset();
        self.row(kind, scope, start, start.saturating_add(size))
    }

    /// The row of a member, with the rows of its type inside if it is to be opened.
    fn member<'g>(&mut self, placed: Placed<'g>, scope: Enclosing<'_>) -> Row<'g> {
        let mut row = self.own_row(RowKind::Member(placed.member), placed, scope);
        row.bits = placed.bits_in_unit();
        let mut subobject = Subobject::of_member(placed.member);
        let mut size = placed.end - placed.start;
        if self.grouping == Grouping::Source
            && let Some(element) = unnamed_element(placed.member)
        {
            (subobject, size) = (Subobject::new(element.ty()), element.size().unwrap_or(0));
        }
        let Some(inner) = subobject.record() else {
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
        if scope.depth >= deepest || self.rows.is_spent() {
            self.leave_closed(&mut row);
            return row;
        }
        let Ok((_, mut members)) = inner.placed() else {
            return row;
        };
        members.retain(|held| subobject.stores(held.member));
        if !members.is_empty() {
            let inside = Enclosing {
                origin: scope.origin.saturating_add(placed.start),
                depth: scope.depth + 1,
                expanded: scope.expanded + usize::from(!is_inline),
                ..Enclosing::default()
            };
            (row.rows, _) = self.body(inner, size, &members, inside);
        }
        row
    }

    fn leave_closed(&mut self, row: &mut Row<'_>) {
        self.truncated = true;
        row.closed_at_limit = true;
    }

    /// The tag of a Rust enum, and then each variant with its fields.
    fn variants<'g>(
        &mut self,
        owner: Definition<'g>,
        members: &[Placed<'g>],
        scope: Enclosing<'_>,
    ) -> Vec<Row<'g>> {
        let mut rows = Vec::new();
        for tag in members {
            if tag.member.flags().contains(MemberFlags::TAG) {
                rows.push(self.row(RowKind::Member(tag.member), scope, tag.start, tag.end));
            }
        }
        let mut sizes = Vec::new();
        if !self.rows.is_spent()
            && let Some(known) = owner.variant_sizes()
        {
            sizes = known.sizes;
        }
        for (index, variant) in owner.variants().enumerate() {
            let mut row = Row::new(RowKind::Variant(variant), None, sizes.get(index).copied());
            // Every variant of a damaged file may name the same huge struct.
            let payload = variant.payload().definition();
            let is_huge = payload
                .is_some_and(|payload| payload.members().len() > limits::REPORT_VARIANT_FIELDS);
            if self.rows.is_spent() || is_huge && self.grouping == Grouping::Overlaps {
                self.leave_closed(&mut row);
            } else {
                row.rows = self.variant_fields(variant, scope);
            }
            rows.push(row);
        }
        rows
    }

    fn variant_fields<'g>(&mut self, variant: Variant<'g>, scope: Enclosing<'_>) -> Vec<Row<'g>> {
        let mut fields = Vec::from_iter(variant.fields());
        fields.sort_by_key(|field| field.offset());
        let mut rows = Vec::with_capacity(fields.len());
        for field in fields {
            if let Some(placed) = Placed::new(field) {
                rows.push(self.member(placed, scope));
            } else {
                self.rows.charge(1);
                rows.push(as_recorded(field));
            }
        }
        rows
    }

    /// The members of a type whose layout is unknown in whole or in part, or whose fields have slots: bases and hidden
    /// pointers, then the fields in the file's order, then the virtual bases.
    fn without_offsets<'g>(&mut self, owner: Definition<'g>) -> Vec<Row<'g>> {
        let mut members = Vec::from_iter(Subobject::new(owner.ty()).stored_members());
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
        let walk = Subobject::new(owner.ty()).base_subobjects();
        let bases = walk.flatten().filter_map(|base| base.member());
        let mut rows = Vec::new();
        for base in bases.take(self.expand.min(limits::EXPAND_DEPTH + 1)) {
            let mut row = as_recorded(base);
            if let Some(class) = base.ty().definition() {
                if rows.len() < limits::EXPAND_DEPTH {
                    row.rows = class.fields().map(as_recorded).collect();
                } else {
                    self.leave_closed(&mut row);
                }
            }
            rows.push(row);
        }
        rows.reverse();
        rows
    }
}

/// The element of an array member, if it is a struct or a union that only this declaration can spell.
fn unnamed_element(member: Member<'_>) -> Option<Definition<'_>> {
    let ty = member.ty();
    if ty.typedef().is_some() || ty.definition().is_some() {
        return None;
    }
    let element = ty.innermost().definition()?;
    (element.kind() != Kind::Enum && element.is_unnamed()).then_some(element)
}

/// The row of a member, with whatever is known of its offset and size.
fn as_recorded(member: Member<'_>) -> Row<'_> {
    Row {
        bits: bits_of(member),
        ..Row::new(RowKind::Member(member), member.offset(), member.size())
    }
}

fn bits_of(member: Member<'_>) -> Option<Range<u64>> {
    let bits = member.bits()?;
    let first = u64::from(bits.offset);
    Some(first..first + u64::from(bits.width))
}
