//! Builds the command and the Python module for Windows, with no Microsoft tool or library.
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
    let mut cargo = Command::new(tools::cross_rust()?.join("bin/cargo"));
    cargo
        .current_dir(paths::root())
        .args(["rustc", "--quiet", "--package", "field-model-cli"])
        .args(["--bin", "fieldmodel"])
        .env(
            format!("CARGO_PROFILE_{}_DEBUG", profile.to_uppercase()),
            debug_info.to_string(),
        );
    cross_compile(&mut cargo, profile, "crt2.o", "mainCRTStartup")?;
    cargo.arg("-Clink-arg=/subsystem:console").run()?;
    Ok(folder()
        .join(Arch::X64.triple())
        .join(if profile == "dev" { "debug" } else { profile })
        .join("fieldmodel.exe"))
}

/// Has `maturin build` make the wheel for Windows.
pub(crate) fn build_wheel(mut maturin: Command, profile: &str) -> Result<()> {
    // It would otherwise download Microsoft's libraries.
    maturin.env("MATURIN_USE_XWIN", "0");
    cross_compile(&mut maturin, profile, "dllcrt2.o", "DllMainCRTStartup")?;
    maturin.read().map(drop)
}

fn folder() -> PathBuf {
    paths::target().join("windows")
}

/// Ends the arguments of `cargo rustc`, or of what passes them on to that. A program and a DLL differ only in their
/// start-up code and its entry point, so they share the build of all their libraries.
fn cross_compile(cargo: &mut Command, profile: &str, start: &str, entry: &str) -> Result<()> {
    ensure!(
        Path::new(MINGW).is_dir(),
        "{MINGW} is missing; install mingw-w64-x86-64-dev"
    );
    let rust = tools::cross_rust()?.join("bin");
    let libraries = import_libraries(&folder().join("libraries"))?;
    let flags = [
        format!(
            "-Clinker={}",
            tools::llvm("lld-link")?.get_program().display()
        ),
        "-Clinker-flavor=lld-link".to_owned(),
        format!("-Lnative={}", libraries.display()),
    ];
    cargo
        .env("CARGO", rust.join("cargo"))
        .env("RUSTC", rust.join("rustc"))
        .env("CARGO_ENCODED_RUSTFLAGS", flags.join("\x1f"))
        .args(["--locked", "--profile", profile])
        .args(["--target", Arch::X64.triple(), "--target-dir"])
        .arg(folder())
        .arg("--");
    let mut arguments = Vec::from(["-lldmingw", "/nodefaultlib", "/ignore:4099"].map(String::from));
    arguments.push(format!("/entry:{entry}"));
    for name in [start, "libmingw32.a", "libmingwex.a", "libucrtbase.a"] {
        arguments.push(format!("{MINGW}/{name}"));
    }
    arguments.push(libraries.join("runtime.obj").display().to_string());
    for argument in arguments {
        cargo.arg(format!("-Clink-arg={argument}"));
    }
    Ok(())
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
