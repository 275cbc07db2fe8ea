//! The CodeView importer against llvm-pdbutil and clang.

pub(crate) mod clang;
pub(crate) mod classes;
mod tally;

use std::fs;
use std::path::Path;

use anyhow::{Result, ensure};

use self::tally::Tally;
use crate::cpp::{self, Arch};
use crate::process::Run;
use crate::{corpus, fieldmodel, paths, witness};

/// Saying "unknown" is never wrong, so it must not be a way to pass.
const LEAST_PLACED: f64 = 0.75;
const SHOWN: usize = 10;

#[derive(clap::Args)]
pub(crate) struct Arguments {
    /// The seed of the generated classes
    #[arg(long, default_value_t = 2)]
    seed: u64,
    /// How many families of ten classes to generate for each architecture
    #[arg(long, default_value_t = 500)]
    families: usize,
    /// Leave out the corpus
    #[arg(long)]
    generated_only: bool,
}

pub(super) fn check(arguments: &Arguments) -> Result<()> {
    let work = paths::scratch("oracle-codeview")?;
    if !arguments.generated_only {
        corpus_pdbs(&work)?;
    }
    let source = classes::source(arguments.seed, arguments.families);
    let outcomes = Arch::ALL.map(|arch| generated(&work, &source, arch));
    outcomes.into_iter().collect()
}

fn corpus_pdbs(work: &Path) -> Result<()> {
    let (expected, actual) = (work.join("expected.jsonl"), work.join("actual.jsonl"));
    for pdb in corpus::pdbs()? {
        witness::pdbutil(&pdb).write_to(&expected)?;
        fieldmodel::dump(&pdb)?.write_to(&actual)?;
        println!("{}: {}", pdb.strip_prefix(paths::root())?.display(), witness::compare(&expected, &actual)?);
        let (wanted, rows) = (witness::load(&expected)?.len(), witness::load(&actual)?);
        ensure!(rows.len() == wanted, "{} types, but llvm-pdbutil has {wanted}", rows.len());

        // MSVC leaves no witness of these, but each must at least be found.
        for keys in [&["bases", "indirect_bases"][..], &["methods"]] {
            let members = rows.iter().flat_map(|row| keys.iter().filter_map(|&key| row[key].as_array())).flatten();
            for member in members.filter(|member| member.get("unknown").is_some()) {
                println!("  unknown: {} {}: {}", member["type"], member["name"], member["unknown"]);
            }
        }
    }
    Ok(())
}

fn generated(work: &Path, text: &str, arch: Arch) -> Result<()> {
    let source = work.join(format!("classes-{}.cpp", arch.name()));
    fs::write(&source, text)?;
    let facts = clang::compile(&source, arch)?;
    cpp::link(&source.with_extension("obj"))?.read()?;
    let dump = source.with_extension("jsonl");
    fieldmodel::dump(&source.with_extension("pdb"))?.write_to(&dump)?;

    let tally = Tally::new(&facts, &witness::load(&dump)?);
    println!("{} generated classes for {}, against clang:\n{tally}", facts.len(), arch.name());
    tally.wrong.iter().take(SHOWN).for_each(|wrong| println!("  {wrong}"));
    ensure!(tally.wrong.is_empty(), "some layouts of {} are wrong", source.display());
    ensure!(tally.placed() >= LEAST_PLACED, "too few virtual bases of {} were placed", source.display());
    Ok(())
}
