//! Building C and C++ for Windows, reproducibly and with no path of this machine in the output.

use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result};

use crate::process::{self, Run};
use crate::{paths, tools};

/// A Windows architecture.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Arch {
    X86,
    X64,
    Arm64,
}

impl Arch {
    pub(crate) const ALL: [Self; 3] = [Self::X86, Self::X64, Self::Arm64];

    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::X86 => "x86",
            Self::X64 => "x64",
            Self::Arm64 => "arm64",
        }
    }

    pub(crate) fn pointer_size(self) -> u64 {
        if self == Self::X86 { 4 } else { 8 }
    }

    pub(crate) fn triple(self) -> &'static str {
        match self {
            Self::X86 => "i686-pc-windows-msvc",
            Self::X64 => "x86_64-pc-windows-msvc",
            Self::Arm64 => "aarch64-pc-windows-msvc",
        }
    }
}

/// What [`build`] makes.
pub(crate) struct Built {
    pub(crate) object: PathBuf,
    pub(crate) dll: PathBuf,
    pub(crate) pdb: PathBuf,
}

/// clang, set to follow the MSVC ABI of an architecture.
pub(crate) fn clang(arch: Arch) -> Result<Command> {
    let mut clang = tools::llvm("clang")?;
    clang.arg(format!("--target={}", arch.triple()));
    Ok(clang)
}

/// Builds an object, a DLL and a PDB beside their source, which should be in a scratch folder.
pub(crate) fn build(source: &Path, arch: Arch) -> Result<Built> {
    compile(source, arch)?.read()?;
    let object = source.with_extension("obj");
    link(&object)?.read()?;
    Ok(Built {
        object,
        dll: source.with_extension("dll"),
        pdb: source.with_extension("pdb"),
    })
}

/// The command that compiles `NAME.cpp` or `NAME.c` to `NAME.obj`, with every type that it uses in full.
pub(crate) fn compile(source: &Path, arch: Arch) -> Result<Command> {
    let (folder, name) = split(source)?;
    let mut clang = clang(arch)?;
    if source.extension().is_some_and(|extension| extension != "c") {
        clang.args(["-std=c++20", "-fno-rtti"]);
    }
    clang
        .current_dir(folder)
        .arg(name)
        .arg("-o")
        .arg(name.with_extension("obj"));
    clang.args(["-w", "-c", "-g", "-gcodeview", "-fstandalone-debug"]);
    clang.args([
        "-ffile-compilation-dir=.",
        "-gno-codeview-command-line",
        "-mno-incremental-linker-compatible",
    ]);
    Ok(clang)
}

/// The command that links `NAME.obj` to `NAME.dll` and `NAME.pdb`. The DLL is not meant to run.
pub(crate) fn link(object: &Path) -> Result<Command> {
    let (folder, name) = split(object)?;
    let mut lld = linker()?;
    lld.current_dir(folder)
        .arg(name)
        .arg(format!("/out:{}", name.with_extension("dll").display()));
    lld.args(["/dll", "/noentry", "/force:unresolved"]);
    Ok(lld)
}

/// lld, set to write a PDB.
pub(crate) fn linker() -> Result<Command> {
    let mut lld = tools::llvm("lld-link")?;
    // The linker writes the name that it was started by into the PDB.
    #[cfg(unix)]
    std::os::unix::process::CommandExt::arg0(&mut lld, "lld-link");
    lld.args([
        "/nodefaultlib",
        "/debug",
        "/ignore:4099",
        "/Brepro",
        "/pdbaltpath:%_PDB%",
        r"/pdbsourcepath:C:\src",
    ]);
    Ok(lld)
}

/// Writes the PDB again as a compressed one, with Microsoft's writer.
pub(crate) fn compress(pdb: &Path, pdz: &Path) -> Result<()> {
    let mut cargo = process::cargo();
    cargo
        .args(["run", "--quiet", "--manifest-path"])
        .arg(paths::oracle("pdz/Cargo.toml"));
    cargo
        .arg("--target-dir")
        .arg(paths::target().join("pdz"))
        .arg("--")
        .args([pdb, pdz])
        .run()
}

fn split(file: &Path) -> Result<(&Path, &Path)> {
    let parts = file.parent().zip(file.file_name().map(Path::new));
    parts.with_context(|| format!("{} is not a file", file.display()))
}
