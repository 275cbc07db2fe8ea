//! One command on one shape, at both sizes.

use std::fs;
use std::path::PathBuf;

use anyhow::{Context, Result};
use fieldmodel_bench::markdown;
use fieldmodel_bench::process::{CPU_LIMIT, Invocation, Usage};
use fieldmodel_bench::setup::Setup;

use crate::format::Format;
use crate::shape::{Shape, Version};

/// The most that ten times the input may cost, in time and in memory.
pub const LIMIT: f64 = 12.0;

const SMALL_RUNS: usize = 3;
const MOST_LARGE_RUNS: usize = 5;

/// A command line, in which the words in capitals stand for paths.
pub struct Command {
    pub name: &'static str,
    line: &'static str,
    pub only: Option<Format>,
}

const fn command(name: &'static str, line: &'static str) -> Command {
    Command {
        name,
        line,
        only: None,
    }
}

pub const COMMANDS: [Command; 19] = [
    command("list", "list FILE"),
    command("show", "show FILE Root --methods"),
    command("show --expand", "show FILE Root --expand"),
    command("show --reorder", "show FILE Root --reorder"),
    command("at", "at FILE Root 0"),
    command("holes", "holes FILE"),
    command("uses", "uses FILE Item --transitive"),
    command("dump", "dump FILE"),
    command("records", "records FILE"),
    Command {
        only: Some(Format::Ecma335),
        ..command("validate", "validate FILE")
    },
    command("diff, unchanged", "diff FILE FILE"),
    command("diff, changed", "diff FILE NEW"),
    Command {
        only: Some(Format::Ecma335),
        ..command("interop", "interop FILE NATIVE")
    },
    command("export --to c", "export FILE --to c"),
    command("export --to rust", "export FILE --to rust"),
    command("export --to csharp", "export FILE --to csharp"),
    command("export --to isf", "export FILE --to isf"),
    command("export --to html", "export FILE --to html"),
    command("scan", "scan FOLDER --out OUT"),
];

/// A folder with one shape at one size, in both versions.
pub struct Inputs {
    folder: PathBuf,
    shape: Shape,
    count: u32,
}

impl Inputs {
    pub fn new(setup: &Setup, shape: Shape, count: u32) -> Self {
        Self {
            folder: setup.work.join(format!("{}-{count}", shape.name())),
            shape,
            count,
        }
    }

    /// Writes a file, unless an earlier case has.
    fn file(&self, setup: &Setup, format: Format, version: Version) -> Result<PathBuf> {
        let file = format.file(&self.folder, version);
        if file.exists() {
            return Ok(file);
        }
        fs::create_dir_all(file.with_file_name(""))?;
        fs::write(&file, format.write(self.shape, self.count, version)?)?;
        if format == Format::Ecma335 {
            // A small core library beside the file keeps the fixed cost low, which would otherwise flatter the ratios.
            for name in ["System.Runtime.dll", "MiniCore.dll"] {
                let library = setup.fixtures.join("dotnet/core").join(name);
                fs::copy(library, file.with_file_name(name))?;
            }
        }
        Ok(file)
    }

    fn out(&self) -> PathBuf {
        self.folder.join("out")
    }

    pub fn invocation(
        &self,
        setup: &Setup,
        format: Format,
        command: &Command,
    ) -> Result<Invocation> {
        let mut words = Vec::new();
        for word in command.line.split(' ') {
            words.push(match word {
                "FILE" => self.file(setup, format, Version::Old)?,
                "NEW" => self.file(setup, format, Version::New)?,
                "NATIVE" => self.file(setup, Format::CodeView, Version::Old)?,
                "FOLDER" => self.file(setup, format, Version::Old)?.with_file_name(""),
                "OUT" => self.out(),
                word => word.into(),
            });
        }
        Ok(Invocation::new(&setup.fieldmodel).args(words))
    }

    fn run(&self, invocation: &Invocation) -> Result<Usage> {
        // `scan` would resume, and so do nothing.
        if self.out().exists() {
            fs::remove_dir_all(self.out()).context("cannot clear the output of `scan`")?;
        }
        invocation.measure()
    }
}

/// What a command used on the small input and on the large one.
pub struct Growth {
    small: Usage,
    large: Usage,
}

impl Growth {
    pub fn measure(
        setup: &Setup,
        format: Format,
        command: &Command,
        [small, large]: &[Inputs; 2],
    ) -> Result<Self> {
        let run = |inputs: &Inputs| inputs.run(&inputs.invocation(setup, format, command)?);
        let mut growth = Self {
            small: run(small)?,
            large: run(large)?,
        };
        if growth.failure().is_some() {
            return Ok(growth);
        }
        for _ in 1..SMALL_RUNS {
            growth.small.keep_best(&run(small)?);
        }
        // Another run could only lower the ratios. It is worth making if noise could be why one is over the limit.
        for _ in 1..MOST_LARGE_RUNS {
            if !growth.is_within_limit() && growth.time() < 2.0 * LIMIT {
                growth.large.keep_best(&run(large)?);
            }
        }
        Ok(growth)
    }

    pub fn time(&self) -> f64 {
        self.large.cpu.div_duration_f64(self.small.cpu)
    }

    pub fn memory(&self) -> f64 {
        self.large.resident as f64 / self.small.resident as f64
    }

    pub fn is_within_limit(&self) -> bool {
        self.failure().is_none() && self.time() <= LIMIT && self.memory() <= LIMIT
    }

    /// Why it gave neither an answer nor a refusal.
    pub fn failure(&self) -> Option<&'static str> {
        [&self.small, &self.large]
            .into_iter()
            .find_map(|usage| match usage.code {
                None if usage.cpu >= CPU_LIMIT.mul_f64(0.9) => Some("out of time"),
                None if usage.messages.contains("memory allocation") => Some("out of memory"),
                Some(2) if usage.messages.contains("--help") => Some("bad arguments"),
                Some(2) if usage.messages.contains("it starts with") => Some("unknown format"),
                Some(0..=2) => None,
                _ => Some("crashed"),
            })
    }

    /// The peak resident bytes for the large input.
    pub fn peak(&self) -> u64 {
        self.large.resident
    }

    /// The figures behind the ratios, and the first message.
    pub fn details(&self) -> String {
        let [small, large] = [&self.small, &self.large].map(|usage| {
            format!(
                "{}, {}",
                markdown::time(usage.cpu),
                markdown::megabytes(usage.resident)
            )
        });
        format!(
            "{small} -> {large}  {:.200}",
            self.large.messages.lines().next().unwrap_or_default()
        )
    }
}
