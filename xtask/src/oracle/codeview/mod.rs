//! The CodeView importer against llvm-pdbutil and clang.

pub(crate) mod clang;
pub(crate) mod classes;

use anyhow::Result;

use crate::process::Run;
use crate::{corpus, fieldmodel, paths, witness};

pub(super) fn check() -> Result<()> {
    let work = paths::scratch("oracle-codeview")?;
    let (expected, actual) = (work.join("expected.jsonl"), work.join("actual.jsonl"));
    for pdb in corpus::pdbs()? {
        witness::pdbutil(&pdb).write_to(&expected)?;
        fieldmodel::dump(&pdb)?.write_to(&actual)?;
        println!("{}: {}", pdb.strip_prefix(paths::root())?.display(), witness::compare(&expected, &actual)?);
    }
    Ok(())
}
