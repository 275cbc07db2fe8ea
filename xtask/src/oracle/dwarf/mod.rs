//! The DWARF importer against gdb, pahole and clang.

mod generated;
mod languages;
mod machines;
pub(crate) mod packaging;
mod pahole;
mod real;
mod score;

use anyhow::Result;
use clap::ValueEnum;

use crate::paths;

#[derive(clap::Args)]
pub(crate) struct Arguments {
    /// Run only these parts
    parts: Vec<Part>,
    /// How many families of ten classes to generate for each build, and how many structs for each machine
    #[arg(long, default_value_t = 40)]
    families: usize,
    /// Build only for the targets whose names start so
    #[arg(long, value_name = "NAME", default_value = "")]
    target: String,
}

#[derive(Clone, Copy, ValueEnum)]
enum Part {
    /// Classes from GCC and clang, in each packaging, against clang's record and vtable layouts
    Generated,
    /// Structs for every processor of clang's, and some of GCC's, against the compiler's own numbers
    Machines,
    /// Fortran, Ada, D, Go and C++ for AVR against gdb
    Languages,
    /// glibc and a Rust program against gdb
    Programs,
    /// The kernel against gdb
    Kernel,
    /// The kernel against pahole
    Pahole,
    /// clang compiles the kernel's C export, and Volatility loads its symbol table
    Exports,
}

pub(super) fn check(arguments: &Arguments) -> Result<()> {
    let parts = if arguments.parts.is_empty() {
        Part::value_variants()
    } else {
        &arguments.parts
    };
    parts.iter().try_for_each(|&part| {
        let work = paths::scratch(&format!("oracle-dwarf-{}", part as u8))?;
        match part {
            Part::Generated => generated::check(&work, arguments.families, &arguments.target),
            Part::Machines => machines::check(&work, arguments.families, &arguments.target),
            Part::Languages => languages::check(&work),
            Part::Programs => real::programs(&work),
            Part::Kernel => real::against_gdb(&crate::corpus::kernel()?, &work),
            Part::Pahole => pahole::check(&work),
            Part::Exports => real::exports(&work),
        }
    })
}
