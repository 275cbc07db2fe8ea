//! Seeded containers of each standard library, against what the program put in them, and against a debugger.

use std::fs;
use std::path::Path;
use std::process::Command;

use anyhow::{Context, Result, bail, ensure};
use serde_json::Value;

use super::container_kinds::{CPP, RUST};
use super::dumps::{self, Dumped};
use super::seeded_containers;
use crate::process::Run;
use crate::witness::list;
use crate::{paths, tools};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Library<'a> {
    Libstdcxx,
    Libcxx,
    Rust,
    /// With the folder of the compiler.
    Microsoft(&'a Path),
}

impl Library<'_> {
    fn name(self) -> &'static str {
        match self {
            Self::Libstdcxx => "libstdc++",
            Self::Libcxx => "libc++",
            Self::Rust => "Rust",
            Self::Microsoft(_) => "MSVC",
        }
    }

    fn dump(self, work: &Path, source: &str, is_optimized: bool) -> Result<Dumped> {
        let name = if self == Self::Rust {
            "world.rs"
        } else {
            "world.cpp"
        };
        fs::write(work.join(name), source)?;
        let mut compiler = match self {
            Self::Libstdcxx => Command::new("g++"),
            Self::Libcxx => clang_with_counts(work)?,
            Self::Rust => Command::new("rustc"),
            Self::Microsoft(folder) => return dump_of_msvc(folder, work, is_optimized),
        };
        compiler.args(match self {
            Self::Rust => &["--edition=2021"][..],
            Self::Libcxx => &["-std=c++20", "-fno-exceptions", "-stdlib=libc++"],
            _ => &["-std=c++20", "-fno-exceptions"],
        });
        compiler.args(is_optimized.then_some("-O"));
        compiler
            .args(["-g", name, "-o", "world"])
            .current_dir(work)
            .read()?;
        dumps::run_to_core(work)
    }

    /// The debugger that has printers for it, set to print the numbers and strings in each member of `*g`.
    fn debugger(self, dumped: &Dumped) -> Result<Option<(&'static str, Command)>> {
        let mut gdb = match self {
            Self::Libstdcxx => Command::new("gdb"),
            Self::Rust => Command::new("rust-gdb"),
            Self::Libcxx => {
                let mut lldb = tools::llvm("lldb")?;
                let script = format!(
                    "command script import {}",
                    paths::oracle("lldb_containers.py").display()
                );
                lldb.args(["--no-lldbinit", "--batch", "--one-line", &script, "--core"]);
                lldb.args([&dumped.dump, &dumped.symbols]);
                return Ok(Some(("lldb", lldb)));
            }
            Self::Microsoft(_) => return Ok(None),
        };
        gdb.args(["-nx", "-batch", "-x"])
            .arg(paths::oracle("gdb_containers.py"));
        gdb.args([&dumped.symbols, &dumped.dump]);
        Ok(Some(("gdb", gdb)))
    }
}

/// clang, with an object that defines the counts of a `weak_ptr`. By default it leaves that to libc++'s own debug file.
fn clang_with_counts(work: &Path) -> Result<Command> {
    fs::write(
        work.join("counts.cpp"),
        "#include <memory>\nstd::weak_ptr<void> counts;\n",
    )?;
    tools::llvm("clang++")?
        .args([
            "-c",
            "-g",
            "-std=c++20",
            "-stdlib=libc++",
            "-fstandalone-debug",
            "counts.cpp",
        ])
        .current_dir(work)
        .read()?;
    let mut clang = tools::llvm("clang++")?;
    clang.arg("counts.o");
    Ok(clang)
}

/// Without optimisation it takes the debug library, whose containers have more members.
fn dump_of_msvc(folder: &Path, work: &Path, is_optimized: bool) -> Result<Dumped> {
    let folder = std::path::absolute(folder)?;
    let compiler = tools::last_version(folder.join("VC/Tools/MSVC"))?;
    let headers = tools::last_version(folder.join("Windows Kits/10/Include"))?;
    let libraries = tools::last_version(folder.join("Windows Kits/10/Lib"))?;
    let for_wine = |path: std::path::PathBuf| format!("Z:{}", path.display()).replace('/', "\\");
    let include = [compiler.join("include"), headers.join("ucrt")].map(for_wine);
    let lib = [
        compiler.join("lib/x64"),
        libraries.join("ucrt/x64"),
        libraries.join("um/x64"),
    ]
    .map(for_wine);
    tools::wine()?
        .arg(compiler.join("bin/Hostx64/x64/cl.exe"))
        .args(["/nologo", "/std:c++20", "/utf-8", "/bigobj", "/Z7", "/w"])
        .args(if is_optimized {
            ["/O1", "/MT"]
        } else {
            ["/Od", "/MTd"]
        })
        .args([
            "world.cpp",
            "/link",
            "/debug",
            "/incremental:no",
            "/stack:16000000",
            "dbghelp.lib",
        ])
        .envs([("INCLUDE", include.join(";")), ("LIB", lib.join(";"))])
        .current_dir(work)
        .read()?;
    dumps::run_to_minidump(work)
}

pub(super) fn check(
    library: Library<'_>,
    seed: u64,
    members: usize,
    is_optimized: bool,
) -> Result<()> {
    let name = library.name();
    let work = paths::scratch(&format!("oracle-values-{name}"))?;
    let language = if library == Library::Rust {
        &RUST
    } else {
        &CPP
    };
    let program = seeded_containers::program(language, seed, members);
    let dumped = library.dump(&work, &program.source, is_optimized)?;
    let ours = dumped.read("*g", 9)?;
    let mut faults = Vec::new();
    let mut count = 0;
    for (index, expected) in program.expected.iter().enumerate() {
        let found = &ours[format!("v{index}")];
        match compare(expected, found) {
            Ok(()) => count += leaves(found).len(),
            Err(error) => faults.push(format!("v{index}: {error:.300}")),
        }
    }
    ensure!(
        faults.is_empty(),
        "in {}:\n{}",
        work.display(),
        faults.join("\n")
    );
    println!("{name}: {members} members with {count} numbers and strings agree with the program");

    let Some((debugger, mut command)) = library.debugger(&dumped)? else {
        return Ok(());
    };
    let (mut read, mut count) = (0, 0);
    for line in command.read()?.lines() {
        let Some((member, text)) = line
            .strip_prefix("= ")
            .and_then(|rest| rest.split_once(' '))
        else {
            continue;
        };
        let (theirs, ours): (Vec<Value>, _) = (serde_json::from_str(text)?, leaves(&ours[member]));
        if theirs != ours {
            faults.push(format!(
                "{member}: {debugger} has {text:.300}, and we have {:.300}",
                Value::from(ours).to_string()
            ));
        }
        read += 1;
        count += theirs.len();
    }
    ensure!(
        faults.is_empty(),
        "in {}:\n{}",
        work.display(),
        faults.join("\n")
    );
    println!("  {debugger} reads {read} of the members, and agrees on their {count}");
    ensure!(2 * read > members, "{debugger} reads too few");
    Ok(())
}

fn compare(expected: &Value, ours: &Value) -> Result<()> {
    if let Some(target) = expected.get("target") {
        return compare(
            target,
            ours.get("value")
                .with_context(|| format!("{ours} has no target"))?,
        );
    }
    if let (Some(unordered), Value::Array(ours)) = (expected.get("unordered"), ours) {
        let sorted = |entries: &[Value]| {
            let mut entries = entries.to_vec();
            entries.sort_by_cached_key(|entry| entry.get(0).unwrap_or(entry).to_string());
            Value::Array(entries)
        };
        return compare(&sorted(list(unordered)), &sorted(ours));
    }
    match (expected, ours) {
        (Value::Array(expected), Value::Array(ours)) if expected.len() == ours.len() => expected
            .iter()
            .zip(ours)
            .try_for_each(|(expected, ours)| compare(expected, ours)),
        (Value::Object(expected), Value::Object(ours)) if expected.keys().eq(ours.keys()) => {
            expected
                .values()
                .zip(ours.values())
                .try_for_each(|(expected, ours)| compare(expected, ours))
        }
        _ if expected == ours => Ok(()),
        _ => bail!(
            "we have {:.140}, and not {:.140}",
            ours.to_string(),
            expected.to_string()
        ),
    }
}

/// The numbers, booleans and strings that a value holds, in order.
fn leaves(value: &Value) -> Vec<Value> {
    match value {
        Value::Array(elements) => elements.iter().flat_map(leaves).collect(),
        Value::Object(fields) => {
            let mut all = Vec::new();
            for (key, field) in fields {
                if !["address", "type", "index", "empty"].contains(&key.as_str()) {
                    all.extend(leaves(field));
                }
            }
            all
        }
        leaf => vec![leaf.clone()],
    }
}
