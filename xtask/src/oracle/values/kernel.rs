//! A dump of Debian's kernel in QEMU, against what that kernel says of itself in /proc.

use std::collections::BTreeMap;

use anyhow::{Context, Result, ensure};
use serde_json::Value;

use super::dumps::Dumped;
use crate::oracle::guest;
use crate::witness::list;
use crate::{corpus, paths};

/// A task's own name has at most so many characters. /proc has a longer one for some of the kernel's threads.
const NAME_LENGTH: usize = 15;

pub(super) fn check() -> Result<()> {
    let work = paths::scratch("oracle-values-kernel")?;
    let dumped = Dumped {
        symbols: corpus::kernel()?,
        dump: work.join("vmcore"),
        output: guest::boot_and_dump(&work, guest::Addresses::Virtual)?,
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
