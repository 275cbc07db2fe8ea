//! The kernel's structs, after the headers of that very build, by GCC.

use std::collections::BTreeSet;
use std::fmt::Write;
use std::fs;
use std::path::Path;
use std::process::Command;

use anyhow::{Result, ensure};
use serde_json::Value;

use super::cases;
use crate::process::Run;
use crate::{corpus, paths};

/// What most headers take for granted.
const FIRST_HEADERS: [&str; 6] = [
    "linux/kernel.h",
    "linux/sched.h",
    "linux/fs.h",
    "linux/mm.h",
    "linux/device.h",
    "net/sock.h",
];

/// Returns how many types it compiled.
pub(super) fn check(file: &Path, ranking: &[Value], count: usize) -> Result<usize> {
    let work = paths::scratch("advice/kernel")?;
    let reorderable = cases::reorderable(ranking);
    let public = corpus::kernel_headers()?.join("common");
    let mut chosen = Vec::new();
    for &(name, source) in &reorderable {
        if let Some(header) = header_of(source, &public).filter(|_| chosen.len() < count) {
            chosen.push((name, header));
        }
    }
    let headers = usable_headers(chosen.iter().map(|&(_, header)| header).collect(), &work)?;
    chosen.retain(|(_, header)| headers.contains(header));
    let cases = cases::gather(file, &Vec::from_iter(chosen.iter().map(|&(name, _)| name)))?;

    let mut source = includes(&headers);
    for name in cases.iter().flat_map(|case| case.field_names()) {
        writeln!(source, "#undef {name}")?;
    }
    for (number, case) in cases.iter().enumerate() {
        // In a function, the enumerators of an unnamed enum do not clash with the header's.
        for (name, code) in case.sources(number, "struct ")? {
            writeln!(
                source,
                "void *use_{name}(void) {{\n{code}static struct {name} object; return &object; }}"
            )?;
        }
    }
    fs::write(work.join("cases.c"), source)?;
    gcc(&work)?.args(["-g", "-c", "cases.c"]).read()?;
    let bit_fields = cases::compare_bit_fields(&cases, &work.join("cases.o"))?;
    println!(
        "kernel: {} structs compile to the layout shown, as printed and as copied, with {bit_fields} bit fields \
         compared; {} more get smaller, and have no header to paste them after, or share a name",
        cases.len(),
        reorderable.len() - cases.len()
    );
    Ok(cases.len())
}

/// How a module includes the file `source`, if it can.
fn header_of<'s>(source: &'s str, public: &Path) -> Option<&'s str> {
    let (_, header) = source.rsplit_once("include/")?;
    let folders = ["include", "arch/x86/include"];
    let is_public = |folder: &&str| public.join(folder).join(header).is_file();
    folders.iter().any(is_public).then_some(header)
}

fn includes(headers: &BTreeSet<&str>) -> String {
    let all = FIRST_HEADERS.iter().chain(headers);
    all.map(|header| format!("#include <{header}>\n")).collect()
}

/// Those of `headers` that compile together. Some need others first, or contradict each other.
fn usable_headers<'h>(mut headers: BTreeSet<&'h str>, work: &Path) -> Result<BTreeSet<&'h str>> {
    loop {
        fs::write(work.join("headers.c"), includes(&headers))?;
        let output = gcc(work)?.args(["-fsyntax-only", "headers.c"]).output()?;
        if output.status.success() {
            return Ok(headers);
        }
        let errors = String::from_utf8_lossy(&output.stderr);
        let by_line = Vec::from_iter(headers.iter().copied());
        let mut included = None;
        for line in errors.lines() {
            if let Some((_, rest)) = line.split_once("from headers.c:") {
                let number: usize = rest.trim_end_matches([':', ',']).parse()?;
                included = number.checked_sub(FIRST_HEADERS.len() + 1);
            } else if let Some(position) = included.filter(|_| line.contains("error: ")) {
                headers.remove(by_line[position]);
            }
        }
        ensure!(headers.len() < by_line.len(), "{errors}");
    }
}

fn gcc(work: &Path) -> Result<Command> {
    let headers = corpus::kernel_headers()?;
    let mut gcc = Command::new("x86_64-linux-gnu-gcc");
    gcc.current_dir(work).env("LC_ALL", "C");
    for folder in [
        "common/arch/x86/include",
        "configured/arch/x86/include/generated",
        "common/include",
        "configured/include",
        "common/arch/x86/include/uapi",
        "configured/arch/x86/include/generated/uapi",
        "common/include/uapi",
        "configured/include/generated/uapi",
    ] {
        gcc.arg("-I").arg(headers.join(folder));
    }
    for header in ["compiler-version.h", "kconfig.h", "compiler_types.h"] {
        gcc.arg("-include").arg(format!("linux/{header}"));
    }
    gcc.args(["-nostdinc", "-std=gnu11", "-O1", "-w", "-fshort-wchar"]);
    gcc.args(["-D__KERNEL__", "-DCC_USING_FENTRY"]);
    gcc.args([
        "-DKBUILD_MODNAME=\"cases\"",
        "-fno-diagnostics-show-caret",
        "-ftrack-macro-expansion=0",
    ]);
    Ok(gcc)
}
