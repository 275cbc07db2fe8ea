//! The result of an analysis. `fieldmodel.Report` wraps it, and asks for its parts when they are needed.

#![allow(unsafe_code)]

use std::sync::Arc;

use field_model::analysis::check::Check;
use field_model::verdict::{Diagnostic, Verdict};
use field_model::{Diff, Holes, Interop, Report, Result, Uses, Validation, WatchedFiles};
use pyo3::prelude::*;

use crate::borrowing::unbounded;
use crate::errors::written;
use crate::member::Member;
use crate::shared_graph::{Owner, SharedGraph};
use crate::ty::Type;
use crate::work::detached;

pub(crate) enum Analysis<'a> {
    Check(Box<Check<'a>>),
    Diff(Box<Diff<'a>>),
    Holes(Box<Holes<'a>>, &'a Arc<SharedGraph>),
    Interop(Box<Interop<'a>>),
    Uses(Uses<'a>, &'a Arc<SharedGraph>),
    Validation(Box<Validation>),
}

impl Analysis<'_> {
    fn report(&self) -> &dyn Report {
        match self {
            Self::Check(check) => &**check,
            Self::Diff(diff) => &**diff,
            Self::Holes(holes, _) => &**holes,
            Self::Interop(interop) => &**interop,
            Self::Uses(uses, _) => uses,
            Self::Validation(validation) => &**validation,
        }
    }

    fn verdict(&self) -> Option<&Verdict> {
        match self {
            Self::Check(check) => Some(check.verdict()),
            Self::Diff(diff) => Some(diff.verdict()),
            Self::Holes(holes, _) => holes.verdict(),
            Self::Interop(interop) => Some(interop.verdict()),
            Self::Uses(..) => None,
            Self::Validation(validation) => Some(validation.verdict()),
        }
    }

    fn warnings(&self) -> Vec<&str> {
        let mut warnings = match self {
            Self::Diff(diff) => Vec::from_iter(diff.warnings()),
            Self::Interop(interop) => Vec::from_iter(interop.warnings()),
            Self::Validation(validation) => Vec::from_iter(validation.warnings()),
            _ => Vec::new(),
        };
        if let Some(verdict) = self.verdict() {
            warnings.extend(verdict.warnings().iter().map(String::as_str));
        }
        warnings
    }
}

struct Kept {
    analysis: Analysis<'static>,
    _inputs: Arc<dyn Send + Sync>,
    files: WatchedFiles,
}

#[pyclass(frozen, module = "fieldmodel._native")]
pub(crate) struct Answer {
    kept: Arc<Kept>,
    /// Those of the inputs.
    warnings: Vec<String>,
}

/// The fields of `fieldmodel.Finding`.
#[derive(IntoPyObject)]
struct Finding<'a> {
    id: &'a str,
    subject: &'a str,
    rule: &'a str,
    message: &'a str,
    fix: Option<&'a str>,
    file: &'a std::ffi::OsStr,
    line: Option<u32>,
    allowed: bool,
}

impl<'a> Finding<'a> {
    fn new(diagnostic: &'a Diagnostic) -> Self {
        Self {
            id: &diagnostic.id,
            subject: &diagnostic.subject,
            rule: diagnostic.rule,
            message: &diagnostic.message,
            fix: diagnostic.fix.as_deref(),
            file: diagnostic.file.as_os_str(),
            line: diagnostic.line,
            allowed: diagnostic.allowed,
        }
    }
}

/// The fields of `fieldmodel.Waste`.
#[derive(IntoPyObject)]
struct Waste {
    #[pyo3(item("type"))]
    ty: Type,
    waste: u64,
    saves: Option<u64>,
    tail: u64,
    bits: u64,
}

/// The fields of `fieldmodel.Use`.
#[derive(IntoPyObject)]
struct Use {
    user: Type,
    member: Option<Member>,
    relation: &'static str,
    used: Type,
    depth: u32,
}

impl Answer {
    /// Runs `analyse`, and keeps its result with the `inputs` that it borrows from. Those were read from `files`.
    pub(crate) fn new<T: Send + Sync + 'static>(
        inputs: T,
        files: WatchedFiles,
        analyse: impl for<'a> FnOnce(&'a T) -> Result<Analysis<'a>>,
    ) -> Result<Self> {
        let inputs = Arc::new(inputs);
        let kept = Kept {
            // SAFETY: `analyse` works for any lifetime, so only its result holds the reference. That is dropped before
            // the inputs, and is only lent.
            analysis: analyse(unsafe { unbounded(&*inputs) })?,
            _inputs: inputs,
            files,
        };
        Ok(Self {
            kept: Arc::new(kept),
            warnings: Vec::new(),
        })
    }

    pub(crate) fn with_warnings(self, warnings: Vec<String>) -> Self {
        Self { warnings, ..self }
    }

    fn written(
        &self,
        py: Python<'_>,
        write: fn(&dyn Report, &mut dyn std::io::Write) -> Result<()>,
    ) -> PyResult<String> {
        let kept = Arc::clone(&self.kept);
        detached(py, &self.kept.files, move || {
            written(|out| write(kept.analysis.report(), out))
        })
    }
}

#[pymethods]
impl Answer {
    fn passes(&self) -> bool {
        self.kept.analysis.verdict().is_none_or(Verdict::passes)
    }

    fn warnings(&self) -> Vec<&str> {
        let mut warnings = Vec::from_iter(self.warnings.iter().map(String::as_str));
        warnings.extend(self.kept.analysis.warnings());
        warnings
    }

    fn text(&self, py: Python<'_>) -> PyResult<String> {
        self.written(py, |report, out| report.write_text(out))
    }

    fn json(&self, py: Python<'_>) -> PyResult<String> {
        self.written(py, |report, out| report.write_json(out))
    }

    fn findings(&self) -> Vec<Finding<'_>> {
        let findings = self.kept.analysis.verdict().map(Verdict::findings);
        Vec::from_iter(findings.unwrap_or_default().iter().map(Finding::new))
    }

    fn omissions(&self) -> Vec<Finding<'_>> {
        let omissions = self.kept.analysis.verdict().map(Verdict::omissions);
        Vec::from_iter(omissions.unwrap_or_default().iter().map(Finding::new))
    }

    fn ranked(&self) -> Vec<Waste> {
        let Analysis::Holes(holes, whole) = &self.kept.analysis else {
            return Vec::new();
        };
        let mut ranked = Vec::new();
        for waste in holes.ranked() {
            let ty = waste.definition.ty();
            let mut graph = Arc::clone(whole);
            if !graph.is(ty.graph()) {
                // SAFETY: it is the layout on one runtime, and `holes` borrows from nothing but `whole`.
                graph = unsafe { SharedGraph::within(graph as Arc<dyn Owner>, ty.graph()) };
            }
            ranked.push(Waste {
                ty: Type::new(&graph, ty),
                waste: waste.padding.bytes(),
                saves: waste.saved,
                tail: waste.padding.tail,
                bits: waste.padding.bits,
            });
        }
        ranked
    }

    fn uses(&self, py: Python<'_>) -> PyResult<Vec<Use>> {
        let Analysis::Uses(uses, graph) = &self.kept.analysis else {
            return Ok(Vec::new());
        };
        let convert = |found: &field_model::Use<'_>| Use {
            user: Type::new(graph, found.user.ty()),
            member: found.member.map(|member| Member::new(py, graph, member)),
            relation: found.relation.as_str(),
            used: Type::new(graph, found.used),
            depth: found.depth,
        };
        graph.watching(|| Ok(uses.all().iter().map(convert).collect()))
    }
}
