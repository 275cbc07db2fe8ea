//! Measures a whole process.
//!
//! On Linux a child's peak memory starts at its parent's, so the parent must be small: each process is started by the
//! `launch` program.

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::Duration;
use std::{env, fmt};

use anyhow::{Context, Result, ensure};
use serde::{Deserialize, Serialize};

/// A process is stopped after this much processor time, so that a quadratic case cannot hold up the run.
pub const CPU_LIMIT: Duration = Duration::from_secs(90);

/// The most memory that a process may allocate.
pub const MEMORY_LIMIT: u64 = 8 << 30;

/// What a process used, and how it ended.
#[derive(Deserialize, Serialize)]
pub struct Usage {
    /// From its start to its end.
    pub elapsed: Duration,
    /// User and system time, of all its threads.
    pub cpu: Duration,
    /// Its peak resident bytes, mapped files included.
    pub resident: u64,
    /// Its exit code, unless a signal ended it.
    pub code: Option<i32>,
    /// The start of its standard error.
    pub messages: String,
}

impl Usage {
    /// Keeps the lower of each figure. Whatever else the machine does can only add to them.
    pub fn keep_best(&mut self, other: &Self) {
        self.elapsed = self.elapsed.min(other.elapsed);
        self.cpu = self.cpu.min(other.cpu);
        self.resident = self.resident.min(other.resident);
    }
}

/// A program and its arguments.
#[derive(Clone)]
pub struct Invocation(Vec<OsString>);

impl Invocation {
    /// A program with no arguments yet.
    pub fn new(program: &Path) -> Self {
        Self(vec![program.into()])
    }

    /// Adds arguments.
    #[must_use]
    pub fn args(mut self, arguments: impl IntoIterator<Item: Into<OsString>>) -> Self {
        self.0.extend(arguments.into_iter().map(Into::into));
        self
    }

    /// Runs it once, with its output thrown away.
    pub fn measure(&self) -> Result<Usage> {
        let report = Self::new(&sibling("launch")?).args(&self.0).read()?;
        Ok(serde_json::from_str(&report)?)
    }

    /// Runs it once, as [`Self::measure`] does. It must end with `code`.
    pub fn measure_ending_with(&self, code: i32) -> Result<Usage> {
        let usage = self.measure()?;
        ensure!(
            usage.code == Some(code),
            "`{self}` ended with {:?}\n{}",
            usage.code,
            usage.messages
        );
        Ok(usage)
    }

    /// Runs it unmeasured, and returns its output.
    pub fn read(&self) -> Result<String> {
        read(Command::new(&self.0[0]).args(&self.0[1..]))
    }
}

impl fmt::Display for Invocation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0.join(" ".as_ref()).to_string_lossy())
    }
}

/// The output of a command that must succeed.
pub fn read(command: &mut Command) -> Result<String> {
    let output = command
        .output()
        .with_context(|| format!("cannot start {command:?}"))?;
    ensure!(
        output.status.success(),
        "{command:?} failed\n{}",
        String::from_utf8_lossy(&output.stderr)
    );
    Ok(String::from_utf8_lossy(&output.stdout).into_owned())
}

/// Another program of this package.
pub fn sibling(name: &str) -> Result<PathBuf> {
    Ok(env::current_exe()?.with_file_name(name))
}
