//! The symbol table under Volatility 3.

use std::path::Path;

use anyhow::Result;

use super::samples::Sample;
use crate::process::Run;
use crate::{paths, venv};

pub(super) fn check(sample: &Sample, work: &Path) -> Result<String> {
    let table = work.join(format!("{}.json", sample.name));
    sample.export("isf", &table)?;
    let mut python = venv::python("volatility", &venv::VOLATILITY)?;
    // Volatility keeps a list of the tables that it has validated.
    python
        .env("XDG_CACHE_HOME", work)
        .arg(paths::oracle("isf_oracle.py"))
        .arg(table);
    if sample
        .file
        .extension()
        .is_some_and(|extension| extension == "pdb")
    {
        python.arg(&sample.file);
    }
    Ok(python.read()?.trim_end().to_owned())
}
