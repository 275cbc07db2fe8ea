//! Vtable slots that were asked for, as text and JSON.

use std::io::Write;

use super::show::{slot_in_words, slot_json};
use super::text::write_filled_columns;
use super::write_json_list;
use crate::analysis::vtable::FoundSlots;
use crate::{Report, Result};

/// The answers to one question or to several.
impl Report for [FoundSlots<'_>] {
    /// Writes one table.
    fn write_text(&self, out: &mut dyn Write) -> Result<()> {
        let number =
            |number: Option<u64>| number.map_or("?".to_owned(), |number| format!("{number:#x}"));
        let rows = self.iter().flat_map(FoundSlots::all).map(|(table, slot)| {
            let (code, remarks) = slot_in_words(slot);
            let index = slot
                .index()
                .map_or("?".to_owned(), |index| index.to_string());
            let offset = slot
                .index()
                .and_then(|index| table.slot_size().checked_mul(index.into()));
            [index, number(offset), number(table.offset()), code, remarks]
        });
        write_filled_columns(
            &["slot", "offset", "pointer at", "function", "note"],
            0..3,
            &Vec::from_iter(rows),
            out,
        )
    }

    /// Writes one JSON list.
    fn write_json(&self, out: &mut dyn Write) -> Result<()> {
        let slots = self.iter().flat_map(|answer| {
            answer.all().map(|(table, slot)| {
                let mut object = slot_json(table, slot);
                object["question"] = answer.question.clone().into();
                object["vtable"] =
                    serde_json::json!({"offset": table.offset(), "base": table.base().name()});
                object
            })
        });
        write_json_list(slots, out)
    }
}
