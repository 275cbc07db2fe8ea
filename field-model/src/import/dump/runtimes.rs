//! Loads the graph of each group of runtimes. A dump holds only those of its definitions that differ.

use foldhash::HashMap;
use indexmap::IndexMap;

use super::loader::Loader;
use super::schema::{self, Defined, Header, RuntimeGroup};
use crate::graph::{FrameworkType, Graph};
use crate::input::Input;

/// How much of a name is kept for each type that needs it.
const QUOTED_BYTES: usize = 600;

/// A line, with its number.
pub(super) type Line<'t> = (usize, &'t str);

/// The number of a line, and what is wrong with it.
pub(super) type Fault = (usize, String);

/// Reads one group from `rest`. `header` and `common` are the dump's own header and lines.
pub(super) fn load_group<'t>(
    input: &Input,
    mut header: Header,
    common: &[Line<'t>],
    rest: &mut dyn Iterator<Item = Line<'t>>,
) -> Result<Graph, Fault> {
    let Some((first, line)) = rest.next() else {
        let cause = "the header promises the layouts of more runtimes than follow";
        return Err((1, cause.to_owned()));
    };
    let group: RuntimeGroup = schema::parse(line).map_err(|cause| (first, cause))?;
    let mut own = IndexMap::new();
    for _ in 0..group.lines {
        let cut = || (first, "it promises more lines than follow".to_owned());
        let line = rest.next().ok_or_else(cut)?;
        let key = defined_by(line)?.ok_or((line.0, "it defines no type".to_owned()))?;
        own.insert(key, line);
    }

    header.abi = group.abi;
    header.runtime_marshalling = Some(group.runtime_marshalling);
    header.runtime = match group.on_runtimes[..] {
        [] => return Err((first, "it names no runtime".to_owned())),
        [only] => Some(only),
        _ => None,
    };
    header.runtimes = group.on_runtimes;
    let known: foldhash::HashSet<_> = header.primitives.iter().map(|it| it.0.clone()).collect();
    let added = group.primitives.into_iter();
    header
        .primitives
        .extend(added.filter(|it| !known.contains(&it.0)));

    let mut loader = Loader::new(input, header).map_err(|cause| (first, cause))?;
    let mut lines = Vec::new();
    for &line in common {
        let replacement = defined_by(line)?.and_then(|key| own.swap_remove(&key));
        lines.push(replacement.unwrap_or(line));
    }
    for (number, line) in lines.into_iter().chain(own.into_values()) {
        loader.add_line(line).map_err(|cause| (number, cause))?;
    }
    let mut graph = loader.finish().map_err(|cause| (first, cause))?;
    mark_framework_types(&mut graph, &group.framework_types);
    Ok(graph.finish())
}

/// The name and the copy of the type that a line defines.
fn defined_by((number, line): Line<'_>) -> Result<Option<(String, u32)>, Fault> {
    let mut defined: Defined = schema::parse(line).map_err(|cause| (number, cause))?;
    if let Some(needed) = defined.needs {
        defined = *needed;
    }
    Ok(defined.name.map(|name| (name, defined.copy)))
}

fn mark_framework_types(graph: &mut Graph, saved: &[schema::FrameworkType]) {
    let mut by_user = HashMap::default();
    for entry in saved {
        for user in &entry.needed_by {
            by_user.insert(user.as_bytes(), entry);
        }
    }
    let mut marks = HashMap::default();
    for ty in graph.definitions() {
        if let Some(entry) = by_user.get(ty.name_bytes()) {
            let shorten = |text| crate::text::shortened(text, QUOTED_BYTES);
            let found = FrameworkType {
                name: shorten(&entry.name),
                libraries: shorten(&entry.libraries),
                runtime: entry.runtime,
            };
            marks.insert(ty.id(), found);
        }
    }
    graph.runtimes.framework_types = marks;
}
