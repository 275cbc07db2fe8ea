//! The Parquet tables in the hands of DuckDB and Spark.

use std::collections::BTreeSet;
use std::fs;
use std::path::Path;

use anyhow::{Context, Result, ensure};
use serde_json::Value;

use super::builds;
use crate::process::Run;
use crate::{corpus, fieldmodel, paths, venv, witness};

/// The name that the queries in docs/scan.md use.
const DATA_SET: &str = "layouts";

/// DuckDB runs the SQL of docs/scan.md on a history of builds, and then reads a scan of the whole corpus.
pub(super) fn duckdb(work: &Path) -> Result<()> {
    let page = fs::read_to_string(paths::root().join("docs/scan.md"))?;
    let blocks: Vec<_> = page
        .split("```sql\n")
        .skip(1)
        .filter_map(|rest| rest.split("```").next())
        .collect();
    let [views, moved, others @ ..] = &blocks[..] else {
        anyhow::bail!("docs/scan.md has lost its queries")
    };
    let query = |folder: &Path, sql: &str| {
        let mut python = venv::python("duckdb", &["duckdb==2.0.1"])?;
        python
            .current_dir(folder)
            .arg(paths::oracle("duckdb_query.py"))
            .arg([views, sql].concat())
            .read()
    };

    let expected = builds::make(&work.join("store"), work)?;
    scan(&work.join("store"), work)?;
    agree("DuckDB", &query(work, moved)?, &expected)?;
    for sql in others {
        ensure!(!query(work, sql)?.is_empty(), "no rows for:\n{sql}");
    }

    let folder = work.join("corpus");
    let summary = scan(&corpus::root(), &folder)?;
    let counts = query(&folder, COUNTS)?;
    let expected = [
        summary["pending"].clone(),
        summary["types"].clone(),
        summary["members"].clone(),
        0.into(),
    ];
    ensure!(
        counts
            .split_whitespace()
            .eq(expected.iter().map(Value::to_string)),
        "DuckDB counts {counts}for {summary}"
    );
    let failed = query(
        &folder,
        "SELECT path, error FROM files WHERE status = 'error'",
    )?;
    ensure!(
        failed.is_empty(),
        "these files of the corpus were not read:\n{failed}"
    );
    let mut fields = 0;
    for pdb in corpus::pdbs()? {
        let path = pdb
            .strip_prefix(corpus::root())?
            .to_string_lossy()
            .replace('\\', "/");
        let found = query(&folder, &FIELDS.replace("PATH", &path))?;
        let (found, expected): (BTreeSet<_>, _) = (
            found.lines().map(str::to_owned).collect(),
            witnessed_fields(&pdb)?,
        );
        let odd = found.symmetric_difference(&expected).next();
        ensure!(
            odd.is_none(),
            "{path}: only one of DuckDB and llvm-pdbutil has {odd:?}"
        );
        fields += expected.len();
    }
    let [files, types, members, _] = expected;
    println!("DuckDB: the corpus has {files} files, {types} types and {members} members");
    println!(
        "DuckDB: the offsets of all {fields} distinct fields of its PDBs agree with llvm-pdbutil"
    );
    Ok(())
}

/// The distinct keys of each table, and the members that belong to no type.
const COUNTS: &str = "SELECT (SELECT count(DISTINCT file_id) FROM files),
    (SELECT count(*) FROM (SELECT DISTINCT file_id, type_id FROM types)), (SELECT count(*) FROM members),
    (SELECT count(*) FROM members ANTI JOIN types USING (file_id, type_id))";

const FIELDS: &str = "SELECT t.name, m.name, m.byte_offset, m.bit_offset
    FROM files f JOIN types t USING (file_id) JOIN members m USING (file_id, type_id)
    WHERE f.path = 'PATH' AND m.kind = 'field'";

/// The lines that [`FIELDS`] should give.
fn witnessed_fields(pdb: &Path) -> Result<BTreeSet<String>> {
    let mut fields = BTreeSet::new();
    for line in witness::pdbutil(pdb).read()?.lines() {
        let ty: Value = serde_json::from_str(line)?;
        for field in witness::list(&ty["fields"])
            .iter()
            .filter(|field| field["static"] == false)
        {
            let (owner, name) = ty["name"]
                .as_str()
                .zip(field["name"].as_str())
                .context("a name is missing")?;
            let bit = field
                .get("bit_offset")
                .map_or("None".to_owned(), Value::to_string);
            fields.insert(format!("{owner}\t{name}\t{}\t{bit}", field["offset"]));
        }
    }
    Ok(fields)
}

/// The example runs the shards in a local Spark, which listens on loopback alone.
pub(super) fn spark(work: &Path) -> Result<()> {
    let expected = builds::make(&work.join("store"), work)?;
    let mut python = venv::python("pyspark", &["pyspark==4.3.0"])?;
    let local = "--master local[2] --conf spark.ui.enabled=false --conf spark.driver.host=127.0.0.1 pyspark-shell";
    let workers = python.get_program().to_owned();
    python
        .env("SPARK_LOCAL_IP", "127.0.0.1")
        .env("PYSPARK_SUBMIT_ARGS", local)
        .env("PYSPARK_PYTHON", workers);
    python
        .current_dir(work)
        .arg(paths::root().join("examples/spark_scan.py"));
    python
        .args([
            "store",
            DATA_SET,
            "Player",
            "health",
            "--shards",
            "4",
            "--fieldmodel",
        ])
        .arg(fieldmodel::program()?);
    agree("Spark", &python.read()?, &expected)?;
    let rerun = scan(&work.join("store"), work)?;
    ensure!(rerun["pending"] == 0, "the shards left files out: {rerun}");
    Ok(())
}

/// Scans into [`DATA_SET`] in `folder`, and gives the summary.
fn scan(store: &Path, folder: &Path) -> Result<Value> {
    let mut scan = fieldmodel::command()?;
    scan.arg("scan")
        .arg(store)
        .arg("--out")
        .arg(folder.join(DATA_SET))
        .args(["--format", "json"]);
    Ok(serde_json::from_str(
        &scan
            .env("DOTNET_ROOT", crate::tools::dotnet_root()?)
            .read()?,
    )?)
}

fn agree(engine: &str, found: &str, expected: &str) -> Result<()> {
    ensure!(
        found.lines().eq(expected.lines()),
        "{engine} says:\n{found}but clang says:\n{expected}"
    );
    println!(
        "{engine}: the field moved in {} builds, as clang says",
        expected.lines().count()
    );
    Ok(())
}
