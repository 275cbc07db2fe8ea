//! Runs a program until it has filled its memory, and dumps that.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::Result;
use serde_json::Value;

use crate::cpp::{self, Arch};
use crate::process::Run;
use crate::{fieldmodel, paths, tools};

/// Where Debian's mingw-w64-x86-64-dev has the import libraries of Windows.
pub(crate) const IMPORT_LIBRARIES: &str = "/usr/x86_64-w64-mingw32/lib";

/// Calls the program's `fill`, and writes `world.dmp`. It also stands in for the C++ runtime.
const WINDOWS_MAIN: &str = r#"
void operator delete(void*, unsigned long long) {}
void operator delete(void*) {}
namespace std { enum class align_val_t : unsigned long long {}; }
void operator delete(void*, unsigned long long, std::align_val_t) {}
extern "C" {
int _fltused;
void fill(), ExitProcess(unsigned), *CreateFileA(const char*, unsigned, unsigned, void*, unsigned, unsigned, void*);
int fflush(void*), GetCurrentProcessId(), MiniDumpWriteDump(void*, int, void*, int, void*, void*, void*);
void start() {
    fill();
    fflush(nullptr);
    const unsigned write = 0x40000000, create = 2, full_memory = 2;
    void* file = CreateFileA("world.dmp", write, 0, nullptr, create, 0, nullptr);
    ExitProcess(!MiniDumpWriteDump((void*)-1, GetCurrentProcessId(), file, full_memory, nullptr, nullptr, nullptr));
}
}
"#;

/// The same for gdb, which writes `world.core` when the program stops.
const LINUX_MAIN: &str = r#"
extern "C" { void fill(); int fflush(void*); extern void (*__init_array_start[])(), (*__init_array_end[])(); }
extern "C" [[gnu::force_align_arg_pointer]] void _start() {
    for (auto next = __init_array_start; next != __init_array_end; next++) (*next)();
    fill();
    fflush(nullptr);
    __builtin_trap();
}
"#;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum System {
    Windows,
    Linux,
}

pub(crate) struct Dumped {
    /// The PDB or the ELF program.
    pub(crate) symbols: PathBuf,
    pub(crate) dump: PathBuf,
    /// What the program printed.
    pub(crate) output: String,
}

impl System {
    /// Compiles `world.cpp` in `work` to `world.obj`.
    pub(crate) fn compile(self, work: &Path, flags: &[&str]) -> Result<()> {
        let mut clang = match self {
            Self::Windows => cpp::compile(&work.join("world.cpp"), Arch::X64)?,
            Self::Linux => tools::llvm("clang")?,
        };
        if self == Self::Linux {
            clang.current_dir(work).args([
                "-w",
                "-c",
                "-g",
                "-fPIE",
                "-std=c++20",
                "-fno-rtti",
                "-fstandalone-debug",
            ]);
            clang.args(["-ffile-compilation-dir=.", "world.cpp", "-o", "world.obj"]);
        }
        clang
            .args([
                "-fno-exceptions",
                "-mno-stack-arg-probe",
                "-Qunused-arguments",
            ])
            .args(flags)
            .read()
            .map(drop)
    }

    /// Links `world.obj` in `work`, which defines `fill`, and runs it.
    pub(crate) fn dump(self, work: &Path) -> Result<Dumped> {
        self.dump_with(work, &[])
    }

    /// As [`dump`](Self::dump), with more arguments for the linker.
    pub(crate) fn dump_with(self, work: &Path, libraries: &[&str]) -> Result<Dumped> {
        if self == Self::Linux {
            fs::write(work.join("main.cpp"), LINUX_MAIN)?;
            tools::llvm("clang++")?
                .args(["main.cpp", "world.obj", "-fuse-ld=lld", "-nostartfiles"])
                .args(["-Wl,--build-id=sha1", "-o", "world"])
                .args(libraries)
                .current_dir(work)
                .read()?;
            return run_to_core(work);
        }
        fs::write(work.join("main.cpp"), WINDOWS_MAIN)?;
        cpp::compile(&work.join("main.cpp"), Arch::X64)?
            .arg("-g0")
            .read()?;
        cpp::linker()?
            .args(["kernel32", "dbghelp", "msvcrt-os"].map(|name| format!("lib{name}.a")))
            .args(["world.obj", "main.obj", "/entry:start"])
            .args(["/subsystem:console", "/out:world.exe"])
            .args(libraries)
            .env("LIB", IMPORT_LIBRARIES)
            .current_dir(work)
            .read()?;
        run_to_minidump(work)
    }
}

/// Runs `world` in `work` until it stops.
pub(crate) fn run_to_core(work: &Path) -> Result<Dumped> {
    Command::new("gdb")
        .args(["-nx", "-batch", "-readnever", "-ex", "run >output"])
        .args(["-ex", "gcore world.core", "./world"])
        .current_dir(work)
        .read()?;
    Ok(Dumped {
        symbols: work.join("world"),
        dump: work.join("world.core"),
        output: fs::read_to_string(work.join("output"))?,
    })
}

/// Runs `world.exe` in `work`, which dumps itself.
pub(super) fn run_to_minidump(work: &Path) -> Result<Dumped> {
    Ok(Dumped {
        output: tools::wine()?.arg("world.exe").current_dir(work).read()?,
        symbols: work.join("world.pdb"),
        dump: work.join("world.dmp"),
    })
}

impl Dumped {
    /// What `fieldmodel read` gives for `name`.
    pub(super) fn read(&self, name: &str, depth: u32) -> Result<Value> {
        self.read_with(&[name, "--depth", &depth.to_string()])
    }

    /// What it gives for an expression and the flags after it.
    pub(super) fn read_with(&self, words: &[&str]) -> Result<Value> {
        let json = fieldmodel::command()?
            .arg("read")
            .arg(&self.symbols)
            .args(words)
            .args(["--format", "json", "--from"])
            .arg(&self.dump)
            .read()?;
        Ok(serde_json::from_str(&json)?)
    }

    /// The lines that gdb_values.py prints for the global `name` in a core file.
    pub(super) fn ask_gdb(&self, name: &str) -> Result<String> {
        let mut gdb = Command::new("gdb");
        gdb.args(["-nx", "-batch", "-iex", "set auto-load off", "-x"])
            .arg(paths::oracle("gdb_values.py"));
        gdb.env("GLOBAL", name)
            .arg(&self.symbols)
            .arg(&self.dump)
            .read()
    }
}
