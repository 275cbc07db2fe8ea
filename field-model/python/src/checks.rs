//! The five checks. Each gives the [`Parts`] of a `fieldmodel.Report`.

use std::path::PathBuf;

use field_model::analysis::check::{Baselines, Rules};
use field_model::analysis::diff::DiffOptions;
use field_model::analysis::holes::{HoleFilter, Holes};
use field_model::analysis::interop::{self, InteropFiles, InteropOptions, Mapping};
use field_model::verdict::{Baseline, Policy, Verdict};
use field_model::{Checks, Report, Result};
use pyo3::prelude::*;

use crate::errors::written;
use crate::file::Source;
use crate::reports::{Choice, Parts};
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

fn parts(
    report: &dyn Report,
    verdict: Option<&Verdict>,
    mut warnings: Vec<String>,
) -> Result<Parts> {
    if let Some(verdict) = verdict {
        warnings.extend_from_slice(verdict.warnings());
    }
    Ok((
        verdict.is_none_or(Verdict::passes),
        written(|out| report.write_text(out))?,
        written(|out| report.write_json(out))?,
        warnings,
    ))
}

#[pyfunction]
fn holes(
    py: Python<'_>,
    file: &Source,
    choice: Choice,
    fail_over: Option<u64>,
    accepting: Accepting,
) -> PyResult<Parts> {
    let graph = file.graph(py)?;
    let filter = choice.0.iter().fold(
        HoleFilter::new().sources(choice.sources()),
        HoleFilter::name,
    );
    detached(py, move || {
        filter.require_matches(&*graph)?;
        let mut holes = Holes::of(&*graph, &filter);
        if fail_over.is_some() || accepting.2 {
            holes = holes.checked(fail_over, &accepting.policy()?);
        }
        parts(&holes, holes.verdict(), Vec::new())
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
) -> PyResult<Parts> {
    let (old, new) = (old.with_exports(exported), new.with_exports(exported));
    detached(py, move || {
        let [old, new] = old.graphs_with(&new)?;
        let options = DiffOptions::new()
            .types(&choice.0)
            .sources(choice.sources())
            .policy(accepting.policy()?);
        let diff = old.diff_with(&new, &options)?;
        let of_files = old.warnings().chain(new.warnings());
        let warnings = of_files.chain(diff.warnings()).map(String::from);
        parts(&diff, Some(diff.verdict()), warnings.collect())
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
) -> PyResult<Parts> {
    let files = files.map(|source| source.file.clone());
    detached(py, move || {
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
        let files = InteropFiles::read(&files, &options)?;
        let (assemblies, natives) = (
            Vec::from_iter(&files.assemblies),
            Vec::from_iter(&files.natives),
        );
        let found = interop::check(&assemblies, &natives, &options)?;
        let mut warnings = files.warnings();
        warnings.extend(found.warnings().map(String::from));
        parts(&found, Some(found.verdict()), warnings)
    })
}

#[pyfunction]
fn validate(
    py: Python<'_>,
    files: Vec<PyRef<'_, Source>>,
    cls: bool,
    accepting: Accepting,
) -> PyResult<Parts> {
    let files = Vec::from_iter(files.iter().map(|source| source.file.clone()));
    detached(py, move || {
        let validation =
            field_model::validate(&files, &Checks::new().cls(cls).policy(accepting.policy()?))?;
        parts(
            &validation,
            Some(validation.verdict()),
            validation.warnings().map(String::from).collect(),
        )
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
) -> PyResult<Parts> {
    let (graph, options) = (file.graph(py)?, file.options.clone());
    let build = build.map(|source| source.file.clone());
    detached(py, move || {
        let rules = Rules::open(rules)?;
        let mut baselines = match build {
            Some(build) => Baselines::from(build.graph()?),
            None => Baselines::new(),
        };
        for path in &accepting.0 {
            baselines.add(path, &options)?;
        }
        baselines.add_from_rules(&rules, &options)?;
        let check = rules.check(&*graph, &baselines, &accepting.policy_without_baselines())?;
        parts(&check, Some(check.verdict()), Vec::new())
    })
}

pub(crate) fn add_to(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_function(wrap_pyfunction!(holes, module)?)?;
    module.add_function(wrap_pyfunction!(diff, module)?)?;
    module.add_function(wrap_pyfunction!(check_interop, module)?)?;
    module.add_function(wrap_pyfunction!(validate, module)?)?;
    module.add_function(wrap_pyfunction!(check, module)?)
}
