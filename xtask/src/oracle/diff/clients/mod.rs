//! `diff` against old clients: a program that was built for the old library runs with the new one.
//!
//! All changes go into one library. A change breaks its part of the client if that then crashes or sees other values.

mod case;
mod platform;
mod records;
mod symbols;

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::Path;

use anyhow::{Context, Result, ensure};

use self::case::Case;
pub(crate) use self::platform::Platform;
use crate::fieldmodel;
use crate::witness::list;

/// The share of the harmless changes that may fail, in percent.
const FALSE_ALARMS: usize = 2;
const INCLUDE: &str = "#include \"old_client.h\"\n";

pub(super) fn check(seed: u64, count: usize, platform: Platform, work: &Path) -> Result<()> {
    let mut random = fastrand::Rng::with_seed(seed);
    let mut cases = Vec::new();
    for _ in 0..count {
        if random.u8(..5) < 3 {
            cases.push(records::case(&mut random));
        } else {
            cases.push(symbols::case(&mut random, platform.abilities()));
        }
    }
    let [old, new] = ["old", "new"].map(|side| work.join(format!("{platform:?}")).join(side));
    write_library(&cases, 0, &old)?;
    write_library(&cases, 1, &new)?;
    fs::write(old.join("client.cpp"), client(&cases))?;
    let libraries = [
        platform.build_library(&old, false)?,
        platform.build_library(&new, true)?,
    ];
    platform.build_client(&old)?;

    let (before, after) = (
        platform.run_client(&old, &old)?,
        platform.run_client(&old, &new)?,
    );
    ensure!(
        before.len() == count && after.len() == count,
        "{platform:?}: the client did not run every case"
    );
    if let Some(number) = before.iter().position(|line| line == "crashed") {
        anyhow::bail!("{platform:?}: case {number} crashes with its own library");
    }
    let breaks: Vec<_> = before
        .iter()
        .zip(&after)
        .map(|(before, after)| before != after)
        .collect();
    let mut outcomes = Vec::new();
    for flags in [&[][..], &["--exported"]] {
        let mut command = fieldmodel::command()?;
        let failing = failing_cases(command.arg("diff").args(&libraries).args(flags))?;
        let name = format!("{platform:?} {}", flags.concat());
        outcomes.push(score(
            name.trim_end(),
            &cases,
            &breaks,
            &failing,
            !flags.is_empty(),
        ));
    }
    outcomes.into_iter().collect()
}

fn with_prefix(text: &str, number: usize) -> String {
    text.replace('$', &format!("case{number}_")) + "\n"
}

fn write_library(cases: &[Case], side: usize, folder: &Path) -> Result<()> {
    let (mut source, mut later) = (INCLUDE.to_owned(), String::new());
    for (number, case) in cases.iter().enumerate() {
        source += &with_prefix(
            &format!("{}\n{}", case.header[side], case.library[side]),
            number,
        );
        if side == 1 && case.has_new_version {
            later += &with_prefix("$f;", number);
        }
    }
    fs::create_dir_all(folder)?;
    fs::write(folder.join("library.cpp"), source)?;
    Ok(fs::write(
        folder.join("versions.map"),
        format!("FIRST {{ *; }};\nSECOND {{ {later} }} FIRST;\n"),
    )?)
}

fn client(cases: &[Case]) -> String {
    let (mut source, mut names) = (INCLUDE.to_owned(), Vec::new());
    for (number, case) in cases.iter().enumerate() {
        let (header, types, body) = (&case.header[0], &case.client_types, &case.client);
        let text = format!(
            "{header}\n{types}\nstatic Seen run{number}() {{ Seen seen = 0; {body} return seen; }}"
        );
        source += &with_prefix(&text, number);
        names.push(format!("run{number}"));
    }
    format!("{source}#define CASES {}\n{INCLUDE}", names.join(", "))
}

/// The numbers of the cases that a finding or an omission is about.
fn failing_cases(diff: &mut std::process::Command) -> Result<BTreeSet<usize>> {
    let output = diff.args(["--format", "json"]).output()?;
    let report: serde_json::Value = serde_json::from_slice(&output.stdout)
        .with_context(|| String::from_utf8_lossy(&output.stderr).into_owned())?;
    let mut numbers = BTreeSet::new();
    for failure in list(&report["findings"])
        .iter()
        .chain(list(&report["omissions"]))
    {
        let number = failure["id"].as_str().and_then(case_number);
        numbers.insert(number.with_context(|| format!("{failure} is about no case"))?);
    }
    ensure!(
        output.status.success() == numbers.is_empty(),
        "the exit status does not follow the findings"
    );
    Ok(numbers)
}

fn case_number(id: &str) -> Option<usize> {
    let (_, rest) = id.split_once("case")?;
    rest.split_once('_')?.0.parse().ok()
}

fn score(
    name: &str,
    cases: &[Case],
    breaks: &[bool],
    failing: &BTreeSet<usize>,
    is_exported: bool,
) -> Result<()> {
    let (mut breaking, mut harmless) = (0, 0);
    let (mut passed, mut alarms) = (Vec::new(), BTreeMap::<&str, Vec<usize>>::new());
    for (number, case) in cases.iter().enumerate() {
        if breaks[number] {
            breaking += 1;
            if !failing.contains(&number) {
                passed.push((number, &case.kind));
            }
        } else if case.header[0] != case.header[1] || case.library[0] != case.library[1] {
            if case.is_internal && !is_exported {
                continue;
            }
            harmless += 1;
            if failing.contains(&number) {
                alarms.entry(&case.kind).or_default().push(number);
            }
        } else {
            ensure!(
                !failing.contains(&number),
                "{name}: case {number} did not change, and fails"
            );
        }
    }
    let alarm_count: usize = alarms.values().map(Vec::len).sum();
    println!(
        "{name}: {} of {breaking} breaking changes pass; {alarm_count} of {harmless} harmless ones fail {alarms:?}",
        passed.len()
    );
    ensure!(
        passed.is_empty(),
        "{name}: these break their clients, and pass: {passed:?}"
    );
    ensure!(
        100 * alarm_count <= FALSE_ALARMS * harmless,
        "{name}: more than {FALSE_ALARMS}% of the harmless changes fail"
    );
    Ok(())
}
