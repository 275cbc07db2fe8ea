//! What `show` prints, for programs.

use std::io::Write;

use serde_json::{Map, Value as Json, json};

use super::{Layout, Show};
use crate::analysis::reorder::Reorderer;
use crate::graph::{Definition, Kind, Member, MemberKind, Value};
use crate::layout::{Padding, Placed};
use crate::output::{without_nulls, write_json_list};
use crate::{Result, limits};

/// JSON readers refuse deep nesting sooner than a terminal does.
const DEPTH: usize = 48;

impl Show {
    /// Writes `types` as one JSON list, with the members and the padding of each.
    pub fn write_json<'g>(&self, types: impl IntoIterator<Item = Definition<'g>>, out: &mut dyn Write) -> Result<()> {
        let types: Vec<_> = types.into_iter().collect();
        let reorderer = Reorderer::new(types.iter().copied().filter(|_| self.reorder));
        let one = |definition: Definition<'g>| {
            let (layout, reordering) = self.layout(definition, &reorderer);
            let mut object = self.json(definition, &layout);
            object.extend(reordering.map(|answer| match answer {
                Ok(order) => ("reordered".to_owned(), json!({"saves": order.saved(), "smallest": order.is_smallest()})),
                Err(why) => ("not_reordered".to_owned(), why.into()),
            }));
            object
        };
        write_json_list(types.iter().copied().map(one), out)
    }

    fn json<'g>(&self, definition: Definition<'g>, layout: &Layout<'g>) -> Map<String, Json> {
        let mut budget = limits::EXPAND_LINES;
        let mut members: Vec<_> = match layout {
            Ok((_, placed)) => placed.iter().map(|placed| self.placed(*placed, 0, 0, &mut budget)).collect(),
            Err(_) => definition.members().filter(|member| member.kind().is_placed()).map(describe).collect(),
        };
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
            "size": layout.as_ref().map_or(definition.size(), |(size, _)| Some(*size)),
            "alignment": definition.alignment(),
            "heap_size": definition.heap_size(),
            "blittable": definition.blittable().map(|answer| answer.is_ok()),
            "not_blittable": definition.blittable().and_then(|answer| answer.err()),
            "unknown": layout.as_ref().err(),
            "padding": layout.as_ref().ok().map(|(size, members)| Padding::of(*size, members)),
            "members": members,
            "variants": (!variants.is_empty()).then_some(variants),
        }))
    }

    fn placed(&self, placed: Placed<'_>, origin: u64, depth: usize, budget: &mut usize) -> Map<String, Json> {
        let (member, offset) = (placed.member, origin.saturating_add(placed.start));
        let mut object = describe(member);
        object.insert("offset".into(), offset.into());
        *budget = budget.saturating_sub(1);
        let inner = member.ty().definition().filter(|inner| self.expand && inner.kind() != Kind::Enum);
        if inner.is_some() && (depth >= DEPTH || *budget == 0) {
            object.insert("closed_at_limit".into(), true.into());
        } else if let Some(Ok((_, members))) = inner.map(Definition::placed) {
            let kept = members.into_iter().filter(|inner| member.contains(inner.member));
            object.insert(
                "members".into(),
                kept.map(|inner| Json::from(self.placed(inner, offset, depth + 1, budget))).collect(),
            );
        }
        object
    }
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
