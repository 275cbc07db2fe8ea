//! What `show` prints, for programs.

use std::io::Write;

use serde_json::{Map, Value as Json, json};

use super::Show;
use crate::analysis::reorder::Reorderer;
use crate::error::Result;
use crate::graph::{Definition, Kind, Member, MemberKind, Value};
use crate::layout::{Grouping, Layout, Row};
use crate::output::{without_nulls, write_json_list};

impl Show {
    /// Writes `types` as one JSON list, with the members and the padding of each.
    pub fn write_json<'g>(&self, types: impl IntoIterator<Item = Definition<'g>>, out: &mut dyn Write) -> Result<()> {
        let types: Vec<_> = types.into_iter().collect();
        let reorderer = Reorderer::new(types.iter().copied().filter(|_| self.reorder));
        let one = |definition: Definition<'g>| {
            let (layout, reordering) = self.layout(definition, &reorderer, Grouping::Flat);
            let mut object = self.json(&layout);
            object.extend(reordering.map(|answer| match answer {
                Ok(order) => ("reordered".to_owned(), json!({"saves": order.saved(), "smallest": order.is_smallest()})),
                Err(why) => ("not_reordered".to_owned(), why.into()),
            }));
            object
        };
        write_json_list(types.iter().copied().map(one), out)
    }

    fn json(&self, layout: &Layout<'_>) -> Map<String, Json> {
        let definition = layout.definition;
        let levels = if layout.padding.is_ok() { self.levels() } else { 0 };
        let mut members = describe_rows(&layout.rows, levels);
        let is_listed = |member: &Member<'_>| match member.kind() {
            MemberKind::Method => self.methods || member.slot().is_some(),
            MemberKind::NestedType | MemberKind::Friend => self.methods,
            kind => !kind.is_placed(),
        };
        members.extend(definition.members().filter(is_listed).map(describe));
        let graph = definition.graph();
        let variants = definition.details().variants.iter().map(|variant| {
            let fields = graph.definition(variant.payload).into_iter().flat_map(Definition::fields).map(describe);
            json!({"name": graph.text(variant.name), "when": variant.condition, "members": fields.collect::<Vec<_>>()})
        });
        let variants: Vec<_> = variants.collect();
        without_nulls(json!({
            "name": definition.name(),
            "kind": definition.kind(),
            "record": definition.origin().map(|origin| origin.record),
            "size": layout.size,
            "alignment": definition.alignment(),
            "heap_size": definition.heap_size(),
            "blittable": definition.blittable().map(|answer| answer.is_ok()),
            "not_blittable": definition.blittable().and_then(|answer| answer.err()),
            "unknown": layout.padding.as_ref().err(),
            "padding": layout.padding.as_ref().ok(),
            "members": members,
            "variants": (!variants.is_empty()).then_some(variants),
        }))
    }
}

/// The members among `rows`, which were opened `levels` down.
fn describe_rows(rows: &[Row<'_>], levels: usize) -> Vec<Map<String, Json>> {
    let describe_row = |row: &Row<'_>| {
        let member = row.member()?;
        let mut object = describe(member);
        object.extend(row.offset.map(|offset| ("offset".to_owned(), offset.into())));
        // A type without members is opened too, and has an empty list.
        let has_body = |inner: Definition<'_>| inner.kind() != Kind::Enum && inner.placed().is_ok();
        if row.closed_at_limit {
            object.insert("closed_at_limit".into(), true.into());
        } else if !row.rows.is_empty() || levels > 0 && member.ty().definition().is_some_and(has_body) {
            object.insert("members".into(), describe_rows(&row.rows, levels.saturating_sub(1)).into());
        }
        Some(object)
    };
    rows.iter().filter_map(describe_row).collect()
}

fn describe(member: Member<'_>) -> Map<String, Json> {
    let value = member.value().map(|value| match value {
        Value::Integer(value) => json!(value),
        Value::Float(value) => json!(value),
        Value::Text(text) => json!(text),
        Value::Null => Json::Null,
    });
    without_nulls(json!({
        "name": member.label(),
        "kind": member.kind(),
        "type": member.ty().to_string(),
        "offset": member.offset(),
        "size": member.offset().and(member.size()),
        "bit_offset": member.bits().map(|bits| bits.offset),
        "bit_size": member.bits().map(|bits| bits.width),
        "slot": member.slot(),
        "value": value,
        "unknown": member.unknown(),
    }))
}
