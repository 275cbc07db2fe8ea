//! The CodeView importer against llvm-pdbutil and clang.

pub(crate) mod abi;
pub(crate) mod clang;
pub(crate) mod classes;
pub(crate) mod facts;
mod generated;
mod symbols;
pub(crate) mod tally;
mod vbtables;
pub(crate) mod vtables;

use std::fs;
use std::path::Path;

use anyhow::{Result, ensure};

use crate::process::Run;
use crate::{corpus, cpp, fieldmodel, paths, witness};

#[derive(clap::Args)]
pub(crate) struct Arguments {
    #[command(flatten)]
    generated: generated::Arguments,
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
            println!(
                "{}: {}",
                pdb.strip_prefix(paths::root())?.display(),
                symbols::check(&pdb)?
            );
        }
        if arguments.symbols_only {
            return Ok(());
        }
        super::codeview_round_trip::check()?;
        corpus_pdbs(&work)?;
    }
    generated::check(&work, &arguments.generated)
}

fn corpus_pdbs(work: &Path) -> Result<()> {
    let (expected, actual) = (work.join("expected.jsonl"), work.join("actual.jsonl"));
    let mut tables = 0;
    for pdb in corpus::pdbs()? {
        witness::pdbutil(&pdb).write_to(&expected)?;
        fieldmodel::dump(&pdb)?.write_to(&actual)?;
        println!(
            "{}: {}",
            pdb.strip_prefix(paths::root())?.display(),
            witness::compare(&expected, &actual)?
        );
        let (wanted, rows) = (witness::load(&expected)?.len(), witness::load(&actual)?);
        ensure!(
            rows.len() == wanted,
            "{} types, but llvm-pdbutil has {wanted}",
            rows.len()
        );
        let pdz = work.join("compressed.pdz");
        cpp::compress(&pdb, &pdz)?;
        // The image beside a PDB adds to its exports, so neither copy has one.
        let copy = work.join("copy.pdb");
        fs::copy(&pdb, &copy)?;
        ensure!(
            fieldmodel::dump(&pdz)?.read()? == fieldmodel::dump(&copy)?.read()?,
            "it reads differently once compressed"
        );
        tables += vbtables::check(&pdb, &rows)?;

        // What the importer cannot work out is no fault, but it should be seen.
        for keys in [&["bases", "indirect_bases"][..], &["methods"]] {
            let members = rows
                .iter()
                .flat_map(|row| keys.iter().filter_map(|&key| row[key].as_array()))
                .flatten();
            for member in members.filter(|member| member.get("unknown").is_some()) {
                println!(
                    "  unknown: {} {}: {}",
                    member["type"], member["name"], member["unknown"]
                );
            }
        }
    }
    ensure!(tables > 0, "the images hold no tables of virtual bases");
    println!(
        "each dump is the same from a compressed copy; {tables} of MSVC's tables of virtual bases agree"
    );
    Ok(())
}
