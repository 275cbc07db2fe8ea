//! Runs the examples of the README and the guide with the Windows build under Wine, and compares with this system's.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Result, ensure};

use crate::cpp::{self, Arch};
use crate::process::Run;
use crate::{fieldmodel, paths, tools, windows};

/// Rust's standard library takes its random numbers from a DLL of Windows 10 that Wine 8.0 lacks.
const RANDOM_NUMBERS: &str = "
__declspec(dllimport) unsigned char SystemFunction036(void *, unsigned long);
__declspec(dllexport) int ProcessPrng(void *bytes, unsigned long long size) { return SystemFunction036(bytes, size); }
";

pub(super) fn check(profile: &str) -> Result<()> {
    let program = windows::build(profile, profile == "dev")?;
    let libraries = missing_libraries()?;
    let wine = || -> Result<Command> {
        let mut wine = tools::wine()?;
        wine.env("WINEPATH", &libraries).arg(&program);
        Ok(wine)
    };
    let (here, there) = (
        paths::scratch("oracle-windows/here")?,
        paths::scratch("oracle-windows/there")?,
    );
    for folder in [&here, &there] {
        Command::new("cp")
            .arg("-r")
            .arg(paths::root().join("fixtures"))
            .arg(folder)
            .read()?;
    }
    let (mut count, mut different) = (0, 0);
    for page in ["README.md", "docs/guide.md"] {
        for line in fs::read_to_string(paths::root().join(page))?.lines() {
            let typed = line.strip_prefix("$ fieldmodel ");
            let Some(words) = typed.and_then(shlex::split) else {
                continue;
            };
            let (expected, got) = (
                run(fieldmodel::command()?, &words, &here)?,
                run(wine()?, &words, &there)?,
            );
            count += 1;
            if expected != got {
                different += 1;
                println!("{page}: {line}\nhere: {expected:?}\nunder Wine: {got:?}");
            }
        }
    }
    println!(
        "{} of {count} examples print the same, and exit alike, under Wine",
        count - different
    );
    ensure!(count > 0 && different == 0, "the Windows build differs");

    // What only Windows has: the device NUL, and wildcards that no shell expands.
    let words = |line: &str| Vec::from_iter(line.split(' ').map(String::from));
    let discarded = run(
        wine()?,
        &words("dump fixtures/codeview/sample.pdb -o NUL"),
        &there,
    )?;
    ensure!(
        discarded == (Some(0), String::new()) && !there.join("NUL").exists(),
        "`-o NUL` gives {discarded:?}"
    );
    let expanded = run(wine()?, &words("validate fixtures/nano/v1/*.pe"), &there)?;
    ensure!(
        expanded.1.contains("in 4 files"),
        "a wildcard gives {expanded:?}"
    );
    println!("`-o NUL` and wildcards work");
    Ok(())
}

/// Builds [`RANDOM_NUMBERS`], and returns its folder. A Wine that has the DLL finds its own first.
pub(super) fn missing_libraries() -> Result<PathBuf> {
    let folder = paths::scratch("oracle-windows/libraries")?;
    let source = folder.join("bcryptprimitives.c");
    fs::write(&source, RANDOM_NUMBERS)?;
    cpp::compile(&source, Arch::X64)?.read()?;
    let mut link = tools::llvm("lld-link")?;
    link.args(["/dll", "/noentry", "/nodefaultlib", "bcryptprimitives.obj"])
        .current_dir(&folder);
    link.arg(Path::new(windows::MINGW).join("libadvapi32.a"))
        .read()?;
    Ok(folder)
}

/// The exit status and the output, with the one kind of slash.
fn run(mut command: Command, words: &[String], folder: &Path) -> Result<(Option<i32>, String)> {
    let output = command
        .args(words)
        .current_dir(folder)
        .env_remove("DOTNET_ROOT")
        .output()?;
    Ok((
        output.status.code(),
        String::from_utf8_lossy(&output.stdout).replace('\\', "/"),
    ))
}
