//! A type. It keeps its graph alive.

use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};
use std::sync::Arc;

use field_model::analysis::values::Reader;
use field_model::{Definition, Graph, MemberKind, Printable, Shape, Show, TypeId};
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyIterator, PyList};

use crate::errors::{NotFoundError, Raise, RequestError, UnknownLayoutError, written};
use crate::member::{Location, Member, constant};
use crate::values;

/// Any type: a struct, class, union or enum, or a pointer, array or primitive. Iterating gives its fields.
#[pyclass(frozen, module = "fieldmodel")]
#[derive(Clone)]
pub(crate) struct Type {
    graph: Arc<Graph>,
    id: TypeId,
}

impl Type {
    pub(crate) fn new(graph: &Arc<Graph>, ty: field_model::Type<'_>) -> Self {
        Self {
            graph: Arc::clone(graph),
            id: ty.typedef().map_or(ty.id(), |typedef| typedef.id()),
        }
    }

    pub(crate) fn get(&self) -> field_model::Type<'_> {
        self.graph.get(self.id)
    }

    fn definition(&self) -> PyResult<Definition<'_>> {
        self.get().definition().ok_or_else(|| {
            RequestError::new_err(format!(
                "`{}` is no struct, class or union that the file defines",
                Printable(self.get())
            ))
        })
    }

    fn members_where(&self, is_wanted: impl Fn(MemberKind) -> bool) -> Vec<Member> {
        let members = self
            .get()
            .definition()
            .into_iter()
            .flat_map(Definition::members);
        members
            .filter(|member| is_wanted(member.kind()))
            .map(|member| Member::new(&self.graph, member))
            .collect()
    }

    fn locations(
        &self,
        found: field_model::Result<field_model::Locations<'_>>,
    ) -> PyResult<Vec<Location>> {
        Ok(found
            .raise()?
            .all()
            .iter()
            .map(|it| Location::new(&self.graph, it))
            .collect())
    }
}

#[pymethods]
impl Type {
    /// Its name as its language writes it.
    #[getter]
    fn name(&self) -> String {
        self.get().to_string()
    }

    /// `struct`, `class`, `union`, `enum`, `interface`, `delegate`, `pointer`, `array`, `function`, `declared` or
    /// `other`; for a primitive type `signed`, `unsigned`, `float`, `char`, `bool` or `void`.
    #[getter]
    fn kind(&self) -> &'static str {
        match self.get().storage().shape() {
            Shape::Definition(definition) => definition.kind().as_str(),
            Shape::Primitive { encoding, .. } => encoding.as_str(),
            Shape::Pointer { .. } => "pointer",
            Shape::Array { .. } => "array",
            Shape::Function { .. } => "function",
            Shape::Declared { .. } => "declared",
            _ => "other",
        }
    }

    /// Its size in bytes, or `None` if that is unknown.
    #[getter]
    fn size(&self) -> Option<u64> {
        self.get().size()
    }

    /// Its alignment, where the file or the runtime's rules state it.
    #[getter]
    fn alignment(&self) -> Option<u64> {
        self.get().definition()?.alignment()
    }

    /// Why its layout is unknown in whole or in part, or `None` if all of it is known.
    #[getter]
    fn unknown(&self) -> Option<String> {
        let definition = self
            .get()
            .definition()
            .filter(|it| it.underlying().is_none())?;
        definition.layout().padding.err()
    }

    /// The file and the line that define it.
    #[getter]
    fn source(&self) -> Option<(String, u32)> {
        self.get()
            .definition()?
            .source()
            .map(|at| (at.file.into_owned(), at.line))
    }

    /// Whether it is the project's, and not the toolchain's or the system's.
    #[getter]
    fn is_own(&self) -> bool {
        self.get().definition().is_some_and(Definition::is_own)
    }

    /// `little` or `big`.
    #[getter]
    fn byte_order(&self) -> &'static str {
        self.graph.byte_order().as_str()
    }

    /// What a pointer points to, the element of an array, or the integer type of an enum.
    #[getter]
    fn target(&self) -> Option<Self> {
        let target = match self.get().storage().shape() {
            Shape::Pointer { target, .. }
            | Shape::Array {
                element: target, ..
            } => target,
            Shape::Definition(definition) => definition.underlying()?,
            _ => return None,
        };
        Some(Self::new(&self.graph, target))
    }

    /// The number of elements of an array.
    #[getter]
    fn count(&self) -> Option<u64> {
        if let Shape::Array { count, .. } = self.get().storage().shape() {
            count
        } else {
            None
        }
    }

    /// All its own members, in the file's order.
    #[getter]
    fn members(&self) -> Vec<Member> {
        self.members_where(|_| true)
    }

    /// Its own instance fields.
    #[getter]
    fn fields(&self) -> Vec<Member> {
        self.members_where(|kind| kind == MemberKind::Field)
    }

    /// Its direct bases.
    #[getter]
    fn bases(&self) -> Vec<Member> {
        self.members_where(|kind| matches!(kind, MemberKind::Base | MemberKind::VirtualBase))
    }

    /// Its own methods.
    #[getter]
    fn methods(&self) -> Vec<Member> {
        self.members_where(|kind| kind == MemberKind::Method)
    }

    /// The names and values of an enum.
    #[getter]
    fn enumerators<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyDict>> {
        let (all, mut enumerators) = (
            PyDict::new(py),
            self.get()
                .definition()
                .into_iter()
                .flat_map(Definition::enumerators),
        );
        enumerators
            .try_for_each(|it| all.set_item(it.name(), constant(py, it.value())?))
            .map(|()| all)
    }

    /// The variants of a Rust enum, each with the struct of its fields.
    #[getter]
    fn variants<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyDict>> {
        let (all, mut variants) = (
            PyDict::new(py),
            self.get()
                .definition()
                .into_iter()
                .flat_map(Definition::variants),
        );
        variants
            .try_for_each(|it| all.set_item(it.name(), Self::new(&self.graph, it.payload())))
            .map(|()| all)
    }

    /// The offset and the size of each hole, and of the tail padding.
    fn holes(&self) -> PyResult<Vec<(u64, u64)>> {
        let (padding, size) = (
            self.definition()?.padding().raise()?,
            self.size().unwrap_or(0),
        );
        let tail = (padding.tail > 0).then(|| (size - padding.tail, padding.tail));
        Ok(padding
            .holes
            .iter()
            .map(|hole| (hole.offset, hole.size))
            .chain(tail)
            .collect())
    }

    /// The size in the smallest order of its fields, and the members in that order with their new offsets.
    fn reorder(&self) -> PyResult<(u64, Vec<(u64, Member)>)> {
        let order = self.definition()?.reordered().raise()?;
        Ok((
            order.size(),
            order
                .members()
                .map(|(offset, member)| (offset, Member::new(&self.graph, member)))
                .collect(),
        ))
    }

    /// What lives at an offset: one location for each arm of each union on the way.
    fn at(&self, offset: u64) -> PyResult<Vec<Location>> {
        self.locations(self.definition()?.at(offset))
    }

    /// Where a path such as `a.b[3]->c` leads: one location for each pointer on the way, and one for its end.
    fn locate(&self, path: &str) -> PyResult<Vec<Location>> {
        self.locations(self.definition()?.locate(path))
    }

    /// The offset of a path such as `a.b[3].c`, which may name inherited members.
    fn offset_of(&self, path: &str) -> PyResult<u64> {
        match &self.locate(path)?[..] {
            [only] => Ok(only.offset),
            _ => Err(RequestError::new_err(format!(
                "`{path}` follows a pointer, so it has no one offset; use locate()"
            ))),
        }
    }

    /// The value of an object of this type, in a buffer or through a function `read(address, size)`.
    #[pyo3(signature = (memory, address = None, *, base = 0, count = None, depth = 0))]
    fn read<'py>(
        &self,
        memory: &Bound<'py, PyAny>,
        address: Option<u64>,
        base: u64,
        count: Option<u64>,
        depth: usize,
    ) -> PyResult<Bound<'py, PyAny>> {
        let reader = count.into_iter().fold(
            Reader::new().at(address.unwrap_or(base)).depth(depth),
            Reader::count,
        );
        values::read(memory, base, depth, |memory| {
            reader.read_type(self.get(), memory)
        })
    }

    /// Its declaration with offsets and sizes, as `fieldmodel show` prints it.
    #[pyo3(signature = (*, depth = 0, hex = false, reorder = false, methods = false, vtables = false))]
    fn show(
        &self,
        depth: usize,
        hex: bool,
        reorder: bool,
        methods: bool,
        vtables: bool,
    ) -> PyResult<String> {
        let (show, definition) = (
            Show::new()
                .depth(depth)
                .hex(hex)
                .reorder(reorder)
                .methods(methods)
                .vtables(vtables),
            self.definition()?,
        );
        written(|out| show.write_text([definition], out)).raise()
    }

    /// A `ctypes` class with the same size and offsets. Pointers are integers.
    fn to_ctypes<'py>(this: &Bound<'py, Self>) -> PyResult<Bound<'py, PyAny>> {
        this.py()
            .import("fieldmodel._ctypes")?
            .call_method1("convert", (this,))
    }

    /// It and its bases, each with its offset. The nearest come first, so that their fields hide those of the rest.
    fn _base_subobjects(&self) -> PyResult<Vec<(u64, Self)>> {
        let mut found = Vec::new();
        let mut walk = self.get().subobjects();
        while let Some(subobject) = walk.next() {
            let subobject = subobject
                .map_err(|error| UnknownLayoutError::new_err(Printable(error).to_string()))?;
            let is_wanted = subobject.depth() == 0 || subobject.is_base();
            match subobject.offset() {
                Some(offset) if is_wanted => found.push((offset, subobject)),
                _ => walk.skip_inside(),
            }
        }
        found.sort_by_key(|(_, subobject)| subobject.depth());
        Ok(found
            .into_iter()
            .map(|(offset, subobject)| (offset, Self::new(&self.graph, subobject.ty())))
            .collect())
    }

    fn _repr_html_<'py>(this: &Bound<'py, Self>) -> PyResult<Bound<'py, PyAny>> {
        this.py()
            .import("fieldmodel._notebook")?
            .call_method1("byte_map", (this,))
    }

    fn __getitem__(&self, name: &str) -> PyResult<Member> {
        let members = self
            .get()
            .definition()
            .into_iter()
            .flat_map(Definition::members);
        let found = members
            .filter(|it| it.name_bytes() == name.as_bytes())
            .min_by_key(|it| it.kind() != MemberKind::Field);
        let missing = || {
            NotFoundError::new_err(format!(
                "`{}` has no member `{name}` of its own; locate() finds inherited ones",
                Printable(self.get())
            ))
        };
        found
            .map(|member| Member::new(&self.graph, member))
            .ok_or_else(missing)
    }

    fn __contains__(&self, name: &str) -> bool {
        self.__getitem__(name).is_ok()
    }

    fn __iter__<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyIterator>> {
        PyList::new(py, self.fields())?.try_iter()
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
        let size = self
            .size()
            .map_or("size unknown".to_owned(), |size| format!("size {size}"));
        format!("<{} {}, {size}>", self.kind(), Printable(self.get()))
    }
}
