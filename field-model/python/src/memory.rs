//! Dumps, buffers and functions as memory.

#![allow(unsafe_code)]

use std::cell::RefCell;
use std::path::PathBuf;
use std::sync::Arc;

use field_model::analysis::values::{Inspector, Reader};
use field_model::memory::{Bytes, Memory};
use field_model::{Graph, LoadedProgram, MemoryFile, Result, Setting, WatchedFiles};
use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyString};
use pyo3::{PyTraverseError, PyVisit, intern};

use crate::borrowing::unbounded;
use crate::errors::{Raise, RequestError, warn, warn_about_downloads};
use crate::readings;
use crate::shared_graph::{Owner, SharedGraph};
use crate::watch::Watch;
use crate::work::detached;

thread_local! {
    /// What a function that reads has raised. None is called on this thread until that has been passed on.
    static RAISED: RefCell<Option<PyErr>> = const { RefCell::new(None) };
}

/// The keywords that say how a memory holds the program.
#[derive(Clone, Copy, FromPyObject)]
#[pyo3(from_item_all)]
pub(crate) struct Placing {
    pub(crate) base: Option<u64>,
    pub(crate) load_address: Option<u64>,
    pub(crate) force: bool,
    pub(crate) thread: Option<u64>,
    pub(crate) raw: bool,
}

/// A program that was found in a file of memory.
pub(crate) struct Program {
    loaded: LoadedProgram<'static>,
    _file: Arc<MemoryFile>,
    graph: Arc<SharedGraph>,
}

impl Program {
    /// Without a `path`, the memory is the program's own data.
    fn find(graph: Arc<SharedGraph>, path: Option<PathBuf>, placing: Placing) -> Result<Self> {
        let file = Arc::new(match (path, placing.base) {
            (Some(path), Some(base)) => MemoryFile::open_bytes(path, base)?,
            (Some(path), None) => MemoryFile::open(path)?,
            (None, _) => MemoryFile::of_program(&graph)?,
        });
        // SAFETY: `file` is kept in a later field than `loaded`, which is only lent.
        let memory = unsafe { unbounded(&*file) };
        let mut loaded = match placing.load_address {
            Some(address) => memory.find_at(&graph, address, placing.force)?,
            None => memory.find(&graph, placing.force)?,
        };
        if let Some(number) = placing.thread {
            loaded = loaded.thread(number)?;
        }
        Ok(Self {
            loaded,
            _file: file,
            graph,
        })
    }
}

impl Owner for Program {
    fn watched_files(&self) -> WatchedFiles {
        self.loaded.watched_files().and(self.graph.watched_files())
    }
}

/// `bytes`, or a function `read(address, size)` that returns them.
pub(crate) struct PythonMemory {
    object: Py<PyAny>,
    base: u64,
    /// Whether the user's object was a function, and no buffer.
    is_function: bool,
}

impl PythonMemory {
    fn call(&self, py: Python<'_>, address: u64, buffer: &mut [u8]) -> PyResult<usize> {
        let answer = self.object.bind(py).call1((address, buffer.len()))?;
        if answer.is_none() {
            return Ok(0);
        }
        let bytes = match answer.cast_into::<PyBytes>() {
            Ok(bytes) => bytes,
            Err(other) => helper(py, "copied")?
                .call1((other.into_inner(),))?
                .cast_into()?,
        };
        Ok(bytes.as_bytes().read(0, buffer))
    }
}

impl Memory for PythonMemory {
    fn read(&self, address: u64, buffer: &mut [u8]) -> usize {
        Python::attach(|py| {
            if let Ok(bytes) = self.object.cast_bound::<PyBytes>(py) {
                return Bytes::new(self.base, bytes.as_bytes()).read(address, buffer);
            }
            if RAISED.with_borrow(Option::is_some) {
                return 0;
            }
            self.call(py, address, buffer).unwrap_or_else(|error| {
                RAISED.set(Some(error));
                0
            })
        })
    }
}

fn helper<'py>(py: Python<'py>, name: &str) -> PyResult<Bound<'py, PyAny>> {
    py.import(intern!(py, "fieldmodel._memory"))?.getattr(name)
}

/// Each variant keeps its memory in one place.
pub(crate) enum OpenMemory {
    File(Arc<Program>),
    Python(Arc<PythonMemory>),
}

impl OpenMemory {
    /// `memory` is a path, a buffer, a function, or `None` for the program's own data.
    pub(crate) fn new(
        graph: &Arc<SharedGraph>,
        memory: &Bound<'_, PyAny>,
        placing: Placing,
    ) -> PyResult<Self> {
        let py = memory.py();
        let base = placing.base.unwrap_or(0);
        let (is_bytes, is_function) = (memory.is_instance_of::<PyBytes>(), memory.is_callable());
        let mut path = None;
        if !is_bytes && !is_function && !memory.is_none() {
            path = helper(py, "path_of")?.call1((memory,))?.extract()?;
        }
        if path.is_some() || memory.is_none() {
            let (files, graph) = (graph.watched_files(), Arc::clone(graph));
            let program = detached(py, &files, move || Program::find(graph, path, placing))?;
            warn(py, program.loaded.warnings())?;
            return Ok(Self::File(Arc::new(program)));
        }
        if placing.thread.is_some() {
            return Err(RequestError::new_err(
                "only a dump has threads to choose from",
            ));
        }
        let mut object = memory.clone();
        if !is_bytes && !is_function {
            object = helper(py, "reader")?.call1((memory, base))?;
        }
        Ok(Self::Python(Arc::new(PythonMemory {
            object: object.unbind(),
            base,
            is_function,
        })))
    }

    /// Where the program lies if neither the user nor the memory says. A function may read a live process, which can
    /// have it anywhere.
    pub(crate) fn usual_load_address(&self, graph: &Graph) -> Option<u64> {
        match self {
            Self::File(_) => None,
            Self::Python(memory) if memory.is_function => graph.fixed_load_address(),
            Self::Python(_) => graph.linked_load_address(),
        }
    }

    pub(crate) fn inspector<'a>(
        &'a self,
        graph: &'a Graph,
        mut reader: Reader,
        placing: Placing,
    ) -> Result<Inspector<'a, 'a>> {
        reader = reader.raw(placing.raw);
        if let Some(address) = placing.load_address {
            reader = reader.load_address(address);
        }
        match self {
            Self::File(program) => reader.attach_program(graph, &program.loaded),
            Self::Python(memory) if memory.is_function => reader.attach(graph, &**memory),
            Self::Python(memory) => reader.types_at(memory.base).attach(graph, &**memory),
        }
    }

    /// What holds the graphs of all its modules.
    pub(crate) fn owner(&self, graph: &Arc<SharedGraph>) -> Arc<dyn Owner> {
        match self {
            Self::File(program) => program.clone(),
            Self::Python(_) => graph.clone(),
        }
    }

    /// `result`, unless its function has raised meanwhile.
    #[inline]
    pub(crate) fn or_raised<T>(&self, result: PyResult<T>) -> PyResult<T> {
        match self {
            Self::File(_) => result,
            Self::Python(_) => RAISED.take().map_or(result, Err),
        }
    }

    pub(crate) fn traverse(&self, visit: &PyVisit<'_>) -> Result<(), PyTraverseError> {
        match self {
            Self::File(_) => Ok(()),
            Self::Python(memory) => visit.call(&memory.object),
        }
    }
}

/// An address, or a symbol such as `table+0x10`.
pub(crate) enum Place {
    Address(u64),
    Symbol(String),
}

impl FromPyObject<'_, '_> for Place {
    type Error = PyErr;

    fn extract(object: Borrowed<'_, '_, PyAny>) -> PyResult<Self> {
        if object.is_instance_of::<PyString>() {
            return object.extract().map(Self::Symbol);
        }
        object.extract().map(Self::Address)
    }
}

/// The keywords that say how much `read` reads, and where.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub(crate) struct Request {
    pub(crate) at: Option<Place>,
    pub(crate) count: Option<u64>,
    pub(crate) depth: usize,
}

/// What `read` is asked for.
#[derive(Clone, Copy)]
pub(crate) enum Subject<'a> {
    Expression(&'a str),
    Type(field_model::Type<'a>),
}

impl Request {
    /// Attaches to `memory` for one reading, and gives that as plain values.
    pub(crate) fn read<'py>(
        &self,
        graph: &Arc<SharedGraph>,
        memory: &Bound<'py, PyAny>,
        mut placing: Placing,
        subject: Subject<'_>,
    ) -> PyResult<Bound<'py, PyAny>> {
        let py = memory.py();
        let memory = OpenMemory::new(graph, memory, placing)?;
        let mut reader = Reader::new().depth(self.depth);
        if let Some(count) = self.count {
            reader = reader.count(count);
        }
        match &self.at {
            Some(Place::Address(address)) => reader = reader.at(*address),
            Some(Place::Symbol(symbol)) => reader = reader.at_symbol(symbol),
            None => {}
        }
        if let OpenMemory::Python(memory) = &memory {
            reader = reader.types_at(memory.base);
        }
        let attempt = |placing| {
            let inspector = memory.inspector(graph, reader.clone(), placing)?;
            match subject {
                Subject::Expression(text) => inspector.read(text),
                Subject::Type(ty) => inspector.read_type(ty),
            }
        };
        let OpenMemory::File(program) = &memory else {
            return graph.watching(|| {
                let mut reading = attempt(placing);
                // With a load address every pointer is sought among the symbols, so only a global gets one.
                if reading.as_ref().is_err_and(needs_load_address) {
                    placing.load_address = memory.usual_load_address(graph);
                    reading = attempt(placing);
                }
                readings::converted(py, &memory.or_raised(reading.raise())?, self.depth)
            });
        };
        Watch::new().around(&|| program.watched_files(), || {
            let reading = py.detach(|| attempt(placing));
            warn_about_downloads(py)?;
            readings::converted(py, &reading.raise()?, self.depth)
        })
    }
}

fn needs_load_address(error: &field_model::Error) -> bool {
    error.setting() == Some(Setting::LoadAddress)
}
