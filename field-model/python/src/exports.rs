//! A file's types as source code, or as a dump.

use field_model::Result;
use pyo3::prelude::*;

use crate::choice::Choice;
use crate::errors::{warn, written};
use crate::file::Source;
use crate::work::detached;

#[pyfunction]
fn export(
    py: Python<'_>,
    file: &Source,
    form: String,
    choice: Choice,
    exported: bool,
) -> PyResult<String> {
    let file = file
        .file
        .with_options(file.options.clone().only_exported(exported));
    let (text, warnings) = detached(py, &file.watched_files(), move || -> Result<_> {
        let export = file
            .export(form.parse()?, &choice.0)?
            .sources(&choice.sources())?;
        let mut warnings = Vec::from_iter(export.graph().warnings().map(String::from));
        let text = written(|out| export.write(out).map(|more| warnings.extend(more)))?;
        Ok((text, warnings))
    })?;
    warn(py, warnings).map(|()| text)
}

#[pyfunction]
fn dump(py: Python<'_>, file: &Source, choice: Choice, exported: bool) -> PyResult<String> {
    let file = file.with_exports(exported);
    let (text, warnings) = detached(py, &file.watched_files(), move || -> Result<_> {
        let mut graph = if choice.0.is_empty() {
            file.graph()?
        } else {
            file.select(&choice.0)?
        };
        choice.sources().apply_to_all(&mut graph)?;
        let warnings = Vec::from_iter(graph.warnings().map(String::from));
        Ok((written(|out| graph.write_dump(out))?, warnings))
    })?;
    warn(py, warnings).map(|()| text)
}

pub(crate) fn add_to(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_function(wrap_pyfunction!(export, module)?)?;
    module.add_function(wrap_pyfunction!(dump, module)?)
}
