//! A fixed call of a variadic function must be a finding just where clang compiles the two calls differently.

use std::fmt::Write;
use std::fs;
use std::path::Path;

use anyhow::{Result, ensure};

use crate::process::Run;
use crate::witness::list;
use crate::{fieldmodel, paths, tools};

const TARGETS: [&str; 9] = [
    "x86_64-linux-gnu",
    "x86_64-pc-windows-msvc",
    "x86_64-apple-macos",
    "aarch64-linux-gnu",
    "aarch64-pc-windows-msvc",
    "arm64-apple-macos",
    "armv7-linux-gnueabihf",
    "i686-linux-gnu",
    "i686-pc-windows-msvc",
];

/// The types of the arguments, which C and C# spell alike. Only the first is named.
const CALLS: [&[&str]; 7] = [
    &["int"],
    &["int", "int"],
    &["int", "void*", "int"],
    &["int", "double"],
    &["int", "float"],
    &["double", "int"],
    &["int", "int", "int", "int", "double"],
];

pub(super) fn check() -> Result<()> {
    let work = paths::scratch("oracle-bindings-variadic")?;
    write_sources(&work)?;
    tools::csharp_library(&work.join("Calls.cs"), "Calls.dll")?.read()?;
    let mut findings = 0;
    for target in TARGETS {
        let (fixed, variadic) = (
            instructions("fixed.c", target, &work)?,
            instructions("variadic.c", target, &work)?,
        );
        tools::llvm("clang")?
            .current_dir(&work)
            .args(["-target", target, "-g", "-c", "library.c"])
            .args(["-o", "native.o"])
            .read()?;
        let mut command = fieldmodel::command()?;
        let files = ["Calls.dll", "native.o"].map(|name| work.join(name));
        let (_, report) =
            fieldmodel::findings(command.arg("interop").args(files).arg("--functions"))?;
        let imports = list(&report["imports"]);
        ensure!(
            imports.len() == CALLS.len() && fixed.len() == CALLS.len(),
            "{target}: calls are missing"
        );
        for (number, import) in imports.iter().enumerate() {
            let mut needed = variadic[number].clone();
            // `al`, and on Windows the copy in an integer register, serve `va_arg`. A named argument is not read so.
            if !CALLS[number][1..]
                .iter()
                .any(|ty| matches!(*ty, "double" | "float"))
            {
                needed.retain(|line| !line.ends_with(", %al") && line != "movq %xmm0, %rcx");
            }
            let differs = fixed[number] != needed;
            let verdict = if differs { "differs" } else { "agrees" };
            ensure!(
                import["verdict"] == verdict,
                "{target}: {import}\nfixed: {:?}\nvariadic: {:?}",
                fixed[number],
                variadic[number]
            );
            findings += usize::from(differs);
        }
    }
    let calls = TARGETS.len() * CALLS.len();
    println!(
        "Variadic: of {calls} calls on {} targets, the {findings} that clang compiles differently are the findings",
        TARGETS.len()
    );
    Ok(())
}

fn write_sources(work: &Path) -> Result<()> {
    let [mut fixed, mut variadic, mut library] = [const { String::new() }; 3];
    let mut csharp =
        "using System.Runtime.InteropServices; static unsafe class Native {\n".to_owned();
    for (number, types) in CALLS.iter().enumerate() {
        let (mut values, mut parameters) = (Vec::new(), Vec::new());
        for (index, ty) in types.iter().enumerate() {
            values.push(format!("({ty}){}", index + 2));
            parameters.push(format!("{ty} p{index}"));
        }
        let (values, all, first) = (values.join(", "), parameters.join(", "), &parameters[0]);
        let caller = format!("int call{number}(void) {{ return f{number}({values}) + 1; }}");
        writeln!(fixed, "int f{number}({all}); {caller}")?;
        writeln!(variadic, "int f{number}({first}, ...); {caller}")?;
        writeln!(library, "int f{number}({first}, ...) {{ return 0; }}")?;
        let import = r#"[DllImport("native", CallingConvention = CallingConvention.Cdecl)]"#;
        writeln!(csharp, "{import} static extern int f{number}({all});")?;
    }
    fs::write(work.join("fixed.c"), fixed)?;
    fs::write(work.join("variadic.c"), variadic)?;
    fs::write(work.join("library.c"), library)?;
    Ok(fs::write(work.join("Calls.cs"), csharp + "}")?)
}

/// The instructions of each caller, sorted, as their order is the scheduler's choice.
fn instructions(source: &str, target: &str, work: &Path) -> Result<Vec<Vec<String>>> {
    let text = tools::llvm("clang")?
        .current_dir(work)
        .args(["-target", target, "-O1", "-fno-verbose-asm", "-S", source])
        .args(["-o", "-"])
        .read()?;
    let mut callers: Vec<Vec<String>> = Vec::new();
    for line in text.lines() {
        let instruction = Vec::from_iter(line.split_whitespace()).join(" ");
        // Both load a constant `double`.
        let instruction = instruction.replace("movq __real", "movsd __real");
        // `al` is only an upper bound of the vector registers in use, so any value serves where that is none.
        let counts = line.starts_with('\t')
            && !instruction.starts_with('.')
            && instruction != "xorl %eax, %eax";
        if line.trim_start_matches('_').starts_with("call") {
            callers.push(Vec::new());
        } else if let Some(caller) = callers.last_mut().filter(|_| counts) {
            caller.push(instruction);
        }
    }
    for caller in &mut callers {
        caller.sort();
    }
    Ok(callers)
}
