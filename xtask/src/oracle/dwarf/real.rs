//! Real programs against gdb, and the kernel's exports in the hands of clang and Volatility.

use std::fs;
use std::path::Path;
use std::process::Command;

use anyhow::{Result, ensure};

use crate::process::Run;
use crate::{corpus, fieldmodel, paths, tools, venv, witness};

/// Its debug file is in Debian's libc6-dbg.
const GLIBC: &str = "/lib/x86_64-linux-gnu/libc.so.6";

/// A program that uses much of the standard library.
const RUST_PROGRAM: &str = r#"
use std::{collections::*, io::*, sync::*};
fn main() {
    let (sender, receiver) = mpsc::channel();
    std::thread::spawn(move || sender.send(stdin().lines().map_while(Result::ok).collect::<BTreeSet<_>>()));
    let names: HashMap<_, _> = std::env::vars().collect();
    let shared = Arc::new(Mutex::new(std::fs::read_dir(".").map(Iterator::count)));
    println!("{:?} {names:?} {shared:?} {:?}", receiver.recv(), std::process::Command::new("true").output());
}
"#;

pub(super) fn programs(work: &Path) -> Result<()> {
    against_gdb(Path::new(GLIBC), work)?;
    fs::write(work.join("program.rs"), RUST_PROGRAM)?;
    Command::new("rustc")
        .args(["-g", "--edition=2024", "program.rs"])
        .current_dir(work)
        .read()?;
    against_gdb(&work.join("program"), work)
}

pub(super) fn against_gdb(file: &Path, work: &Path) -> Result<()> {
    let (expected, actual) = (work.join("expected.jsonl"), work.join("actual.jsonl"));
    tools::python()
        .arg(paths::oracle("dwarf_oracle.py"))
        .arg(file)
        .write_to(&expected)?;
    fieldmodel::dump(file)?.write_to(&actual)?;
    println!(
        "{}, against gdb: {}",
        file.display(),
        witness::compare(&expected, &actual)?
    );
    Ok(())
}

pub(super) fn exports(work: &Path) -> Result<()> {
    let (kernel, header, table) = (
        corpus::kernel()?,
        work.join("kernel.h"),
        work.join("kernel.json"),
    );
    fieldmodel::command()?
        .arg("export")
        .arg(&kernel)
        .args(["--to", "c", "-o"])
        .arg(&header)
        .read()?;
    for compiler in [tools::llvm("clang")?, Command::new("gcc")] {
        let flags = [
            "-std=gnu11",
            "-fsyntax-only",
            "-Wall",
            "-Werror",
            "-x",
            "c",
            "/dev/null",
            "-include",
        ];
        { compiler }.args(flags).arg(&header).read()?;
    }
    let text = fs::read_to_string(header)?;
    let [sizes, offsets] =
        ["\nFIELDMODEL_SIZE(", "\nFIELDMODEL_FIELD("].map(|start| text.matches(start).count());
    ensure!(sizes > 0 && offsets > 0, "the export has no assertions");
    println!(
        "clang and GCC compile the kernel's C export: {sizes} sizes and {offsets} offsets hold"
    );

    fieldmodel::command()?
        .arg("export")
        .arg(&kernel)
        .args(["--to", "isf", "-o"])
        .arg(&table)
        .read()?;
    let mut python = venv::python("volatility", &venv::VOLATILITY)?;
    python
        .env("XDG_CACHE_HOME", work)
        .arg(paths::oracle("isf_linux.py"))
        .arg(table)
        .arg(kernel)
        .run()
}
