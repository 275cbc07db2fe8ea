//! Running a program, with an error that names it and quotes what it said.

use std::env;
use std::fs::File;
use std::path::Path;
use std::process::{Command, Output, Stdio};

use anyhow::{Context, Result, ensure};

use crate::paths;

/// How much of a failed program's output an error quotes.
const QUOTED_LINES: usize = 30;
/// A compiler's command line can name hundreds of references.
const QUOTED_ARGUMENTS: usize = 12;

/// The Cargo that runs this task.
pub(crate) fn cargo() -> Command {
    let mut cargo = Command::new(env::var_os("CARGO").unwrap_or_else(|| "cargo".into()));
    cargo.current_dir(paths::root());
    cargo
}

/// Ways to run a [`Command`] that must succeed.
pub(crate) trait Run {
    /// Runs it with its output on the terminal.
    fn run(&mut self) -> Result<()>;
    /// Runs it quietly, and returns its standard output.
    fn read(&mut self) -> Result<String>;
    /// Runs it quietly, with its standard output in a file.
    fn write_to(&mut self, path: &Path) -> Result<()>;
}

impl Run for Command {
    fn run(&mut self) -> Result<()> {
        finish(self.stdout(Stdio::inherit()).stderr(Stdio::inherit())).map(drop)
    }

    fn read(&mut self) -> Result<String> {
        Ok(String::from_utf8_lossy(&finish(self)?.stdout).into_owned())
    }

    fn write_to(&mut self, path: &Path) -> Result<()> {
        let file =
            File::create(path).with_context(|| format!("cannot create {}", path.display()))?;
        finish(self.stdout(file)).map(drop)
    }
}

fn finish(command: &mut Command) -> Result<Output> {
    let output = command
        .output()
        .with_context(|| format!("cannot start `{}`", describe(command)))?;
    ensure!(
        output.status.success(),
        "`{}` failed ({})\n{}\n{}",
        describe(command),
        output.status,
        last_lines(&output.stdout),
        last_lines(&output.stderr)
    );
    Ok(output)
}

fn describe(command: &Command) -> String {
    let words =
        std::iter::once(command.get_program()).chain(command.get_args().take(QUOTED_ARGUMENTS));
    let more = if command.get_args().len() > QUOTED_ARGUMENTS {
        " ..."
    } else {
        ""
    };
    words
        .map(|word| word.to_string_lossy())
        .collect::<Vec<_>>()
        .join(" ")
        + more
}

fn last_lines(output: &[u8]) -> String {
    let text = String::from_utf8_lossy(output);
    let lines: Vec<_> = text.lines().collect();
    lines[lines.len().saturating_sub(QUOTED_LINES)..].join("\n")
}
