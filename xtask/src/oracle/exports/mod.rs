//! Each export in the hands of the tool that it is for.

use std::path::Path;
use std::process::Command;

use anyhow::Result;
use clap::ValueEnum;

use crate::{fieldmodel, paths};

/// One consumer's check.
#[derive(Clone, Copy, ValueEnum)]
pub(crate) enum Part {
    /// volatility3 loads the symbol tables, and they agree with its own
    Isf,
}

/// Runs the given parts, or all of them.
pub(super) fn check(parts: &[Part]) -> Result<()> {
    for part in if parts.is_empty() { Part::value_variants() } else { parts } {
        let name = part.to_possible_value().expect("no part is hidden");
        let _work = paths::scratch(&format!("oracle-exports-{}", name.get_name()))?;
        match part {
            Part::Isf => anyhow::bail!("this check is not written yet"),
        }
    }
    Ok(())
}

/// `fieldmodel export FILE --to FORM -o OUTPUT`, ready for types and flags.
fn export(file: &Path, form: &str, output: &Path) -> Result<Command> {
    let mut export = fieldmodel::command()?;
    export.arg("export").arg(file).args(["--to", form, "-o"]).arg(output);
    Ok(export)
}
