//! A type. It keeps its graph alive.

use std::sync::{Arc, OnceLock};

use field_model::{Definition, Locations, MemberKind, Printable, Shape, Show, TypeId};
use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyIterator, PyList, PyString};

use crate::errors::{NotFoundError, Raise, RequestError, UnknownLayoutError, written};
use crate::member::{Location, Member, constant};
use crate::memory::{Place, Placing, Request, Subject};
use crate::shared_graph::SharedGraph;

/// Any type: a struct, class, union or enum, or a pointer, array or primitive. Iterating gives its fields.
#[pyclass(frozen, module = "fieldmodel")]
pub(crate) struct Type {
    pub(crate) graph: Arc<SharedGraph>,
    id: TypeId,
    /// How many `*` follow the type of `id`. A cast makes pointers that the graph may lack.
    pub(crate) indirection: u8,
    name: OnceLock<Py<PyString>>,
}

impl Clone for Type {
    fn clone(&self) -> Self {
        Self {
            graph: Arc::clone(&self.graph),
            name: OnceLock::new(),
            ..*self
        }
    }
}

impl Type {
    /// `ty` is of `graph`.
    pub(crate) fn new(graph: &Arc<SharedGraph>, ty: field_model::Type<'_>) -> Self {
        Self {
            graph: Arc::clone(graph),
            id: ty.typedef().map_or(ty.id(), |typedef| typedef.id()),
            indirection: 0,
            name: OnceLock::new(),
        }
    }

    pub(crate) fn with_indirection(self, indirection: u8) -> Self {
        Self {
            indirection,
            ..self
        }
    }

    /// The type, but for its indirection.
    pub(crate) fn get(&self) -> field_model::Type<'_> {
        self.graph.get(self.id)
    }

    /// What its bytes hold, unless it is a pointer that the graph lacks.
    fn shape(&self) -> Option<Shape<'_>> {
        (self.indirection == 0).then(|| self.get().storage().shape())
    }

    fn definition(&self) -> Option<Definition<'_>> {
        self.get().definition().filter(|_| self.indirection == 0)
    }

    /// What `job` tells of its definition, if it has one.
    fn about<T>(&self, job: impl FnOnce(Definition<'_>) -> Option<T>) -> PyResult<Option<T>> {
        self.graph.watching(|| Ok(self.definition().and_then(job)))
    }

    /// As [`about`](Self::about), where it must have one.
    fn ask<T>(&self, job: impl FnOnce(Definition<'_>) -> PyResult<T>) -> PyResult<T> {
        self.graph.watching(|| match self.definition() {
            Some(definition) => job(definition),
            None => Err(RequestError::new_err(format!(
                "`{}` is no struct, class or union that the file defines",
                Printable(self.spelling()?)
            ))),
        })
    }

    pub(crate) fn spelling(&self) -> PyResult<String> {
        let stars = "*".repeat(self.indirection.into());
        self.graph.watching(|| Ok(self.get().to_string() + &stars))
    }

    /// A typedef is the type that it names. Two openings of one file have the same types.
    pub(crate) fn is_same(&self, other: &Self, py: Python<'_>) -> PyResult<bool> {
        if self.indirection != other.indirection || self.get().id() != other.get().id() {
            return Ok(false);
        }
        if self.graph.is(&other.graph) {
            return Ok(true);
        }
        // A companion file may have been rebuilt between the two.
        let outline = |ty: &Self| {
            let plain = ty.graph.get(ty.get().id());
            ty.graph.watching(|| Ok((plain.to_string(), plain.size())))
        };
        Ok(self.graph.is_like(&other.graph, py)? && outline(self)? == outline(other)?)
    }

    fn members_where(
        &self,
        py: Python<'_>,
        is_wanted: impl Fn(MemberKind) -> bool,
    ) -> PyResult<Vec<Member>> {
        let members = self.about(|definition| {
            let mut members = Vec::with_capacity(definition.members().len());
            for member in definition.members() {
                if is_wanted(member.kind()) {
                    members.push(Member::new(py, &self.graph, member));
                }
            }
            Some(members)
        });
        Ok(members?.unwrap_or_default())
    }

    /// A field comes before another member of its name.
    fn member(&self, py: Python<'_>, name: &str) -> PyResult<Option<Member>> {
        self.about(|definition| {
            let found = definition
                .members()
                .filter(|member| member.name_bytes() == name.as_bytes())
                .min_by_key(|member| member.kind() != MemberKind::Field);
            Some(Member::new(py, &self.graph, found?))
        })
    }

    fn locations(&self, found: &Locations<'_>) -> Vec<Location> {
        let wrap = |location| Location::new(&self.graph, location);
        found.all().iter().map(wrap).collect()
    }
}

#[pymethods]
impl Type {
    /// Its name as its language writes it.
    #[getter]
    fn name(&self, py: Python<'_>) -> PyResult<Py<PyString>> {
        if let Some(name) = self.name.get() {
            return self.graph.watching(|| Ok(name.clone_ref(py)));
        }
        let name = PyString::new(py, &self.spelling()?).unbind();
        Ok(self.name.get_or_init(|| name).clone_ref(py))
    }

    /// `struct`, `class`, `union`, `enum`, `interface`, `delegate`, `pointer`, `array`, `function`, `declared` or
    /// `other`; for a primitive type `signed`, `unsigned`, `float`, `char`, `bool` or `void`.
    #[getter]
    fn kind(&self) -> PyResult<&'static str> {
        self.graph.watching(|| {
            Ok(match self.shape() {
                Some(Shape::Definition(definition)) => definition.kind().as_str(),
                Some(Shape::Primitive { encoding, .. }) => encoding.as_str(),
                Some(Shape::Pointer { .. }) | None => "pointer",
                Some(Shape::Array { .. }) => "array",
                Some(Shape::Function { .. }) => "function",
                Some(Shape::Declared { .. }) => "declared",
                Some(_) => "other",
            })
        })
    }

    /// Its size in bytes, or `None` if that is unknown.
    #[getter]
    fn size(&self) -> PyResult<Option<u64>> {
        self.graph.watching(|| match self.indirection {
            0 => Ok(self.get().size()),
            _ => Ok(self.graph.machine().pointer_size.map(u64::from)),
        })
    }

    /// Its alignment, where the file or the runtime's rules state it.
    #[getter]
    fn alignment(&self) -> PyResult<Option<u64>> {
        self.about(|definition| definition.alignment())
    }

    /// Why its layout is unknown in whole or in part, or `None` if all of it is known.
    #[getter]
    fn unknown(&self) -> PyResult<Option<String>> {
        self.about(|definition| match definition.underlying() {
            Some(_) => None,
            None => definition.layout().padding.err(),
        })
    }

    /// The file and the line that define it.
    #[getter]
    fn source(&self) -> PyResult<Option<(String, u32)>> {
        self.about(|definition| {
            definition
                .source()
                .map(|at| (at.file.into_owned(), at.line))
        })
    }

    /// Whether it is the project's, and not the toolchain's or the system's.
    #[getter]
    fn is_own(&self) -> PyResult<bool> {
        Ok(self.about(|definition| Some(definition.is_own()))? == Some(true))
    }

    /// `little` or `big`.
    #[getter]
    fn byte_order(&self) -> &'static str {
        self.graph.byte_order().as_str()
    }

    /// What a pointer points to, the element of an array, or the integer type of an enum.
    #[getter]
    fn target(&self) -> PyResult<Option<Self>> {
        self.graph.watching(|| {
            let target = match self.shape() {
                None => return Ok(Some(self.clone().with_indirection(self.indirection - 1))),
                Some(Shape::Pointer { target, .. }) => Some(target),
                Some(Shape::Array { element, .. }) => Some(element),
                Some(Shape::Definition(definition)) => definition.underlying(),
                Some(_) => None,
            };
            Ok(target.map(|target| Self::new(&self.graph, target)))
        })
    }

    /// The number of elements of an array.
    #[getter]
    fn count(&self) -> PyResult<Option<u64>> {
        self.graph.watching(|| match self.shape() {
            Some(Shape::Array { count, .. }) => Ok(count),
            _ => Ok(None),
        })
    }

    /// All its own members, in the file's order.
    #[getter]
    fn members(&self, py: Python<'_>) -> PyResult<Vec<Member>> {
        self.members_where(py, |_| true)
    }

    /// Its own instance fields.
    #[getter]
    fn fields(&self, py: Python<'_>) -> PyResult<Vec<Member>> {
        self.members_where(py, |kind| kind == MemberKind::Field)
    }

    /// Its direct bases.
    #[getter]
    fn bases(&self, py: Python<'_>) -> PyResult<Vec<Member>> {
        self.members_where(py, |kind| {
            matches!(kind, MemberKind::Base | MemberKind::VirtualBase)
        })
    }

    /// Its own methods.
    #[getter]
    fn methods(&self, py: Python<'_>) -> PyResult<Vec<Member>> {
        self.members_where(py, |kind| kind == MemberKind::Method)
    }

    /// The names and values of an enum.
    #[getter]
    fn enumerators<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyDict>> {
        self.graph.watching(|| {
            let all = PyDict::new(py);
            for enumerator in self
                .definition()
                .into_iter()
                .flat_map(Definition::enumerators)
            {
                all.set_item(enumerator.name(), constant(py, enumerator.value())?)?;
            }
            Ok(all)
        })
    }

    /// The variants of a Rust enum, each with the struct of its fields.
    #[getter]
    fn variants<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyDict>> {
        self.graph.watching(|| {
            let all = PyDict::new(py);
            for variant in self.definition().into_iter().flat_map(Definition::variants) {
                all.set_item(variant.name(), Self::new(&self.graph, variant.payload()))?;
            }
            Ok(all)
        })
    }

    /// The offset and the size of each hole, and of the tail padding.
    fn holes(&self) -> PyResult<Vec<(u64, u64)>> {
        self.ask(|definition| {
            let padding = definition.padding().raise()?;
            let mut holes =
                Vec::from_iter(padding.holes.iter().map(|hole| (hole.offset, hole.size)));
            if padding.tail > 0 {
                holes.push((definition.size().unwrap_or(0) - padding.tail, padding.tail));
            }
            Ok(holes)
        })
    }

    /// The size in the smallest order of its fields, and the members in that order with their new offsets.
    fn reorder(&self, py: Python<'_>) -> PyResult<(u64, Vec<(u64, Member)>)> {
        self.ask(|definition| {
            let order = definition.reordered().raise()?;
            let wrap = |(offset, member)| (offset, Member::new(py, &self.graph, member));
            Ok((order.size(), order.members().map(wrap).collect()))
        })
    }

    /// What lives at an offset: one location for each arm of each union on the way.
    fn at(&self, offset: u64) -> PyResult<Vec<Location>> {
        self.ask(|definition| Ok(self.locations(&definition.at(offset).raise()?)))
    }

    /// Where a path such as `a.b[3]->c` leads: one location for each pointer on the way, and one for its end.
    fn locate(&self, path: &str) -> PyResult<Vec<Location>> {
        self.ask(|definition| Ok(self.locations(&definition.locate(path).raise()?)))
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

    /// The value of an object of this type. The arguments are those of `File.read`, and `address` is the same as `at`.
    #[pyo3(signature = (
        memory = None, address = None, *, at = None, base = None, load_address = None, count = None, depth = 0,
        force = false, thread = None, raw = false
    ))]
    #[allow(clippy::too_many_arguments, reason = "they are Python's keywords")]
    fn read<'py>(
        &self,
        py: Python<'py>,
        memory: Option<Bound<'py, PyAny>>,
        address: Option<Place>,
        at: Option<Place>,
        base: Option<u64>,
        load_address: Option<u64>,
        count: Option<u64>,
        depth: usize,
        force: bool,
        thread: Option<u64>,
        raw: bool,
    ) -> PyResult<Bound<'py, PyAny>> {
        if address.is_some() && at.is_some() {
            return Err(PyTypeError::new_err("give `address` or `at`, not both"));
        }
        let at = at.or(address);
        let placing = Placing {
            base,
            load_address,
            force,
            thread,
            raw,
        };
        let memory = memory.unwrap_or_else(|| py.None().into_bound(py));
        let spelling;
        let subject = if self.indirection == 0 {
            Subject::Type(self.get())
        } else {
            spelling = self.spelling()?;
            Subject::Expression(&spelling)
        };
        Request { at, count, depth }.read(&self.graph, &memory, placing, subject)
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
        let show = Show::new()
            .depth(depth)
            .hex(hex)
            .reorder(reorder)
            .methods(methods)
            .vtables(vtables);
        self.ask(|definition| written(|out| show.write_text([definition], out)).raise())
    }

    /// A `ctypes` class with the same size and offsets. Pointers are integers.
    fn to_ctypes<'py>(this: &Bound<'py, Self>) -> PyResult<Bound<'py, PyAny>> {
        this.py()
            .import("fieldmodel._ctypes")?
            .call_method1("convert", (this,))
    }

    /// It and its bases, each with its offset. The nearest come first, so that their fields hide those of the rest.
    fn _base_subobjects(&self) -> PyResult<Vec<(u64, Self)>> {
        self.ask(|definition| {
            let mut found = Vec::new();
            let mut walk = definition.subobjects();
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
        })
    }

    fn _repr_html_<'py>(this: &Bound<'py, Self>) -> PyResult<Bound<'py, PyAny>> {
        this.py()
            .import("fieldmodel._notebook")?
            .call_method1("byte_map", (this,))
    }

    fn __getitem__(&self, py: Python<'_>, name: &str) -> PyResult<Member> {
        match self.member(py, name)? {
            Some(member) => Ok(member),
            None => Err(NotFoundError::new_err(format!(
                "`{}` has no member `{name}` of its own; locate() finds inherited ones",
                Printable(self.spelling()?)
            ))),
        }
    }

    fn __contains__(&self, py: Python<'_>, name: &str) -> PyResult<bool> {
        Ok(self.member(py, name)?.is_some())
    }

    fn __iter__<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyIterator>> {
        PyList::new(py, self.fields(py)?)?.try_iter()
    }

    fn __eq__(&self, other: &Bound<'_, PyAny>) -> PyResult<bool> {
        match other.cast::<Self>() {
            Ok(other) => self.is_same(other.get(), other.py()),
            Err(_) => Ok(false),
        }
    }

    fn __hash__(&self) -> u32 {
        self.get().id().into()
    }

    fn __reduce__<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyAny>> {
        let name = self.graph.watching(|| Ok(self.get().to_string()))?;
        let Some(origin) = &self.graph.origin else {
            return Err(PyTypeError::new_err(format!(
                "`{}` cannot be pickled, as it is no type of a file that was opened",
                Printable(name)
            )));
        };
        let load = py.import("fieldmodel._pickling")?.getattr("load_type")?;
        let (part, id) = (origin.part.clone(), u32::from(self.id));
        let arguments = (&origin.opening, part, id, self.indirection, name);
        Ok((load, arguments).into_pyobject(py)?.into_any())
    }

    fn __repr__(&self) -> PyResult<String> {
        let size = match self.size()? {
            Some(size) => size.to_string(),
            None => "unknown".to_owned(),
        };
        let (kind, name) = (self.kind()?, Printable(self.spelling()?));
        Ok(format!("<{kind} {name}, size {size}>"))
    }
}
