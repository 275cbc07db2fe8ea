//! Python virtual environments with packages from PyPI, kept in the corpus folder.

use std::fs;
use std::process::Command;

use anyhow::Result;

use crate::process::Run;
use crate::{corpus, tools};

pub(crate) const VOLATILITY: [&str; 3] = [
    "volatility3==2.28.2",
    "jsonschema==4.26.0",
    "pillow==13.0.0",
];

/// The Python of the environment `name`, which is made on first use. `packages` are pinned: `duckdb==1.4.0`.
pub(crate) fn python(name: &str, packages: &[&str]) -> Result<Command> {
    let folder = corpus::root().join("venv").join(name);
    let python = folder.join(if cfg!(windows) {
        "Scripts/python.exe"
    } else {
        "bin/python"
    });
    // An environment cannot be moved into place, so a list that is written last marks it as whole.
    let (marker, wanted) = (folder.join("packages.txt"), packages.join("\n"));
    if fs::read_to_string(&marker).ok().as_ref() != Some(&wanted) {
        eprintln!("installing {}", packages.join(", "));
        tools::python()
            .args(["-m", "venv", "--clear"])
            .arg(&folder)
            .read()?;
        Command::new(&python)
            .args(["-m", "pip", "install", "--quiet", "--no-compile"])
            .args(packages)
            .read()?;
        fs::write(marker, wanted)?;
    }
    Ok(Command::new(python))
}
