//! The kernel's structs against pahole: sizes, the offsets of members, and the bytes in holes.

use std::collections::{BTreeMap, HashMap};
use std::path::Path;
use std::process::Command;

use anyhow::{Result, ensure};
use serde_json::Value;

use crate::process::Run;
use crate::{corpus, fieldmodel, witness};

const SHOWN: usize = 12;

/// What pahole prints of one struct.
#[derive(Default)]
struct Struct<'a> {
    name: &'a str,
    size: Option<u64>,
    /// The members that are not inside braces, with their first bits.
    members: Vec<(&'a str, u64)>,
    /// The bytes in holes and at the end.
    waste: u64,
    has_inner_types: bool,
    has_bit_fields: bool,
}

fn parse(text: &str) -> Option<Struct<'_>> {
    let (heading, body) = text.trim_start().split_once(" {\n")?;
    let mut parsed = Struct { name: heading.strip_prefix("struct ")?, ..Struct::default() };
    for line in body.lines().filter_map(|line| line.strip_prefix('\t')) {
        parsed.has_inner_types |= line.starts_with('\t');
        let number = |key: &str| line.split_once(key)?.1.split([',', ' ']).next()?.parse::<u64>().ok();
        parsed.size = parsed.size.or(number("/* size: "));
        parsed.waste += number("sum holes: ").or(number("/* padding: ")).unwrap_or(0);
        let Some((code, comment)) = line.split_once("; ").filter(|_| !line.starts_with(['\t', '/'])) else { continue };
        let code = code.split(" __attribute__").next()?;
        let declarator =
            code.split_once("(*").map_or(code.rsplit(' ').next()?, |(_, rest)| rest.trim_start_matches(['*', ' ']));
        let name = declarator.split([')', '[', ':']).next()?;
        let position = comment.trim().strip_prefix("/*")?.replace(": ", ":");
        let position = position.split_whitespace().next()?;
        let (byte, bit) = position.split_once(':').unwrap_or((position, "0"));
        parsed.has_bit_fields |= position.contains(':');
        if !name.is_empty() && name != "}" && !name.contains(' ') {
            parsed.members.push((name, 8 * byte.parse::<u64>().ok()? + bit.parse::<u64>().ok()?));
        }
    }
    Some(parsed)
}

pub(super) fn check(work: &Path) -> Result<()> {
    let (kernel, dump) = (corpus::kernel()?, work.join("kernel.jsonl"));
    let listing = Command::new("pahole").args(["-j2", "-F", "dwarf"]).arg(&kernel).read()?;
    fieldmodel::dump(&kernel)?.write_to(&dump)?;
    let (rows, mut by_name) = (witness::load(&dump)?, HashMap::<_, Vec<_>>::new());
    rows.iter().for_each(|row| by_name.entry(row["name"].as_str().unwrap_or_default()).or_default().push(row));
    let holes = fieldmodel::command()?.arg("holes").arg(&kernel).args(["--format", "json"]).read()?;
    let (holes, mut wastes) = (serde_json::from_str::<Value>(&holes)?, HashMap::<_, Vec<_>>::new());
    for row in witness::list(&holes["types"]) {
        wastes
            .entry((row["name"].as_str().unwrap_or_default(), row["size"].as_u64()))
            .or_default()
            .push(row["waste"].as_u64());
    }

    let (mut compared, mut members, mut differences) = (0, 0, BTreeMap::<_, Vec<_>>::new());
    for theirs in listing
        .split("\n}")
        .filter_map(|text| parse(text.split_once(";\n").filter(|it| !it.0.contains('{')).map_or(text, |it| it.1)))
    {
        let has = |row: &Value, &(name, bit): &(&str, u64)| {
            let first = |field: &Value| Some(8 * field["offset"].as_u64()? + field["bit_offset"].as_u64().unwrap_or(0));
            witness::list(&row["fields"]).iter().any(|field| field["name"] == name && first(field) == Some(bit))
        };
        let agrees = |row: &&Value| row["size"].as_u64() == theirs.size && theirs.members.iter().all(|it| has(row, it));
        let ours = wastes.get(&(theirs.name, theirs.size)).map_or(&[Some(0)][..], Vec::as_slice);
        let cause = match by_name.get(theirs.name).is_some_and(|rows| rows.iter().any(agrees)) {
            false => Some("UNEXPLAINED: a size or an offset differs"),
            true if ours.contains(&Some(theirs.waste)) => None,
            true if theirs.has_inner_types && ours.iter().any(|&ours| ours > Some(theirs.waste)) => {
                Some("pahole leaves out the holes inside anonymous structs and unions")
            }
            true if theirs.has_bit_fields => {
                Some("pahole counts the unused bytes of a bit field's unit in another way")
            }
            true => Some("UNEXPLAINED: the bytes of padding differ"),
        };
        cause.into_iter().for_each(|cause| differences.entry(cause).or_default().push(theirs.name));
        (compared, members) = (compared + 1, members + theirs.members.len());
    }
    println!("the kernel, against pahole: {compared} structs with {members} members");
    for (cause, names) in &differences {
        println!("  {}: {cause}: {}", names.len(), names[..names.len().min(SHOWN)].join(", "));
    }
    ensure!(compared > 0 && !differences.keys().any(|cause| cause.starts_with("UNEXPLAINED")), "pahole disagrees");
    Ok(())
}
