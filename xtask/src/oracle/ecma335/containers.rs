//! Real files of each container that the SDK has or can make, through `list`, `records`, `validate` and `dump`.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};

use crate::process::Run;
use crate::{fieldmodel, paths, tools};

pub(super) fn check() -> Result<()> {
    let (sdk, work) = (tools::sdk()?, paths::scratch("oracle-ecma335-containers")?);
    let assembly = tools::shared_framework()?.join("System.Net.Sockets.dll");
    let package = paths::files(&sdk.join("FSharp/library-packs"), "nupkg")?
        .pop()
        .context("the SDK has no F#")?;
    tools::csharp_program(
        &paths::oracle("Containers.cs"),
        &[sdk.join("Microsoft.NET.HostModel.dll")],
        &work,
    )?
    .current_dir(&work)
    .args([
        &single_file_host()?,
        &package,
        Path::new("lib/netstandard2.1/FSharp.Core.dll"),
        &assembly,
    ])
    .read()?;

    let itself = |name, path: PathBuf| (name, path.clone(), path);
    let cases = [
        itself(
            "PE32 for x86",
            sdk.join("TestHostNetFramework/testhost.x86.exe"),
        ),
        itself(
            "PE32+ for arm64",
            sdk.join("TestHostNetFramework/datacollector.arm64.exe"),
        ),
        itself("ReadyToRun", assembly.clone()),
        (
            "bare metadata",
            work.join("bare.metadata"),
            assembly.clone(),
        ),
        (
            "single-file bundle",
            work.join("stored.bundle"),
            assembly.clone(),
        ),
        (
            "compressed bundle",
            work.join("compressed.bundle"),
            assembly.clone(),
        ),
        ("NuGet package", package, work.join("unpacked.dll")),
    ];
    let (assemblies, containers) = (
        cases.clone().map(|case| case.2),
        cases.clone().map(|case| case.1),
    );
    for ((name, container, _), types) in
        cases
            .into_iter()
            .zip(super::check_types(&assemblies, &containers, &work)?)
    {
        let run = |command: &str| fieldmodel::command()?.arg(command).arg(&container).read();
        ensure!(
            types > 0 && run("list")?.lines().count() >= types,
            "{name}: `list` leaves types out"
        );
        ensure!(
            run("records")?.matches(" TypeDef ").count() > types,
            "{name}: `records` leaves types out"
        );
        run("validate")?;
        println!("{name}: all {types} types agree, and it validates");
    }
    Ok(())
}

fn single_file_host() -> Result<PathBuf> {
    let only = |folder: PathBuf| {
        paths::entries(&folder)?
            .pop()
            .with_context(|| format!("{} is empty", folder.display()))
    };
    let mut packs = paths::entries(&tools::dotnet_root()?.join("packs"))?.into_iter();
    let pack = packs
        .find(|pack| pack.to_string_lossy().contains("App.Host"))
        .context("the SDK has no host pack")?;
    Ok(only(only(pack)?.join("runtimes"))?.join("native/singlefilehost"))
}
