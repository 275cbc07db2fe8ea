//! `launch PROGRAM ARGUMENT...` runs a program within limits, and prints its [`Usage`] as JSON.

use std::io::{self, Read};
use std::process::{Command, Stdio};
use std::time::Instant;

use anyhow::{Context, Result};
use fieldmodel_bench::process::{CPU_LIMIT, MEMORY_LIMIT, Usage};
use rlimit::Resource;
use wait4::Wait4;

const KEPT_MESSAGE_BYTES: u64 = 4096;

fn main() -> Result<()> {
    let mut words = std::env::args_os().skip(1);
    let program = words.next().context("usage: launch PROGRAM ARGUMENT...")?;
    for (resource, limit) in [
        (Resource::CPU, CPU_LIMIT.as_secs()),
        (Resource::DATA, MEMORY_LIMIT),
        (Resource::CORE, 0),
    ] {
        let limit = limit.min(resource.get_hard()?);
        resource.set(limit, limit)?;
    }

    let start = Instant::now();
    let mut child = (Command::new(&program)
        .args(words)
        .stdout(Stdio::null())
        .stderr(Stdio::piped())
        .spawn())
    .with_context(|| format!("cannot start {}", program.display()))?;
    let mut messages = Vec::new();
    if let Some(mut stderr) = child.stderr.take() {
        stderr
            .by_ref()
            .take(KEPT_MESSAGE_BYTES)
            .read_to_end(&mut messages)?;
        io::copy(&mut stderr, &mut io::sink())?;
    }
    let ended = child.wait4()?;
    let usage = Usage {
        elapsed: start.elapsed(),
        cpu: ended.rusage.utime + ended.rusage.stime,
        resident: ended.rusage.maxrss,
        code: ended.status.code(),
        messages: String::from_utf8_lossy(&messages).into_owned(),
    };
    Ok(serde_json::to_writer(io::stdout(), &usage)?)
}
