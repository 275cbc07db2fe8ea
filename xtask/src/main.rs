//! The chores of the project: `cargo xtask --help` lists them.

mod bench;
mod corpus;
mod cpp;
mod fieldmodel;
mod fixtures;
mod fuzz;
mod large_pdb;
mod oracle;
mod paths;
mod process;
mod tools;
mod venv;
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
    /// Gather real inputs from the package registries into corpus/
    Corpus {
        /// Also generate the large PDB that the benchmarks read
        #[arg(long)]
        large: bool,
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
    /// Hold fieldmodel's answers against an independent witness
    #[command(subcommand)]
    Oracle(oracle::Check),
}

fn main() -> anyhow::Result<()> {
    match Task::parse() {
        Task::Bench { filter } => bench::run(&filter),
        Task::Corpus { large } => corpus::gather(large),
        Task::Fixtures { format } => fixtures::rebuild(format),
        Task::Fuzz { targets, seconds } => fuzz::run(&targets, seconds),
        Task::Oracle(check) => check.run(),
    }
}
