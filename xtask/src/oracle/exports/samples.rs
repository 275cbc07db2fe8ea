//! The files that are exported.

use std::collections::HashSet;
use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Result, ensure};

use super::{awkward, export};
use crate::cpp::{self, Arch};
use crate::process::Run;
use crate::{corpus, fieldmodel, paths, tools, witness};

pub(super) struct Sample {
    pub(super) name: &'static str,
    pub(super) file: PathBuf,
    pub(super) arch: Arch,
    flags: &'static [&'static str],
}

/// A bit field's storage unit, its first bit in that unit, and its width.
pub(super) type Place = (u64, u64, u64);

/// Those whose names start with one of `only`, or all, the smallest first.
pub(super) fn samples(work: &Path, only: &[String]) -> Result<Vec<Sample>> {
    type Locate<'a> = &'a dyn Fn() -> Result<PathBuf>;
    let codeview = |name| Ok(paths::fixtures("codeview").join(name));
    let tricky_x86 = || {
        paths::copy_into(&codeview("tricky.cpp")?, work)?;
        Ok(cpp::build(&work.join("tricky.cpp"), Arch::X86)?.pdb)
    };
    let tricky_dotnet = || Ok(paths::fixtures("dotnet").join("Tricky.dll"));
    let core = || Ok(tools::shared_framework()?.join("System.Private.CoreLib.dll"));
    let rust = || Ok(paths::files(&corpus::path("rust-std")?, "pdb")?.swap_remove(0));
    let marshalled: &[&str] = &["--layout", "marshalled"];
    let all: [(&str, Locate<'_>, Arch, &[&str]); 15] = [
        ("awkward", &|| awkward::write(work), Arch::X64, &[]),
        ("enums", &|| codeview("enums.pdb"), Arch::X64, &[]),
        (
            "classes-x64",
            &|| codeview("classes-x64.pdb"),
            Arch::X64,
            &[],
        ),
        (
            "classes-x86",
            &|| codeview("classes-x86.pdb"),
            Arch::X86,
            &[],
        ),
        ("tricky-x86", &tricky_x86, Arch::X86, &[]),
        ("dotnet-managed", &tricky_dotnet, Arch::X64, &[]),
        (
            "dotnet-x86",
            &tricky_dotnet,
            Arch::X86,
            &["--target", "x86"],
        ),
        ("dotnet-marshalled", &tricky_dotnet, Arch::X64, marshalled),
        (
            "python",
            &|| corpus::path("python/python312.pdb"),
            Arch::X64,
            &[],
        ),
        (
            "conpty",
            &|| corpus::path("node-pty/conpty.pdb"),
            Arch::X64,
            &[],
        ),
        (
            "winpty-arm64",
            &|| corpus::path("node-pty/arm64/winpty-agent.pdb"),
            Arch::Arm64,
            &[],
        ),
        ("rust-std", &rust, Arch::X64, &[]),
        ("corelib-managed", &core, Arch::X64, &[]),
        ("corelib-marshalled", &core, Arch::X64, marshalled),
        (
            "winmd",
            &|| corpus::path("winmd/Windows.Win32.winmd"),
            Arch::X64,
            marshalled,
        ),
    ];
    let chosen = all
        .into_iter()
        .filter(|(name, ..)| only.is_empty() || only.iter().any(|it| name.starts_with(it)));
    let samples = chosen.map(|(name, locate, arch, flags)| {
        Ok(Sample {
            name,
            file: locate()?,
            arch,
            flags,
        })
    });
    let samples = samples.collect::<Result<Vec<_>>>()?;
    ensure!(
        !samples.is_empty(),
        "no sample is named {}",
        only.join(" or ")
    );
    Ok(samples)
}

impl Sample {
    /// Exports the whole file to `output`, and gives the text.
    pub(super) fn export(&self, form: &str, output: &Path) -> Result<String> {
        export(&self.file, form, output)?
            .args(self.flags)
            .env("DOTNET_ROOT", tools::dotnet_root()?)
            .read()?;
        Ok(fs::read_to_string(output)?)
    }

    /// Where the dump, which the other checks hold against their witnesses, says that bit fields are.
    pub(super) fn bit_fields(&self, work: &Path) -> Result<HashSet<Place>> {
        if self
            .file
            .extension()
            .is_some_and(|it| it == "dll" || it == "winmd")
        {
            return Ok(HashSet::new());
        }
        let dump = work.join("dump.jsonl");
        fieldmodel::dump(&self.file)?.write_to(&dump)?;
        let types = witness::load(&dump)?;
        let fields = types
            .iter()
            .filter_map(|it| it["fields"].as_array())
            .flatten();
        let place = |it: &serde_json::Value| {
            Some((
                it["offset"].as_u64()?,
                it["bit_offset"].as_u64()?,
                it["bit_size"].as_u64()?,
            ))
        };
        Ok(fields.filter_map(place).collect())
    }
}
