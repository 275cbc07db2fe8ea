//! Writes what each group of an assembly's runtimes makes of its types, after the lines that hold for all.

use std::fmt::Write as _;
use std::io::Write;

use foldhash::HashSet;
use indexmap::IndexMap;
use serde_json::{Value, json};

use crate::Result;
use crate::graph::Graph;
use crate::walk::dependency_order;

/// `write_graph` writes the header and the lines of one graph.
pub(super) fn write(
    graph: &Graph,
    write_graph: &dyn Fn(&Graph, &mut dyn Write) -> Result<()>,
    out: &mut dyn Write,
) -> Result<()> {
    let mut common = Vec::new();
    write_graph(graph, &mut common)?;
    out.write_all(&common)?;
    let common: HashSet<&[u8]> = lines(&common).collect();
    for group in &graph.runtimes.groups {
        let mut text = Vec::new();
        write_graph(group, &mut text)?;
        let mut all = lines(&text);
        let header = all.next().unwrap_or_default();
        let own: Vec<_> = all
            .filter(|line| is_definition(line) && !common.contains(line))
            .collect();
        writeln!(out, "{}", heading(group, header, own.len()))?;
        for line in own {
            out.write_all(line)?;
        }
    }
    Ok(())
}

fn lines(text: &[u8]) -> impl Iterator<Item = &[u8]> {
    text.split_inclusive(|&byte| byte == b'\n')
}

fn is_definition(line: &[u8]) -> bool {
    line.starts_with(br#"{"name":"#) || line.starts_with(br#"{"needs":"#)
}

/// The line before those of a group. `header` is the one that the group would have as a dump of its own.
fn heading(group: &Graph, header: &[u8], lines: usize) -> String {
    let header: Value = serde_json::from_slice(header).unwrap_or_default();
    let heading = json!({
        "on_runtimes": group.runtimes(),
        "abi": group.abi(),
        "runtime_marshalling": group.runtime_marshalling(),
        "framework_types": framework_types(group),
        "lines": lines,
        "primitives": header["primitives"],
    });
    in_ascii(&heading.to_string())
}

/// Each type of the framework whose private fields some layouts rest on, with the names of their types.
fn framework_types(group: &Graph) -> Vec<Value> {
    let mut users: IndexMap<_, Vec<_>> = IndexMap::new();
    for ty in dependency_order(group.types()).sorted {
        if let Some(found) = ty.framework_type() {
            let key = (&found.name, &found.libraries, found.runtime);
            users.entry(key).or_default().push(ty.name());
        }
    }
    let mut entries = Vec::new();
    for ((name, libraries, runtime), types) in users {
        entries.push(
            json!({"type": name, "libraries": libraries, "runtime": runtime, "needed_by": types}),
        );
    }
    entries
}

fn in_ascii(json: &str) -> String {
    let mut ascii = String::new();
    for unit in json.encode_utf16() {
        match u8::try_from(unit) {
            Ok(byte @ ..0x7f) => ascii.push(byte.into()),
            _ => _ = write!(ascii, "\\u{unit:04x}"),
        }
    }
    ascii
}
