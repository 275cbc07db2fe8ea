//! Reads the dump of an assembly that leaves the runtime open.

use std::collections::HashMap;

use serde_json::Value;

/// The line of each type as it is on `runtime`, and whether that line is given for all runtimes.
pub(super) fn layouts_on(runtime: &str, lines: Vec<Value>) -> HashMap<String, (Value, bool)> {
    let mut layouts: HashMap<String, (Value, bool)> = HashMap::new();
    // Whether the lines are those of the group that has `runtime`; `None` before the first group.
    let mut is_its_group = None;
    for line in lines {
        if let Some(group) = line["on_runtimes"].as_array() {
            is_its_group = Some(group.iter().any(|member| member == runtime));
        }
        let Some(name) = line["name"].as_str().map(str::to_owned) else {
            continue;
        };
        match is_its_group {
            None => _ = layouts.insert(name, (line, true)),
            Some(true) if layouts[&name].0["cause"] == "runtime_dependent" => {
                layouts.insert(name, (line, false));
            }
            Some(_) => {}
        }
    }
    layouts
}
