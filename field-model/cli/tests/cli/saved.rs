//! Text inputs for tests: dumps of types that no compiler would build, and a text in each form that it is saved in.

use std::path::PathBuf;

use serde_json::{Value, json};

pub(crate) fn field(name: impl Into<String>, ty: &str, offset: u64) -> Value {
    json!({"name": name.into(), "type": ty, "offset": offset})
}

pub(crate) fn record(
    name: impl Into<String>,
    size: u64,
    fields: impl IntoIterator<Item = Value>,
) -> Value {
    let fields = Vec::from_iter(fields);
    json!({"name": name.into(), "kind": "struct", "layout": "recorded", "size": size, "fields": fields})
}

/// Writes a dump of `types`, whose fields may be `int`, `float` or each other.
pub(crate) fn dump(
    folder: &tempfile::TempDir,
    name: &str,
    format: &str,
    types: &[Value],
) -> PathBuf {
    let primitives = json!([["int", "signed", 4], ["float", "float", 4]]);
    let header = json!({"fieldmodel_dump": 1, "format": format, "lines": types.len(), "primitives": primitives});
    let lines: Vec<_> = [&header]
        .into_iter()
        .chain(types)
        .map(Value::to_string)
        .collect();
    let path = folder.path().join(name);
    std::fs::write(&path, lines.join("\n")).unwrap();
    path
}

/// As it is; with a byte order mark, CRLF and blank lines; and that in UTF-16 of both orders.
pub(crate) fn forms(text: &str) -> Vec<Vec<u8>> {
    let spaced = format!("\r\n{}\r\n", text.replace('\n', "\r\n \t\r\n"));
    let marked = format!("\u{feff}{spaced}");
    let mut forms = vec![text.into(), marked.clone().into_bytes()];
    for unit in [u16::to_le_bytes, u16::to_be_bytes] {
        forms.push(marked.encode_utf16().flat_map(unit).collect());
    }
    forms
}
