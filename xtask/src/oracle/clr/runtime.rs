//! The builds of the .NET runtime that can be asked. Those for another machine run under an emulator.

use std::fs;
use std::path::PathBuf;
use std::process::Command;

use anyhow::{Context, Result};
use clap::ValueEnum;

use crate::{corpus, paths, tools};

/// A build of the runtime.
#[derive(Clone, Copy, Debug, PartialEq, ValueEnum)]
pub(crate) enum Runtime {
    /// Linux on x64
    X64,
    /// Linux on arm64; needs Debian's qemu-user and libstdc++6-arm64-cross
    Arm64,
    /// Windows on x64; needs Debian's wine and wine64
    Windows,
}

impl Runtime {
    /// What tells fieldmodel to lay types out for it.
    pub(crate) fn options(self) -> [&'static str; 4] {
        match self {
            Self::X64 => ["--target", "x64", "--os", "unix"],
            Self::Arm64 => ["--target", "arm64", "--os", "unix"],
            Self::Windows => ["--target", "x64", "--os", "windows"],
        }
    }

    /// Its DOTNET_ROOT. One for another machine joins the corpus on first use.
    pub(crate) fn root(self) -> Result<PathBuf> {
        let (name, platform, inside) = match self {
            Self::X64 => return tools::dotnet_root(),
            Self::Arm64 => ("dotnet-arm64", "linux-aarch64", "lib/dotnet"),
            Self::Windows => ("dotnet-windows", "win-64", "dotnet"),
        };
        let root = corpus::root().join(name);
        if !root.exists() {
            let work = tempfile::Builder::new().prefix(".partial-").tempdir_in(corpus::root())?;
            let prefix = corpus::conda(work.path(), &["--platform", platform, corpus::DOTNET_RUNTIME])?;
            fs::rename(prefix.join(inside), &root)?;
        }
        Ok(root)
    }

    /// The folder of its shared framework.
    pub(super) fn framework(self) -> Result<PathBuf> {
        tools::last_version(self.root()?.join("shared/Microsoft.NETCore.App"))
    }

    /// The command that prints what it says of assemblies: `members`, `managed` or `marshalled`.
    pub(crate) fn witness(self, view: &str) -> Result<Command> {
        let mut bash = Command::new("bash");
        bash.env("DOTNET_ROOT", tools::dotnet_root()?).arg(paths::oracle("clr-oracle")).arg(view);
        let (emulator, program) = match self {
            Self::X64 => return Ok(bash),
            Self::Arm64 => ("qemu-aarch64", "dotnet"),
            Self::Windows => ("wine", "dotnet.exe"),
        };
        bash.env("CLR_EMULATOR", tools::on_path(emulator).with_context(|| format!("{emulator} is not on PATH"))?);
        bash.env("CLR_PROGRAM", self.root()?.join(program));
        bash.env("QEMU_LD_PREFIX", "/usr/aarch64-linux-gnu");
        bash.env("WINEPREFIX", paths::target().join("wine")).env("WINEDEBUG", "-all");
        // Emulators cope badly with code that is mapped twice, and with a heap that reserves 256 GB.
        bash.env("DOTNET_EnableWriteXorExecute", "0").env("DOTNET_GCHeapHardLimit", "40000000");
        Ok(bash)
    }
}
