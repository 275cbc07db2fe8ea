//! Runs every command on hard shapes of two sizes, and reports how its time and memory grow.

mod assembly;
mod btf;
mod case;
mod dwarf;
mod format;
mod pdb;
mod shape;
mod structs;

use std::fs;

use anyhow::{Result, ensure};
use fieldmodel_bench::markdown::{self, megabytes};
use fieldmodel_bench::setup::{self, Setup};

use case::{COMMANDS, Growth, Inputs, LIMIT};
use format::Format;
use shape::{GROWTH, SMALL, Shape};

fn main() -> Result<()> {
    let setup: Setup = setup::from_argument()?;
    let heading = [
        "format",
        "shape",
        "worst growth in time",
        "in memory",
        "peak of `list`",
        "of `export --to c`",
    ];
    let (mut rows, mut cases, mut within_limit) = (vec![heading.map(String::from).to_vec()], 0, 0);
    let mut failed = Vec::new();
    for format in Format::ALL {
        for shape in Shape::ALL.into_iter().filter(|&shape| format.has(shape)) {
            let growths = measure(&setup, format, shape, &mut failed)?;
            cases += growths.len();
            within_limit += growths
                .iter()
                .filter(|(_, growth)| growth.is_within_limit())
                .count();
            rows.extend(row(format, shape, &growths));
        }
    }
    cases += failed.len();
    ensure!(
        cases > 0,
        "no case has all of {:?} in its name, as in `codeview/diamonds/dump`",
        setup.filter
    );
    let text = format!(
        "Growth from {SMALL} to {} types or members. {within_limit} of {cases} cases are within {LIMIT}.\n\n{}",
        SMALL * GROWTH,
        markdown::table(&rows),
    );
    fs::write(&setup.report, text)?;
    ensure!(failed.is_empty(), "{}", failed.join("\n"));
    Ok(())
}

/// Runs the commands that the filter wants. Each case's figures go to standard error.
fn measure(
    setup: &Setup,
    format: Format,
    shape: Shape,
    failed: &mut Vec<String>,
) -> Result<Vec<(&'static str, Growth)>> {
    let inputs = [SMALL, SMALL * GROWTH].map(|count| Inputs::new(setup, shape, count));
    let mut growths = Vec::new();
    for command in &COMMANDS {
        let name = format!("{}/{}/{}", format.name(), shape.name(), command.name);
        if command.only.is_some_and(|only| only != format) || !setup.wants(&name) {
            continue;
        }
        let growth = Growth::measure(setup, format, command, &inputs)?;
        if let Some(failure) = growth.failure() {
            let invocation = inputs[1].invocation(setup, format, command)?;
            failed.push(format!("{failure}: {invocation}"));
            continue;
        }
        eprintln!(
            "{name}: {:.1} / {:.1}: {}",
            growth.time(),
            growth.memory(),
            growth.details()
        );
        growths.push((command.name, growth));
    }
    Ok(growths)
}

fn row(format: Format, shape: Shape, growths: &[(&str, Growth)]) -> Option<Vec<String>> {
    let (slowest, time) = growths
        .iter()
        .map(|(name, it)| (name, it.time()))
        .max_by(|a, b| a.1.total_cmp(&b.1))?;
    let memory = growths
        .iter()
        .map(|(_, growth)| growth.memory())
        .fold(0.0, f64::max);
    let peak = |command| {
        growths
            .iter()
            .find(|it| it.0 == command)
            .map(|it| megabytes(it.1.peak()))
            .unwrap_or_default()
    };
    let (time, memory) = (format!("{time:.1} (`{slowest}`)"), format!("{memory:.1}"));
    Some(vec![
        format.name().into(),
        shape.name().into(),
        time,
        memory,
        peak("list"),
        peak("export --to c"),
    ])
}
