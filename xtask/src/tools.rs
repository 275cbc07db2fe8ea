//! Finding the compilers and witnesses.

use std::env;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result};

use crate::process::Run;
use crate::{corpus, paths};

/// The release that built the committed fixtures.
const LLVM_VERSION: u32 = 19;

/// A program on PATH.
pub(crate) fn on_path(name: &str) -> Option<PathBuf> {
    let file = format!("{name}{}", env::consts::EXE_SUFFIX);
    env::split_paths(&env::var_os("PATH")?)
        .map(|folder| folder.join(&file))
        .find(|path| path.is_file())
}

/// An LLVM program (`clang`, `lld-link`, `llvm-pdbutil`, `llvm-lib`), with or without its version suffix.
pub(crate) fn llvm(name: &str) -> Result<Command> {
    let program = on_path(&format!("{name}-{LLVM_VERSION}")).or_else(|| on_path(name)).with_context(|| {
        format!("{name} is not on PATH; install clang-{LLVM_VERSION}, lld-{LLVM_VERSION} and llvm-{LLVM_VERSION}")
    })?;
    Ok(Command::new(program))
}

/// Wine, with a prefix of its own under target/.
pub(crate) fn wine() -> Result<Command> {
    let mut wine =
        Command::new(on_path("wine").context("wine is not on PATH; install wine and wine64")?);
    wine.env("WINEPREFIX", wine_prefix())
        .env("WINEDEBUG", "-all");
    Ok(wine)
}

/// The folder with Wine's drives. Its first run makes it.
pub(crate) fn wine_prefix() -> PathBuf {
    paths::target().join("wine")
}

/// The folder of a Rust with the standard libraries for Windows and wasm32. It joins the corpus on first use.
pub(crate) fn cross_rust() -> Result<PathBuf> {
    let folder = corpus::root().join("rust-cross");
    if !folder.exists() {
        std::fs::create_dir_all(corpus::root())?;
        let work = tempfile::Builder::new()
            .prefix(".partial-")
            .tempdir_in(corpus::root())?;
        let targets = [
            "x86_64-unknown-linux-gnu",
            "x86_64-pc-windows-msvc",
            "wasm32-unknown-unknown",
        ];
        let packages = targets.map(|target| format!("rust-std-{target}=1.96.0"));
        let packages = Vec::from_iter(packages.iter().map(String::as_str).chain(["rust=1.96.0"]));
        std::fs::rename(corpus::conda(work.path(), &packages)?, &folder)?;
    }
    Ok(folder)
}

/// The Python named by PYTHON, or else `python3`.
pub(crate) fn python() -> Command {
    Command::new(env::var_os("PYTHON").unwrap_or_else(|| "python3".into()))
}

/// The folder of the .NET SDK: DOTNET_ROOT, or else the corpus's.
pub(crate) fn dotnet_root() -> Result<PathBuf> {
    env::var_os("DOTNET_ROOT").map_or_else(|| corpus::path("dotnet"), |root| Ok(root.into()))
}

/// The `dotnet` program.
pub(crate) fn dotnet() -> Result<Command> {
    let root = dotnet_root()?;
    let mut dotnet = Command::new(root.join("dotnet"));
    // Without this the runtime refuses to start where ICU is missing.
    dotnet
        .env("DOTNET_ROOT", root)
        .env("DOTNET_SYSTEM_GLOBALIZATION_INVARIANT", "1");
    Ok(dotnet)
}

/// The folder of the shared framework, which holds System.Private.CoreLib.dll.
pub(crate) fn shared_framework() -> Result<PathBuf> {
    last_version(dotnet_root()?.join("shared/Microsoft.NETCore.App"))
}

/// The folder of the framework's reference assemblies.
pub(crate) fn reference_assemblies() -> Result<PathBuf> {
    last_version(last_version(dotnet_root()?.join("packs/Microsoft.NETCore.App.Ref"))?.join("ref"))
}

/// The folder of the SDK's own programs and libraries.
pub(crate) fn sdk() -> Result<PathBuf> {
    last_version(dotnet_root()?.join("sdk"))
}

/// The C# compiler, with no references.
pub(crate) fn bare_csc() -> Result<Command> {
    let mut csc = dotnet()?;
    csc.arg(sdk()?.join("Roslyn/bincore/csc.dll"))
        .arg("-nologo");
    Ok(csc)
}

/// The C# compiler, with the framework referenced.
pub(crate) fn csc() -> Result<Command> {
    let mut csc = bare_csc()?;
    csc.args(
        paths::files(&reference_assemblies()?, "dll")?
            .iter()
            .map(|path| format!("-r:{}", path.display())),
    );
    Ok(csc)
}

/// Builds a C# program in `work`, with `libraries` beside it, and returns the command that runs it.
pub(crate) fn csharp_program(source: &Path, libraries: &[PathBuf], work: &Path) -> Result<Command> {
    let program = work.join("program.dll");
    let mut csc = csc()?;
    for library in libraries {
        if library.parent() != Some(work) {
            paths::copy_into(library, work)?;
        }
        csc.arg(format!("-r:{}", library.display()));
    }
    csc.args(["-optimize", "-unsafe"])
        .arg(format!("-out:{}", program.display()))
        .arg(source)
        .read()?;
    let mut dotnet = dotnet()?;
    // The compiler's own configuration names the framework that this SDK came with.
    dotnet
        .args(["exec", "--runtimeconfig"])
        .arg(sdk()?.join("Roslyn/bincore/csc.runtimeconfig.json"))
        .arg(program);
    Ok(dotnet)
}

/// The command that compiles one C# file, reproducibly, to the library `name` beside it.
pub(crate) fn csharp_library(source: &Path, name: &str) -> Result<Command> {
    let mut csc = csc()?;
    csc.args(["-target:library", "-unsafe", "-deterministic", "-warn:0"])
        .arg(source);
    csc.arg(format!("-out:{}", source.with_file_name(name).display()));
    Ok(csc)
}

/// The entry of a folder whose name is the highest version.
pub(crate) fn last_version(folder: PathBuf) -> Result<PathBuf> {
    let numbers = |path: &PathBuf| -> Vec<u32> {
        let name = path.file_name().unwrap_or_default().to_string_lossy();
        name.split(|c: char| !c.is_ascii_digit())
            .filter_map(|part| part.parse().ok())
            .collect()
    };
    paths::entries(&folder)?
        .into_iter()
        .max_by_key(numbers)
        .with_context(|| format!("{} is empty", folder.display()))
}
