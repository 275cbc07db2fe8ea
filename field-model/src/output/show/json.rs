//! What `show` prints, for programs.

use std::cell::OnceCell;
use std::io::Write;

use foldhash::HashMap;
use serde_json::{Map, Value as Json, json};

use super::named::{ExportsByFunction, exports_by_function, resolved, with_their_types};
use super::{Show, advice, vtables};
use crate::analysis::reorder::Reorderer;
use crate::error::Result;
use crate::graph::{
    Access, Definition, Function, Global, Kind, Language, Member, MemberKind, Shape, Typedef, Value,
};
use crate::layout::{Grouping, Layout, Row, RuntimeLayout};
use crate::names::Named;
use crate::output::{without_nulls, write_json_list};

type Object = Map<String, Json>;

impl Show {
    pub(super) fn json_of<'g>(&self, items: &[Named<'g>], out: &mut dyn Write) -> Result<()> {
        let of_one_graph = |mut items: Vec<Named<'g>>| {
            let mut typedefs = HashMap::<_, Vec<_>>::default();
            items.retain(|&item| match (item, item.ty().definition()) {
                (Named::Typedef(typedef), Some(definition)) => {
                    typedefs
                        .entry(definition)
                        .or_default()
                        .push(describe_typedef(typedef));
                    false
                }
                _ => true,
            });
            let reorderer = Reorderer::new(items.iter().filter_map(|item| item.ty().definition()));
            let exports = OnceCell::new();
            items.into_iter().map(move |item| {
                let mut object = match item {
                    Named::Definition(definition) => {
                        self.definition(definition, typedefs.remove(&definition), &reorderer)
                    }
                    Named::Typedef(typedef) => describe_typedef(typedef),
                    Named::Global(global) => describe_global(global),
                    Named::Member(member) => describe_static(member),
                    Named::Function(function) => {
                        let exports = exports.get_or_init(|| exports_by_function(function));
                        describe_function(function, exports)
                    }
                };
                object.extend(self.whole_paths.then(|| {
                    (
                        "file".to_owned(),
                        item.ty().graph().path().to_string_lossy().into(),
                    )
                }));
                object
            })
        };
        write_json_list(
            with_their_types(items.iter().copied())
                .into_iter()
                .flat_map(of_one_graph),
            out,
        )
    }

    fn definition(
        &self,
        definition: Definition<'_>,
        typedefs: Option<Vec<Object>>,
        reorderer: &Reorderer,
    ) -> Object {
        let (layout, reordering) = self.layout(definition, reorderer, Grouping::Flat);
        let mut object = self.json(&layout);
        if let Some(Ok(order)) = &reordering
            && let Some(heap_size) = order.heap_size()
        {
            object.insert("heap_size".to_owned(), heap_size.into());
        }
        if definition.depends_on_runtime() {
            let layouts = definition.runtime_layouts().into_iter();
            let layouts = layouts.map(|layout| self.on_runtimes(layout));
            object.insert("layouts".to_owned(), layouts.collect());
        }
        object.extend(typedefs.map(|typedefs| ("typedefs".to_owned(), typedefs.into())));
        object.extend(reordering.map(|answer| match answer {
            Ok(order) => ("reordered".to_owned(), advice::json(&order)),
            Err(why) => ("not_reordered".to_owned(), why.into()),
        }));
        object.extend(
            self.vtables
                .then(|| vtables::json(definition))
                .into_iter()
                .flatten(),
        );
        object
    }

    fn on_runtimes(&self, layout: RuntimeLayout<'_>) -> Object {
        let mut object = without_nulls(json!({"runtimes": layout.runtimes}));
        match layout.definition {
            Ok(there) => object.extend(self.definition(there, None, &Reorderer::new([there]))),
            Err(why) => object.extend([("unknown".to_owned(), why.into())]),
        }
        object
    }

    fn json(&self, layout: &Layout<'_>) -> Object {
        let definition = layout.definition;
        let levels = if layout.padding.is_ok() {
            self.depth
        } else {
            0
        };
        let mut members = describe_rows(&layout.rows, levels);
        let is_listed = |member: &Member<'_>| match member.kind() {
            MemberKind::Method => self.methods || member.slot().is_some(),
            MemberKind::NestedType | MemberKind::Friend => self.methods,
            kind => !kind.is_placed(),
        };
        members.extend(definition.members().filter(is_listed).map(describe));
        let sizes = definition.variant_sizes();
        let variants = definition.variants().enumerate().map(|(at, variant)| {
            without_nulls(json!({
                "name": variant.name(),
                "when": variant.condition(),
                "size": sizes.as_ref().map(|found| found.sizes[at]),
                "members": variant.fields().map(describe).collect::<Vec<_>>(),
            }))
        });
        let variants: Vec<_> = variants.collect();
        let await_points = definition.await_points().map(|point| {
            without_nulls(json!({
                "state": point.state.name(),
                "source": point.state.payload().definition().and_then(Definition::source).filter(|at| at.line > 0),
                "awaits": point.awaited.map(|field| field.ty().declare("", Language::Rust)),
                "keeps": point.kept.iter().map(|field| field.name()).collect::<Vec<_>>(),
            }))
        });
        without_nulls(json!({
            "name": definition.name(),
            "kind": definition.kind(),
            "record": definition.origin().map(|origin| origin.record),
            "source": definition.source(),
            "size": layout.size,
            "alignment": definition.alignment(),
            "heap_size": definition.heap_size(),
            "blittable": definition.blittable().map(|answer| answer.is_ok()),
            "not_blittable": definition.blittable().and_then(|answer| answer.err()),
            "unknown": layout.padding.as_ref().err(),
            "padding": layout.padding.as_ref().ok(),
            "members": members,
            "variants": (!variants.is_empty()).then_some(variants),
            "spread": sizes.as_ref().map(|sizes| sizes.spread()),
            "await_points": definition.is_coroutine().then(|| await_points.collect::<Vec<_>>()),
        }))
    }
}

/// The members among `rows`, which were opened `levels` down.
fn describe_rows(rows: &[Row<'_>], levels: usize) -> Vec<Object> {
    let describe_row = |row: &Row<'_>| {
        let member = row.member()?;
        let mut object = describe(member);
        object.extend(
            row.offset
                .map(|offset| ("offset".to_owned(), offset.into())),
        );
        if let Some(bits) = &row.bits {
            object.insert("bit_offset".to_owned(), bits.start.into());
        }
        // A type without members is opened too, and has an empty list.
        let has_body = |inner: Definition<'_>| inner.kind() != Kind::Enum && inner.placed().is_ok();
        if row.closed_at_limit {
            object.insert("closed_at_limit".into(), true.into());
        } else if !row.rows.is_empty()
            || levels > 0 && member.ty().definition().is_some_and(has_body)
        {
            object.insert(
                "members".into(),
                describe_rows(&row.rows, levels.saturating_sub(1)).into(),
            );
        }
        Some(object)
    };
    rows.iter().filter_map(describe_row).collect()
}

fn describe_typedef(typedef: Typedef<'_>) -> Object {
    without_nulls(json!({
        "name": typedef.name(),
        "kind": "typedef",
        "type": typedef.target().to_string(),
        "resolved": resolved(typedef.target()),
        "size": typedef.ty().size(),
        "source": typedef.source(),
    }))
}

fn describe_global(global: Global<'_>) -> Object {
    without_nulls(json!({
        "name": global.name(),
        "kind": global.kind(),
        "type": global.ty().to_string(),
        "resolved": resolved(global.ty()),
        "size": global.size(),
        "address": global.address(),
        "value": global.value().map(describe_value),
        "unknown": global.unknown(),
        "source": global.source(),
    }))
}

fn describe_function<'g>(function: Function<'g>, exports: &ExportsByFunction<'g>) -> Object {
    let mut symbols = Vec::new();
    for symbol in exports.get(&function).into_iter().flatten() {
        symbols.push(without_nulls(json!({
            "name": symbol.name(),
            "version": symbol.version(),
            "default_version": symbol.version().map(|_| symbol.is_default_version()),
            "ordinal": symbol.ordinal(),
        })));
    }
    let mut object = without_nulls(json!({
        "name": function.name(),
        "kind": "function",
        "unknown": function.why_no_signature(),
        "this": function.this().map(|this| this.to_string()),
        "address": function.address(),
        "library": function.library(),
        "exports": Some(symbols).filter(|symbols| !symbols.is_empty()),
        "source": function.source(),
    }));
    let signature = function.signature();
    if let Shape::Function {
        returns,
        parameters,
        convention,
        variadic,
        ..
    } = signature.shape()
    {
        let mut described = Vec::new();
        for (index, ty) in parameters.enumerate() {
            let name = function.parameter_name(index);
            described.push(without_nulls(json!({"name": name, "type": ty.to_string()})));
        }
        object.extend(without_nulls(json!({
            "type": signature.to_string(),
            "resolved": resolved(signature),
            "returns": returns.to_string(),
            "parameters": described,
            "convention": convention,
            "variadic": variadic,
        })));
    }
    object
}

fn describe_static(member: Member<'_>) -> Object {
    let mut object = describe(member);
    object.extend(without_nulls(
        json!({"name": member.full_name(), "size": member.ty().size()}),
    ));
    object
}

fn describe_value(value: Value<'_>) -> Json {
    match value {
        Value::Integer(value) => json!(value),
        Value::Float(value) => json!(value),
        Value::Text(text) => json!(text),
        Value::Null => Json::Null,
    }
}

fn describe(member: Member<'_>) -> Object {
    without_nulls(json!({
        "name": member.label(),
        "kind": member.kind(),
        "type": member.ty().to_string(),
        "offset": member.offset(),
        "size": member.offset().and(member.size()),
        "bit_offset": member.bits().map(|bits| bits.offset),
        "bit_size": member.bits().map(|bits| bits.width),
        "slot": member.slot(),
        "access": Some(member.access()).filter(|&access| access != Access::Unspecified),
        "value": member.value().map(describe_value),
        "unknown": member.unknown(),
        "assumption": member.assumption(),
    }))
}
