//! One side of a comparison, and how those that run in this process are measured.

use std::hint::black_box;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};
use std::{env, fs, process};

use anyhow::{Context, Result};
use criterion::{Criterion, SamplingMode};
use fieldmodel_bench::median::median;
use fieldmodel_bench::process::Invocation;
use memmap2::Mmap;
use serde::Deserialize;

use crate::checksum::Checksum;

const WARM_UP: Duration = Duration::from_millis(300);
const MEASURING: Duration = Duration::from_secs(2);

/// What a side did, and what that took.
#[derive(Clone, Copy)]
pub struct Measured {
    pub reader: &'static str,
    pub time: Duration,
    pub resident: u64,
    pub checksum: Checksum,
}

/// A side that is a Rust function. It prepares, gives its work to the clock, and returns the checksum.
#[derive(Clone, Copy)]
pub struct Side {
    pub work: &'static str,
    pub reader: &'static str,
    pub run: fn(&Path, &mut Clock) -> Result<Checksum>,
}

impl Side {
    /// Times it with criterion, and runs it once more in a process of its own for its peak memory.
    pub fn measure(self, file: &Path, folder: &Path) -> Result<Measured> {
        let name = format!(
            "{} {} {}",
            self.work,
            self.reader,
            file.file_name().unwrap_or_default().display()
        );
        let mut clock = Clock::Criterion {
            name,
            folder: folder.join("criterion"),
            time: Duration::MAX,
        };
        let checksum = (self.run)(file, &mut clock)
            .with_context(|| format!("{} on {}", self.reader, file.display()))?;
        let Clock::Criterion { time, .. } = clock else {
            unreachable!("a clock keeps its kind")
        };
        let alone = Invocation::new(&env::current_exe()?)
            .args(["once", self.work, self.reader])
            .args([file]);
        Ok(Measured {
            reader: self.reader,
            time,
            resident: alone.measure_ending_with(0)?.resident,
            checksum,
        })
    }
}

pub enum Clock {
    Criterion {
        name: String,
        folder: PathBuf,
        /// The median of the samples.
        time: Duration,
    },
    /// Does the work once and ends the process, so that no checksum adds to its memory or its profile.
    Once,
}

/// criterion's sample.json.
#[derive(Deserialize)]
struct Samples {
    iters: Vec<f64>,
    times: Vec<f64>,
}

impl Clock {
    /// Times `work`, without the freeing of what it returns.
    pub fn time<T>(&mut self, mut work: impl FnMut() -> Result<T>) -> Result<T> {
        let start = Instant::now();
        let result = black_box(work()?);
        let Self::Criterion { name, folder, time } = self else {
            process::exit(0)
        };
        let samples = (MEASURING.div_duration_f64(start.elapsed()) as usize).clamp(10, 100);

        // criterion would compare with an earlier row's figures for the same side.
        if folder.exists() {
            fs::remove_dir_all(&folder)?;
        }
        let mut criterion = Criterion::default().output_directory(folder);
        let mut group = criterion.benchmark_group(name.as_str());
        group
            .sampling_mode(SamplingMode::Flat)
            .sample_size(samples)
            .warm_up_time(WARM_UP)
            .measurement_time(MEASURING);
        group.nresamples(2000).bench_function("time", |bencher| {
            bencher.iter_custom(|iterations| {
                let once = |_| {
                    let start = Instant::now();
                    let _result = black_box(work());
                    start.elapsed()
                };
                (0..iterations).map(once).sum()
            });
        });
        group.finish();

        let samples: Samples =
            serde_json::from_slice(&fs::read(folder.join(name).join("time/new/sample.json"))?)?;
        let mut times = Vec::new();
        for (nanoseconds, iterations) in samples.times.iter().zip(&samples.iters) {
            times.push(Duration::from_secs_f64(nanoseconds / iterations / 1e9));
        }
        *time = median(times);
        Ok(result)
    }
}

/// Maps a file, as the command does.
pub fn map(path: &Path) -> Result<Mmap> {
    let file = fs::File::open(path).with_context(|| format!("cannot open {}", path.display()))?;
    // SAFETY: nothing writes to the corpus or the fixtures while a benchmark runs.
    Ok(unsafe { Mmap::map(&file) }?)
}
