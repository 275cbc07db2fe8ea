//! A dump of Debian's kernel in QEMU, against what that kernel says of itself in /proc.

use std::collections::BTreeMap;
use std::fs;
use std::io::{BufRead, BufReader, Write};
use std::path::Path;
use std::process::{Command, Stdio};

use anyhow::{Context, Result, ensure};
use serde_json::Value;

use super::dumps::Dumped;
use crate::process::Run;
use crate::witness::list;
use crate::{corpus, paths};

/// A task's own name has at most so many characters. /proc has a longer one for some of the kernel's threads.
const NAME_LENGTH: usize = 15;

pub(super) fn check() -> Result<()> {
    let work = paths::scratch("oracle-values-kernel")?;
    let dumped = Dumped {
        symbols: corpus::kernel()?,
        dump: work.join("vmcore"),
        output: boot_and_dump(&work)?,
    };
    let said = |label: &'static str| {
        dumped
            .output
            .lines()
            .filter_map(move |line| line.strip_prefix(label))
    };

    let walk = dumped.read_with(&["init_task", "--walk", "tasks.next", "--fields", "pid,comm"])?;
    let mut ours = BTreeMap::new();
    // The first is the idle task, which /proc leaves out.
    for task in list(&walk).iter().skip(1) {
        ours.insert(task["pid"].to_string(), text(&task["comm"]));
    }
    let theirs = BTreeMap::from_iter(said("= process ").filter_map(|line| line.split_once(' ')));
    ensure!(
        theirs.len() > 20 && list(&walk).len() == theirs.len() + 1 && ours.keys().eq(theirs.keys()),
        "the kernel has {theirs:?}, and we have {ours:?}"
    );
    for (ours, theirs) in ours.values().zip(theirs.values()) {
        // /proc adds to a worker's name what it last worked for.
        let own = match theirs.starts_with("kworker/") {
            true => theirs.split(['-', '+']).next().unwrap_or(theirs),
            false => &theirs[..theirs.len().min(NAME_LENGTH)],
        };
        ensure!(
            ours == own,
            "the kernel has `{theirs}`, and we have `{ours}`"
        );
    }

    let banner = text(&dumped.read_with(&["linux_banner"])?);
    ensure!(
        said("= banner ").eq([banner.trim_end()]),
        "the banner is not `{banner}`"
    );
    let ours = dumped
        .read_with(&["init_mm.start_code"])?
        .as_u64()
        .context("`init_mm` is absent")?;
    let start = format!("{ours:x}");
    ensure!(
        said("= symbol ").eq([format!("{start} T _text").as_str()]),
        "the kernel does not start at {start}"
    );
    for cpu in [0, 1] {
        let number = dumped.read_with(&["runqueues.cpu", "--cpu", &cpu.to_string()])?;
        ensure!(
            number == cpu,
            "the run queue of CPU {cpu} has the number {number}"
        );
    }
    let running = dumped.read_with(&["current_task->pid", "--cpu", "1"])?;
    ensure!(running == 1, "CPU 1 runs {running}");
    println!(
        "a kernel at {start}: the ids and names of {} processes, the banner, and the variables of 2 CPUs agree",
        theirs.len()
    );
    Ok(())
}

/// An array of characters, up to its first null.
pub(crate) fn text(characters: &Value) -> String {
    let codes = list(characters)
        .iter()
        .map_while(|code| code.as_u64().filter(|&code| code != 0));
    codes.map(|code| char::from(code as u8)).collect()
}

/// Writes `vmcore` in `work`, and returns what the guest printed.
pub(crate) fn boot_and_dump(work: &Path) -> Result<String> {
    Command::new("gcc")
        .args(["-static", "-O", "-s", "-o", "init"])
        .arg(paths::oracle("kernel_init.c"))
        .current_dir(work)
        .read()?;
    let archive = [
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
            keys.write_all(b"\x01cstop\ndump-guest-memory -p vmcore\nquit\n")?;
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
