//! The builds of the .NET runtime that can be asked.

use std::fs;
use std::path::PathBuf;
use std::process::Command;

use anyhow::{Context, Result};
use clap::ValueEnum;

use crate::{corpus, paths, tools, witness};

/// A build of the runtime for x64.
#[derive(Clone, Copy, Debug, PartialEq, ValueEnum)]
pub(crate) enum Runtime {
    /// The one in the SDK
    Linux,
    /// Run by Wine; needs Debian's wine and wine64
    Windows,
}

impl Runtime {
    /// What tells fieldmodel to lay types out for it.
    pub(super) fn options(self) -> [&'static str; 2] {
        ["--os", if self == Self::Windows { "windows" } else { "unix" }]
    }

    /// Its DOTNET_ROOT. The one for Windows joins the corpus on first use.
    pub(super) fn root(self) -> Result<PathBuf> {
        if self == Self::Linux {
            return tools::dotnet_root();
        }
        let root = corpus::root().join("dotnet-windows");
        if !root.exists() {
            let work = tempfile::Builder::new().prefix(".partial-").tempdir_in(corpus::root())?;
            let prefix = corpus::conda(work.path(), &["--platform", "win-64", "dotnet-runtime=10.0.0"])?;
            fs::rename(prefix.join("dotnet"), &root)?;
        }
        Ok(root)
    }

    /// The folder of its shared framework.
    pub(super) fn framework(self) -> Result<PathBuf> {
        tools::last_version(self.root()?.join("shared/Microsoft.NETCore.App"))
    }

    /// The command that prints what it says of assemblies: `members`, `managed` or `marshalled`.
    pub(crate) fn witness(self, view: &str) -> Result<Command> {
        let mut bash = witness::clr(view)?;
        if self == Self::Windows {
            tools::on_path("wine").context("wine is not on PATH; install wine and wine64")?;
            bash.env("WINDOWS_DOTNET", self.root()?.join("dotnet.exe"));
            bash.env("WINEPREFIX", paths::target().join("wine")).env("WINEDEBUG", "-all");
        }
        Ok(bash)
    }
}
