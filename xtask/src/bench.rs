//! Builds and runs the benchmarks, which are a workspace of their own in xtask/bench/.

use std::ffi::OsStr;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, fs, io};

use anyhow::{Result, ensure};
use serde_json::{Value, json};

use crate::process::{self, Run};
use crate::{corpus, dist, fieldmodel, large_files, paths, tools, venv};

/// Runs the part that the first word names, or both if there are no words. Only the tables go to standard output.
pub(crate) fn run(words: &[String]) -> Result<()> {
    match words.split_first() {
        None => {
            peers(&[])?;
            println!();
            scaling(&[])
        }
        Some((part, filter)) if part == "scaling" => scaling(filter),
        Some((part, filter)) if part == "peers" => peers(filter),
        Some(_) => peers(words),
    }
}

fn scaling(filter: &[String]) -> Result<()> {
    build(&["--no-default-features"])?;
    run_part("scaling", &paths::scratch("scaling")?, filter, Value::Null)
}

fn peers(filter: &[String]) -> Result<()> {
    let pdbutil = tools::llvm("llvm-pdbutil")?;
    corpus::fetch_missing()?;
    let generated = large_files::all()?;
    build(&[])?;
    let work = paths::scratch("peers")?;
    let reflection = tools::csharp_program(&folder().join("Fields.cs"), &[], &work)?;
    let mut python = venv::python("bench", &["pdbparse==1.5", "pyelftools==0.32"])?;
    if filter
        .iter()
        .all(|word| "fields in Python, structs.pdb structs.so".contains(word))
    {
        python
            .args(["-m", "pip", "install", "--quiet", "--force-reinstall"])
            .arg(dist::wheel(&work)?)
            .read()?;
    }
    let python = Path::new(python.get_program());
    let text = |word: &OsStr| word.to_string_lossy().into_owned();
    let environment = reflection
        .get_envs()
        .filter_map(|(name, value)| Some([text(name), text(value?)]));
    let inputs = json!({
        "generated": generated,
        "large_pdb_type": large_files::middle_struct(),
        "msvc_pdb": corpus::path("node-pty/conpty.pdb")?,
        "c_pdb": corpus::path("python/python312.pdb")?,
        "kernel": corpus::kernel()?,
        "old_libstdcxx": corpus::libstdcxx(11)?,
        "new_libstdcxx": corpus::libstdcxx(12)?,
        "python": python,
        "python_script": folder().join("fields.py"),
        "winmd": corpus::path("winmd/Windows.Win32.winmd")?,
        "core_library": tools::shared_framework()?.join("System.Private.CoreLib.dll"),
        "pdbutil": text(pdbutil.get_program()),
        "reflection": {
            "program": text(reflection.get_program()),
            "arguments": reflection.get_args().map(text).collect::<Vec<_>>(),
            "environment": environment.collect::<Vec<_>>(),
        },
    });
    run_part("peers", &work, filter, inputs)
}

fn folder() -> PathBuf {
    paths::root().join("xtask/bench")
}

fn build(flags: &[&str]) -> Result<()> {
    let mut cargo = process::cargo();
    cargo
        .args(["build", "--release", "--manifest-path"])
        .arg(folder().join("Cargo.toml"));
    cargo
        .arg("--target-dir")
        .arg(paths::target())
        .args(flags)
        .run()
}

fn run_part(part: &str, work: &Path, filter: &[String], inputs: Value) -> Result<()> {
    let report = work.join("report.md");
    let setup = json!({
        "fieldmodel": fieldmodel::built("release")?,
        "fixtures": paths::root().join("fixtures"),
        "work": work,
        "report": report,
        "filter": filter,
        "inputs": inputs,
    });
    let program = paths::target().join(format!("release/{part}{}", env::consts::EXE_SUFFIX));
    let status = Command::new(program)
        .arg(setup.to_string())
        .stdout(io::stderr())
        .status()?;
    ensure!(status.success(), "the benchmark `{part}` failed ({status})");
    print!("{}", fs::read_to_string(report)?);
    Ok(())
}
