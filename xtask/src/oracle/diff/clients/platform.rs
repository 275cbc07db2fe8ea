//! Building a library and its client, and running the client, on each platform.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::Result;
use clap::ValueEnum;

use super::symbols::Abilities;
use crate::cpp::{self, Arch};
use crate::process::Run;
use crate::{paths, tools, windows};

const FLAGS: [&str; 5] = [
    "-std=c++17",
    "-w",
    "-fno-exceptions",
    "-fno-rtti",
    "-fno-threadsafe-statics",
];

/// Where old clients run.
#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub(crate) enum Platform {
    /// GCC on x64 Linux
    Gcc,
    /// clang on x64 Linux
    Clang,
    /// The old library and the client by GCC, and the new library by clang
    GccThenClang,
    /// GCC for arm64 Linux, under qemu
    Arm64,
    /// clang for Microsoft's x64 ABI, with a PDB, under Wine
    Windows,
}

impl Platform {
    pub(super) fn abilities(self) -> Abilities {
        let convention = match self {
            Self::Clang => Some("ms_abi"),
            Self::Windows => Some("vectorcall"),
            _ => None,
        };
        Abilities {
            has_versions: self != Self::Windows,
            convention,
        }
    }

    /// Each is told to record the classes whose vtables and constructors the library does not hold.
    fn compiler(self, folder: &Path, is_new: bool) -> Result<Command> {
        let is_clang =
            matches!(self, Self::Clang | Self::Windows) || self == Self::GccThenClang && is_new;
        let mut compiler = match self {
            Self::Windows => cpp::clang(Arch::X64)?,
            Self::Arm64 => Command::new("aarch64-linux-gnu-g++"),
            _ if is_clang => tools::llvm("clang++")?,
            _ => Command::new("g++"),
        };
        compiler.arg(if is_clang {
            "-fstandalone-debug"
        } else {
            "-femit-class-debug-always"
        });
        compiler
            .args(FLAGS)
            .current_dir(folder)
            .arg("-I")
            .arg(paths::oracle(""));
        Ok(compiler)
    }

    /// Builds `library.cpp` and `versions.map` in `folder`.
    pub(super) fn build_library(self, folder: &Path, is_new: bool) -> Result<PathBuf> {
        let mut compiler = self.compiler(folder, is_new)?;
        compiler.args(["-g", "-DLIBRARY", "library.cpp"]);
        if self != Self::Windows {
            compiler
                .args([
                    "-shared",
                    "-fPIC",
                    "-Wl,--version-script=versions.map,-soname,library.so",
                    "-o",
                    "library.so",
                ])
                .read()?;
            return Ok(folder.join("library.so"));
        }
        compiler
            .args(["-gcodeview", "-c", "-o", "library.obj"])
            .read()?;
        let mut linker = cpp::linker()?;
        linker
            .current_dir(folder)
            .args(["library.obj", "/dll", "/noentry"])
            .read()?;
        Ok(folder.join("library.dll"))
    }

    /// Builds `client.cpp` against the library beside it. A missing export must stop only the case that uses it: Wine
    /// puts a stub in its place, and on Linux the references are made weak.
    pub(super) fn build_client(self, folder: &Path) -> Result<()> {
        let mut compiler = self.compiler(folder, false)?;
        compiler.args(["-c", "client.cpp", "-o", "client.o"]);
        if self == Self::Windows {
            compiler.arg("-mno-stack-arg-probe").read()?;
            let mut linker = cpp::linker()?;
            linker.current_dir(folder).args([
                "client.o",
                "library.lib",
                "/entry:start",
                "/subsystem:console",
                "/out:client.exe",
            ]);
            return linker
                .arg(format!("{}/libkernel32.a", windows::MINGW))
                .read()
                .map(drop);
        }
        // A copy relocation of a missing variable would keep the whole program from starting.
        compiler.arg("-fPIC").read()?;
        let mut objcopy = tools::llvm("llvm-objcopy")?;
        objcopy
            .current_dir(folder)
            .args(["--wildcard", "--weaken-symbol=*case[0-9]*", "client.o"])
            .read()?;
        let mut linker = self.compiler(folder, false)?;
        linker
            .args([
                "client.o",
                "-Wl,--no-as-needed,-rpath,$ORIGIN",
                "library.so",
                "-o",
                "client.exe",
            ])
            .read()
            .map(drop)
    }

    /// Runs the client that was built in `old` with the library in `folder`, and returns a line for each case.
    pub(super) fn run_client(self, old: &Path, folder: &Path) -> Result<Vec<String>> {
        let client = folder.join("client.exe");
        if old != folder {
            fs::copy(old.join("client.exe"), &client)?;
        }
        let mut command = match self {
            Self::Windows => tools::wine()?,
            Self::Arm64 => Command::new("qemu-aarch64"),
            _ => Command::new("env"),
        };
        let output = command
            .env("QEMU_LD_PREFIX", "/usr/aarch64-linux-gnu")
            .arg(client)
            .read()?;
        Ok(output.lines().map(str::to_owned).collect())
    }
}
