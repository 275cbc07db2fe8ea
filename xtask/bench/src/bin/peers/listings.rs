//! Reads the data members back from what `fieldmodel` and `llvm-pdbutil` print.

use std::collections::{HashMap, HashSet};

use anyhow::{Context, Result, ensure};
use serde::Deserialize;

use crate::checksum::{Checksum, Distinct};

/// From `fieldmodel dump`.
pub fn of_dump(output: &str) -> Result<Checksum> {
    #[derive(Deserialize)]
    struct Type {
        /// The heading and the unnamed types have none.
        #[serde(default)]
        name: String,
        #[serde(default)]
        fields: Vec<Field>,
    }
    #[derive(Deserialize)]
    struct Field {
        name: String,
        offset: Option<u64>,
    }

    let mut fields = Distinct::default();
    for line in output.lines() {
        let ty: Type = serde_json::from_str(line)?;
        for Field { name, offset } in ty.fields {
            offset
                .into_iter()
                .for_each(|offset| fields.add_field(&ty.name, &name, offset));
        }
    }
    Ok(fields.checksum())
}

/// From `fieldmodel show` of one plain struct, whose members read `/* 8:3  :5 */  unsigned name : 5;`.
pub fn of_show(output: &str, owner: &str) -> Checksum {
    let member = |line| {
        let (margin, code) = between(line, "/*", ";")?.split_once("*/")?;
        let offset = margin.trim_start().split([' ', ':']).next()?.parse().ok()?;
        let plain = code
            .split('[')
            .next()?
            .split(" : ")
            .next()?
            .rsplit([' ', '*'])
            .next();
        Some((between(code, "(*", ")").or(plain)?, offset))
    };
    let mut fields = Distinct::default();
    output
        .lines()
        .filter_map(member)
        .for_each(|(name, offset)| fields.add_field(owner, name, offset));
    fields.checksum()
}

/// From `llvm-pdbutil dump -types`, for the structs that `is_wanted`. Each must have its members in one record.
pub fn of_pdbutil(output: &str, is_wanted: impl Fn(&str) -> bool) -> Result<Checksum> {
    let (mut lists, mut fields) = (
        HashMap::<&str, Vec<(&str, u64)>>::new(),
        Distinct::default(),
    );
    let (mut index, mut heading) = ("", "");
    for line in output.lines().map(str::trim_start) {
        if line.starts_with("0x") {
            (index, heading) = line.split_once(" | ").unwrap_or_default();
        } else if let Some(name) = between(line, "- LF_MEMBER [name = `", "`") {
            let offset = between(line, "offset = ", ",").context("a member has no offset")?;
            lists
                .entry(index)
                .or_default()
                .push((name, offset.parse()?));
        } else if let Some((_, list)) = line.split_once("field list: ")
            && let Some(owner) = between(heading, "`", "`").filter(|owner| is_wanted(owner))
        {
            lists
                .get(list)
                .into_iter()
                .flatten()
                .for_each(|&(name, offset)| fields.add_field(owner, name, offset));
        }
    }
    Ok(fields.checksum())
}

/// Checks that llvm-pdbutil gives each struct in the JSON of `list` or `holes` the same size.
pub fn check_sizes(ours: &str, pdbutil: &str) -> Result<()> {
    let (mut sizes, mut name) = (HashSet::new(), "");
    for line in pdbutil.lines().map(str::trim_start) {
        if line.starts_with("0x") {
            name = line
                .split_once('`')
                .map_or("", |(_, rest)| rest.trim_end_matches('`'));
        } else if let Some((_, size)) = line.rsplit_once("sizeof ") {
            sizes.insert((name, size.parse::<u64>()?));
        }
    }
    let report: serde_json::Value = serde_json::from_str(ours)?;
    let types = report
        .get("types")
        .unwrap_or(&report)
        .as_array()
        .context("there is no list of types")?;
    let structs = Vec::from_iter(
        types
            .iter()
            .filter(|ty| ty["kind"] == "struct" || ty["kind"] == "class"),
    );
    ensure!(!structs.is_empty(), "nothing was listed");
    for ty in structs {
        let listed = ty
            .get("recorded_name")
            .unwrap_or(&ty["name"])
            .as_str()
            .zip(ty["size"].as_u64());
        ensure!(
            listed.is_some_and(|listed| sizes.contains(&listed)),
            "llvm-pdbutil has no {ty}"
        );
    }
    Ok(())
}

fn between<'t>(text: &'t str, start: &str, end: &str) -> Option<&'t str> {
    Some(text.split_once(start)?.1.split_once(end)?.0)
}
