//! The shared framework and the Win32 WinMD against System.Reflection.Metadata, at two levels: the rows that
//! ecma335-tables decodes, and the types that `dump` prints. Being valid, they must also pass `validate`.

mod rows;

use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use ecma335_tables::Metadata;

use crate::process::Run;
use crate::{corpus, fieldmodel, paths, tools, witness};

pub(super) fn check() -> Result<()> {
    let mut files = paths::files(&tools::shared_framework()?, "dll")?;
    files.push(corpus::path("winmd/Windows.Win32.winmd")?);
    let scratch = paths::scratch("oracle-ecma335")?;
    check_rows(&files, &scratch)?;
    check_types(&files, &scratch)?;

    let summary =
        fieldmodel::command()?.arg("validate").args(&files).read().context("validate raises a false error")?;
    print!("validate: {summary}");
    Ok(())
}

fn check_rows(files: &[PathBuf], scratch: &Path) -> Result<()> {
    tools::csharp_program(&paths::oracle("RowsOracle.cs"), &[], scratch)?.arg(scratch).args(files).read()?;
    let mut total = 0;
    for (number, file) in files.iter().enumerate() {
        let expected = fs::read_to_string(scratch.join(format!("{number}.rows")))?;
        let bytes = fs::read(file)?;
        let actual = rows::lines(&Metadata::parse(&bytes)?).with_context(|| file.display().to_string())?;
        for (want, got) in expected.lines().zip(&actual) {
            ensure!(want == got, "{}:\nexpected {want}\n     got {got}", file.display());
        }
        ensure!(expected.lines().count() == actual.len(), "{}: the number of rows differs", file.display());
        total += actual.len();
    }
    println!("rows: all {total} lines agree, in {} files", files.len());
    Ok(())
}

fn check_types(files: &[PathBuf], scratch: &Path) -> Result<()> {
    let oracle = tools::csharp_program(&paths::oracle("ClrOracle.cs"), &[], scratch)?;
    let (expected, actual) = (scratch.join("expected.jsonl"), scratch.join("actual.jsonl"));
    let mut total = 0;
    // One file at a time: many assemblies have a private type of the same name, which must not stand in for another.
    for file in files {
        tools::dotnet()?.args(oracle.get_args()).arg("members").arg(file).write_to(&expected)?;
        fieldmodel::dump(file)?.write_to(&actual)?;
        let (wanted, got) = (witness::load(&expected)?.len(), witness::load(&actual)?.len());
        ensure!(wanted == got, "{}: expected {wanted} types, got {got}", file.display());
        // A facade only forwards types.
        if wanted > 0 {
            witness::compare(&expected, &actual).with_context(|| file.display().to_string())?;
        }
        total += wanted;
    }
    println!("dump: all {total} types agree, in {} files", files.len());
    Ok(())
}
