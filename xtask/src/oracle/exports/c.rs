//! The header under clang: for the file's own Windows target, for this machine, and as C++.

use std::fmt::Write;
use std::fs;
use std::path::Path;
use std::process::Command;

use anyhow::Result;

use super::probes::{self, Probe};
use super::samples::Sample;
use super::{must_fail, spoiled};
use crate::cpp::{self, Arch};
use crate::process::Run;
use crate::tools;

/// It needs no C library, so that the 32-bit form runs on a 64-bit Linux without one.
const HARNESS: &str = r#"
static void only(const volatile unsigned char *bytes, size_t size, size_t first, size_t width) {
    for (size_t bit = 0; bit < 8 * size; bit++)
        if ((bytes[bit / 8] >> bit % 8 & 1) != (bit >= first && bit < first + width))
            __builtin_trap();
}
#define PROBE(type, field, first, width) { \
    static type it; \
    it.field = ~it.field; \
    only((unsigned char *)&it, sizeof it, first, width); \
}
int main(void);
#ifdef __i386__
void _start(void) { __asm__("int $0x80" : : "a"(1), "b"(main())); }
#endif
"#;

pub(super) fn check(sample: &Sample, work: &Path) -> Result<String> {
    let (header, wrong) = (
        work.join(format!("{}.h", sample.name)),
        work.join("wrong.h"),
    );
    let text = sample.export("c", &header)?;
    let windows =
        |header: &Path| -> Result<_> { Ok(syntax(cpp::clang(sample.arch)?, "c", header)) };
    windows(&header)?
        .args(["-std=c11", "-ffreestanding"])
        .read()?;
    syntax(native(sample.arch)?, "c", &header).read()?;
    syntax(native(sample.arch)?, "c++", &header).read()?;
    fs::write(&wrong, spoiled(&text, "\nFIELDMODEL_SIZE(", ", ")?)?;
    must_fail(
        windows(&wrong)?.arg("-ffreestanding"),
        "static assertion failed",
    )?;

    let probes = bit_fields(&text);
    probes::ensure_complete(&probes, sample, work)?;
    if !probes.is_empty() {
        let mut source = format!(
            "#include \"{}.h\"\n{HARNESS}int main(void) {{\n",
            sample.name
        );
        for probe in &probes {
            writeln!(
                source,
                "    PROBE({}, {}, {}, {})",
                probe.owner,
                probe.field,
                probe.first(),
                probe.width()
            )?;
        }
        let program = work.join("probes");
        fs::write(program.with_extension("c"), source + "    return 0;\n}\n")?;
        for rules in ["-mms-bitfields", "-mno-ms-bitfields"] {
            let mut clang = native(sample.arch)?;
            if sample.arch == Arch::X86 {
                clang.args(["-nostdlib", "-static", "-fuse-ld=lld"]);
            }
            clang
                .args(["-w", rules, "-o"])
                .arg(&program)
                .arg(program.with_extension("c"))
                .read()?;
            Command::new(&program).read()?;
        }
    }
    let count = |prefix| text.lines().filter(|line| line.starts_with(prefix)).count();
    let (sizes, fields) = (count("FIELDMODEL_SIZE("), count("FIELDMODEL_FIELD("));
    Ok(format!(
        "{sizes} sizes, {fields} offsets and {} bit fields hold",
        probes.len()
    ))
}

/// clang for this machine, or for its 32-bit mode.
fn native(arch: Arch) -> Result<Command> {
    let mut clang = tools::llvm("clang")?;
    if arch == Arch::X86 {
        clang.args(["-m32", "-ffreestanding"]);
    }
    Ok(clang)
}

fn syntax(mut clang: Command, language: &str, header: &Path) -> Command {
    clang
        .args(["-fsyntax-only", "-Wall", "-Wextra", "-Werror", "-include"])
        .arg(header);
    clang.args(["-x", language, "/dev/null"]);
    clang
}

fn bit_fields(header: &str) -> Vec<Probe<'_>> {
    let (mut owner, mut probes) = ("", Vec::new());
    for line in header.lines() {
        let words: Vec<_> = line.split_whitespace().collect();
        match (&words[..], probes::place(line)) {
            (["struct" | "union", .., name, "{"], _) => owner = name,
            ([ty, field, ":", ..], Some(place)) => probes.push(Probe {
                owner,
                field,
                ty,
                place,
            }),
            _ => {}
        }
    }
    probes
}
