//! Runs every command on hard shapes of two sizes, and reports how its time and memory grow.

mod assembly;
mod case;
mod pdb;
mod shape;

use std::fmt::Write;
use std::fs;

use anyhow::{Result, ensure};
use fieldmodel_bench::markdown;
use fieldmodel_bench::setup::{self, Setup};

use case::{COMMANDS, Command, Format, Growth, Inputs, LIMIT};
use shape::{GROWTH, SMALL, Shape};

fn main() -> Result<()> {
    let setup: Setup = setup::from_argument()?;
    let mut report = Report { setup: &setup, cases: 0, within_limit: 0, refusals: Vec::new() };
    let tables = report.table(Format::CodeView)? + &report.table(Format::Ecma335)?;
    ensure!(report.cases > 0, "no case has all of {:?} in its name, as in `codeview/diamonds/dump`", setup.filter);

    let mut text = format!(
        "Growth in time / memory from {SMALL} to {} types or members. {} of {} cases are within {LIMIT}.\n\n{tables}",
        SMALL * GROWTH,
        report.within_limit,
        report.cases,
    );
    for (number, refusal) in (1..).zip(&report.refusals) {
        writeln!(text, "{number}. `` {refusal} ``")?;
    }
    Ok(fs::write(&setup.report, text.trim_end().to_owned() + "\n")?)
}

struct Report<'s> {
    setup: &'s Setup,
    cases: usize,
    within_limit: usize,
    /// The errors that cells refer to by number.
    refusals: Vec<String>,
}

impl Report<'_> {
    /// A row for each command and a column for each shape, as far as the filter wants them.
    fn table(&mut self, format: Format) -> Result<String> {
        let mut rows = vec![[format.name()].into_iter().chain(Shape::ALL.map(Shape::name)).map(String::from).collect()];
        for command in COMMANDS.iter().filter(|command| command.only.is_none_or(|only| only == format)) {
            let cells =
                Shape::ALL.iter().map(|&shape| self.cell(format, shape, command)).collect::<Result<Vec<_>>>()?;
            if cells.iter().any(|cell| !cell.is_empty()) {
                rows.push([command.name.to_owned()].into_iter().chain(cells).collect());
            }
        }
        Ok(if rows.len() > 1 { markdown::table(&rows) + "\n" } else { String::new() })
    }

    fn cell(&mut self, format: Format, shape: Shape, command: &Command) -> Result<String> {
        let name = format!("{}/{}/{}", format.name(), shape.name(), command.name);
        if !self.setup.wants(&name) {
            return Ok(String::new());
        }
        let inputs = [Inputs::new(self.setup, shape, SMALL)?, Inputs::new(self.setup, shape, SMALL * GROWTH)?];
        let growth = Growth::measure(self.setup, format, command, &inputs)?;
        let ratios = format!("{:.1} / {:.1}", growth.time(), growth.memory());
        let cell = match (growth.failure(), growth.refusal()) {
            (Some(failure), _) => failure.to_owned(),
            (None, Some(refusal)) => format!("{ratios}, refused ({})", self.number_of(refusal)),
            (None, None) => ratios,
        };
        eprintln!("{name}: {cell}: {}", growth.details());
        self.cases += 1;
        if growth.is_within_limit() {
            self.within_limit += 1;
            return Ok(cell);
        }
        eprintln!("  over the limit: {}", inputs[1].invocation(self.setup, format, command));
        Ok(format!("**{cell}**"))
    }

    fn number_of(&mut self, refusal: &str) -> usize {
        const LONGEST: usize = 160;
        // The path says only where this checkout is.
        let refusal =
            ["Shape.pdb: ", "Shape.dll: "].iter().fold(refusal, |text, file| text.rsplit(file).next().unwrap_or(text));
        let refusal = format!("{refusal:.LONGEST$}");
        let known = self.refusals.iter().position(|known| *known == refusal);
        1 + known.unwrap_or_else(|| {
            self.refusals.push(refusal);
            self.refusals.len() - 1
        })
    }
}
