//! Builds the command for Windows, with no Microsoft tool or library.
//!
//! Rust's standard library for the MSVC target is linked by lld against MinGW's start-up code and import libraries.
//! The program then needs only DLLs that are part of Windows 10.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Result, ensure};

use crate::cpp::{self, Arch};
use crate::process::Run;
use crate::{paths, tools};

pub(crate) const MINGW: &str = "/usr/x86_64-w64-mingw32/lib";

/// What Microsoft's static runtime libraries would give, and MinGW's lack.
const RUNTIME: &str = r#"
/* A panic's type descriptor starts with a pointer to this, which nothing follows. */
const void *type_info_vtable __asm__("??_7type_info@@6B@") = 0;
int _fltused = 0;
/* GNU ld's name for the start of the image. */
#pragma comment(linker, "/alternatename:__image_base__=__ImageBase")
/* Touches each page of the rax bytes below the stack pointer, from the top down, and changes no register. */
__asm__(".globl __chkstk, ___chkstk_ms\n"
        "__chkstk: ___chkstk_ms: push %rcx; xor %ecx, %ecx\n"
        "1: sub $4096, %rcx; test %al, 16(%rsp, %rcx); add %rcx, %rax; jle 2f; sub %rcx, %rax; jmp 1b\n"
        "2: sub %rcx, %rax; pop %rcx; ret");
"#;

/// Builds `fieldmodel.exe` with a Cargo profile, and returns it. Its PDB lies beside it.
pub(crate) fn build(profile: &str, debug_info: bool) -> Result<PathBuf> {
    ensure!(
        Path::new(MINGW).is_dir(),
        "{MINGW} is missing; install mingw-w64-x86-64-dev"
    );
    let (rust, target) = (tools::cross_rust()?, paths::target().join("windows"));
    let libraries = import_libraries(&target.join("libraries"))?;
    let mut flags = vec![
        format!(
            "-Clinker={}",
            tools::llvm("lld-link")?.get_program().display()
        ),
        "-Clinker-flavor=lld-link".to_owned(),
        format!("-Lnative={}", libraries.display()),
    ];
    let inputs = ["crt2.o", "libmingw32.a", "libmingwex.a", "libucrtbase.a"]
        .map(|name| format!("{MINGW}/{name}"));
    let switches = [
        "-lldmingw",
        "/nodefaultlib",
        "/entry:mainCRTStartup",
        "/subsystem:console",
        "/ignore:4099",
    ];
    let own = libraries.join("runtime.obj").display().to_string();
    let arguments = switches
        .map(String::from)
        .into_iter()
        .chain(inputs)
        .chain([own]);
    flags.extend(arguments.map(|argument| format!("-Clink-arg={argument}")));

    let mut cargo = Command::new(rust.join("bin/cargo"));
    cargo
        .current_dir(paths::root())
        .env("RUSTC", rust.join("bin/rustc"));
    cargo.env("CARGO_ENCODED_RUSTFLAGS", flags.join("\x1f"));
    cargo.env(
        format!("CARGO_PROFILE_{}_DEBUG", profile.to_uppercase()),
        debug_info.to_string(),
    );
    cargo.args([
        "build",
        "--quiet",
        "--locked",
        "--package",
        "field-model-cli",
        "--profile",
        profile,
    ]);
    cargo
        .args(["--target", Arch::X64.triple(), "--target-dir"])
        .arg(&target)
        .run()?;
    Ok(target
        .join(Arch::X64.triple())
        .join(if profile == "dev" { "debug" } else { profile })
        .join("fieldmodel.exe"))
}

/// Gives MinGW's import libraries the names that rustc asks for, and compiles [`RUNTIME`] beside them.
fn import_libraries(folder: &Path) -> Result<PathBuf> {
    fs::create_dir_all(folder)?;
    for name in [
        "kernel32", "ntdll", "userenv", "ws2_32", "dbghelp", "advapi32", "bcrypt",
    ] {
        fs::copy(
            format!("{MINGW}/lib{name}.a"),
            folder.join(format!("{name}.lib")),
        )?;
    }
    fs::write(folder.join("runtime.c"), RUNTIME)?;
    cpp::compile(&folder.join("runtime.c"), Arch::X64)?.read()?;
    Ok(folder.to_owned())
}
