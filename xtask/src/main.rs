//! The chores of the project: `cargo xtask --help` lists them.

mod bench;
mod corpus;
mod cpp;
mod dist;
mod fieldmodel;
mod fixtures;
mod fuzz;
mod large_files;
mod oracle;
mod paths;
mod process;
mod tools;
mod venv;
mod windows;
mod witness;

use clap::Parser;

/// The chores of the project.
#[derive(Parser)]
#[command(bin_name = "cargo xtask")]
enum Task {
    /// Time fieldmodel beside its peers and on hard shapes, and print the tables of docs/performance.md
    Bench {
        /// `peers` or `scaling` for that part alone, then words that a case's name must hold
        filter: Vec<String>,
    },
    /// Make one input of the benchmarks, and print it as JSON. They call this themselves
    #[command(hide = true)]
    BenchInput { name: String },
    /// Gather real inputs from the package registries into corpus/
    Corpus {
        /// Also generate the large files that the benchmarks read
        #[arg(long)]
        large: bool,
    },
    /// Build the wheel, the source package and an archive of the command, into target/dist/
    Dist {
        /// Also cross-build the wheel and the archive for Windows
        #[arg(long)]
        windows: bool,
        /// The Cargo profile to build them with
        #[arg(long, default_value = "release")]
        profile: String,
    },
    /// Rebuild the small test files in fixtures/ from their sources
    Fixtures {
        /// Rebuild only the files of this format
        format: Option<fixtures::Format>,
    },
    /// Run the fuzz targets, seeded with the fixtures
    Fuzz {
        /// Run only these
        targets: Vec<fuzz::Target>,
        /// How long each one runs
        #[arg(long, default_value_t = 600)]
        seconds: u32,
    },
    /// Compare fieldmodel's answers with an independent witness
    #[command(subcommand)]
    Oracle(oracle::Check),
}

fn gather_corpus(large: bool) -> anyhow::Result<()> {
    corpus::gather()?;
    if large {
        large_files::all()?;
        println!("corpus/generated");
    }
    Ok(())
}

fn main() -> anyhow::Result<()> {
    match Task::parse() {
        Task::Bench { filter } => bench::run(&filter),
        Task::BenchInput { name } => bench::provide(&name),
        Task::Corpus { large } => gather_corpus(large),
        Task::Dist { windows, profile } => dist::build(windows, &profile),
        Task::Fixtures { format } => fixtures::rebuild(format),
        Task::Fuzz { targets, seconds } => fuzz::run(&targets, seconds),
        Task::Oracle(check) => check.run(),
    }
}
