//! The `fieldmodel` command under test.

use std::env;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::OnceLock;

use anyhow::Result;

use crate::process::{self, Run};
use crate::{paths, tools};

/// The program named by FIELDMODEL, or else this checkout's, built on first use.
pub(crate) fn program() -> Result<&'static Path> {
    static PROGRAM: OnceLock<PathBuf> = OnceLock::new();
    if let Some(program) = PROGRAM.get() {
        return Ok(program);
    }
    let program = built("quick")?;
    Ok(PROGRAM.get_or_init(|| program))
}

/// The program named by FIELDMODEL, or else this checkout's, built with a Cargo profile.
pub(crate) fn built(profile: &str) -> Result<PathBuf> {
    if let Some(program) = env::var_os("FIELDMODEL") {
        return Ok(std::path::absolute(program)?);
    }
    process::cargo()
        .args([
            "build",
            "--quiet",
            "--profile",
            profile,
            "--package",
            "field-model-cli",
        ])
        .run()?;
    let folder = if profile == "dev" { "debug" } else { profile };
    Ok(paths::target().join(format!("{folder}/fieldmodel{}", env::consts::EXE_SUFFIX)))
}

/// `fieldmodel`, ready for its arguments.
pub(crate) fn command() -> Result<Command> {
    Ok(Command::new(program()?))
}

/// `fieldmodel dump FILE --format jsonl`, ready for more flags.
pub(crate) fn dump(file: &Path) -> Result<Command> {
    let mut dump = command()?;
    dump.arg("dump").arg(file).args(["--format", "jsonl"]);
    Ok(dump)
}

/// Runs a reporting command for its JSON, and tells whether it exited with findings.
pub(crate) fn findings(command: &mut Command) -> Result<(bool, serde_json::Value)> {
    let output = command
        .args(["--format", "json"])
        .env("DOTNET_ROOT", tools::dotnet_root()?)
        .output()?;
    anyhow::ensure!(
        matches!(output.status.code(), Some(0 | 1)),
        "{}",
        String::from_utf8_lossy(&output.stderr)
    );
    Ok((
        !output.status.success(),
        serde_json::from_slice(&output.stdout)?,
    ))
}
