//! All that a page shows of one type: its facts, and its rows in the order of its table.

use std::borrow::Cow;

use serde::Serialize;

use super::links::{Entries, Spellings};
use super::row::{Exact, Role, Row};
use crate::graph::{Binding, Bits, Definition, Kind, Member, MemberFlags, TypeFlags};
use crate::layout::{self, Alignments, Gap, Grouping, LayoutBuilder, RowKind};
use crate::limits::REPORT_VARIANT_FIELDS;

#[derive(Serialize)]
pub(super) struct Sheet<'g> {
    kind: &'static str,
    /// What its rows' places are: `bytes` (all known, so a map can be drawn), `slots`, or `none`.
    form: &'static str,
    #[serde(skip_serializing_if = "Option::is_none")]
    size: Option<Exact>,
    #[serde(skip_serializing_if = "Option::is_none")]
    alignment: Option<Exact>,
    #[serde(skip_serializing_if = "Option::is_none")]
    heap_size: Option<Exact>,
    /// Bytes and bits.
    #[serde(skip_serializing_if = "Option::is_none")]
    waste: Option<[Exact; 2]>,
    #[serde(skip_serializing_if = "Option::is_none")]
    record: Option<u32>,
    #[serde(skip_serializing_if = "Option::is_none")]
    underlying: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    unknown: Option<String>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    notes: Vec<String>,
    pub(super) rows: Vec<Row<'g>>,
}

/// The word for its kind, as its source has it.
pub(super) fn keyword(definition: Definition<'_>) -> &'static str {
    if definition.has_variants() { Kind::Enum } else { definition.kind() }.as_str()
}

/// The members that a page shows. A Rust enum's, but for the tag, only encode its variants.
pub(super) fn shown(definition: Definition<'_>) -> impl Iterator<Item = (Member<'_>, Role)> {
    let plain = !definition.has_variants();
    let members = definition.members().filter(move |member| plain || member.flags().contains(MemberFlags::TAG));
    members.filter_map(|member| Some((member, Role::of(member)?)))
}

impl<'g> Sheet<'g> {
    pub(super) fn new(
        owner: Definition<'g>,
        entries: &Entries,
        alignments: &Alignments,
        spellings: &mut Spellings,
    ) -> Self {
        let mut table = Table { owner, entries, spellings, rows: Vec::new(), holes: Vec::new() };

        let (mut form, mut waste, mut unknown) = ("none", None, None);
        let layout = LayoutBuilder::new(alignments, Grouping::Overlaps, 0).build(owner);
        match layout.padding {
            Ok(_) if owner.kind() == Kind::Enum => {}
            Ok(_) if owner.has_variants() => form = "bytes",
            Ok(padding) => {
                (form, waste) = ("bytes", Some([padding.bytes(), padding.bits].map(Exact)));
                table.layout(&layout.rows, padding.holes);
            }
            Err(_) if owner.has_no_bytes() => {
                form = if owner.graph().binding() == Binding::Slot { "slots" } else { form };
                unknown = owner.missing_members();
            }
            Err(why) => unknown = Some(why),
        }
        let rest = shown(owner).filter(|(member, _)| waste.is_none() || !member.kind().is_placed());
        rest.for_each(|(member, role)| table.member(member, role, 0, 0));
        table.variants();
        Self {
            kind: keyword(owner),
            form,
            size: owner.size().map(Exact),
            alignment: owner.alignment().map(Exact),
            heap_size: owner.heap_size().map(Exact),
            waste,
            record: owner.origin().map(|origin| origin.record),
            underlying: owner.underlying().map(|ty| ty.declare("", owner.language())),
            unknown,
            notes: notes(owner),
            rows: table.rows,
        }
    }

    /// The same, for a struct that stands for a variant of a Rust enum.
    pub(super) fn of_variant(mut self) -> Self {
        self.rows.retain(|row| !matches!(row.role, Role::Hole | Role::Tail));
        self.notes.push("Part of a Rust enum. Its gaps hold the tag and the fields of other variants.".to_owned());
        Self { waste: None, ..self }
    }
}

fn notes(definition: Definition<'_>) -> Vec<String> {
    let reordered = definition.flags().contains(TypeFlags::REORDERED | TypeFlags::SEQUENTIAL);
    let bare_enum = definition.kind() == Kind::Enum && !definition.graph().has_enumerators();
    let notes = [
        reordered.then(|| "Declared sequential, but the runtime chooses the order of its fields.".to_owned()),
        bare_enum.then(|| "An image holds no enumerators.".to_owned()),
        definition
            .blittable()
            .map(|answer| answer.map_or_else(|why| format!("Not blittable: {why}"), |()| "Blittable.".into())),
    ];
    notes.into_iter().flatten().collect()
}

struct Table<'a, 'g> {
    owner: Definition<'g>,
    entries: &'a Entries,
    spellings: &'a mut Spellings,
    rows: Vec<Row<'g>>,
    /// Those that have no row yet, the next one last.
    holes: Vec<Gap>,
}

impl<'g> Table<'_, 'g> {
    fn layout(&mut self, rows: &[layout::Row<'g>], holes: Vec<Gap>) {
        self.holes = holes.into_iter().rev().collect();
        if self.owner.kind() == Kind::Union && rows.iter().filter(|row| !row.is_gap()).count() > 1 {
            self.arms(rows, 0, 1);
        } else {
            self.sequence(rows, 0, 0);
        }
        self.holes_before(u64::MAX, 0);
    }

    /// This and the next two give how many lanes they fill, from `lane` down.
    fn sequence(&mut self, rows: &[layout::Row<'g>], depth: usize, lane: usize) -> usize {
        rows.iter().map(|row| self.row(row, depth, lane)).max().unwrap_or(1)
    }

    fn arms(&mut self, arms: &[layout::Row<'g>], depth: usize, lane: usize) -> usize {
        arms.iter().fold(0, |filled, arm| filled + self.row(arm, depth, lane + filled))
    }

    fn row(&mut self, row: &layout::Row<'g>, depth: usize, lane: usize) -> usize {
        // Each hole is drawn once and whole, however many arms or empty bases it meets.
        if matches!(row.kind, RowKind::Hole | RowKind::UnusedInArm) {
            return 1;
        }
        self.holes_before(row.offset.unwrap_or(0), depth);
        let plain = |role| Row { depth, ..Row::new(role, row.offset, row.size) };
        match row.kind {
            RowKind::Member(member) => self.member(member, Role::of(member).unwrap_or(Role::Hidden), depth, lane),
            RowKind::BitFields => return self.sequence(&row.rows, depth, lane),
            RowKind::Struct => {
                self.rows.push(plain(Role::Struct));
                return self.sequence(&row.rows, depth + 1, lane);
            }
            RowKind::Union => {
                self.rows.push(plain(Role::Union));
                return self.arms(&row.rows, depth + 1, lane.max(1));
            }
            RowKind::Unlisted => self.rows.push(Row { name: "no member is listed".into(), ..plain(Role::Hidden) }),
            RowKind::TailPadding => self.rows.push(plain(Role::Tail)),
            // In a union, another arm may use the bits that this one leaves.
            RowKind::UnusedBits if lane == 0 => {
                let narrow = |bits: std::ops::Range<u64>| {
                    Some(Bits { offset: bits.start.try_into().ok()?, width: (bits.end - bits.start).try_into().ok()? })
                };
                let bits = row.bits.clone().and_then(narrow);
                self.rows.extend(bits.is_some().then(|| Row { bits, ..plain(Role::UnusedBits) }));
            }
            _ => {}
        }
        1
    }

    fn holes_before(&mut self, offset: u64, depth: usize) {
        while let Some(hole) = self.holes.pop_if(|hole| hole.offset < offset) {
            self.rows.push(Row { depth, ..Row::new(Role::Hole, Some(hole.offset), Some(hole.size)) });
        }
    }

    fn member(&mut self, member: Member<'g>, role: Role, depth: usize, lane: usize) {
        let at = member.offset().or(member.slot().map(u64::from));
        let size = member.offset().and_then(|_| member.size());
        let note = match (member.value(), member.unknown(), member.vtable()) {
            (Some(value), ..) => value.to_string().into(),
            (_, Some(why), _) => format!("unknown: {why}").into(),
            (.., Some(table)) if table.id() != self.owner.id() => format!("in the vtable of {table}").into(),
            _ => Cow::Borrowed(""),
        };
        let name = if role == Role::Hidden { member.label() } else { member.name() };
        let ty = (role != Role::Enumerator).then(|| self.spellings.place(member.ty(), self.owner, self.entries));
        self.rows.push(Row { role, name, ty, at, size, bits: member.bits(), depth, lane, note, member: Some(member) });
    }

    fn variants(&mut self) {
        let graph = self.owner.graph();
        // The tag may lie in a niche of a variant's field, so it has a lane too.
        self.rows.iter_mut().filter(|_| self.owner.has_variants()).for_each(|tag| tag.lane = 1);
        for (lane, variant) in (2..).zip(&self.owner.details().variants) {
            let payload = graph.get(variant.payload);
            let ty = Some(self.spellings.place(payload, self.owner, self.entries));
            let (name, note) = (graph.text(variant.name), variant.condition.as_str().into());
            self.rows.push(Row { name, ty, note, ..Row::new(Role::Variant, None, None) });
            let Some(payload) = payload.definition().filter(|payload| payload.members().len() <= REPORT_VARIANT_FIELDS)
            else {
                continue;
            };
            let mut fields: Vec<_> = payload.fields().filter_map(|field| Some((field, Role::of(field)?))).collect();
            fields.sort_by_key(|(field, _)| field.offset());
            fields.into_iter().for_each(|(field, role)| self.member(field, role, 1, lane));
        }
    }
}
