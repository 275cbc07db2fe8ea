//! Compares a dump with clang's facts. What the dump calls unknown is counted apart from what agrees.

use std::collections::BTreeMap;
use std::fmt;

use serde_json::Value;

use super::classes::is_plain;
use super::facts::Facts;
use crate::witness::list;

#[derive(Default)]
pub(crate) struct Tally {
    /// For each kind of fact, how many agree and how many are unknown.
    counts: BTreeMap<String, (usize, usize)>,
    pub(crate) wrong: Vec<String>,
}

impl Tally {
    pub(crate) fn add(&mut self, clang: &Facts, dump: &[Value]) {
        let rows: BTreeMap<_, _> = dump.iter().map(|row| (text(&row["name"]), row)).collect();
        for (class, facts) in clang {
            match rows.get(class) {
                Some(row) => self.class(class, facts, row, clang),
                None => self.wrong.push(format!("{class}: missing")),
            }
        }
    }

    pub(crate) fn count(&mut self, fact: &str, agrees: bool) {
        let (agreed, unknown) = self
            .counts
            .entry(fact.split(' ').next().unwrap_or(fact).to_owned())
            .or_default();
        *if agrees { agreed } else { unknown } += 1;
    }

    fn class(&mut self, class: &str, expected: &[String], row: &Value, clang: &Facts) {
        let mut left: Vec<_> = expected
            .iter()
            .filter(|fact| !fact.starts_with("nvsize "))
            .collect();
        let mut facts = facts(row);
        // What is unknown stands for any one fact that is left over, so it goes last.
        facts.sort_by_key(|fact| fact.ends_with('?'));
        for fact in facts {
            let stem = fact.strip_suffix('?');
            match left
                .iter()
                .position(|&wanted| stem.map_or(*wanted == fact, |stem| wanted.starts_with(stem)))
            {
                Some(index) => self.count(left.swap_remove(index), stem.is_none()),
                None => self
                    .wrong
                    .push(format!("{class}: `{fact}`, but clang has {expected:?}")),
            }
        }
        for fact in left {
            // A word that may or may not be there is left out, and shows as padding.
            if fact.starts_with("vtordisp ") {
                self.count(fact, false);
            } else {
                self.wrong.push(format!("{class}: `{fact}` is missing"));
            }
        }

        // An unknown offset names the value that holds for a source without attributes.
        for base in list(&row["bases"])
            .iter()
            .chain(list(&row["indirect_bases"]))
            .filter(|_| is_plain(class))
        {
            let Some(why) = base["unknown"].as_str() else {
                continue;
            };
            match why
                .split_once(" unless ")
                .and_then(|(before, _)| before.rsplit(' ').next())
            {
                Some(offset)
                    if !expected.contains(&format!("vbase {} {offset}", text(&base["type"]))) =>
                {
                    self.wrong.push(format!(
                        "{class}: {} is {why}, but clang has {expected:?}",
                        base["type"]
                    ));
                }
                hint => self.count("hint", hint.is_some()),
            }
        }

        // A base's size may leave out padding that it may not have, but must never claim too much.
        for base in list(&row["bases"])
            .iter()
            .filter(|base| base.get("size").is_some())
        {
            let (name, size) = (text(&base["type"]), base["size"].as_u64());
            let most = clang
                .get(&name)
                .into_iter()
                .flatten()
                .find_map(|fact| fact.strip_prefix("nvsize ")?.parse().ok());
            if size <= most {
                self.count("nvsize", size == most);
            } else {
                self.wrong.push(format!(
                    "{class}: base {name} takes {size:?} bytes, but clang has {most:?}"
                ));
            }
        }
    }

    /// Compares only the offsets of virtual bases that name no assumption.
    pub(crate) fn add_certain(&mut self, clang: &Facts, dump: &[Value]) {
        for (row, facts) in dump
            .iter()
            .filter_map(|row| Some((row, clang.get(row["name"].as_str()?)?)))
        {
            let bases = list(&row["bases"])
                .iter()
                .chain(list(&row["indirect_bases"]));
            for base in bases.filter(|base| base["virtual"] == true && base.get("offset").is_some())
            {
                let fact = format!("vbase {} {}", text(&base["type"]), base["offset"]);
                match (
                    list(&base["flags"]).iter().any(|flag| flag == "assumed"),
                    facts.contains(&fact),
                ) {
                    (true, holds) => self.count("assumed", holds),
                    (false, true) => self.count("certain", true),
                    (false, false) => self.wrong.push(format!(
                        "{}: `{fact}`, but clang has {facts:?}",
                        row["name"]
                    )),
                }
            }
        }
    }

    /// How many facts of a kind agree, and how many others there are.
    pub(crate) fn counted(&self, kind: &str) -> (usize, usize) {
        self.counts.get(kind).copied().unwrap_or_default()
    }

    /// The share of the facts of a kind that are known.
    pub(crate) fn known(&self, kind: &str) -> f64 {
        self.counts.get(kind).map_or(0.0, |&(agreed, unknown)| {
            agreed as f64 / (agreed + unknown) as f64
        })
    }
}

impl fmt::Display for Tally {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (kind, (agreed, unknown)) in &self.counts {
            writeln!(f, "  {kind:<9}{agreed:>7} agree{unknown:>6} unknown")?;
        }
        write!(f, "  {} wrong", self.wrong.len())
    }
}

/// A name or number as a fact spells it; `?` if it is absent.
pub(crate) fn text(value: &Value) -> String {
    match value {
        Value::String(text) => text.clone(),
        Value::Null => "?".to_owned(),
        other => other.to_string(),
    }
}

fn facts(row: &Value) -> Vec<String> {
    let mut facts = vec![format!("size {}", row["size"])];
    for base in list(&row["bases"])
        .iter()
        .chain(list(&row["indirect_bases"]))
    {
        let kind = if base["virtual"] == true {
            "vbase"
        } else {
            "base"
        };
        facts.push(format!(
            "{kind} {} {}",
            text(&base["type"]),
            text(&base["offset"])
        ));
    }
    for hidden in list(&row["hidden"]) {
        let kind = match hidden["kind"].as_str() {
            Some("vtable_pointer") => "vfptr",
            Some("virtual_base_pointer") => "vbptr",
            _ => "vtordisp",
        };
        facts.push(format!("{kind} {}", hidden["offset"]));
    }
    for field in list(&row["fields"])
        .iter()
        .filter(|field| field["static"] == false)
    {
        let bit =
            8 * field["offset"].as_u64().unwrap_or(0) + field["bit_offset"].as_u64().unwrap_or(0);
        let width = field
            .get("bit_size")
            .map(|width| format!(":{width}"))
            .unwrap_or_default();
        facts.push(format!("field {} {bit}{width}", text(&field["name"])));
    }
    // clang's listing does not tell whether debug information has a destructor that the compiler declared.
    let is_implicit = |method: &&Value| {
        text(&method["name"]).starts_with('~')
            && list(&method["flags"])
                .iter()
                .any(|flag| flag == "generated")
    };
    for method in list(&row["methods"])
        .iter()
        .filter(|method| !is_implicit(method))
    {
        if let Some(slot) = method.get("slot") {
            facts.push(format!(
                "method {} {}:{slot}",
                text(&method["name"]),
                text(&method["vtable"])
            ));
        } else if method.get("unknown").is_some() {
            facts.push(format!("method {} ?", text(&method["name"])));
        }
    }
    facts
}
