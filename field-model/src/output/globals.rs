//! A line for each global, with its address, size and type.

use std::io::Write;

use serde_json::{Value as Json, json};

use super::json::{without_nulls, write_json_list};
use super::list::file_cell;
use super::text::write_filled_columns;
use crate::analysis::globals::Globals;
use crate::graph::{Global, GlobalKind, Language, Value};
use crate::names::defaults::without_defaults;
use crate::{Report, Result};

/// Its type, as its own language writes it.
fn spelled(global: Global<'_>) -> Option<String> {
    if global.kind() == GlobalKind::Public {
        return None;
    }
    let is_rust = global
        .ty()
        .innermost()
        .definition()
        .is_some_and(|ty| ty.language() == Language::Rust);
    let language = if is_rust {
        Language::Rust
    } else {
        global.ty().graph().language()
    };
    Some(global.ty().declare("", language))
}

fn address_cell(global: Global<'_>) -> String {
    match (global.address(), global.section(), global.kind()) {
        (Some(address), ..) => format!("{address:#x}"),
        (_, Some((section, offset)), _) => format!("{section}+{offset:#x}"),
        (.., GlobalKind::Constant | GlobalKind::ThreadLocal) => "-".to_owned(),
        _ => "?".to_owned(),
    }
}

impl Report for Globals<'_> {
    /// Writes a table. An address counts from the image's base. It is `-` where there is none, and `?` where unknown.
    fn write_text(&self, out: &mut dyn Write) -> Result<()> {
        if self.all().is_empty() {
            return Ok(writeln!(out, "no globals are recorded")?);
        }
        let row = |&global: &Global<'_>| {
            [
                address_cell(global),
                global
                    .size()
                    .map_or("?".to_owned(), |size| size.to_string()),
                global.kind().to_string(),
                global.name().into_owned(),
                without_defaults(&spelled(global).unwrap_or_default()).into_owned(),
                global
                    .value()
                    .map(|value| value.to_string())
                    .unwrap_or_default(),
                file_cell(global.ty().graph(), self.names_files()),
            ]
        };
        let rows = Vec::from_iter(self.all().iter().map(row));
        write_filled_columns(
            &["address", "size", "kind", "name", "type", "value", "file"],
            0..2,
            &rows,
            out,
        )
    }

    /// Writes one JSON list.
    fn write_json(&self, out: &mut dyn Write) -> Result<()> {
        let row = |&global: &Global<'_>| {
            without_nulls(json!({
                "name": global.name(),
                "kind": global.kind(),
                "type": spelled(global),
                "size": global.size(),
                "address": global.address(),
                "section": global.section().map(|(section, _)| section),
                "offset": global.section().map(|(_, offset)| offset),
                "value": global.value().map(value_as_json),
                "unknown": global.unknown(),
                "source": global.source(),
                "file": self.names_files().then(|| file_cell(global.ty().graph(), true)),
            }))
        };
        write_json_list(self.all().iter().map(row), out)
    }
}

/// A number where JSON has one for it, and otherwise text.
pub(super) fn value_as_json(value: Value<'_>) -> Json {
    match value {
        Value::Integer(number) => {
            serde_json::Number::from_i128(number).map_or(json!(number.to_string()), Json::Number)
        }
        Value::Float(number) if number.is_finite() => json!(number),
        Value::Text(text) => json!(text),
        other => json!(other.to_string()),
    }
}
