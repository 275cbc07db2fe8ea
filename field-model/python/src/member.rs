//! Members, and what lives at an offset.

use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};
use std::sync::Arc;

use field_model::graph::MemberId;
use field_model::{MemberKind, Printable, Value};
use pyo3::IntoPyObjectExt;
use pyo3::prelude::*;
use pyo3::types::PyString;

use crate::shared_graph::SharedGraph;
use crate::ty::Type;

/// The value of an enumerator or a constant.
pub(crate) fn constant(py: Python<'_>, value: Option<Value<'_>>) -> PyResult<Py<PyAny>> {
    match value {
        Some(Value::Integer(value)) => value.into_py_any(py),
        Some(Value::Float(value)) => value.into_py_any(py),
        Some(Value::Text(value)) => value.into_py_any(py),
        _ => Ok(py.None()),
    }
}

/// A field, base, method or other member of a type.
#[pyclass(frozen, module = "fieldmodel")]
pub(crate) struct Member {
    // Nearly every script reads these two, and Python takes such fields without a call.
    /// Its name; for a base, that of its type.
    #[pyo3(get)]
    name: Py<PyString>,
    /// Its distance in bytes from the start of its owner; for a bit field, its storage unit's. Where that is `None`
    /// for a field or a base, `unknown` says why.
    #[pyo3(get)]
    offset: Py<PyAny>,
    graph: Arc<SharedGraph>,
    id: MemberId,
}

impl Member {
    pub(crate) fn new(
        py: Python<'_>,
        graph: &Arc<SharedGraph>,
        member: field_model::Member<'_>,
    ) -> Self {
        let Ok(offset) = member.offset().into_pyobject(py);
        Self {
            name: PyString::new(py, &member.label()).unbind(),
            offset: offset.unbind(),
            graph: Arc::clone(graph),
            id: member.id(),
        }
    }

    fn with<T>(&self, job: impl FnOnce(field_model::Member<'_>) -> T) -> PyResult<T> {
        self.graph.watching(|| {
            let member = self.graph.member(self.id);
            Ok(job(member.expect("the id came from this graph")))
        })
    }
}

#[pymethods]
impl Member {
    /// `field`, `base`, `virtual_base`, `method`, `static_field`, `enumerator` and so on.
    #[getter]
    fn kind(&self) -> PyResult<&'static str> {
        self.with(|member| member.kind().as_str())
    }

    /// Its type.
    #[getter(r#type)]
    fn ty(&self) -> PyResult<Type> {
        self.with(|member| Type::new(&self.graph, member.ty()))
    }

    /// The type that declares it.
    #[getter]
    fn owner(&self) -> PyResult<Type> {
        self.with(|member| Type::new(&self.graph, member.owner()))
    }

    /// The bytes that it takes; for a bit field, its storage unit's.
    #[getter]
    fn size(&self) -> PyResult<Option<u64>> {
        self.with(|member| member.size())
    }

    /// For a bit field, its lowest bit in the storage unit and its width.
    #[getter]
    fn bits(&self) -> PyResult<Option<(u8, u8)>> {
        self.with(|member| member.bits().map(|bits| (bits.offset, bits.width)))
    }

    /// The slot of a virtual method, or of a nanoFramework field.
    #[getter]
    fn slot(&self) -> PyResult<Option<u32>> {
        self.with(|member| member.slot())
    }

    /// The value of an enumerator or a constant.
    #[getter]
    fn value(&self, py: Python<'_>) -> PyResult<Py<PyAny>> {
        self.with(|member| constant(py, member.value()))?
    }

    /// Why its offset, slot or value is unknown.
    #[getter]
    fn unknown(&self) -> PyResult<Option<String>> {
        self.with(why_unknown)
    }

    fn __eq__(&self, other: &Bound<'_, PyAny>) -> PyResult<bool> {
        let py = other.py();
        let Ok(other) = other.cast::<Self>().map(Bound::get) else {
            return Ok(false);
        };
        Ok(self.id == other.id && self.owner()?.is_same(&other.owner()?, py)?)
    }

    fn __hash__(&self) -> u64 {
        BuildHasherDefault::<DefaultHasher>::new().hash_one(self.id)
    }

    fn __reduce__<'py>(this: &Bound<'py, Self>) -> PyResult<Bound<'py, PyAny>> {
        let pickling = this.py().import("fieldmodel._pickling")?;
        pickling.call_method1("reduce_member", (this,))
    }

    fn __repr__(&self) -> PyResult<String> {
        self.with(|member| {
            let place = member.offset().map(|offset| format!(" at {offset}"));
            let (name, ty) = (Printable(member.label()), Printable(member.ty()));
            format!(
                "<{} {name}: {ty}{}>",
                member.kind(),
                place.unwrap_or_default()
            )
        })
    }
}

fn why_unknown(member: field_model::Member<'_>) -> Option<String> {
    if let Some(why) = member.unknown() {
        return Some(why.into_owned());
    }
    if member.offset().is_some() || !matches!(member.kind(), MemberKind::Field | MemberKind::Base) {
        return None;
    }
    let reason = member.owner().definition()?.placement().reason()?;
    Some(reason.message.clone())
}

/// A member, an element or a gap within a type.
#[pyclass(frozen, get_all, module = "fieldmodel")]
pub(crate) struct Location {
    /// The way to it, such as `Entity::position.x`.
    path: String,
    /// `member`, `hole`, `tail_padding` and so on.
    occupant: &'static str,
    /// The type at the end of the path.
    #[pyo3(name = "type")]
    ty: Type,
    /// Where it starts, from the start of the outermost type or of what the last pointer points to.
    pub(crate) offset: u64,
    /// How many bytes it takes.
    size: Option<u64>,
    /// For a bit field, its lowest bit in the storage unit and its width.
    bits: Option<(u8, u8)>,
    /// Why what is there is unknown.
    unknown: Option<String>,
}

impl Location {
    pub(crate) fn new(graph: &Arc<SharedGraph>, found: &field_model::Location<'_>) -> Self {
        Self {
            path: found.path.clone(),
            occupant: found.occupant.as_str(),
            ty: Type::new(graph, found.ty),
            offset: found.offset,
            size: found.size,
            bits: found.bits.map(|bits| (bits.offset, bits.width)),
            unknown: found.reason.clone(),
        }
    }
}

#[pymethods]
impl Location {
    fn __repr__(&self) -> String {
        format!(
            "<{} {} at {}>",
            self.occupant,
            Printable(&self.path),
            self.offset
        )
    }
}
