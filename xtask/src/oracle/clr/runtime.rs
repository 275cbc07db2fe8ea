//! The builds of the .NET runtime that can be asked.

use std::fs;
use std::path::PathBuf;
use std::process::Command;

use anyhow::{Context, Result};
use clap::ValueEnum;

use crate::{corpus, paths, tools, witness};

/// A build of a runtime for x64.
#[derive(Clone, Copy, Debug, PartialEq, ValueEnum)]
pub(crate) enum Runtime {
    /// .NET 10 for Linux, from the SDK
    Linux,
    /// .NET 10 for Windows, run by Wine; needs Debian's wine and wine64
    Windows,
    /// .NET 8 for Linux
    Net8,
    /// .NET 9 for Linux
    Net9,
    /// Needs Debian's mono-devel
    Mono,
}

const MONO_LIBRARIES: &str = "/usr/lib/mono/4.5";

impl Runtime {
    /// Tells fieldmodel to lay types out for it. The version of .NET is left for the assembly to tell.
    pub(super) fn configure(self, fieldmodel: &mut Command) -> Result<()> {
        self.provide_libraries(fieldmodel)?;
        if self == Self::Mono {
            // A few of its libraries refer to this one, which lies only in the global assembly cache.
            let cecil = tools::last_version(format!("{MONO_LIBRARIES}/../gac/Mono.Cecil").into())?;
            fieldmodel.args(["--runtime", "mono", "--ref"]).arg(cecil);
        }
        Ok(())
    }

    /// Gives fieldmodel its system and its libraries. Mono's are found without help.
    pub(super) fn provide_libraries(self, fieldmodel: &mut Command) -> Result<()> {
        let os = if self == Self::Windows {
            "windows"
        } else {
            "unix"
        };
        fieldmodel
            .args(["--os", os])
            .env("DOTNET_ROOT", self.root()?);
        Ok(())
    }

    /// What fieldmodel calls it.
    pub(super) fn name(self) -> &'static str {
        match self {
            Self::Linux | Self::Windows => "net10",
            Self::Net8 => "net8",
            Self::Net9 => "net9",
            Self::Mono => "mono",
        }
    }

    /// Its DOTNET_ROOT. All but the SDK's join the corpus on first use.
    fn root(self) -> Result<PathBuf> {
        let (name, package, folder): (_, &[_], _) = match self {
            Self::Windows => (
                "dotnet-windows",
                &["--platform", "win-64", "dotnet-runtime=10.0.0"],
                "dotnet",
            ),
            Self::Net8 => ("dotnet-8", &["dotnet-runtime=8.0.15"], "lib/dotnet"),
            Self::Net9 => ("dotnet-9", &["dotnet-runtime=9.0.4"], "lib/dotnet"),
            Self::Linux | Self::Mono => return tools::dotnet_root(),
        };
        let root = corpus::root().join(name);
        if !root.exists() {
            let work = tempfile::Builder::new()
                .prefix(".partial-")
                .tempdir_in(corpus::root())?;
            fs::rename(corpus::conda(work.path(), package)?.join(folder), &root)?;
        }
        Ok(root)
    }

    /// The folder of its own libraries.
    pub(super) fn framework(self) -> Result<PathBuf> {
        match self {
            Self::Mono => Ok(MONO_LIBRARIES.into()),
            _ => tools::last_version(self.root()?.join("shared/Microsoft.NETCore.App")),
        }
    }

    /// The C# compiler, with its libraries referenced.
    pub(crate) fn csc(self) -> Result<Command> {
        let libraries = match self {
            Self::Linux | Self::Windows => return tools::csc(),
            Self::Net8 | Self::Net9 => paths::files(&self.framework()?, "dll")?,
            Self::Mono => ["mscorlib", "System.Numerics"]
                .map(|name| format!("{MONO_LIBRARIES}/{name}.dll").into())
                .into(),
        };
        let mut csc = tools::bare_csc()?;
        csc.args(
            libraries
                .iter()
                .map(|path| format!("-r:{}", path.display())),
        );
        Ok(csc)
    }

    /// The command that prints what it says of assemblies: `members`, `managed` or `marshalled`.
    pub(crate) fn witness(self, view: &str) -> Result<Command> {
        let mut bash = witness::clr(view)?;
        match self {
            Self::Linux => {}
            Self::Net8 | Self::Net9 => _ = bash.env("OTHER_DOTNET", self.root()?),
            Self::Windows => {
                tools::on_path("wine").context("wine is not on PATH; install wine and wine64")?;
                bash.env("WINDOWS_DOTNET", self.root()?.join("dotnet.exe"));
                bash.env("WINEPREFIX", paths::target().join("wine"))
                    .env("WINEDEBUG", "-all");
            }
            Self::Mono => {
                tools::on_path("mcs").context("mcs is not on PATH; install mono-devel")?;
                bash = Command::new("bash");
                bash.arg(paths::oracle("mono-oracle")).arg(view);
            }
        }
        Ok(bash)
    }
}
