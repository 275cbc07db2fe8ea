//! An open file and its graphs. `fieldmodel.File` wraps it as a mapping.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::{Arc, OnceLock};

use field_model::{Definition, ErrorKind, File, Options, WatchedFiles};
use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyList, PyString};

use crate::errors::{Raise, observe_download, warn_about};
use crate::function::{Export, Function};
use crate::global::Global;
use crate::memory::{Placing, Request, Subject};
use crate::process::Process;
use crate::shared_graph::{Origin, Owner, Part, SharedGraph};
use crate::ty::Type;
use crate::work::detached;

/// A `fieldmodel._opening.Opening`.
#[derive(FromPyObject)]
struct Opening<'py> {
    path: PathBuf,
    /// It stands for the file at `path`.
    data: Option<Bound<'py, PyBytes>>,
    layout: Option<String>,
    target: Option<String>,
    runtime: Option<String>,
    system: Option<String>,
    references: Vec<PathBuf>,
    symbols: Vec<PathBuf>,
    download: bool,
    keep_private: bool,
}

impl Opening<'_> {
    fn options(&self) -> field_model::Result<Options> {
        let mut options = Options::new()
            .download(self.download)
            .download_observer(observe_download)
            .keep_private(self.keep_private);
        if let Some(word) = &self.layout {
            options = options.view(word.parse()?);
        }
        if let Some(word) = &self.target {
            options = options.target(word.parse()?);
        }
        if let Some(word) = &self.runtime {
            options = options.runtime(word.parse()?);
        }
        if let Some(word) = &self.system {
            options = options.os(word.parse()?);
        }
        for path in &self.references {
            options = options.reference(path);
        }
        for path in &self.symbols {
            options = options.symbols(path);
        }
        Ok(options)
    }
}

#[pyclass(frozen, module = "fieldmodel._native")]
pub(crate) struct Source {
    pub(crate) file: File,
    pub(crate) options: Options,
    opening: Py<PyAny>,
    graph: OnceLock<Arc<SharedGraph>>,
    with_functions: OnceLock<Arc<SharedGraph>>,
}

impl Source {
    /// The whole graph, which is built on first use.
    pub(crate) fn graph(&self, py: Python<'_>) -> PyResult<Arc<SharedGraph>> {
        self.part(py, Part::Whole(false))
    }

    /// The same with the functions and exports, which take time to read.
    fn graph_with_functions(&self, py: Python<'_>) -> PyResult<Arc<SharedGraph>> {
        self.part(py, Part::Whole(true))
    }

    fn part(&self, py: Python<'_>, part: Part) -> PyResult<Arc<SharedGraph>> {
        let kept = match part {
            Part::Whole(false) => &self.graph,
            Part::Whole(true) => &self.with_functions,
            Part::Instance(_) => &OnceLock::new(),
        };
        if let Some(graph) = kept.get() {
            return Ok(Arc::clone(graph));
        }
        let (file, options, wanted) = (self.file.clone(), self.options.clone(), part.clone());
        let graph = detached(py, &self.file.watched_files(), move || match wanted {
            Part::Whole(false) => file.graph(),
            Part::Whole(true) => {
                let options = options.functions(true).exports(true);
                file.with_options(options).graph()
            }
            Part::Instance(name) => file.select(&[name]),
        })?;
        let opening = self.opening.clone_ref(py);
        let graph = SharedGraph::new(graph, Origin { opening, part });
        let graph = kept.get_or_init(|| graph);
        warn_about(py, graph)?;
        Ok(Arc::clone(graph))
    }

    /// Its file, to be read with its exports, and perhaps with nothing else.
    pub(crate) fn with_exports(&self, only_exported: bool) -> File {
        let options = self.options.clone().exports(true);
        self.file.with_options(options.only_exported(only_exported))
    }
}

#[pymethods]
impl Source {
    #[new]
    fn new(py: Python<'_>, opening: Bound<'_, PyAny>) -> PyResult<Self> {
        let asked: Opening<'_> = opening.extract()?;
        let options = asked.options().raise()?;
        let (Opening { path, data, .. }, own) = (asked, options.clone());
        let file = match data {
            Some(data) => {
                crate::fork::leave_global_pool();
                options.read(&path, data.as_bytes()).raise()?
            }
            None => detached(py, &WatchedFiles::default(), move || own.open(path))?,
        };
        Ok(Self {
            file,
            options,
            opening: opening.unbind(),
            graph: OnceLock::new(),
            with_functions: OnceLock::new(),
        })
    }

    /// Whether none of the files that have been read for it has changed.
    fn is_unchanged(&self) -> bool {
        let mut files = self.file.watched_files();
        for graph in [&self.graph, &self.with_functions] {
            if let Some(graph) = graph.get() {
                files = files.and(graph.watched_files());
            }
        }
        files.check().is_ok()
    }

    /// Its format, its target and its runtime.
    fn describe(&self, py: Python<'_>) -> PyResult<[Option<&'static str>; 3]> {
        let graph = self.graph(py)?;
        Ok([
            Some(graph.format().as_str()),
            graph.target().map(|target| target.as_str()),
            graph.runtime().map(|runtime| runtime.as_str()),
        ])
    }

    fn types(&self, py: Python<'_>) -> PyResult<Vec<Type>> {
        let graph = self.graph(py)?;
        let wrap = |definition: Definition<'_>| Type::new(&graph, definition.ty());
        graph.watching(|| Ok(graph.types().map(wrap).collect()))
    }

    fn typedefs(&self, py: Python<'_>) -> PyResult<Vec<(String, Type)>> {
        let graph = self.graph(py)?;
        graph.watching(|| {
            let mut all = Vec::new();
            for typedef in graph.typedefs() {
                let target = Type::new(&graph, typedef.target());
                all.push((typedef.name().into_owned(), target));
            }
            Ok(all)
        })
    }

    fn globals(&self, py: Python<'_>) -> PyResult<Vec<Global>> {
        let graph = self.graph(py)?;
        let wrap = |global| Global::new(py, &graph, global);
        graph.watching(|| graph.globals().map(wrap).collect())
    }

    fn functions(&self, py: Python<'_>) -> PyResult<Vec<Function>> {
        let graph = self.graph_with_functions(py)?;
        let wrap = |function| Function::new(py, &graph, function);
        graph.watching(|| graph.functions().map(wrap).collect())
    }

    fn exports(&self, py: Python<'_>) -> PyResult<Option<Vec<Export>>> {
        let graph = self.graph_with_functions(py)?;
        let Some(table) = graph.exports() else {
            return Ok(None);
        };
        let wrap = |symbol| Export::new(py, &graph, symbol);
        graph.watching(|| table.symbols().map(wrap).collect::<PyResult<_>>().map(Some))
    }

    fn matching(&self, py: Python<'_>, query: &str) -> PyResult<Vec<Type>> {
        let graph = self.graph(py)?;
        let wrap = |definition: Definition<'_>| Type::new(&graph, definition.ty());
        graph.watching(|| match graph.find_all(query) {
            Err(error) if error.kind() == ErrorKind::NotFound => Ok(Vec::new()),
            found => Ok(found.raise()?.into_iter().map(wrap).collect()),
        })
    }

    fn find(&self, py: Python<'_>, query: &str) -> PyResult<Type> {
        let graph = self.graph(py)?;
        match graph.watching(|| Ok(graph.find(query)))? {
            // A generic instance is laid out when it is asked for.
            Err(error) if error.kind() == ErrorKind::NotFound && graph.view().is_some() => {
                let graph = self.part(py, Part::Instance(query.to_owned()))?;
                graph.watching(|| Ok(Type::new(&graph, graph.find(query).raise()?.ty())))
            }
            found => Ok(Type::new(&graph, found.raise()?.ty())),
        }
    }

    /// The type that was pickled so. The id tells apart those of one name, and finds those that have none.
    fn find_again(
        &self,
        py: Python<'_>,
        part: Part,
        id: u32,
        indirection: u8,
        name: &str,
    ) -> PyResult<Type> {
        let graph = self.part(py, part)?;
        graph.watching(|| {
            let mut ty = graph.get(id.into());
            if ty.to_string() != name {
                ty = graph.find(name).raise()?.ty();
            }
            Ok(Type::new(&graph, ty).with_indirection(indirection))
        })
    }

    /// The fields of a `fieldmodel.Row` for each member that takes a place, in the types that `queries` name or in all.
    fn rows<'py>(&self, py: Python<'py>, queries: Vec<String>) -> PyResult<Bound<'py, PyList>> {
        let graph = self.graph(py)?;
        graph.watching(|| {
            let mut chosen = BTreeMap::new();
            for query in &queries {
                for ty in graph.find_all(query).raise()? {
                    chosen.insert(ty.id(), ty);
                }
            }
            let rows = PyList::empty(py);
            for (index, ty) in graph.types().enumerate() {
                if queries.is_empty() || chosen.remove(&ty.id()).is_some() {
                    add_rows(Some(index), ty, &rows)?;
                    py.check_signals()?;
                }
            }
            for of_other_file in chosen.into_values() {
                add_rows(None, of_other_file, &rows)?;
            }
            Ok(rows)
        })
    }

    fn read<'py>(
        &self,
        name: &str,
        memory: &Bound<'py, PyAny>,
        placing: Placing,
        request: Request,
    ) -> PyResult<Bound<'py, PyAny>> {
        let graph = self.graph(memory.py())?;
        request.read(&graph, memory, placing, Subject::Expression(name))
    }

    fn attach(&self, memory: &Bound<'_, PyAny>, placing: Placing) -> PyResult<Process> {
        Process::new(self.graph(memory.py())?, memory, placing)
    }
}

fn add_rows(index: Option<usize>, ty: Definition<'_>, rows: &Bound<'_, PyList>) -> PyResult<()> {
    let owner = PyString::new(rows.py(), &ty.ty().to_string());
    for member in ty.members() {
        if member.kind().is_placed() {
            let bits = member.bits();
            rows.append((
                &owner,
                index,
                ty.size(),
                member.label(),
                member.kind().as_str(),
                member.ty().to_string(),
                member.offset(),
                member.size(),
                bits.map(|bits| bits.offset),
                bits.map(|bits| bits.width),
                member.slot(),
            ))?;
        }
    }
    Ok(())
}
