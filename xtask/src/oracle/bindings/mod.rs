//! `interop --functions` on generated bindings with seeded faults, for Windows and for Linux.
//!
//! The right bindings must give no finding, and the faulty ones one finding for each fault. The advice is then applied
//! by its words alone. The result must give no finding, and must get every value across in a real call through .NET.
//!
//! `loading` seeds the faults that depend on the loader and on what a call does, and `variadic` checks each target.

mod advice;
mod family;
mod loading;
mod loading_cases;
mod source;
mod variadic;

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result, ensure};
use serde_json::Value;

use self::family::{Family, System};
use crate::process::Run;
use crate::witness::list;
use crate::{fieldmodel, paths, tools};

#[derive(clap::Args)]
pub(crate) struct Arguments {
    /// Where the generator starts
    #[arg(long, default_value_t = 1)]
    seed: u64,

    /// How many structs, each with two functions. For each 60 there is one case of each kind that depends on the loader
    #[arg(long, default_value_t = 300)]
    count: usize,

    /// Check one system only
    #[arg(long, value_enum)]
    system: Option<System>,

    /// A `dotnet.exe`, which makes the Windows calls under Wine. Without it, they are made on this system, to a library
    /// that has the Windows layouts
    #[arg(long, value_name = "FILE")]
    windows_dotnet: Option<PathBuf>,
}

pub(super) fn check(arguments: &Arguments) -> Result<()> {
    if arguments.system != Some(System::Windows) {
        loading::check(arguments.seed, arguments.count.div_ceil(60))?;
    }
    if arguments.system.is_none() {
        variadic::check()?;
    }
    for system in [System::Windows, System::Linux] {
        if arguments.system.is_none_or(|only| only == system) {
            check_system(arguments, system)?;
        }
    }
    Ok(())
}

fn check_system(arguments: &Arguments, system: System) -> Result<()> {
    let work = paths::scratch(&format!("oracle-bindings-{system:?}").to_lowercase())?;
    let mut random = fastrand::Rng::with_seed(arguments.seed);
    let mut families: Vec<_> = (0..arguments.count)
        .map(|number| Family::new(number, system, &mut random))
        .collect();
    let native = build_native(&families, system, &work)?;

    let right = findings("Right", &families, &native, &work)?;
    ensure!(
        right.is_empty(),
        "the right bindings got findings: {right:#?}"
    );

    families
        .iter_mut()
        .for_each(|family| family.seed(&mut random));
    let mut found = findings("Seeded", &families, &native, &work)?;
    let (mut kinds, mut faults) = (BTreeMap::<_, usize>::new(), Vec::new());
    for family in &mut families {
        let mut own = found.remove(&family.number).unwrap_or_default();
        for finding in &own {
            advice::apply(family, finding).with_context(|| format!("cannot follow {finding}"))?;
        }
        for seed in &family.seeds {
            *kinds.entry(seed.kind).or_default() += 1;
            match own.iter().position(|finding| seed.is_found_by(finding)) {
                Some(at) => _ = own.remove(at),
                None => faults.push(format!("missed: {seed:?}")),
            }
        }
        faults.extend(own.iter().map(|finding| format!("invented: {finding}")));
    }
    ensure!(
        faults.is_empty(),
        "{} faults; see {}\n{}",
        faults.len(),
        work.display(),
        faults.join("\n")
    );
    println!(
        "{system:?}: {} findings, each for a seeded fault, and none is missed: {kinds:?}",
        kinds.values().sum::<usize>()
    );

    let left = findings("Mended", &families, &native, &work)?;
    ensure!(left.is_empty(), "the advice left findings: {left:#?}");
    let (output, how) = call(
        &families,
        system,
        arguments.windows_dotnet.as_deref(),
        &work,
    )?;
    let expected = format!("{} calls, 0 wrong", 2 * families.len());
    ensure!(
        output.trim() == expected,
        "the mended bindings do not work:\n{output}"
    );
    println!("{system:?}: with the advice applied there is no finding; {how}: {expected}");
    Ok(())
}

fn clang(work: &Path, flags: &[&str]) -> Result<()> {
    tools::llvm("clang")?
        .current_dir(work)
        .args(["-w", "-g", "native.cpp"])
        .args(flags)
        .read()
        .map(drop)
}

/// Builds the library, and returns the file with its debug information.
fn build_native(families: &[Family], system: System, work: &Path) -> Result<PathBuf> {
    fs::write(work.join("native.cpp"), source::native(families))?;
    if system == System::Linux {
        clang(
            work,
            &[
                "-DLONG=long",
                "-shared",
                "-fPIC",
                "-nostdlib",
                "-o",
                "libnative.so",
            ],
        )?;
        return Ok(work.join("libnative.so"));
    }
    clang(
        work,
        &[
            "-DLONG=long",
            "--target=x86_64-pc-windows-msvc",
            "-gcodeview",
            "-c",
            "-o",
            "native.obj",
        ],
    )?;
    let mut link = tools::llvm("lld-link")?;
    link.current_dir(work)
        .args(["/dll", "/noentry", "/nodefaultlib", "/debug", "native.obj"])
        .read()?;
    Ok(work.join("native.pdb"))
}

/// The findings in the bindings as they are now, by family. All must have been compared.
fn findings(
    name: &str,
    families: &[Family],
    native: &Path,
    work: &Path,
) -> Result<BTreeMap<usize, Vec<Value>>> {
    let file = work.join(name).with_extension("cs");
    fs::write(&file, source::bindings(families))?;
    tools::csharp_library(&file, &format!("{name}.dll"))?.read()?;
    let mut command = fieldmodel::command()?;
    command
        .arg("interop")
        .arg(file.with_extension("dll"))
        .arg(native)
        .args(["--functions", "--strict"]);
    let (failed, report) = fieldmodel::findings(&mut command)?;
    ensure!(
        list(&report["omissions"]).is_empty(),
        "{name}: {}",
        report["omissions"]
    );
    let mut found = BTreeMap::<_, Vec<_>>::new();
    for finding in list(&report["pairs"])
        .iter()
        .chain(list(&report["imports"]))
        .flat_map(|it| list(&it["mismatches"]))
    {
        let id = finding["id"].as_str().unwrap_or_default();
        let number = id
            .split(|c: char| !c.is_ascii_digit())
            .find(|digits| !digits.is_empty())
            .context("no number")?;
        found
            .entry(number.parse()?)
            .or_default()
            .push(finding.clone());
    }
    ensure!(
        failed != found.is_empty(),
        "{name}: the exit status does not follow the findings"
    );
    Ok(found)
}

/// Calls every function through the bindings. Returns what the program printed, and how it was run.
fn call(
    families: &[Family],
    system: System,
    dotnet: Option<&Path>,
    work: &Path,
) -> Result<(String, &'static str)> {
    fs::write(work.join("Program.cs"), source::program(families))?;
    let mut program =
        tools::csharp_program(&work.join("Program.cs"), &[work.join("Mended.dll")], work)?;
    match (system, dotnet) {
        (System::Linux, _) => Ok((program.read()?, "on Linux")),
        (System::Windows, None) => {
            // `long` is the only type here that the two systems lay out differently.
            clang(
                work,
                &[
                    "-DLONG=int",
                    "-shared",
                    "-fPIC",
                    "-nostdlib",
                    "-o",
                    "libnative.so",
                ],
            )?;
            Ok((program.read()?, "on Linux, with the Windows layouts"))
        }
        (System::Windows, Some(dotnet)) => {
            let version = r#""framework":{"name":"Microsoft.NETCore.App","version":"8.0.0"},"rollForward":"LatestMajor""#;
            fs::write(
                work.join("program.runtimeconfig.json"),
                format!(r#"{{"runtimeOptions":{{{version}}}}}"#),
            )?;
            let mut wine = Command::new("wine");
            wine.arg(std::path::absolute(dotnet)?)
                .arg("program.dll")
                .current_dir(work);
            wine.env_remove("DOTNET_ROOT")
                .env("DOTNET_SYSTEM_GLOBALIZATION_INVARIANT", "1")
                .env("WINEDEBUG", "-all");
            Ok((wine.read()?, "on Windows's .NET, under Wine"))
        }
    }
}
