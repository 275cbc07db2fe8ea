//! Each export in the hands of the tool that it is for.

mod awkward;
mod builds;
mod c;
mod cpp;
mod csharp;
mod isf;
mod probes;
mod rust;
mod samples;
mod scan;

use std::path::Path;
use std::process::Command;

use anyhow::{Context, Result, ensure};
use clap::ValueEnum;

use crate::{fieldmodel, paths};

/// One consumer's check.
#[derive(Clone, Copy, ValueEnum)]
pub(crate) enum Consumer {
    /// clang compiles the headers
    C,
    /// clang compiles the C++ headers, and gives their classes the recorded layouts and vtables
    Cpp,
    /// rustc compiles the modules
    Rust,
    /// The .NET SDK compiles the C#, and the runtime agrees
    Csharp,
    /// volatility3 loads the symbol tables, and they agree with its own
    Isf,
    /// DuckDB answers the documented queries, and reads a scan of the corpus
    Duckdb,
    /// The PySpark example runs the shards, and gives the same answer
    Spark,
}

/// Runs the given parts, or all of them.
pub(super) fn check(parts: &[Consumer], only: &[String]) -> Result<()> {
    for part in if parts.is_empty() {
        Consumer::value_variants()
    } else {
        parts
    } {
        let name = part.to_possible_value().expect("no part is hidden");
        let work = paths::scratch(&format!("oracle-exports-{}", name.get_name()))?;
        match part {
            Consumer::C => on_each_sample("c", c::check, &work, only)?,
            Consumer::Cpp => cpp::check(&work)?,
            Consumer::Rust => on_each_sample("rust", rust::check, &work, only)?,
            Consumer::Csharp => on_each_sample("csharp", csharp::check, &work, only)?,
            Consumer::Isf => on_each_sample("isf", isf::check, &work, only)?,
            Consumer::Duckdb => scan::duckdb(&work)?,
            Consumer::Spark => scan::spark(&work)?,
        }
    }
    Ok(())
}

/// `fieldmodel export FILE --to FORM -o OUTPUT`, ready for types and flags.
fn export(file: &Path, form: &str, output: &Path) -> Result<Command> {
    let mut export = fieldmodel::command()?;
    export
        .arg("export")
        .arg(file)
        .args(["--to", form, "-o"])
        .arg(output);
    Ok(export)
}

/// Goes on after a failure, as a whole run is too slow to repeat for each.
fn on_each_sample(
    form: &str,
    check: fn(&samples::Sample, &Path) -> Result<String>,
    work: &Path,
    only: &[String],
) -> Result<()> {
    let mut failed = Vec::new();
    for sample in samples::samples(work, only)? {
        let report = check(&sample, work).inspect_err(|_| failed.push(sample.name));
        println!(
            "{form}, {}: {}",
            sample.name,
            report.unwrap_or_else(|error| format!("FAILED: {error:#}"))
        );
    }
    ensure!(
        failed.is_empty(),
        "{form}: {} failed; the files are in {}",
        failed.join(", "),
        work.display()
    );
    Ok(())
}

/// `text` with one added to a number: the one after `before`, in the last assertion that starts with `start`.
fn spoiled(text: &str, start: &str, before: &str) -> Result<String> {
    let number = text
        .rfind(start)
        .and_then(|at| Some(at + text[at..].find(before)? + before.len()));
    let (head, tail) = text.split_at(number.context("the export has no assertion")?);
    Ok(format!("{head}1 + {tail}"))
}

/// Shows that a check can fail, and for the right reason.
fn must_fail(command: &mut Command, complaint: &str) -> Result<()> {
    let output = command.output()?;
    let said = String::from_utf8_lossy(&output.stderr);
    ensure!(
        !output.status.success() && said.contains(complaint),
        "a wrong assertion was not refused:\n{said}"
    );
    Ok(())
}
