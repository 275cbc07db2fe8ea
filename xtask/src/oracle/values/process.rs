//! The process of fixtures/memory/process in whole dumps, and a list of a million nodes.

use std::fs;
use std::path::Path;
use std::process::Command;

use anyhow::{Result, ensure};
use serde_json::json;

use super::dumps::{Dumped, System};
use crate::cpp::{self, Arch};
use crate::process::Run;
use crate::{fieldmodel, paths, tools};

const NODES: u64 = 1_000_000;

/// What the walk may allocate, the stacks of its threads included.
const WALK_BYTES: u64 = 32 << 20;

/// Builds the program and its library in `work`, and dumps the process.
pub(crate) fn dump(work: &Path, system: System) -> Result<Dumped> {
    for name in ["world.cpp", "plugin.cpp", "plugin.h", "windows_tls.h"] {
        paths::copy_into(&paths::fixtures("memory/process").join(name), work)?;
    }
    if system == System::Linux {
        tools::llvm("clang")?
            .args([
                "-g",
                "-shared",
                "-fPIC",
                "-fno-rtti",
                "-nostdlib",
                "-fuse-ld=lld",
                "-Wl,--build-id=sha1",
            ])
            .args([
                "-ffile-compilation-dir=.",
                "plugin.cpp",
                "-o",
                "libplugin.so",
            ])
            .current_dir(work)
            .read()?;
        system.compile(work, &["-fdirect-access-external-data"])?;
        return system.dump_with(work, &["-L.", "-lplugin", "-Wl,-rpath,$ORIGIN"]);
    }
    cpp::compile(&work.join("plugin.cpp"), Arch::X64)?.read()?;
    cpp::linker()?
        .args(["plugin.obj", "/dll", "/noentry", "/out:plugin.dll"])
        .current_dir(work)
        .read()?;
    system.compile(work, &[])?;
    system.dump_with(work, &["plugin.lib"])
}

/// The values are those that the sources store. A library's thread-local variables need the C library's records, which
/// the committed core file lacks.
pub(super) fn check(system: System) -> Result<()> {
    let dumped = dump(&paths::scratch("oracle-values-process")?, system)?;
    let second = if system == System::Linux { "2" } else { "1" };
    let cases = [
        (&["g_hooks.plugin->secret"][..], 4242),
        (&["settings.level"], 7),
        (&["plugin!g_loads"], 42),
        (&["t_depth"], 42),
        (&["t_depth", "--thread", second], 43),
        (&["t_calls"], 142),
        (&["plugin!t_calls", "--thread", second], 143),
    ];
    for (words, expected) in cases {
        let found = dumped.read_with(words)?;
        ensure!(
            found == json!(expected),
            "{system:?}: {words:?} is {found}, and not {expected}"
        );
    }
    println!(
        "a process on {system:?}: {} variables of its modules and threads agree",
        cases.len()
    );
    Ok(())
}

pub(super) fn check_long_walk() -> Result<()> {
    let memory = paths::scratch("oracle-values-walk")?.join("nodes");
    let mut bytes = Vec::new();
    for index in 0..NODES {
        let next = if index + 1 < NODES {
            16 * (index + 2)
        } else {
            0
        };
        bytes.extend([index, next].map(u64::to_le_bytes).concat());
    }
    fs::write(&memory, bytes)?;
    let nodes = Command::new("prlimit")
        .arg(format!("--data={WALK_BYTES}"))
        .arg(fieldmodel::program()?)
        .arg("read")
        .arg(paths::fixtures("memory/lists/world"))
        .args([
            "Node", "--walk", "next", "--fields", "value", "--format", "json", "--base", "16",
            "--from",
        ])
        .arg(memory)
        .env("RAYON_NUM_THREADS", "1")
        .read()?;
    let expected = Vec::from_iter((0..NODES).map(|value| format!("{{\"value\":{value}}}")));
    ensure!(
        nodes == format!("[\n{}\n]\n", expected.join(",\n")),
        "the walk gives other nodes"
    );
    println!(
        "a walk of {NODES} nodes is right, with {} MiB to allocate",
        WALK_BYTES >> 20
    );
    Ok(())
}
