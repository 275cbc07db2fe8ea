//! The whole vtables of a class, as text and as JSON.

use serde_json::{Map, Value, json};

use super::Show;
use super::sheet::{Gutter, Sheet, Tone};
use crate::analysis::vtable::{Slot, SlotKind, Vtable};
use crate::graph::{Definition, Language};
use crate::text::counted;

pub(super) fn print(show: &Show, definition: Definition<'_>, sheet: &mut Sheet) {
    let tables = match definition.vtables() {
        Ok(tables) if tables.is_empty() => {
            return sheet.note(Gutter::Blank, Tone::Summary, "it has no vtable");
        }
        Ok(tables) => tables,
        Err(error) => return sheet.note(Gutter::Blank, Tone::Summary, error.to_string()),
    };
    let number = |number: Option<u64>| number.map_or("?".to_owned(), |number| show.number(number));
    for table in &tables {
        let at = table
            .offset()
            .map_or("at an unknown offset".to_owned(), |it| {
                format!("at offset {}", show.number(it))
            });
        let slots = counted(table.slots().len() as u64, "slot");
        sheet.line(Gutter::Blank, "", "");
        let heading = format!("vtable for {} {{", table.base().name());
        sheet.line(
            Gutter::Columns("slot".into(), "offset".into()),
            heading,
            format!("pointer {at}, {slots}"),
        );
        sheet.indent += 1;
        for slot in table.slots() {
            let index = slot
                .index()
                .map_or("?".to_owned(), |index| index.to_string());
            sheet.line(
                Gutter::Columns(index, number(offset(table, slot))),
                declaration(slot),
                remarks(show, slot),
            );
        }
        if let Some(why) = table.incomplete() {
            sheet.note(Gutter::Blank, Tone::Remark, format!("incomplete: {why}"));
        }
        sheet.indent -= 1;
        sheet.line(Gutter::Blank, "}", "");
    }
}

fn offset(table: &Vtable<'_>, slot: &Slot<'_>) -> Option<u64> {
    u64::from(slot.index()?).checked_mul(table.slot_size())
}

/// The function in a slot, and what there is to say of it.
pub(crate) fn slot_in_words(slot: &Slot<'_>) -> (String, String) {
    (declaration(slot), remarks(&Show::new(), slot))
}

fn declaration(slot: &Slot<'_>) -> String {
    let declared = match slot.kind() {
        SlotKind::Method => slot.method().ty().declare(&slot.name(), Language::Cpp),
        _ => format!("{}()", slot.name()),
    };
    format!("{declared}{};", if slot.is_pure() { " = 0" } else { "" })
}

fn remarks(show: &Show, slot: &Slot<'_>) -> String {
    let mut remarks = Vec::new();
    remarks.extend((slot.kind() == SlotKind::DeletingDestructor).then(|| "deleting".to_owned()));
    if slot.introduction().owner() != slot.overrider().ty() {
        remarks.push(format!("overrides {}", slot.introduction().owner()));
    }
    remarks.extend(match slot.this_adjustment() {
        _ if slot.is_unused() => Some("unused".to_owned()),
        Some(0) => None,
        _ if slot.is_pure() => None,
        Some(bytes) => Some(format!(
            "this {} {}",
            if bytes < 0 { "-=" } else { "+=" },
            show.number(bytes.unsigned_abs())
        )),
        None => Some("the adjustment of `this` is unknown".to_owned()),
    });
    remarks.extend(slot.unknown().map(|why| format!("slot unknown: {why}")));
    remarks.join("; ")
}

/// The key `vtables`, which is null beside `vtables_unknown` if they are unknown.
pub(super) fn json(definition: Definition<'_>) -> Map<String, Value> {
    let keys = match definition.vtables() {
        Ok(tables) => vec![("vtables", tables.iter().map(table_json).collect())],
        Err(error) => vec![
            ("vtables", Value::Null),
            ("vtables_unknown", error.to_string().into()),
        ],
    };
    keys.into_iter()
        .map(|(key, value)| (key.to_owned(), value))
        .collect()
}

fn table_json(table: &Vtable<'_>) -> Value {
    let slots: Value = table
        .slots()
        .iter()
        .map(|slot| slot_json(table, slot))
        .collect();
    let mut object = json!({ "offset": table.offset(), "base": table.base().name(), "owner": table.owner().name(), "slots": slots });
    table
        .incomplete()
        .inspect(|&why| object["incomplete"] = why.into());
    object
}

pub(crate) fn slot_json(table: &Vtable<'_>, slot: &Slot<'_>) -> Value {
    let mut object = json!({
        "slot": slot.index(),
        "offset": offset(table, slot),
        "name": slot.name(),
        "type": slot.method().ty().to_string(),
        "kind": slot.kind().as_str(),
        "introduced_by": slot.introduction().owner().to_string(),
        "overrider": slot.overrider().name(),
        "this_adjustment": slot.this_adjustment(),
        "pure": slot.is_pure(),
        "unused": slot.is_unused(),
    });
    slot.unknown()
        .inspect(|why| object["unknown"] = why.as_ref().into());
    object
}
