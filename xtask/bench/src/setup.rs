//! What `cargo xtask bench` hands to a benchmark program.

use std::path::PathBuf;

use anyhow::{Context, Result};
use serde::Deserialize;

/// The settings of both parts.
#[derive(Deserialize)]
pub struct Setup {
    /// The command under test.
    pub fieldmodel: PathBuf,
    /// The program that makes inputs on demand.
    pub xtask: PathBuf,
    /// The checkout's fixtures/.
    pub fixtures: PathBuf,
    /// An empty folder, which outlives the run.
    pub work: PathBuf,
    /// The file for the tables. Standard output will not do, since criterion prints there.
    pub report: PathBuf,
    /// Words that the name of a case must hold.
    pub filter: Vec<String>,
}

impl Setup {
    /// Whether the filter lets this case run.
    pub fn wants(&self, case: &str) -> bool {
        self.filter.iter().all(|word| case.contains(word))
    }
}

/// Reads the JSON that is the program's one argument.
pub fn from_argument<T: for<'de> Deserialize<'de>>() -> Result<T> {
    let json = std::env::args().nth(1).unwrap_or_default();
    serde_json::from_str(&json).context("this program is run by `cargo xtask bench`")
}
