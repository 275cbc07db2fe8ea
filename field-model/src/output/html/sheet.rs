//! All that a page shows of one type, typedef or global: its facts, and the lines of its table.

use foldhash::HashMap;
use serde::Serialize;

use super::pool::Pool;
use super::row::{Exact, Role, Row};
use super::table::Table;
use crate::graph::{Binding, Definition, Global, Kind, Member, SourceLine, Type, Typedef};
use crate::layout::{Grouping, LayoutBuilder};
use crate::limits::REPORT_SPELLING;
use crate::output::show;
use crate::text::shortened;

#[derive(Default, Serialize)]
pub(super) struct Sheet<'g> {
    kind: &'static str,
    /// What its rows' positions are: `bytes` (all known, so a map can be drawn), `slots`, or `none`.
    form: &'static str,
    /// Which of the page's sources it is from.
    #[serde(skip_serializing_if = "is_first")]
    file: usize,
    #[serde(skip_serializing_if = "Option::is_none")]
    source: Option<(usize, u32)>,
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
    spread: Option<Exact>,
    #[serde(skip_serializing_if = "Option::is_none")]
    record: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    underlying: Option<String>,
    /// The declaration of a typedef or a global.
    #[serde(skip_serializing_if = "Option::is_none")]
    code: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    address: Option<Exact>,
    #[serde(skip_serializing_if = "Option::is_none")]
    unknown: Option<String>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub(super) notes: Vec<String>,
    pub(super) rows: Vec<Row<'g>>,
}

fn is_first(file: &usize) -> bool {
    *file == 0
}

/// The word for its kind, as its source has it.
pub(super) fn keyword(definition: Definition<'_>) -> &'static str {
    if definition.has_variants() {
        Kind::Enum
    } else {
        definition.kind()
    }
    .as_str()
}

impl<'g> Sheet<'g> {
    pub(super) fn new(owner: Definition<'g>, pool: &mut Pool<'_, 'g>) -> Self {
        let layout = LayoutBuilder::new(
            &pool.catalog.reorderer(owner).alignments,
            Grouping::Overlaps,
            0,
        )
        .build(owner);
        let (form, waste, unknown) = match &layout.padding {
            Ok(_) if owner.kind() == Kind::Enum => ("none", None, None),
            Ok(_) if owner.has_variants() => ("bytes", None, None),
            Ok(padding) => (
                "bytes",
                Some([padding.bytes(), padding.bits].map(Exact)),
                None,
            ),
            Err(_) if owner.has_no_bytes() => (
                if owner.graph().binding() == Binding::Slot {
                    "slots"
                } else {
                    "none"
                },
                None,
                None,
            ),
            Err(why) => ("none", None, Some(why.clone())),
        };
        Self {
            kind: keyword(owner),
            form,
            file: pool.catalog.file(owner.graph()),
            source: pool.source(owner.source()),
            size: owner.size().map(Exact),
            alignment: owner.alignment().map(Exact),
            heap_size: owner.heap_size().map(Exact),
            waste,
            spread: owner.variant_sizes().map(|sizes| Exact(sizes.spread())),
            record: owner
                .origin()
                .map(|origin| owner.graph().record_label(origin.record)),
            underlying: owner
                .underlying()
                .map(|ty| ty.declare("", owner.language())),
            unknown,
            notes: show::remarks(&layout),
            rows: Table::of(&layout, pool).with_other_members().rows,
            ..Self::default()
        }
    }

    /// The same, for a struct that stands for a variant of a Rust enum.
    pub(super) fn of_variant(mut self) -> Self {
        self.rows
            .retain(|row| !matches!(row.role, Role::Hole | Role::Tail));
        self.notes.push(
            "it is part of a Rust enum, so its gaps hold the tag and the fields of other variants"
                .to_owned(),
        );
        Self {
            waste: None,
            ..self
        }
    }

    pub(super) fn of_typedef(typedef: Typedef<'g>, pool: &mut Pool<'_, 'g>) -> Self {
        Self::of_value(
            "typedef",
            typedef.target(),
            typedef.source(),
            &typedef.declaration(),
            pool,
        )
    }

    pub(super) fn of_global(global: Global<'g>, pool: &mut Pool<'_, 'g>) -> Self {
        let value = global
            .value()
            .map(|value| format!(" = {value}"))
            .unwrap_or_default();
        let mut sheet = Self::of_value(
            global.kind().as_str(),
            global.ty(),
            global.source(),
            &(global.declaration() + &value),
            pool,
        );
        sheet.rows[0].name = global.name();
        sheet.notes.extend(show::unknown_of_global(global));
        Self {
            address: global.address().map(Exact),
            ..sheet
        }
    }

    /// One row, which the page opens to the members of `ty`.
    fn of_value(
        kind: &'static str,
        ty: Type<'g>,
        source: Option<SourceLine<'g>>,
        code: &str,
        pool: &mut Pool<'_, 'g>,
    ) -> Self {
        let row = Row {
            ty: Some(pool.spelling(ty, ty.language())),
            ..Row::new(Role::of_type(ty), Some(0), ty.size())
        };
        let resolved = show::resolved(ty).map(|plain| {
            format!(
                "without typedefs, its type is `{}`",
                shortened(&plain, REPORT_SPELLING)
            )
        });
        Self {
            kind,
            form: if ty.graph().binding() == Binding::Slot {
                "slots"
            } else {
                "none"
            },
            file: pool.catalog.file(ty.graph()),
            source: pool.source(source),
            size: ty.size().map(Exact),
            code: Some(shortened(code, REPORT_SPELLING) + ";"),
            notes: resolved.into_iter().collect(),
            rows: vec![row],
            ..Self::default()
        }
    }

    /// The position of each member's row.
    pub(super) fn positions(&self) -> HashMap<Member<'g>, usize> {
        self.rows
            .iter()
            .enumerate()
            .filter_map(|(at, row)| Some((row.member?, at)))
            .collect()
    }
}

/// A type in the order that makes it smallest.
#[derive(Serialize)]
pub(super) struct Smaller<'g> {
    size: Exact,
    /// For a .NET class, what the heap gives back.
    saved: Exact,
    rows: Vec<Row<'g>>,
    /// Its data members as source code.
    code: String,
    /// What it saves, and what that rests on.
    remarks: Vec<String>,
}

impl<'g> Smaller<'g> {
    /// The error has the remarks that say why no order is smaller.
    pub(super) fn of(owner: Definition<'g>, pool: &mut Pool<'_, 'g>) -> Result<Self, Vec<String>> {
        let reorderer = pool.catalog.reorderer(owner);
        let order = match reorderer.reorder(owner) {
            Ok(order) if order.saved() > 0 => order,
            other => return Err(show::reordering(owner, other)),
        };
        let layout = |grouping| {
            LayoutBuilder::new(&reorderer.alignments, grouping, 0).build_with(
                owner,
                order.size(),
                &order.members,
            )
        };
        Ok(Self {
            size: Exact(order.size()),
            saved: Exact(order.saved()),
            rows: Table::of(&layout(Grouping::Overlaps), pool).rows,
            code: show::data_members(&layout(Grouping::Source), &reorderer.alignments),
            remarks: show::reordering(owner, Ok(order)),
        })
    }
}
