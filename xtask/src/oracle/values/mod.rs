//! `read` against programs that know their own values, in minidumps from Wine, core files and a kernel's dump.

mod classes;
mod container_kinds;
mod containers;
pub(crate) mod dumps;
mod enums;
pub(crate) mod kernel;
pub(crate) mod process;
mod seeded_containers;

use std::path::PathBuf;

use anyhow::{Context, Result};

use self::containers::Library;
use self::dumps::System;
use crate::paths;

const SYSTEMS: [System; 2] = [System::Windows, System::Linux];

#[derive(clap::Args)]
pub(crate) struct Arguments {
    /// Run only these parts [default: all, but `msvc` only with --msvc]
    parts: Vec<Part>,
    /// Where the generators start
    #[arg(long, default_value_t = 1)]
    seed: u64,
    /// How many families of ten classes, and of ten enums, to generate
    #[arg(long, default_value_t = 60)]
    families: usize,
    /// How many outermost containers to generate for each library
    #[arg(long, default_value_t = 105)]
    containers: usize,
    /// Optimise the programs with containers
    #[arg(long)]
    optimize: bool,
    /// A folder with Microsoft's compiler in `VC/` and its SDK in `Windows Kits/`, to run under Wine
    #[arg(long, value_name = "FOLDER")]
    msvc: Option<PathBuf>,
}

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum Part {
    Classes,
    Enums,
    Libstdcxx,
    Libcxx,
    Rust,
    Msvc,
    Process,
    Walk,
    Kernel,
}

pub(super) fn check(arguments: &Arguments) -> Result<()> {
    let mut parts = arguments.parts.clone();
    if parts.is_empty() {
        parts.extend(<Part as clap::ValueEnum>::value_variants());
        if arguments.msvc.is_none() {
            println!("Microsoft's containers are not checked, as --msvc is not given");
            parts.retain(|&part| part != Part::Msvc);
        }
    }
    parts.into_iter().try_for_each(|part| arguments.check(part))
}

impl Arguments {
    fn check(&self, part: Part) -> Result<()> {
        match part {
            Part::Classes => SYSTEMS.into_iter().try_for_each(|system| {
                let work = paths::scratch(&format!("oracle-values-classes-{system:?}"))?;
                classes::check(&work, system, self.seed, self.families)
            }),
            Part::Enums => SYSTEMS.into_iter().try_for_each(|system| {
                let work = paths::scratch(&format!("oracle-values-enums-{system:?}"))?;
                enums::check(&work, system, self.seed, 10 * self.families)
            }),
            Part::Libstdcxx => self.check_containers(Library::Libstdcxx),
            Part::Libcxx => self.check_containers(Library::Libcxx),
            Part::Rust => self.check_containers(Library::Rust),
            Part::Msvc => {
                let folder = self.msvc.as_deref().context("this part needs --msvc")?;
                self.check_containers(Library::Microsoft(folder))
            }
            Part::Process => SYSTEMS.into_iter().try_for_each(process::check),
            Part::Walk => process::check_long_walk(),
            Part::Kernel => kernel::check(),
        }
    }

    fn check_containers(&self, library: Library<'_>) -> Result<()> {
        containers::check(library, self.seed, self.containers, self.optimize)
    }
}
