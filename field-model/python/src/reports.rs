//! The analyses of whole files that are no checks.

use std::path::PathBuf;

use field_model::Report;
use field_model::analysis::sources::SourceFilter;
use field_model::analysis::values::Reader;
use field_model::{MemoryFile, Result, UseFilter};
use pyo3::prelude::*;

use crate::errors::{Raise, warn, written};
use crate::file::Source;
use crate::values;
use crate::work::detached;

/// Whether it passes, its text, its JSON, and its warnings.
pub(crate) type Parts = (bool, String, String, Vec<String>);

/// Which types are looked at: their names, the globs for their source files, and whether only the project's own.
#[derive(FromPyObject)]
pub(crate) struct Choice(pub(crate) Vec<String>, Vec<String>, bool);

impl Choice {
    pub(crate) fn sources(&self) -> SourceFilter {
        self.1
            .iter()
            .fold(SourceFilter::new().own(self.2), SourceFilter::source)
    }
}

#[pyfunction]
fn uses(py: Python<'_>, file: &Source, name: String, transitive: bool) -> PyResult<Parts> {
    let graph = file.graph(py)?;
    detached(py, move || {
        let uses = graph.uses(&name, &UseFilter::new().transitive(transitive))?;
        let text = written(|out| uses.write_text(out))?;
        Ok((true, text, written(|out| uses.write_json(out))?, Vec::new()))
    })
}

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
    let (text, warnings) = detached(py, move || -> Result<_> {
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
    let (text, warnings) = detached(py, move || -> Result<_> {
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

/// The keywords of `File.read`.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub(crate) struct Request {
    at: Option<u64>,
    base: Option<u64>,
    load_address: Option<u64>,
    count: Option<u64>,
    depth: usize,
    force: bool,
}

/// `memory` is a buffer or a function. Without it the memory is the file at `dump`, or else the program's own data.
#[pyfunction]
fn read<'py>(
    py: Python<'py>,
    file: &Source,
    name: String,
    memory: Option<&Bound<'py, PyAny>>,
    dump: Option<PathBuf>,
    request: Request,
) -> PyResult<Bound<'py, PyAny>> {
    let Request {
        at,
        base,
        load_address,
        count,
        depth,
        force,
    } = request;
    let mut reader = Reader::new().depth(depth);
    if let Some(count) = count {
        reader = reader.count(count);
    }
    if let Some(address) = at {
        reader = reader.at(address);
    }
    if let Some(address) = load_address {
        reader = reader.load_address(address);
    }
    let graph = file.graph_with_symbols(py)?;
    if let Some(memory) = memory {
        let reader = reader.types_at(base.unwrap_or(0));
        return values::read(memory, base.unwrap_or(0), depth, |memory| {
            reader.read(&graph, &name, memory)
        });
    }
    let open = |path| {
        base.map_or_else(
            || MemoryFile::open(path),
            |base| MemoryFile::open_bytes(path, base),
        )
    };
    let memory = dump
        .as_ref()
        .map_or_else(|| MemoryFile::of_program(&graph), open)
        .raise()?;
    let program = match load_address {
        Some(address) => memory.find_at(&graph, address, force),
        None => memory.find(&graph, force),
    }
    .raise()?;
    warn(py, program.warnings())?;
    values::converted(
        py,
        &py.detach(|| reader.read_program(&graph, &name, &program))
            .raise()?,
        depth,
    )
}

pub(crate) fn add_to(module: &Bound<'_, PyModule>) -> PyResult<()> {
    let all = [
        wrap_pyfunction!(uses, module),
        wrap_pyfunction!(export, module),
        wrap_pyfunction!(dump, module),
        wrap_pyfunction!(read, module),
    ];
    all.into_iter()
        .try_for_each(|function| module.add_function(function?))
}
