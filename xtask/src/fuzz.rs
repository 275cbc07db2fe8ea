//! Runs the fuzz targets under libFuzzer, seeded with our own fixtures.

use std::fs;
use std::path::Path;
use std::process::Command;

use anyhow::{Context, Result};
use clap::ValueEnum;

use crate::paths;
use crate::process::{self, Run};

/// Coverage for libFuzzer, in flags that stable Rust accepts. Nothing here is `unsafe`, so no sanitizer is needed.
const COVERAGE: &str = "--cfg fuzzing -Cpasses=sancov-module -Cllvm-args=-sanitizer-coverage-level=3 \
    -Cllvm-args=-sanitizer-coverage-inline-8bit-counters -Cllvm-args=-sanitizer-coverage-pc-table \
    -Cllvm-args=-sanitizer-coverage-trace-compares";

/// A program in fuzz/fuzz_targets/.
#[derive(Clone, Copy, ValueEnum)]
pub(crate) enum Target {
    /// BTF as a kernel, as a module and as a base, and a System.map
    Btf,
    Codeview,
    Ecma335,
    Nano,
    Graph,
    /// The `graph` target, seeded with DWARF alone
    Dwarf,
    /// `fieldmodel read`, on minidumps, core files, programs and containers
    Memory,
}

impl Target {
    /// The longest input, in bytes. Longer fixtures are no seeds.
    fn longest(self) -> u64 {
        if matches!(self, Self::Memory) {
            60_000
        } else {
            25_000
        }
    }

    /// Its name, and the folders of fixtures/ that seed it.
    fn describe(self) -> (&'static str, &'static [&'static str]) {
        match self {
            Self::Btf => ("btf", &["btf"]),
            Self::Codeview => ("codeview", &["codeview"]),
            Self::Ecma335 => ("ecma335", &["ecma335", "dotnet"]),
            Self::Nano => ("nano", &["nano/v1", "nano/v2"]),
            Self::Graph => (
                "graph",
                &[
                    "codeview", "ecma335", "dotnet", "interop", "nano/v1", "nano/v2", "dumps/v1",
                ],
            ),
            Self::Dwarf => ("graph", &["dwarf"]),
            Self::Memory => (
                "memory",
                &["memory", "memory/lists", "memory/process", "containers"],
            ),
        }
    }
}

/// Runs each of `targets`, or all, for `seconds`. The first fault ends the run, and its input is kept.
pub(crate) fn run(targets: &[Target], seconds: u32) -> Result<()> {
    let work = paths::target().join("fuzz");
    let host = process::cargo().arg("-vV").read()?;
    let host = host
        .lines()
        .find_map(|line| line.strip_prefix("host: "))
        .context("Cargo names no host")?;
    for &target in if targets.is_empty() {
        Target::value_variants()
    } else {
        targets
    } {
        let (name, folders) = target.describe();
        let corpus = work
            .join("corpus")
            .join(format!("{name}-{}", folders[0].replace('/', "-")));
        fs::create_dir_all(&corpus)?;
        folders
            .iter()
            .try_for_each(|folder| seed(&paths::fixtures(folder), &corpus, target.longest()))?;
        if matches!(target, Target::Codeview | Target::Graph) {
            // Every leaf and container in a few bytes, from the crate's own writer.
            let test = [
                "test",
                "--quiet",
                "--workspace",
                "--test",
                "codeview",
                "--",
                "--ignored",
                "write_fuzz_seeds",
            ];
            process::cargo()
                .args(test)
                .env("CODEVIEW_SEEDS", &corpus)
                .read()?;
        }
        // Naming the target keeps the flags off build scripts.
        let build = [
            "build",
            "--release",
            "--manifest-path",
            "fuzz/Cargo.toml",
            "--target",
            host,
            "--bin",
            name,
        ];
        let features = [
            "--features",
            if matches!(name, "btf" | "graph" | "memory") {
                name
            } else {
                ""
            },
        ];
        process::cargo()
            .args(build)
            .args(features)
            .arg("--target-dir")
            .arg(&work)
            .env("RUSTFLAGS", COVERAGE)
            .run()?;
        Command::new(work.join(host).join("release").join(name))
            .current_dir(&work)
            .args([
                format!("-max_total_time={seconds}"),
                format!("-max_len={}", target.longest()),
            ])
            // The command's own messages would bury the fuzzer's. A fault is still reported.
            .args((name == "memory").then_some("-close_fd_mask=2"))
            .args(["-timeout=20", "-rss_limit_mb=2048", "-print_final_stats=1"])
            .arg(&corpus)
            .run()
            .with_context(|| format!("the input is in {}", work.display()))?;
    }
    Ok(())
}

fn seed(folder: &Path, corpus: &Path, longest: u64) -> Result<()> {
    let mut joined = Vec::new();
    for file in paths::entries(folder)? {
        let extension = file.extension().unwrap_or_default().to_string_lossy();
        let is_source = ["cpp", "c", "h", "rs", "cs", "md", "txt"].contains(&&*extension);
        if file.is_file() && !is_source && file.metadata()?.len() <= longest {
            let bytes = fs::read(&file)?;
            let name = file
                .strip_prefix(paths::root())?
                .to_string_lossy()
                .replace(['/', '\\'], "-");
            fs::write(corpus.join(name), &bytes)?;
            if extension == "pe" {
                // Images link only to those in the same file.
                joined.extend(bytes);
                fs::write(corpus.join(format!("joined-{}", joined.len())), &joined)?;
            }
        }
    }
    Ok(())
}
