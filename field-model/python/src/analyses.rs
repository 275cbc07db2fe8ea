//! The analyses that give a `fieldmodel.Report`.

use std::path::PathBuf;

use field_model::analysis::check::{Baselines, Rules};
use field_model::analysis::diff::DiffOptions;
use field_model::analysis::holes::{HoleFilter, Holes};
use field_model::analysis::interop::{self, InteropFiles, InteropOptions, Mapping};
use field_model::verdict::{Baseline, Policy};
use field_model::{Checks, File, Graph, Result, UseFilter, WatchedFiles};
use pyo3::prelude::*;

use crate::choice::Choice;
use crate::file::Source;
use crate::report::{Analysis, Answer};
use crate::shared_graph::Owner;
use crate::work::detached;

/// What a check accepts: the paths of saved reports, the globs of ids, and whether it is strict.
#[derive(FromPyObject)]
struct Accepting(Vec<PathBuf>, Vec<String>, bool);

impl Accepting {
    fn policy(&self) -> Result<Policy> {
        let mut policy = self.policy_without_baselines();
        for path in &self.0 {
            policy = policy.baseline(Baseline::open(path)?);
        }
        Ok(policy)
    }

    fn policy_without_baselines(&self) -> Policy {
        self.1
            .iter()
            .fold(Policy::new().strict(self.2), Policy::allow)
    }
}

fn of_files(files: &[File]) -> WatchedFiles {
    let each = files.iter().map(File::watched_files);
    each.fold(WatchedFiles::default(), WatchedFiles::and)
}

fn of_graphs<'g>(graphs: impl IntoIterator<Item = &'g Graph>) -> WatchedFiles {
    let each = graphs.into_iter().map(Graph::watched_files);
    each.fold(WatchedFiles::default(), WatchedFiles::and)
}

#[pyfunction]
fn uses(py: Python<'_>, file: &Source, name: String, transitive: bool) -> PyResult<Answer> {
    let graph = file.graph(py)?;
    let files = graph.watched_files();
    detached(py, &files.clone(), move || {
        Answer::new(graph, files, |graph| {
            let uses = graph.uses(&name, &UseFilter::new().transitive(transitive))?;
            Ok(Analysis::Uses(uses, graph))
        })
    })
}

#[pyfunction]
fn holes(
    py: Python<'_>,
    file: &Source,
    choice: Choice,
    fail_over: Option<u64>,
    accepting: Accepting,
) -> PyResult<Answer> {
    let graph = file.graph(py)?;
    let files = graph.watched_files();
    let filter = choice.0.iter().fold(
        HoleFilter::new().sources(choice.sources()),
        HoleFilter::name,
    );
    detached(py, &files.clone(), move || {
        Answer::new(graph, files, |shared| {
            let graph: &Graph = shared;
            filter.require_matches(graph)?;
            let mut holes = Holes::of(graph, &filter);
            if fail_over.is_some() || accepting.2 {
                holes = holes.checked(fail_over, &accepting.policy()?);
            }
            Ok(Analysis::Holes(Box::new(holes), shared))
        })
    })
}

#[pyfunction]
fn diff(
    py: Python<'_>,
    old: &Source,
    new: &Source,
    choice: Choice,
    exported: bool,
    accepting: Accepting,
) -> PyResult<Answer> {
    let sides = [old.with_exports(exported), new.with_exports(exported)];
    detached(py, &of_files(&sides), move || {
        let graphs = sides[0].graphs_with(&sides[1])?;
        let options = DiffOptions::new()
            .types(&choice.0)
            .sources(choice.sources())
            .policy(accepting.policy()?);
        let warnings = Vec::from_iter(graphs.iter().flat_map(Graph::warnings).map(String::from));
        let files = of_graphs(&graphs);
        let answer = Answer::new(graphs, files, |[old, new]| {
            Ok(Analysis::Diff(Box::new(old.diff_with(new, &options)?)))
        });
        Ok(answer?.with_warnings(warnings))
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
    functions: bool,
    accepting: Accepting,
) -> PyResult<Answer> {
    let files = files.map(|source| source.file.clone());
    detached(py, &of_files(&files), move || {
        let mut options = InteropOptions::new()
            .types(names)
            .functions(functions)
            .policy(accepting.policy()?);
        for prefix in prefixes {
            options = options.prefix(prefix);
        }
        if let Some(path) = mapping {
            options = options.mapping(Mapping::open(path)?);
        }
        let read = InteropFiles::read(&files, &options)?;
        let warnings = read.warnings();
        let files = of_graphs(read.assemblies.iter().chain(&read.natives));
        let answer = Answer::new(read, files, |read| {
            let assemblies = Vec::from_iter(&read.assemblies);
            let found = interop::check(&assemblies, &Vec::from_iter(&read.natives), &options)?;
            Ok(Analysis::Interop(Box::new(found)))
        });
        Ok(answer?.with_warnings(warnings))
    })
}

#[pyfunction]
fn validate(
    py: Python<'_>,
    files: Vec<PyRef<'_, Source>>,
    cls: bool,
    accepting: Accepting,
) -> PyResult<Answer> {
    let files = Vec::from_iter(files.iter().map(|source| source.file.clone()));
    detached(py, &of_files(&files), move || {
        let checks = Checks::new().cls(cls).policy(accepting.policy()?);
        let validation = Box::new(field_model::validate(&files, &checks)?);
        // It borrows nothing from the files.
        Answer::new((), WatchedFiles::default(), |()| {
            Ok(Analysis::Validation(validation))
        })
    })
}

/// The earlier build is `build`, or else one of the paths in `accepting`, or else the one that the rules name.
#[pyfunction]
fn check(
    py: Python<'_>,
    file: &Source,
    rules: PathBuf,
    build: Option<&Source>,
    accepting: Accepting,
) -> PyResult<Answer> {
    let (graph, options) = (file.graph(py)?, file.options.clone());
    let build = build.map(|source| source.file.clone());
    let files = graph.watched_files();
    detached(
        py,
        &of_files(build.as_slice()).and(files.clone()),
        move || {
            let rules = Rules::open(rules)?;
            let mut baselines = match build {
                Some(build) => Baselines::from(build.graph()?),
                None => Baselines::new(),
            };
            for path in &accepting.0 {
                baselines.add(path, &options)?;
            }
            baselines.add_from_rules(&rules, &options)?;
            let policy = accepting.policy_without_baselines();
            Answer::new((rules, graph), files, |(rules, graph)| {
                let graph: &Graph = graph;
                let check = rules.check(graph, &baselines, &policy)?;
                Ok(Analysis::Check(Box::new(check)))
            })
        },
    )
}

pub(crate) fn add_to(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_function(wrap_pyfunction!(uses, module)?)?;
    module.add_function(wrap_pyfunction!(holes, module)?)?;
    module.add_function(wrap_pyfunction!(diff, module)?)?;
    module.add_function(wrap_pyfunction!(check_interop, module)?)?;
    module.add_function(wrap_pyfunction!(validate, module)?)?;
    module.add_function(wrap_pyfunction!(check, module)?)
}
