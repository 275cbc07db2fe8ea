//! The CodeView importer against llvm-pdbutil and clang.

pub(crate) mod clang;
pub(crate) mod classes;
mod symbols;
mod tally;
mod vbtables;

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
    /// The seeds of the generated classes
    #[arg(long, num_args = 1.., default_values_t = [2, 3, 4])]
    seeds: Vec<u64>,
    /// How many families of ten classes to generate for each seed and architecture
    #[arg(long, default_value_t = 200)]
    families: usize,
    /// Leave out the corpus
    #[arg(long)]
    generated_only: bool,
    /// Compare only the typedefs, variables, constants, functions and source lines of the corpus
    #[arg(long, conflicts_with = "generated_only")]
    symbols_only: bool,
}

pub(super) fn check(arguments: &Arguments) -> Result<()> {
    let work = paths::scratch("oracle-codeview")?;
    if !arguments.generated_only {
        for pdb in corpus::pdbs()? {
            println!("{}: {}", pdb.strip_prefix(paths::root())?.display(), symbols::check(&pdb)?);
        }
        if arguments.symbols_only {
            return Ok(());
        }
        super::codeview_round_trip::check()?;
        corpus_pdbs(&work)?;
    }
    let outcomes = Arch::ALL.map(|arch| generated(&work, arguments, arch));
    outcomes.into_iter().collect()
}

fn corpus_pdbs(work: &Path) -> Result<()> {
    let (expected, actual) = (work.join("expected.jsonl"), work.join("actual.jsonl"));
    let mut tables = 0;
    for pdb in corpus::pdbs()? {
        witness::pdbutil(&pdb).write_to(&expected)?;
        fieldmodel::dump(&pdb)?.write_to(&actual)?;
        println!("{}: {}", pdb.strip_prefix(paths::root())?.display(), witness::compare(&expected, &actual)?);
        let (wanted, rows) = (witness::load(&expected)?.len(), witness::load(&actual)?);
        ensure!(rows.len() == wanted, "{} types, but llvm-pdbutil has {wanted}", rows.len());
        let pdz = work.join("compressed.pdz");
        cpp::compress(&pdb, &pdz)?;
        ensure!(
            fieldmodel::dump(&pdz)?.read()? == fs::read_to_string(&actual)?,
            "it reads differently once compressed"
        );
        tables += vbtables::check(&pdb, &rows)?;

        // What the importer cannot work out is no fault, but it should be seen.
        for keys in [&["bases", "indirect_bases"][..], &["methods"]] {
            let members = rows.iter().flat_map(|row| keys.iter().filter_map(|&key| row[key].as_array())).flatten();
            for member in members.filter(|member| member.get("unknown").is_some()) {
                println!("  unknown: {} {}: {}", member["type"], member["name"], member["unknown"]);
            }
        }
    }
    ensure!(tables > 0, "the images hold no tables of virtual bases");
    println!("each dump is the same from a compressed copy; {tables} of MSVC's tables of virtual bases agree");
    Ok(())
}

fn generated(work: &Path, arguments: &Arguments, arch: Arch) -> Result<()> {
    let (mut tally, mut count) = (Tally::default(), 0);
    for &seed in &arguments.seeds {
        let source = work.join(format!("classes-{seed}-{}.cpp", arch.name()));
        fs::write(&source, classes::source(seed, arguments.families))?;
        let facts = clang::compile(&source, arch)?;
        cpp::link(&source.with_extension("obj"))?.read()?;
        let dump = source.with_extension("jsonl");
        fieldmodel::dump(&source.with_extension("pdb"))?.write_to(&dump)?;

        let known = tally.wrong.len();
        tally.add(&facts, &witness::load(&dump)?);
        tally.wrong[known..].iter().take(SHOWN).for_each(|wrong| println!("{}: {wrong}", source.display()));
        count += facts.len();
    }
    println!("{count} generated classes for {}, against clang:\n{tally}", arch.name());
    ensure!(tally.wrong.is_empty(), "some layouts for {} are wrong", arch.name());
    ensure!(tally.placed() >= LEAST_PLACED, "too few virtual bases for {} were placed", arch.name());
    Ok(())
}
