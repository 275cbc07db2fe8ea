//! Holding a dump against a witness's dump. Both are in the JSON Lines form.

use std::fs;
use std::path::Path;
use std::process::Command;

use anyhow::{Context, Result};
use serde_json::Value;

use crate::process::Run;
use crate::{paths, tools};

/// The command that prints what llvm-pdbutil reads in a PDB.
pub(crate) fn pdbutil(pdb: &Path) -> Command {
    let mut python = tools::python();
    python.arg(paths::oracle("pdb_oracle.py")).arg(pdb);
    python
}

/// The command that prints what the installed .NET says of the assemblies that are added to it: `members`, `managed`
/// or `marshalled`.
pub(crate) fn clr(view: &str) -> Result<Command> {
    let mut bash = Command::new("bash");
    bash.env("DOTNET_ROOT", tools::dotnet_root()?)
        .arg(paths::oracle("clr-oracle"))
        .arg(view);
    Ok(bash)
}

/// The items of a JSON list, and none for a key that was left out.
pub(crate) fn list(value: &Value) -> &[Value] {
    value.as_array().map_or(&[], Vec::as_slice)
}

/// Checks that `actual` says everything that `expected` says, and returns "N of N types agree".
/// The error lists the first types that differ.
pub(crate) fn compare(expected: &Path, actual: &Path) -> Result<String> {
    let report = tools::python()
        .arg(paths::oracle("compare.py"))
        .arg(expected)
        .arg(actual)
        .read()?;
    Ok(report.trim_end().to_owned())
}

/// The types of a dump, without the lines that describe anything else.
pub(crate) fn load(dump: &Path) -> Result<Vec<Value>> {
    let text =
        fs::read_to_string(dump).with_context(|| format!("cannot read {}", dump.display()))?;
    let rows = serde_json::Deserializer::from_str(&text)
        .into_iter::<Value>()
        .collect::<Result<Vec<_>, _>>();
    let mut rows = rows.with_context(|| format!("{} is not JSON Lines", dump.display()))?;
    rows.retain(|row| row.get("name").is_some() && row.get("kind").is_some());
    Ok(rows)
}
