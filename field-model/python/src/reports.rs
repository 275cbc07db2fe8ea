//! The analyses of whole files. Each gives its verdict, its text and its JSON, which `fieldmodel.Report` wraps.

use std::path::PathBuf;
use std::sync::Arc;

use field_model::Report as _;
use field_model::analysis::check::Rules;
use field_model::analysis::diff::DiffOptions;
use field_model::analysis::holes::Holes;
use field_model::analysis::interop::{self, Assembly, InteropOptions};
use field_model::analysis::sources::SourceFilter;
use field_model::analysis::values::Reader;
use field_model::{Checks, ExportFormat, HoleFilter, Mapping, MemoryFile, Os, Result, UseFilter};
use pyo3::prelude::*;

use crate::errors::{Raise, warn, written};
use crate::file::Source;
use crate::values;
use crate::work::detached;

/// Whether it passes, its text, its JSON, and its warnings.
type Report = (bool, String, String, Vec<String>);

/// Both forms of anything that has them.
macro_rules! report {
    ($answer:expr, $passes:expr, $warnings:expr) => {
        Ok((
            $passes,
            written(|out| $answer.write_text(out))?,
            written(|out| $answer.write_json(out))?,
            Vec::from_iter($warnings),
        ))
    };
}

/// Which types are looked at: their names, the globs for their source files, and whether only the project's own.
#[derive(FromPyObject)]
pub(crate) struct Choice(Vec<String>, Vec<String>, bool);

impl Choice {
    fn sources(&self) -> SourceFilter {
        self.1
            .iter()
            .fold(SourceFilter::new().own(self.2), SourceFilter::source)
    }
}

#[pyfunction]
fn holes(py: Python<'_>, file: &Source, choice: Choice) -> PyResult<Report> {
    let (graph, filter) = (
        file.graph(py)?,
        choice.0.iter().fold(
            HoleFilter::new().sources(choice.sources()),
            HoleFilter::name,
        ),
    );
    detached(py, move || {
        filter.require_matches(&graph)?;
        let holes = Holes::of(std::slice::from_ref(&graph), &filter);
        report!(holes, true, [])
    })
}

#[pyfunction]
fn uses(py: Python<'_>, file: &Source, name: String, transitive: bool) -> PyResult<Report> {
    let graph = file.graph(py)?;
    detached(py, move || {
        let uses = graph.uses(&name, &UseFilter::new().transitive(transitive))?;
        report!(uses, true, [])
    })
}

#[pyfunction]
fn diff(
    py: Python<'_>,
    old: &Source,
    new: &Source,
    choice: Choice,
    strict: bool,
) -> PyResult<Report> {
    let (old, new) = (old.graph(py)?, new.graph(py)?);
    detached(py, move || {
        let diff = old.diff_with(
            &new,
            &DiffOptions::new()
                .types(&choice.0)
                .sources(choice.sources())
                .strict(strict),
        )?;
        report!(
            diff,
            diff.passes(),
            diff.warnings().map(Into::into).chain(diff.omissions())
        )
    })
}

#[pyfunction]
#[pyo3(name = "interop")]
fn check_interop(
    py: Python<'_>,
    files: [PyRef<'_, Source>; 2],
    names: Vec<String>,
    mapping: Option<PathBuf>,
    prefixes: Vec<String>,
    flags: [bool; 2],
) -> PyResult<Report> {
    let ([(assembly, options), (native, native_options)], [functions, strict]) =
        (files.map(|it| (it.file.clone(), it.options.clone())), flags);
    detached(py, move || {
        let native = native
            .with_options(native_options.functions(functions))
            .graph()?;
        let options = options
            .functions(true)
            .os(native.os().unwrap_or(Os::Windows));
        let assemblies = [Assembly::read(
            &assembly.with_options(
                native
                    .target()
                    .into_iter()
                    .fold(options, field_model::Options::target),
            ),
        )?];
        let check = prefixes.into_iter().fold(
            InteropOptions::new().functions(functions).strict(strict),
            InteropOptions::prefix,
        );
        let check = if names.is_empty() {
            check
        } else {
            check.only(names)
        };
        let found = interop::check(
            &assemblies,
            &[&native],
            &check.mapping(mapping.map(Mapping::open).transpose()?.unwrap_or_default()),
        )?;
        let warnings = native
            .warnings()
            .chain(assemblies[0].graph().warnings())
            .chain(found.warnings());
        report!(
            found,
            found.passes(),
            warnings.map(Into::into).chain(found.omissions())
        )
    })
}

#[pyfunction]
fn validate(
    py: Python<'_>,
    files: Vec<PyRef<'_, Source>>,
    cls: bool,
    allow: Vec<String>,
    strict: bool,
) -> PyResult<Report> {
    let files = Vec::from_iter(files.iter().map(|it| it.file.clone()));
    detached(py, move || {
        let checks = allow
            .iter()
            .try_fold(Checks::new().cls(cls).strict(strict), |checks, rule| {
                checks.allow(rule)
            })?;
        let validation = field_model::validate(&files, &checks)?;
        report!(
            validation,
            validation.passed(),
            validation.warnings().map(Into::into)
        )
    })
}

#[pyfunction]
fn check(
    py: Python<'_>,
    file: &Source,
    rules: PathBuf,
    baseline: Option<&Source>,
    strict: bool,
) -> PyResult<Report> {
    let (graph, options, rules) = (
        file.graph(py)?,
        file.options.clone(),
        Rules::open(rules).raise()?,
    );
    let baseline = baseline.map(|baseline| baseline.graph(py)).transpose()?;
    detached(py, move || {
        let named = || {
            rules
                .baseline()
                .map(|path| options.open(path)?.graph().map(Arc::new))
        };
        let baseline = baseline.map(Ok).or_else(named).transpose()?;
        let check = rules.check(
            std::slice::from_ref(&graph),
            baseline.as_deref().map_or(&[], std::slice::from_ref),
            strict,
        )?;
        report!(check, check.passes(), [])
    })
}

/// An export in any form, or a dump if `form` is `None`.
#[pyfunction]
fn export(py: Python<'_>, file: &Source, form: Option<String>, choice: Choice) -> PyResult<String> {
    let file = file.file.clone();
    let (text, warnings) = detached(py, move || -> Result<_> {
        let format = form.as_deref().map(str::parse).transpose()?;
        let export = file
            .export(format.unwrap_or(ExportFormat::C), &choice.0)?
            .sources(&choice.sources())?;
        let mut warnings = Vec::from_iter(export.graph().warnings().map(String::from));
        let text = written(|out| match format {
            Some(_) => export.write(out).map(|more| warnings.extend(more)),
            None => export.graph().write_dump(out),
        })?;
        Ok((text, warnings))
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
    let program = memory.find(&graph, force).raise()?;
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
        wrap_pyfunction!(holes, module),
        wrap_pyfunction!(uses, module),
        wrap_pyfunction!(diff, module),
        wrap_pyfunction!(check_interop, module),
        wrap_pyfunction!(validate, module),
        wrap_pyfunction!(check, module),
        wrap_pyfunction!(export, module),
        wrap_pyfunction!(read, module),
    ];
    all.into_iter()
        .try_for_each(|function| module.add_function(function?))
}
