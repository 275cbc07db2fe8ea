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
    unused_bits: u64,
    has_unnamed_bits: bool,
    is_garbled: bool,
}

fn parse(text: &str) -> Option<Struct<'_>> {
    let (heading, body) = text.trim_start().split_once(" {\n")?;
    let mut parsed = Struct {
        name: heading.strip_prefix("struct ")?,
        ..Struct::default()
    };
    for line in body.lines().filter_map(|line| line.strip_prefix('\t')) {
        parsed.has_inner_types |= line.starts_with('\t');
        parsed.is_garbled |= line.starts_with("const struct {");
        let number = |key: &str| {
            line.split_once(key)?
                .1
                .split([',', ' '])
                .next()?
                .parse::<u64>()
                .ok()
        };
        parsed.size = parsed.size.or(number("/* size: "));
        parsed.waste += number("sum holes: ")
            .or(number("/* padding: "))
            .unwrap_or(0);
        parsed.unused_bits += number("sum bit holes: ")
            .or(number("/* bit_padding: "))
            .unwrap_or(0);
        parsed.has_unnamed_bits |= line.contains(" :");
        let Some((code, comment)) = line
            .split_once("; ")
            .filter(|_| !line.starts_with(['\t', '/']))
        else {
            continue;
        };
        let code = code.split(" __attribute__").next()?;
        let declarator = code
            .split_once("(*")
            .map_or(code.rsplit(' ').next()?, |(_, rest)| {
                rest.trim_start_matches(['*', ' '])
            });
        let name = declarator.split([')', '[', ':']).next()?;
        let position = comment.trim().strip_prefix("/*")?.replace(": ", ":");
        let position = position.split_whitespace().next()?;
        let (byte, bit) = position.split_once(':').unwrap_or((position, "0"));
        if !name.is_empty() && name != "}" && !name.contains(' ') {
            parsed.members.push((
                name,
                8 * byte.parse::<u64>().ok()? + bit.parse::<u64>().ok()?,
            ));
        }
    }
    parsed.has_unnamed_bits |= parsed.members.is_empty() && !parsed.has_inner_types;
    Some(parsed)
}

pub(super) fn check(work: &Path) -> Result<()> {
    let (kernel, dump) = (corpus::kernel()?, work.join("kernel.jsonl"));
    // On several threads, pahole mixes the lines of different structs.
    let listing = Command::new("pahole")
        .args(["-F", "dwarf"])
        .arg(&kernel)
        .read()?;
    fieldmodel::dump(&kernel)?.write_to(&dump)?;
    let (rows, mut by_name) = (witness::load(&dump)?, HashMap::<_, Vec<_>>::new());
    rows.iter().for_each(|row| {
        by_name
            .entry(row["name"].as_str().unwrap_or_default())
            .or_default()
            .push(row)
    });
    let holes = fieldmodel::command()?
        .arg("holes")
        .arg(&kernel)
        .args(["--format", "json"])
        .read()?;
    let (holes, mut wastes) = (
        serde_json::from_str::<Value>(&holes)?,
        HashMap::<_, Vec<_>>::new(),
    );
    for row in witness::list(&holes["types"]) {
        wastes
            .entry((
                row["name"].as_str().unwrap_or_default(),
                row["size"].as_u64(),
            ))
            .or_default()
            .push((
                row["waste"].as_u64().unwrap_or(0),
                row["bits"].as_u64().unwrap_or(0),
            ));
    }

    let (mut compared, mut members, mut differences) = (0, 0, BTreeMap::<_, Vec<_>>::new());
    for theirs in listing.split("\n}").filter_map(|text| {
        parse(
            text.split_once(";\n")
                .filter(|it| !it.0.contains('{'))
                .map_or(text, |it| it.1),
        )
    }) {
        let has = |row: &Value, &(name, bit): &(&str, u64)| {
            let first = |field: &Value| {
                Some(8 * field["offset"].as_u64()? + field["bit_offset"].as_u64().unwrap_or(0))
            };
            witness::list(&row["fields"])
                .iter()
                .any(|field| field["name"] == name && first(field) == Some(bit))
        };
        let agrees = |row: &&Value| {
            row["size"].as_u64() == theirs.size && theirs.members.iter().all(|it| has(row, it))
        };
        let ours = wastes
            .get(&(theirs.name, theirs.size))
            .map_or(&[(0, 0)][..], Vec::as_slice);
        let cause = match by_name
            .get(theirs.name)
            .is_some_and(|rows| rows.iter().any(agrees))
        {
            false if theirs.is_garbled => {
                Some("pahole prints a `const` anonymous struct as if it were the outer one")
            }
            false => {
                let missing = theirs.members.iter().find(|it| {
                    !by_name
                        .get(theirs.name)
                        .is_some_and(|rows| has(rows[0], it))
                });
                println!(
                    "  {}: pahole has the size {:?} and the member {missing:?}",
                    theirs.name, theirs.size
                );
                Some("UNEXPLAINED: a size or an offset differs")
            }
            true if ours.iter().any(|ours| ours.0 == theirs.waste) => None,
            true if theirs.waste == 0 && by_name[theirs.name].len() > 1 => None,
            true if ours
                .iter()
                .any(|ours| 8 * ours.0 + ours.1 == 8 * theirs.waste + theirs.unused_bits) =>
            {
                Some(
                    "the same bits are unused, and pahole counts whole bytes of a bit field's unit as bits",
                )
            }
            true if theirs.has_inner_types && ours.iter().any(|ours| ours.0 > theirs.waste) => {
                Some("pahole leaves out the holes inside anonymous structs and unions")
            }
            true if theirs.has_unnamed_bits && ours.iter().any(|ours| ours.0 < theirs.waste) => {
                Some("pahole counts as padding what unnamed bit fields reserve")
            }
            true => Some("UNEXPLAINED: the bytes of padding differ"),
        };
        cause
            .into_iter()
            .for_each(|cause| differences.entry(cause).or_default().push(theirs.name));
        (compared, members) = (compared + 1, members + theirs.members.len());
    }
    println!("the kernel, against pahole: {compared} structs with {members} members");
    for (cause, names) in &differences {
        println!(
            "  {}: {cause}: {}",
            names.len(),
            names[..names.len().min(SHOWN)].join(", ")
        );
    }
    ensure!(
        compared > 0
            && !differences
                .keys()
                .any(|cause| cause.starts_with("UNEXPLAINED")),
        "pahole disagrees"
    );
    Ok(())
}
