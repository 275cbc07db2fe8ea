//! Volatility 3 on a dump of Debian's kernel, with the table from its DWARF and the one from its BTF and System.map.

use std::fs;
use std::path::{Path, PathBuf};

use anyhow::Result;

use super::guest::{self, Addresses};
use crate::process::Run;
use crate::{corpus, fieldmodel, paths, venv};

#[derive(clap::Args)]
pub(crate) struct Arguments {
    /// Run only the plugins whose names hold one of these words
    plugins: Vec<String>,
    /// Use the `vmcore` and `console.txt` in this folder, which were copied from an earlier run
    #[arg(long, value_name = "FOLDER")]
    guest: Option<PathBuf>,
}

pub(super) fn check(arguments: &Arguments) -> Result<()> {
    let work = paths::scratch("oracle-volatility")?;
    let fixtures = paths::fixtures("btf");
    export(&fixtures.join("xnu"), None, &work.join("tiny/mac.json"))?;
    export(
        &fixtures.join("vmlinux"),
        None,
        &work.join("tiny/linux.json"),
    )?;
    export(
        &corpus::kernel()?,
        None,
        &work.join("dwarf/linux/kernel.json"),
    )?;
    let map = corpus::kernel_debug_files()?.join("System.map");
    export(
        &corpus::bootable_kernel()?,
        Some(&map),
        &work.join("btf/linux/kernel.json"),
    )?;
    if arguments.guest.is_none() {
        guest::boot_and_dump(&work, Addresses::Physical)?;
    }
    venv::python("volatility", &venv::VOLATILITY)?
        .arg(paths::oracle("volatility_plugins.py"))
        .args([&work, arguments.guest.as_ref().unwrap_or(&work), &fixtures])
        .args(&arguments.plugins)
        .run()
}

fn export(kernel: &Path, map: Option<&Path>, table: &Path) -> Result<()> {
    table.parent().map_or(Ok(()), fs::create_dir_all)?;
    let mut export = fieldmodel::command()?;
    export
        .arg("export")
        .arg(kernel)
        .args(["--to", "isf", "-o"])
        .arg(table);
    if let Some(map) = map {
        export.arg("--symbols").arg(map);
    }
    export.read().map(drop)
}
