//! The shared framework and the Win32 WinMD against System.Reflection.Metadata, at two levels: the rows that
//! ecma335-tables decodes, and the types that `dump` prints. Being valid, they must also pass `validate`.

mod containers;
mod rows;

use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use ecma335_tables::Metadata;
use ecma335_tables::table::TypeDef;

use crate::process::Run;
use crate::{corpus, fieldmodel, paths, tools, witness};

pub(super) fn check() -> Result<()> {
    let mut files = paths::files(&tools::shared_framework()?, "dll")?;
    files.push(corpus::path("winmd/Windows.Win32.winmd")?);
    let scratch = paths::scratch("oracle-ecma335")?;
    check_rows(&files, &scratch)?;
    let types: usize = check_types(&files, &files, &scratch)?.iter().sum();
    println!("dump: all {types} types agree, in {} files", files.len());

    let summary = fieldmodel::command()?
        .arg("validate")
        .args(&files)
        .read()
        .context("validate raises a false error")?;
    print!("validate: {summary}");
    containers::check()
}

fn check_rows(files: &[PathBuf], scratch: &Path) -> Result<()> {
    tools::csharp_program(&paths::oracle("RowsOracle.cs"), &[], scratch)?
        .arg(scratch)
        .args(files)
        .read()?;
    let mut total = 0;
    for (number, file) in files.iter().enumerate() {
        let expected = fs::read_to_string(scratch.join(format!("{number}.rows")))?;
        let bytes = fs::read(file)?;
        let actual =
            rows::lines(&Metadata::parse(&bytes)?).with_context(|| file.display().to_string())?;
        for (want, got) in expected.lines().zip(&actual) {
            ensure!(
                want == got,
                "{}:\nexpected {want}\n     got {got}",
                file.display()
            );
        }
        ensure!(
            expected.lines().count() == actual.len(),
            "{}: the number of rows differs",
            file.display()
        );
        total += actual.len();
    }
    println!("rows: all {total} lines agree, in {} files", files.len());
    Ok(())
}

/// Holds the dump of each of `containers` against the witness's reading of the assembly at the same place in
/// `assemblies`, and returns how many types each has.
fn check_types(
    assemblies: &[PathBuf],
    containers: &[PathBuf],
    scratch: &Path,
) -> Result<Vec<usize>> {
    const START: &str = r#"{"name":""#;
    let answers = witness::clr("members")?.args(assemblies).read()?;
    let (mut answers, mut expected, mut actual, mut counts) =
        (answers.lines(), String::new(), String::new(), vec![]);
    for (number, (assembly, container)) in assemblies.iter().zip(containers).enumerate() {
        // Many assemblies have a private type of the same name, which must not stand in for another.
        let numbered =
            |line: &str| Some(format!("{START}{number} {}\n", line.strip_prefix(START)?));
        let count = Metadata::parse(&fs::read(assembly)?)?
            .rows::<TypeDef>()
            .len()
            - 1;
        expected.extend(answers.by_ref().take(count).filter_map(numbered));
        let dumped: Vec<_> = fieldmodel::dump(container)?
            .read()?
            .lines()
            .filter_map(numbered)
            .collect();
        ensure!(
            dumped.len() == count,
            "{}: expected {count} types, got {}",
            container.display(),
            dumped.len()
        );
        actual.extend(dumped);
        counts.push(count);
    }
    ensure!(
        answers.next().is_none() && expected.lines().count() == counts.iter().sum::<usize>(),
        "the witness counts otherwise"
    );
    let paths = ["expected.jsonl", "actual.jsonl"].map(|name| scratch.join(name));
    fs::write(&paths[0], expected)?;
    fs::write(&paths[1], actual)?;
    witness::compare(&paths[0], &paths[1])?;
    Ok(counts)
}
