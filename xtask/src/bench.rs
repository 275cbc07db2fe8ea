//! Builds and runs the benchmarks, which are a workspace of their own in xtask/bench/.

use std::ffi::OsStr;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, fs, io};

use anyhow::{Result, ensure};
use serde_json::{Value, json};

use crate::oracle::values::dumps::run_to_core;
use crate::process::{self, Run};
use crate::{corpus, dist, fieldmodel, large_files, paths, tools, venv};

/// Runs the part that the first word names, or both if there are no words. Only the tables go to standard output.
pub(crate) fn run(words: &[String]) -> Result<()> {
    match words.split_first() {
        None => {
            let peers = run_part("peers", &[]);
            println!();
            peers.and(run_part("scaling", &[]))
        }
        Some((part, filter)) if part == "peers" || part == "scaling" => run_part(part, filter),
        Some(_) => run_part("peers", words),
    }
}

fn folder() -> PathBuf {
    paths::root().join("xtask/bench")
}

fn run_part(part: &str, filter: &[String]) -> Result<()> {
    let program = build(part)?;
    let work = paths::scratch(part)?;
    let report = work.join("report.md");
    let setup = json!({
        "fieldmodel": fieldmodel::built("release")?,
        "xtask": env::current_exe()?,
        "fixtures": paths::root().join("fixtures"),
        "work": work,
        "report": report,
        "filter": filter,
    });
    let status = Command::new(program)
        .arg(setup.to_string())
        .stdout(io::stderr())
        .status()?;
    // If some cases fail, it still has the others.
    if report.exists() {
        print!("{}", fs::read_to_string(report)?);
    }
    ensure!(status.success(), "the benchmark `{part}` failed ({status})");
    Ok(())
}

/// The program of a part: the one in the folder that FIELDMODEL_BENCH names, or else this checkout's.
fn build(part: &str) -> Result<PathBuf> {
    let name = format!("{part}{}", env::consts::EXE_SUFFIX);
    if let Some(built) = env::var_os("FIELDMODEL_BENCH") {
        return Ok(std::path::absolute(built)?.join(name));
    }
    let mut cargo = process::cargo();
    cargo
        .args(["build", "--release", "--manifest-path"])
        .arg(folder().join("Cargo.toml"))
        .arg("--target-dir")
        .arg(paths::target());
    if part == "scaling" {
        cargo.arg("--no-default-features");
    }
    cargo.run()?;
    Ok(paths::target().join("release").join(name))
}

/// Fetches, builds or installs what a row of the peers' table asks for, and prints it as JSON.
pub(crate) fn provide(name: &str) -> Result<()> {
    let provided = match name {
        "conpty.pdb" => json!(fetched("node-pty/conpty.pdb")?),
        "python312.pdb" => json!(fetched("python/python312.pdb")?),
        "Windows.Win32.winmd" => json!(fetched("winmd/Windows.Win32.winmd")?),
        "System.Private.CoreLib.dll" => {
            fetched("dotnet")?;
            json!(tools::shared_framework()?.join(name))
        }
        "vmlinux" => json!(corpus::kernel()?),
        "vmlinux.btf" => json!(corpus::kernel_btf()?),
        "libstdc++-11.so" => json!(corpus::libstdcxx(11)?),
        "libstdc++-12.so" => json!(corpus::libstdcxx(12)?),
        "Large.pe" => json!(paths::fixtures("nano/v2").join(name)),
        "world.core" => json!(paths::fixtures("memory").join(name)),
        "sample.pdb" => json!(paths::fixtures("codeview").join(name)),
        "tasks.core" => json!(core_with_list()?),
        "middle-struct" => json!(large_files::middle_struct()),
        "llvm-pdbutil" => json!(Path::new(tools::llvm(name)?.get_program())),
        "python" => json!(Path::new(python()?.get_program())),
        "python-with-fieldmodel" => json!(python_with_fieldmodel()?),
        "reflection" => reflection()?,
        _ if folder().join(name).is_file() => json!(folder().join(name)),
        _ => json!(large_files::file(name)?),
    };
    println!("{provided}");
    Ok(())
}

fn fetched(relative: &str) -> Result<PathBuf> {
    if !corpus::root().join(relative).exists() {
        corpus::fetch_missing()?;
    }
    corpus::path(relative)
}

/// A core file of tasks.c, beside that program.
fn core_with_list() -> Result<PathBuf> {
    let work = paths::scratch("bench-list")?;
    tools::llvm("clang")?
        .args(["-g", "-fuse-ld=lld", "-Wl,--build-id=sha1", "-o", "world"])
        .arg(folder().join("tasks.c"))
        .current_dir(&work)
        .read()?;
    Ok(run_to_core(&work)?.dump)
}

/// The Python that has the peers.
fn python() -> Result<Command> {
    venv::python(
        "bench",
        &["drgn==0.3.0", "pdbparse==1.5", "pyelftools==0.32"],
    )
}

/// The same, with the wheel that FIELDMODEL_WHEEL names, or else with this checkout's.
fn python_with_fieldmodel() -> Result<PathBuf> {
    let wheel = match env::var_os("FIELDMODEL_WHEEL") {
        Some(wheel) => wheel.into(),
        None => dist::wheel(&paths::scratch("bench-wheel")?, "release")?,
    };
    let mut python = python()?;
    python
        .args(["-m", "pip", "install", "--quiet", "--force-reinstall"])
        .arg(wheel)
        .read()?;
    Ok(python.get_program().into())
}

/// How to start the side of System.Reflection.Metadata.
fn reflection() -> Result<Value> {
    fetched("dotnet")?;
    let work = paths::scratch("bench-reflection")?;
    let command = tools::csharp_program(&folder().join("Fields.cs"), &[], &work)?;
    let text = |word: &OsStr| word.to_string_lossy().into_owned();
    let environment = command
        .get_envs()
        .filter_map(|(name, value)| Some([text(name), text(value?)]));
    Ok(json!({
        "program": text(command.get_program()),
        "arguments": command.get_args().map(text).collect::<Vec<_>>(),
        "environment": environment.collect::<Vec<_>>(),
    }))
}
