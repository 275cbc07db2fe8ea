//! Boots Debian's kernel in QEMU with xtask/oracles/kernel_init.c as its only program, and dumps its memory.

use std::fs;
use std::io::{BufRead, BufReader, Write};
use std::path::Path;
use std::process::{Command, Stdio};

use anyhow::{Context, Result, ensure};

use crate::corpus::{self, KERNEL_RELEASE};
use crate::paths;
use crate::process::Run;

/// What the segments of a dump are placed by.
#[derive(Clone, Copy)]
pub(crate) enum Addresses {
    Physical,
    Virtual,
}

/// Writes `vmcore` in `work`, and returns what the guest printed.
pub(crate) fn boot_and_dump(work: &Path, addresses: Addresses) -> Result<String> {
    Command::new("gcc")
        .args(["-static", "-O", "-s", "-o", "init"])
        .arg(paths::oracle("kernel_init.c"))
        .current_dir(work)
        .read()?;
    let module = format!("lib/modules/{KERNEL_RELEASE}/kernel/drivers/net/dummy.ko");
    let module = corpus::kernel_package(KERNEL_RELEASE)?.join(module);
    let archive = [
        cpio_entry("dummy.ko", &fs::read(module)?),
        cpio_entry("init", &fs::read(work.join("init"))?),
        cpio_entry("TRAILER!!!", &[]),
    ];
    fs::write(work.join("initrd"), archive.concat())?;
    let mut qemu = Command::new("timeout")
        .args([
            "900",
            "qemu-system-x86_64",
            "-accel",
            "tcg",
            "-m",
            "160",
            "-smp",
            "2",
        ])
        .args([
            "-nodefaults",
            "-display",
            "none",
            "-serial",
            "mon:stdio",
            "-no-reboot",
        ])
        .args([
            "-initrd",
            "initrd",
            "-append",
            "console=ttyS0 quiet panic=-1 cryptomgr.notests",
            "-kernel",
        ])
        .arg(corpus::bootable_kernel()?)
        .current_dir(work)
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .spawn()
        .context("cannot start QEMU")?;
    let (mut keys, screen) = qemu
        .stdin
        .take()
        .zip(qemu.stdout.take())
        .context("QEMU has no pipes")?;
    let mut output = String::new();
    for line in BufReader::new(screen).split(b'\n') {
        let line = String::from_utf8_lossy(&line?).trim_end().to_owned();
        if line == "= end" {
            // Ctrl-A and `c` lead to the monitor.
            let paging = match addresses {
                Addresses::Physical => "",
                Addresses::Virtual => "-p",
            };
            write!(keys, "\x01cstop\ndump-guest-memory {paging} vmcore\nquit\n")?;
        }
        output += &(line + "\n");
    }
    fs::write(work.join("console.txt"), &output)?;
    ensure!(
        qemu.wait()?.success() && work.join("vmcore").exists(),
        "QEMU wrote no dump:\n{output}"
    );
    Ok(output)
}

/// An executable file in cpio's `newc` form.
fn cpio_entry(name: &str, contents: &[u8]) -> Vec<u8> {
    let fields = [
        1,
        0o100_755,
        0,
        0,
        1,
        0,
        contents.len(),
        0,
        0,
        0,
        0,
        name.len() + 1,
        0,
    ];
    let header = fields.map(|field| format!("{field:08x}")).concat();
    let mut entry = format!("070701{header}{name}\0").into_bytes();
    entry.resize(entry.len().next_multiple_of(4), 0);
    entry.extend(contents);
    entry.resize(entry.len().next_multiple_of(4), 0);
    entry
}
