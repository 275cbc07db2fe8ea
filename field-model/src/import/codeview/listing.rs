//! The raw records, for `records`.

use codeview_leaf::record::{Row, Value};

use super::program::Program;
use crate::Result;
use crate::import::record::{Cell, Record};

/// The length and the leaf that each record starts with.
const HEADER: u64 = 4;

pub(super) fn list(
    program: &Program<'_>,
    each: &mut dyn FnMut(Record) -> Result<()>,
) -> Result<()> {
    for warning in program.losses.iter() {
        each(note("error", None, "error", warning))?;
    }
    for unit in &program.units {
        // Each unit numbers its records afresh.
        if program.units.len() > 1 {
            each(note("unit", None, "name", &unit.location.to_string()))?;
        }
        let range = unit.own_records();
        // Offsets count from the unit's first record, and are unknown after one whose length is.
        let mut offset = Some(0);
        for (index, record) in (range.start.0..).zip(unit.types.records_in(range)) {
            match record {
                Ok(record) => {
                    let mut listed = convert(record.row(), Some(index));
                    listed.offset = offset;
                    each(listed)?;
                    offset = offset.map(|offset| offset + HEADER + record.data.len() as u64);
                }
                Err(error) => {
                    each(note("error", Some(index), "error", &error.to_string()))?;
                    offset = None;
                }
            }
        }
    }
    Ok(())
}

fn note(kind: &'static str, id: Option<u32>, column: &'static str, text: &str) -> Record {
    let mut record = Record::new(kind, id, None);
    record.push(column, Cell::Text(text.to_owned()));
    record
}

fn convert(row: Row<'_>, id: Option<u32>) -> Record {
    let mut record = match row.leaf.name() {
        Some(name) => Record::new(name, id, None),
        None => Record::new(row.leaf.to_string(), id, None),
    };
    for (column, value) in row.columns {
        record.push(column, cell(value));
    }
    if let Some(error) = row.error {
        record.push("error", Cell::Text(error.to_string()));
    }
    record.members = row
        .children
        .into_iter()
        .map(|child| convert(child, None))
        .collect();
    record
}

fn cell(value: Value<'_>) -> Cell {
    match value {
        Value::Integer(number) => Cell::Number(number),
        Value::Type(index) => Cell::Hex(index.0.into()),
        Value::Name(name) => Cell::Text(name.to_string_lossy().into_owned()),
        Value::List(values) => Cell::List(values.into_iter().map(cell).collect()),
        other => Cell::Words(other.to_string()),
    }
}
