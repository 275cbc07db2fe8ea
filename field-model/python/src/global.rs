//! Variables and constants.

use std::sync::Arc;

use field_model::Printable;
use pyo3::prelude::*;

use crate::member::constant;
use crate::shared_graph::SharedGraph;
use crate::ty::Type;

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

impl Global {
    pub(crate) fn new(
        py: Python<'_>,
        graph: &Arc<SharedGraph>,
        global: field_model::graph::Global<'_>,
    ) -> PyResult<Self> {
        Ok(Self {
            name: global.name().into_owned(),
            kind: global.kind().as_str(),
            ty: Type::new(graph, global.ty()),
            address: global.address(),
            value: constant(py, global.value())?,
            unknown: global.unknown().map(Into::into),
            source: global.source().map(|at| (at.file.into_owned(), at.line)),
        })
    }
}

#[pymethods]
impl Global {
    fn __repr__(&self) -> PyResult<String> {
        let address = self
            .address
            .map(|address| format!(" at {address:#x}"))
            .unwrap_or_default();
        let (name, ty) = (Printable(&self.name), Printable(self.ty.spelling()?));
        Ok(format!("<{} {name}: {ty}{address}>", self.kind))
    }
}
