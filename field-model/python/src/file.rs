//! An open file and its graph. `fieldmodel.File` wraps it as a mapping.

use std::path::PathBuf;
use std::sync::{Arc, OnceLock};

use field_model::{ErrorKind, File, Graph, Options};
use pyo3::prelude::*;
use pyo3::types::PyBytes;

use crate::errors::{Raise, warn_about};
use crate::function::{Export, Function};
use crate::member::constant;
use crate::ty::Type;
use crate::work::detached;

#[pyclass(frozen, module = "fieldmodel._native")]
pub(crate) struct Source {
    pub(crate) file: File,
    pub(crate) options: Options,
    graph: OnceLock<Arc<Graph>>,
    with_functions: OnceLock<Arc<Graph>>,
    with_symbols: OnceLock<Arc<Graph>>,
}

impl Source {
    /// The whole graph, which is built on first use.
    pub(crate) fn graph(&self, py: Python<'_>) -> PyResult<Arc<Graph>> {
        self.built(py, &self.graph, File::graph)
    }

    /// The same with the symbols, which tell the classes of vtables.
    pub(crate) fn graph_with_symbols(&self, py: Python<'_>) -> PyResult<Arc<Graph>> {
        self.built(py, &self.with_symbols, |file| {
            Ok(file.graph()?.with_symbols())
        })
    }

    /// The same with the functions and exports, which take time to read.
    fn graph_with_functions(&self, py: Python<'_>) -> PyResult<Arc<Graph>> {
        if self.with_functions.get().is_none() {
            let options = self.options.clone().functions(true).exports(true);
            let file = self.file.with_options(options);
            let graph = Arc::new(detached(py, move || file.graph())?);
            warn_about(py, self.with_functions.get_or_init(|| graph))?;
        }
        Ok(Arc::clone(self.with_functions.wait()))
    }

    /// Its file, to be read with its exports, and perhaps with nothing else.
    pub(crate) fn with_exports(&self, only_exported: bool) -> File {
        let options = self.options.clone().exports(true);
        self.file.with_options(options.only_exported(only_exported))
    }

    fn built(
        &self,
        py: Python<'_>,
        kept: &OnceLock<Arc<Graph>>,
        build: fn(&File) -> field_model::Result<Graph>,
    ) -> PyResult<Arc<Graph>> {
        if kept.get().is_none() {
            let file = self.file.clone();
            let graph = Arc::new(detached(py, move || build(&file))?);
            warn_about(py, kept.get_or_init(|| graph))?;
        }
        Ok(Arc::clone(kept.wait()))
    }
}

#[pymethods]
impl Source {
    /// `data` stands for the file at `path` if it is given. `words` are the layout, the target, the runtime and the system.
    #[new]
    fn new(
        py: Python<'_>,
        path: PathBuf,
        data: Option<&Bound<'_, PyBytes>>,
        words: [Option<String>; 4],
        references: Vec<PathBuf>,
        symbols: Vec<PathBuf>,
        keep_private: bool,
    ) -> PyResult<Self> {
        fn with<T: std::str::FromStr<Err = field_model::Error>>(
            options: Options,
            word: Option<String>,
            set: fn(Options, T) -> Options,
        ) -> PyResult<Options> {
            Ok(word
                .map(|word| word.parse())
                .transpose()
                .raise()?
                .into_iter()
                .fold(options, set))
        }
        let [layout, target, runtime, os] = words;
        let options = with(
            with(
                Options::new().keep_private(keep_private),
                layout,
                Options::view,
            )?,
            target,
            Options::target,
        )?;
        let options = with(with(options, runtime, Options::runtime)?, os, Options::os)?;
        let options = symbols.into_iter().fold(
            references.into_iter().fold(options, Options::reference),
            Options::symbols,
        );
        let opening = options.clone();
        let file = match data {
            Some(data) => options.read(&path, data.as_bytes()).raise()?,
            None => detached(py, move || opening.open(path))?,
        };
        Ok(Self {
            file,
            options,
            graph: OnceLock::new(),
            with_functions: OnceLock::new(),
            with_symbols: OnceLock::new(),
        })
    }

    /// Its format, its target, its runtime and its byte order.
    fn describe(&self, py: Python<'_>) -> PyResult<[Option<&'static str>; 4]> {
        let graph = self.graph(py)?;
        let [target, runtime] = [
            graph.target().map(|it| it.as_str()),
            graph.runtime().map(|it| it.as_str()),
        ];
        Ok([
            Some(graph.format().as_str()),
            target,
            runtime,
            Some(graph.byte_order().as_str()),
        ])
    }

    fn types(&self, py: Python<'_>) -> PyResult<Vec<Type>> {
        let graph = self.graph(py)?;
        Ok(graph.types().map(|it| Type::new(&graph, it.ty())).collect())
    }

    fn typedefs(&self, py: Python<'_>) -> PyResult<Vec<(String, Type)>> {
        let graph = self.graph(py)?;
        Ok(graph
            .typedefs()
            .map(|it| (it.name().into_owned(), Type::new(&graph, it.target())))
            .collect())
    }

    fn globals(&self, py: Python<'_>) -> PyResult<Vec<Global>> {
        let graph = self.graph(py)?;
        let global = |it: field_model::graph::Global<'_>| {
            Ok(Global {
                name: it.name().into_owned(),
                kind: it.kind().as_str(),
                ty: Type::new(&graph, it.ty()),
                address: it.address(),
                value: constant(py, it.value())?,
                unknown: it.unknown().map(Into::into),
                source: it.source().map(|at| (at.file.into_owned(), at.line)),
            })
        };
        graph.globals().map(global).collect()
    }

    fn functions(&self, py: Python<'_>) -> PyResult<Vec<Function>> {
        let graph = self.graph_with_functions(py)?;
        let functions = graph.functions();
        functions
            .map(|function| Function::new(py, &graph, function))
            .collect()
    }

    fn exports(&self, py: Python<'_>) -> PyResult<Option<Vec<Export>>> {
        let graph = self.graph_with_functions(py)?;
        let Some(table) = graph.exports() else {
            return Ok(None);
        };
        let exports = table
            .symbols()
            .map(|symbol| Export::new(py, &graph, symbol));
        exports.collect::<PyResult<_>>().map(Some)
    }

    fn matching(&self, py: Python<'_>, query: &str) -> PyResult<Vec<Type>> {
        let graph = self.graph(py)?;
        let found = match graph.find_all(query) {
            Err(error) if error.kind() == ErrorKind::NotFound => Vec::new(),
            found => found.raise()?,
        };
        Ok(found
            .into_iter()
            .map(|ty| Type::new(&graph, ty.ty()))
            .collect())
    }

    fn find(&self, py: Python<'_>, query: String) -> PyResult<Type> {
        let graph = self.graph(py)?;
        match graph.find(&query) {
            // A generic instance is laid out when it is asked for.
            Err(error) if error.kind() == ErrorKind::NotFound && graph.view().is_some() => {
                let (file, name) = (self.file.clone(), query.clone());
                let graph = Arc::new(detached(py, move || file.select(&[name]))?);
                warn_about(py, &graph)?;
                Ok(Type::new(&graph, graph.find(&query).raise()?.ty()))
            }
            found => Ok(Type::new(&graph, found.raise()?.ty())),
        }
    }
}

/// A variable or a constant that lies outside any instance.
#[pyclass(frozen, get_all, module = "fieldmodel")]
pub(crate) struct Global {
    /// Its full name.
    name: String,
    /// `variable`, `static`, `thread_local` or `constant`.
    kind: &'static str,
    /// Its type.
    #[pyo3(name = "type")]
    ty: Type,
    /// Its distance from the image's base, in a linked program.
    address: Option<u64>,
    /// The value of a constant.
    value: Py<PyAny>,
    /// Why its address or its value is unknown.
    unknown: Option<String>,
    /// The file and the line that declare it.
    source: Option<(String, u32)>,
}

#[pymethods]
impl Global {
    fn __repr__(&self) -> String {
        let address = self
            .address
            .map(|address| format!(" at {address:#x}"))
            .unwrap_or_default();
        format!(
            "<{} {}: {}{address}>",
            self.kind,
            field_model::Printable(&self.name),
            field_model::Printable(self.ty.get())
        )
    }
}
