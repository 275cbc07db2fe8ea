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
    let what = ["--package", "field-model-cli", "--bin", "fieldmodel"];
    cargo_rustc(&what, profile)?
        .env(
            format!("CARGO_PROFILE_{}_DEBUG", profile.to_uppercase()),
            debug_info.to_string(),
        )
        .arg(format!("-Clink-arg={MINGW}/crt2.o"))
        .arg("-Clink-arg=/entry:mainCRTStartup")
        .arg("-Clink-arg=/subsystem:console")
        .run()?;
    Ok(built(profile).join("fieldmodel.exe"))
}

/// Builds the native module of the Python package, and returns it.
pub(crate) fn build_python_module(profile: &str) -> Result<PathBuf> {
    cargo_rustc(&["--package", "field-model-python", "--lib"], profile)?
        .env("PYO3_NO_PYTHON", "1")
        .arg(format!("-Clink-arg={MINGW}/dllcrt2.o"))
        .arg("-Clink-arg=/entry:DllMainCRTStartup")
        .run()?;
    Ok(built(profile).join("fieldmodel_native.dll"))
}

fn folder() -> PathBuf {
    paths::target().join("windows")
}

fn built(profile: &str) -> PathBuf {
    let name = if profile == "dev" { "debug" } else { profile };
    folder().join(Arch::X64.triple()).join(name)
}

/// The command that builds `what`, but for its start-up code. More arguments go to the last call of rustc alone, so a
/// program and a DLL share the build of their libraries.
fn cargo_rustc(what: &[&str], profile: &str) -> Result<Command> {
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
    let mut cargo = Command::new(rust.join("cargo"));
    cargo
        .current_dir(paths::root())
        .env("RUSTC", rust.join("rustc"))
        .env("CARGO_ENCODED_RUSTFLAGS", flags.join("\x1f"))
        .args(["rustc", "--quiet", "--locked", "--profile", profile])
        .args(what)
        .args(["--target", Arch::X64.triple(), "--target-dir"])
        .arg(folder())
        .arg("--");
    let mut arguments = Vec::from(["-lldmingw", "/nodefaultlib", "/ignore:4099"].map(String::from));
    for name in ["libmingw32.a", "libmingwex.a", "libucrtbase.a"] {
        arguments.push(format!("{MINGW}/{name}"));
    }
    arguments.push(libraries.join("runtime.obj").display().to_string());
    for argument in arguments {
        cargo.arg(format!("-Clink-arg={argument}"));
    }
    Ok(cargo)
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
    // The crate libc asks for `printf` and its kin there.
    fs::copy(
        format!("{MINGW}/libucrtbase.a"),
        folder.join("legacy_stdio_definitions.lib"),
    )?;
    fs::write(folder.join("runtime.c"), RUNTIME)?;
    cpp::compile(&folder.join("runtime.c"), Arch::X64)?.read()?;
    Ok(folder.to_owned())
}
