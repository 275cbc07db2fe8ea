//! A graph that Python's objects keep alive.

#![allow(unsafe_code)]

use std::ops::Deref;
use std::sync::Arc;

use field_model::{Graph, WatchedFiles};
use pyo3::prelude::*;

use crate::borrowing::unbounded;
use crate::watch::Watch;

/// What holds one or more graphs, and keeps each in its place.
pub(crate) trait Owner: Send + Sync {
    fn watched_files(&self) -> WatchedFiles;
}

impl Owner for Graph {
    fn watched_files(&self) -> WatchedFiles {
        Graph::watched_files(self)
    }
}

/// Which of the graphs of a file it is.
#[derive(Clone, PartialEq, FromPyObject, IntoPyObject)]
pub(crate) enum Part {
    /// The whole graph, and whether it has the functions.
    Whole(bool),
    /// That of the generic instance of this name.
    Instance(String),
}

/// How another process builds the same graph.
pub(crate) struct Origin {
    /// A `fieldmodel._opening.Opening`.
    pub(crate) opening: Py<PyAny>,
    pub(crate) part: Part,
}

pub(crate) struct SharedGraph {
    graph: &'static Graph,
    owner: Arc<dyn Owner>,
    pub(crate) origin: Option<Origin>,
    watch: Watch,
}

impl SharedGraph {
    pub(crate) fn new(graph: Graph, origin: Origin) -> Arc<Self> {
        let owner = Arc::new(graph);
        Arc::new(Self {
            // SAFETY: `owner` is kept beside it, and `deref` lends it no longer than that.
            graph: unsafe { unbounded(&*owner) },
            owner,
            origin: Some(origin),
            watch: Watch::new(),
        })
    }

    /// One of the graphs that another graph or a program makes for itself.
    ///
    /// # Safety
    ///
    /// `graph` must live as long as `owner`.
    pub(crate) unsafe fn within(owner: Arc<dyn Owner>, graph: &Graph) -> Arc<Self> {
        Arc::new(Self {
            // SAFETY: the caller vouches for it.
            graph: unsafe { unbounded(graph) },
            owner,
            origin: None,
            watch: Watch::new(),
        })
    }

    pub(crate) fn is(&self, graph: &Graph) -> bool {
        std::ptr::eq(self.graph, graph)
    }

    /// Whether the two were built from the same files in the same way, so that an id means the same in both.
    pub(crate) fn is_like(&self, other: &Self, py: Python<'_>) -> PyResult<bool> {
        match (&self.origin, &other.origin) {
            (Some(one), Some(two)) if one.part == two.part => one.opening.bind(py).eq(&two.opening),
            _ => Ok(false),
        }
    }

    /// Runs a short `job` that reads the graph.
    #[inline]
    pub(crate) fn watching<T>(&self, job: impl FnOnce() -> PyResult<T>) -> PyResult<T> {
        self.watch.around(&|| self.owner.watched_files(), job)
    }
}

impl Owner for SharedGraph {
    fn watched_files(&self) -> WatchedFiles {
        self.owner.watched_files()
    }
}

impl Deref for SharedGraph {
    type Target = Graph;

    fn deref(&self) -> &Graph {
        self.graph
    }
}
