//! Members, and what lives at an offset.

use std::borrow::Cow;
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};
use std::sync::Arc;

use field_model::graph::MemberId;
use field_model::{Graph, MemberKind, Printable, Value};
use pyo3::IntoPyObjectExt;
use pyo3::prelude::*;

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
    graph: Arc<Graph>,
    id: MemberId,
}

impl Member {
    pub(crate) fn new(graph: &Arc<Graph>, member: field_model::Member<'_>) -> Self {
        Self {
            graph: Arc::clone(graph),
            id: member.id(),
        }
    }

    fn get(&self) -> field_model::Member<'_> {
        self.graph
            .member(self.id)
            .expect("the id came from this graph")
    }
}

#[pymethods]
impl Member {
    /// Its name; for a base, that of its type.
    #[getter]
    fn name(&self) -> Cow<'_, str> {
        self.get().label()
    }

    /// `field`, `base`, `virtual_base`, `method`, `static_field`, `enumerator` and so on.
    #[getter]
    fn kind(&self) -> &'static str {
        self.get().kind().as_str()
    }

    /// Its type.
    #[getter(r#type)]
    fn ty(&self) -> Type {
        Type::new(&self.graph, self.get().ty())
    }

    /// The type that declares it.
    #[getter]
    fn owner(&self) -> Type {
        Type::new(&self.graph, self.get().owner())
    }

    /// Its distance in bytes from the start of its owner; for a bit field, its storage unit's. Where that is `None`
    /// for a field or a base, `unknown` says why.
    #[getter]
    fn offset(&self) -> Option<u64> {
        self.get().offset()
    }

    /// The bytes that it takes; for a bit field, its storage unit's.
    #[getter]
    fn size(&self) -> Option<u64> {
        self.get().size()
    }

    /// For a bit field, its lowest bit in the storage unit and its width.
    #[getter]
    fn bits(&self) -> Option<(u8, u8)> {
        self.get().bits().map(|bits| (bits.offset, bits.width))
    }

    /// The slot of a virtual method, or of a nanoFramework field.
    #[getter]
    fn slot(&self) -> Option<u32> {
        self.get().slot()
    }

    /// The value of an enumerator or a constant.
    #[getter]
    fn value(&self, py: Python<'_>) -> PyResult<Py<PyAny>> {
        constant(py, self.get().value())
    }

    /// Why its offset, slot or value is unknown.
    #[getter]
    fn unknown(&self) -> Option<String> {
        let member = self.get();
        let lacks_offset = member.offset().is_none()
            && matches!(member.kind(), MemberKind::Field | MemberKind::Base);
        let of_owner = || {
            Some(
                member
                    .owner()
                    .definition()
                    .filter(|_| lacks_offset)?
                    .placement()
                    .reason()?
                    .message
                    .clone(),
            )
        };
        member.unknown().map(Cow::into_owned).or_else(of_owner)
    }

    fn __eq__(&self, other: &Bound<'_, PyAny>) -> bool {
        other
            .cast::<Self>()
            .is_ok_and(|other| other.get().get() == self.get())
    }

    fn __hash__(&self) -> u64 {
        BuildHasherDefault::<DefaultHasher>::new().hash_one(self.get())
    }

    fn __repr__(&self) -> String {
        let offset = self
            .offset()
            .map(|offset| format!(" at {offset}"))
            .unwrap_or_default();
        format!(
            "<{} {}: {}{offset}>",
            self.kind(),
            Printable(self.name()),
            Printable(self.get().ty())
        )
    }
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
    pub(crate) fn new(graph: &Arc<Graph>, found: &field_model::Location<'_>) -> Self {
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
