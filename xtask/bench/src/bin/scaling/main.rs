//! Runs every command on hard shapes of two sizes, and reports how its time and memory grow.

mod assembly;
mod case;
mod pdb;
mod shape;

use std::fs;

use anyhow::{Result, bail, ensure};
use fieldmodel_bench::markdown::{self, megabytes};
use fieldmodel_bench::setup::{self, Setup};

use case::{COMMANDS, Format, Growth, Inputs, LIMIT};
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
    for (format, shape) in [Format::CodeView, Format::Ecma335]
        .into_iter()
        .flat_map(|it| Shape::ALL.map(|shape| (it, shape)))
    {
        let growths = measure(&setup, format, shape)?;
        cases += growths.len();
        within_limit += growths
            .iter()
            .filter(|(_, growth)| growth.is_within_limit())
            .count();
        rows.extend(row(format, shape, &growths));
    }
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
    Ok(fs::write(&setup.report, text)?)
}

/// Runs the commands that the filter wants. Each case's figures go to standard error.
fn measure(setup: &Setup, format: Format, shape: Shape) -> Result<Vec<(&'static str, Growth)>> {
    let mut growths = Vec::new();
    for command in COMMANDS
        .iter()
        .filter(|command| command.only.is_none_or(|only| only == format))
    {
        let name = format!("{}/{}/{}", format.name(), shape.name(), command.name);
        if setup.wants(&name) {
            let inputs = [
                Inputs::new(setup, shape, SMALL)?,
                Inputs::new(setup, shape, SMALL * GROWTH)?,
            ];
            let growth = Growth::measure(setup, format, command, &inputs)?;
            if let Some(failure) = growth.failure() {
                bail!(
                    "{failure}: {}",
                    inputs[1].invocation(setup, format, command)
                );
            }
            eprintln!(
                "{name}: {:.1} / {:.1}: {}",
                growth.time(),
                growth.memory(),
                growth.details()
            );
            growths.push((command.name, growth));
        }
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
