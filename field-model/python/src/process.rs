//! A program's memory, and the lazy values in it.
//!
//! A value keeps its process alive, and a process gives values, so they share a file. A `Lazy` borrows from the
//! `Process` that it was made by, and is only ever stored beside a reference to that one.

#![allow(unsafe_code)]

use std::cell::RefCell;
use std::collections::HashMap;
use std::sync::Arc;

use field_model::analysis::values::{Contents, Inspector, LazyValue, ReadError, Reader};
use field_model::{Printable, Report, Show, WatchedFiles};
use pyo3::basic::CompareOp;
use pyo3::exceptions::{PyAttributeError, PyOverflowError, PyTypeError, PyValueError};
use pyo3::prelude::*;
use pyo3::sync::PyOnceLock;
use pyo3::types::{PyBytes, PyFloat, PyFrozenSet, PyString};
use pyo3::{IntoPyObjectExt, PyTraverseError, PyVisit, ffi};

use crate::borrowing::{UnderGil, unbounded};
use crate::errors::{
    NoElementError, NoMemberError, Raise, is_not_found, warn_about_downloads, written,
};
use crate::memory::{OpenMemory, Place, Placing};
use crate::shared_graph::{Owner, SharedGraph};
use crate::ty::Type;
use crate::watch::Watch;
use crate::{protocols, readings};

type Lazy = LazyValue<'static, 'static>;
type LibraryType = field_model::Type<'static>;

/// The memory of a program, from `File.attach`. Indexing gives the `Value` of a global or of any other expression.
#[pyclass(frozen, weakref, module = "fieldmodel")]
pub(crate) struct Process {
    // Each field may borrow from those after it.
    state: UnderGil<State>,
    memory: OpenMemory,
    graph: Arc<SharedGraph>,
    watch: Watch,
}

struct State {
    /// The search for a name reads all names, and a script asks for the same ones again and again.
    variables: RefCell<HashMap<String, Lazy>>,
    types: RefCell<HashMap<String, LibraryType>>,
    inspector: Inspector<'static, 'static>,
    /// The other graphs of the types that it has been given. The inspector remembers those types.
    given: RefCell<Vec<Arc<SharedGraph>>>,
}

/// A `Type`, or its name.
#[derive(FromPyObject)]
enum TypeArgument<'py> {
    #[pyo3(annotation = "Type")]
    Type(Bound<'py, Type>),
    #[pyo3(annotation = "str")]
    Name(String),
}

impl Process {
    pub(crate) fn new(
        graph: Arc<SharedGraph>,
        memory: &Bound<'_, PyAny>,
        mut placing: Placing,
    ) -> PyResult<Self> {
        let memory = OpenMemory::new(&graph, memory, placing)?;
        if placing.load_address.is_none() {
            placing.load_address = graph.watching(|| Ok(memory.usual_load_address(&graph)))?;
        }
        // SAFETY: the inspector borrows only what `memory` and `graph` hold on the heap, and is dropped before them.
        let state = unsafe {
            let inspector = memory.inspector(&graph, Reader::new(), placing).raise()?;
            UnderGil::new(State {
                variables: RefCell::default(),
                types: RefCell::default(),
                inspector: std::mem::transmute::<Inspector<'_, '_>, Inspector<'static, 'static>>(
                    inspector,
                ),
                given: RefCell::default(),
            })
        };
        Ok(Self {
            state,
            memory,
            graph,
            watch: Watch::new(),
        })
    }

    fn inspector(&self, py: Python<'_>) -> &'static Inspector<'static, 'static> {
        // SAFETY: a Python object does not move, and each value keeps this one alive.
        unsafe { unbounded(&self.state.get(py).inspector) }
    }

    fn watched_files(&self, py: Python<'_>) -> WatchedFiles {
        let mut files = self.memory.owner(&self.graph).watched_files();
        for graph in &*self.state.get(py).given.borrow() {
            files = files.and(graph.watched_files());
        }
        files
    }

    /// Runs a `job` that may read the memory.
    #[inline]
    fn reading<T>(&self, py: Python<'_>, job: impl FnOnce() -> PyResult<T>) -> PyResult<T> {
        let files = || self.watched_files(py);
        self.watch.around(&files, || self.memory.or_raised(job()))
    }

    fn evaluate(&self, py: Python<'_>, expression: &str) -> field_model::Result<Lazy> {
        let variables = &self.state.get(py).variables;
        if let Some(&known) = variables.borrow().get(expression) {
            return Ok(known);
        }
        let value = self.inspector(py).evaluate(expression)?;
        // Any other expression may depend on what the memory holds now.
        let is_name = |letter: char| letter.is_alphanumeric() || "_!".contains(letter);
        if expression.chars().all(is_name) {
            variables.borrow_mut().insert(expression.to_owned(), value);
        }
        Ok(value)
    }

    /// The type, and the number of `*` after it.
    fn resolve(&self, py: Python<'_>, ty: &TypeArgument<'_>) -> PyResult<(LibraryType, u8)> {
        match ty {
            TypeArgument::Type(ty) => Ok((self.adopt(py, ty.get()), ty.get().indirection)),
            TypeArgument::Name(text) => {
                let name = text.trim_end_matches(['*', ' ']);
                let stars = u8::try_from(text[name.len()..].matches('*').count())?;
                let types = &self.state.get(py).types;
                if let Some(&known) = types.borrow().get(name) {
                    return Ok((known, stars));
                }
                let found = self.inspector(py).type_named(name).raise()?;
                types.borrow_mut().insert(name.to_owned(), found);
                Ok((found, stars))
            }
        }
    }

    /// As [`resolve`](Self::resolve), for the class of a node.
    fn resolve_class(&self, py: Python<'_>, ty: &TypeArgument<'_>) -> PyResult<LibraryType> {
        match self.resolve(py, ty)? {
            (class, 0) => Ok(class),
            _ => Err(PyTypeError::new_err(
                "give the struct, and not a pointer to it",
            )),
        }
    }

    fn adopt(&self, py: Python<'_>, ty: &Type) -> LibraryType {
        let mut given = self.state.get(py).given.borrow_mut();
        if !self.graph.is(&ty.graph) && !given.iter().any(|graph| graph.is(&ty.graph)) {
            given.push(Arc::clone(&ty.graph));
        }
        // SAFETY: this process now keeps its graph alive.
        unsafe { std::mem::transmute::<field_model::Type<'_>, LibraryType>(ty.get()) }
    }

    fn type_of(&self, py: Python<'_>, value: Lazy) -> Type {
        let (ty, given) = (value.ty(), self.state.get(py).given.borrow());
        let mut known = std::iter::once(&self.graph).chain(&*given);
        let graph = match known.find(|graph| graph.is(ty.graph())) {
            Some(graph) => Arc::clone(graph),
            None => {
                let owner = Arc::new(Owners(self.memory.owner(&self.graph), given.clone()));
                // SAFETY: the inspector has no graphs but those of its program and of the types that it was given.
                unsafe { SharedGraph::within(owner, ty.graph()) }
            }
        };
        Type::new(&graph, ty).with_indirection(value.indirection())
    }
}

/// The program of a process, and the graphs that it was given.
struct Owners(Arc<dyn Owner>, Vec<Arc<SharedGraph>>);

impl Owner for Owners {
    fn watched_files(&self) -> WatchedFiles {
        let each = self.1.iter().map(|graph| graph.watched_files());
        each.fold(self.0.watched_files(), WatchedFiles::and)
    }
}

#[pymethods]
impl Process {
    fn __getitem__(this: &Bound<'_, Self>, expression: &str) -> PyResult<Value> {
        let (py, process) = (this.py(), this.get());
        let found = process.reading(py, || process.evaluate(py, expression).raise());
        warn_about_downloads(py)?;
        Ok(Value::new(this, found?))
    }

    fn __contains__(&self, py: Python<'_>, expression: &str) -> PyResult<bool> {
        self.reading(py, || is_found(self.evaluate(py, expression)))
    }

    /// The object of a type at an address or a symbol. The type may be a name, such as `User` or `User*`.
    #[pyo3(signature = (r#type, at))]
    fn object(this: &Bound<'_, Self>, r#type: TypeArgument<'_>, at: Place) -> PyResult<Value> {
        let (py, process) = (this.py(), this.get());
        let found = process.reading(py, || {
            let (ty, stars) = process.resolve(py, &r#type)?;
            let inspector = process.inspector(py);
            let at = match at {
                Place::Address(address) => address,
                Place::Symbol(symbol) => inspector.address_of_symbol(&symbol).raise()?,
            };
            let mut object = inspector.object(ty, at);
            let address = object.address().unwrap_or(at);
            for _ in 0..stars {
                object = object.pointer().raise()?.at(address);
            }
            Ok(object)
        })?;
        Ok(Value::new(this, found))
    }

    fn __repr__(&self) -> String {
        let path = self.graph.files().next().map(std::path::Path::display);
        let path = path.map(|path| Printable(path).to_string());
        format!("<fieldmodel.Process of {}>", path.unwrap_or_default())
    }

    fn __traverse__(&self, visit: PyVisit<'_>) -> Result<(), PyTraverseError> {
        self.memory.traverse(&visit)
    }
}

fn is_found(result: field_model::Result<Lazy>) -> PyResult<bool> {
    match result {
        Err(error) if is_not_found(&error) => Ok(false),
        other => other.raise().map(|_| true),
    }
}

/// An object in a program's memory: a type and an address. Only what is asked of it is read.
///
/// A member is an attribute, through a pointer too. Indexing gives an element, the value of a key, or the member that
/// has the name of one of these methods.
#[pyclass(frozen, module = "fieldmodel")]
pub(crate) struct Value {
    lazy: UnderGil<Lazy>,
    process: Py<Process>,
}

/// What stands between brackets.
#[derive(FromPyObject)]
enum Key {
    #[pyo3(annotation = "int")]
    Index(i128),
    #[pyo3(annotation = "str")]
    Name(String),
}

impl Key {
    fn of(object: &Bound<'_, PyAny>) -> PyResult<Self> {
        if let Ok(name) = object.cast::<PyString>() {
            return Ok(Self::Name(name.to_cow()?.into_owned()));
        }
        if let Ok(value) = object.cast::<Value>() {
            return value.get().value(object.py())?.extract();
        }
        object.extract().map(Self::Index)
    }

    fn look_up(&self, value: Lazy) -> field_model::Result<Lazy> {
        match self {
            Self::Name(key) if protocols::is_map(value)? => value.get(key),
            Self::Name(path) => value.path(path),
            &Self::Index(index) if index >= 0 || protocols::is_map(value)? => {
                value.signed_element(index)
            }
            &Self::Index(index) => match value.collection()?.length() {
                Ok(length) if index + i128::from(length) >= 0 => {
                    value.signed_element(index + i128::from(length))
                }
                // From a pointer, it counts backwards.
                Ok(_) | Err(ReadError::Unrecognized) => value.signed_element(index),
                Err(error) => Err(error.into()),
            },
        }
    }
}

impl Value {
    /// `lazy` was made by `process`.
    fn new(process: &Bound<'_, Process>, lazy: Lazy) -> Self {
        Self {
            // SAFETY: it borrows from `process`, and a `Value` is only made to be given to Python.
            lazy: unsafe { UnderGil::new(lazy) },
            process: process.clone().unbind(),
        }
    }

    #[inline]
    fn with<T>(&self, py: Python<'_>, job: impl FnOnce(Lazy) -> PyResult<T>) -> PyResult<T> {
        self.process.get().reading(py, || job(*self.lazy.get(py)))
    }

    /// The value that `step` leads to.
    #[inline]
    fn step(&self, py: Python<'_>, step: impl FnOnce(Lazy) -> PyResult<Lazy>) -> PyResult<Self> {
        Ok(Self::new(self.process.bind(py), self.with(py, step)?))
    }

    fn member(&self, py: Python<'_>, name: &str) -> PyResult<Self> {
        self.step(py, |lazy| match lazy.member(name) {
            Err(error) if is_not_found(&error) => Err(NoMemberError::new_err(error.to_string())),
            other => other.raise(),
        })
    }

    fn iterator(&self, py: Python<'_>, items: Items) -> Values {
        Values {
            // SAFETY: they borrow from the process, which is dropped after them.
            items: unsafe { UnderGil::new(RefCell::new(items)) },
            process: self.process.clone_ref(py),
        }
    }

    /// Its number, its address if it is a pointer, or its text, by which it is compared. Other objects have none.
    fn simple_value<'py>(&self, py: Python<'py>) -> PyResult<Option<Bound<'py, PyAny>>> {
        self.with(py, |lazy| {
            let lazy = protocols::unwrapped(lazy).raise()?;
            if let Some(scalar) = lazy.scalar().raise()? {
                return readings::scalar(py, &scalar).map(Some);
            }
            match lazy.contents().raise()? {
                Some(Contents::Text { .. }) => lazy.string().raise()?.into_bound_py_any(py),
                Some(Contents::Pointer { target, .. }) => target.address().into_bound_py_any(py),
                None if protocols::is_text_array(lazy) => {
                    lazy.string().raise()?.into_bound_py_any(py)
                }
                _ => return Ok(None),
            }
            .map(Some)
        })
    }

    fn number<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyAny>> {
        match self.simple_value(py)? {
            Some(number) if !number.is_instance_of::<PyString>() => Ok(number),
            _ => self.with(py, |lazy| Err(is_no(lazy, "number"))),
        }
    }

    /// As [`number`](Self::number), for a sum or a difference. With a pointer, C counts elements and Python bytes.
    fn term<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyAny>> {
        if self.with(py, |lazy| protocols::is_pointer(lazy).raise())? {
            return Err(PyTypeError::new_err(
                "a pointer has no arithmetic: `p[n]` counts elements, and `int(p) + n` bytes",
            ));
        }
        self.number(py)
    }

    /// What it is compared with `other` by, or is searched for that in.
    fn value_against<'py>(&self, other: &Bound<'py, PyAny>) -> PyResult<Option<Bound<'py, PyAny>>> {
        let py = other.py();
        if other.is_instance_of::<PyString>() {
            let text = self.with(py, |lazy| match lazy.string() {
                Err(ReadError::Unrecognized | ReadError::Empty) => Ok(None),
                text => text.raise().map(Some),
            })?;
            if let Some(text) = text {
                return text.into_bound_py_any(py).map(Some);
            }
        } else if !other.is_instance_of::<Self>()
            && self.with(py, |lazy| {
                let lazy = protocols::unwrapped(lazy).raise()?;
                Ok(protocols::is_text_array(lazy))
            })?
        {
            // Bytes and numbers meet all its elements, also those after the null.
            return Ok(None);
        }
        self.simple_value(py)
    }
}

/// Python and its libraries ask every object for such names, so none is taken for that of a member.
fn is_special(name: &str) -> bool {
    name.starts_with("__") && name.ends_with("__")
}

fn is_no(lazy: Lazy, what: &str) -> PyErr {
    let name = Printable(lazy.type_name());
    PyTypeError::new_err(format!("a `{name}` is no {what}"))
}

/// As [`Raise::raise`], with a `TypeError` if `lazy` is no `what`.
fn expecting<T>(result: Result<T, ReadError>, lazy: Lazy, what: &str) -> PyResult<T> {
    match result {
        Err(ReadError::Unrecognized) => Err(is_no(lazy, what)),
        other => other.raise(),
    }
}

/// The attributes of the class `Value`, which no member hides.
fn own_attributes(py: Python<'_>) -> PyResult<&Bound<'_, PyFrozenSet>> {
    static NAMES: PyOnceLock<Py<PyFrozenSet>> = PyOnceLock::new();
    let list = || PyFrozenSet::new(py, py.get_type::<Value>().dir()?).map(Bound::unbind);
    Ok(NAMES.get_or_try_init(py, list)?.bind(py))
}

#[pymethods]
impl Value {
    /// Its type.
    #[getter(r#type)]
    fn ty(&self, py: Python<'_>) -> Type {
        self.process.get().type_of(py, *self.lazy.get(py))
    }

    /// Where it lies. It is `None` for the result of a cast or of `address_of`.
    #[getter]
    fn address(&self, py: Python<'_>) -> Option<u64> {
        self.lazy.get(py).address()
    }

    /// The name of the variant that a Rust enum with data holds.
    #[getter]
    fn live_variant(&self, py: Python<'_>) -> PyResult<String> {
        self.with(py, |lazy| {
            let variant = expecting(lazy.variant(), lazy, "Rust enum with data")?;
            Ok(variant.name().into_owned())
        })
    }

    /// Reads all that it holds, as `File.read` does.
    fn value<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyAny>> {
        self.with(py, |lazy| {
            if let Some(scalar) = lazy.scalar().raise()? {
                return readings::scalar(py, &scalar);
            }
            let memory = &self.process.get().memory;
            let reading = memory.or_raised(lazy.read().raise())?;
            readings::require_present(&reading)?;
            readings::converted(py, &reading, 0)
        })
    }

    /// The text of a string, or that up to the first null in an array of characters or behind a pointer to one.
    fn string(&self, py: Python<'_>) -> PyResult<String> {
        self.with(py, |lazy| expecting(lazy.string(), lazy, "text"))
    }

    /// What a pointer or a smart pointer leads to, or a wrapper holds.
    fn dereference(&self, py: Python<'_>) -> PyResult<Self> {
        self.step(py, |lazy| lazy.dereference().raise())
    }

    /// A pointer to it.
    fn address_of(&self, py: Python<'_>) -> PyResult<Self> {
        self.step(py, |lazy| lazy.pointer().raise())
    }

    /// The object of its real class, where a vtable tells that. Otherwise, itself.
    fn most_derived(&self, py: Python<'_>) -> PyResult<Self> {
        self.step(py, |lazy| Ok(lazy.most_derived()))
    }

    /// The same integer or pointer with another such type, as in C++: `cast("User*")`.
    #[pyo3(signature = (r#type))]
    fn cast(&self, py: Python<'_>, r#type: TypeArgument<'_>) -> PyResult<Self> {
        self.step(py, |lazy| {
            let (ty, stars) = self.process.get().resolve(py, &r#type)?;
            lazy.cast(ty, stars).raise()
        })
    }

    /// The object of `type` whose `member` this is, or points to.
    #[pyo3(signature = (r#type, member))]
    fn container_of(
        &self,
        py: Python<'_>,
        r#type: TypeArgument<'_>,
        member: &str,
    ) -> PyResult<Self> {
        self.step(py, |lazy| {
            let outer = self.process.get().resolve_class(py, &r#type)?;
            lazy.container_of(outer, member).raise()
        })
    }

    /// This object, and those that the pointer at the path `link` leads to, until it is null or comes round.
    ///
    /// With `of`, this is the head of an intrusive list, and the nodes have that type.
    #[pyo3(signature = (link, *, of = None))]
    fn walk(&self, py: Python<'_>, link: &str, of: Option<TypeArgument<'_>>) -> PyResult<Values> {
        let nodes = self.with(py, |lazy| match &of {
            Some(node) => {
                let node = self.process.get().resolve_class(py, node)?;
                lazy.walk_from_head(node, link).raise()
            }
            None => lazy.walk(link).raise(),
        })?;
        let items = nodes.map(|node| Ok((node?, None)));
        Ok(self.iterator(py, Box::new(items)))
    }

    /// The keys of a map, each with its value. It is not called `items`, as many a member is.
    fn map_items(&self, py: Python<'_>) -> PyResult<Values> {
        let entries = self.with(py, |lazy| {
            match lazy.collection().and_then(LazyValue::contents).raise()? {
                Some(Contents::Map { entries, .. }) => Ok(entries),
                _ => Err(is_no(lazy, "map")),
            }
        })?;
        let pairs = entries.map(|entry| Ok(entry.map(|(key, value)| (key, Some(value)))?));
        Ok(self.iterator(py, Box::new(pairs)))
    }

    // `__getattr__` alone would be called only after an `AttributeError` has been made, which takes longer than all else.
    fn __getattribute__<'py>(
        this: &Bound<'py, Self>,
        name: &Bound<'py, PyString>,
    ) -> PyResult<Bound<'py, PyAny>> {
        let py = this.py();
        if !own_attributes(py)?.contains(name)? {
            let name = name.to_cow()?;
            if !is_special(&name) {
                return this.get().member(py, &name)?.into_bound_py_any(py);
            }
        }
        // SAFETY: both are live objects, and the result is a new reference or null.
        unsafe {
            let found = ffi::PyObject_GenericGetAttr(this.as_ptr(), name.as_ptr());
            Bound::from_owned_ptr_or_err(py, found)
        }
    }

    // PyO3 calls this after an `AttributeError`, and drops that one's message.
    fn __getattr__(&self, py: Python<'_>, name: &str) -> PyResult<Self> {
        if is_special(name) {
            return Err(PyAttributeError::new_err(name.to_owned()));
        }
        self.member(py, name)
    }

    fn __dir__(&self, py: Python<'_>) -> PyResult<Vec<String>> {
        let mut names = self.with(py, |lazy| Ok(protocols::field_names(lazy)))?;
        names.extend(py.get_type::<Self>().dir()?.extract::<Vec<String>>()?);
        names.sort_unstable();
        names.dedup();
        Ok(names)
    }

    fn __getitem__(&self, key: &Bound<'_, PyAny>) -> PyResult<Self> {
        let (py, key) = (key.py(), Key::of(key)?);
        self.step(py, |lazy| match key.look_up(lazy) {
            Err(error) if is_not_found(&error) && matches!(key, Key::Index(_)) => {
                Err(NoElementError::new_err(error.to_string()))
            }
            other => other.raise(),
        })
    }

    fn __len__(&self, py: Python<'_>) -> PyResult<usize> {
        let length = self.with(py, |lazy| {
            let length = lazy.collection().and_then(LazyValue::length);
            expecting(length, lazy, "array or container")
        })?;
        usize::try_from(length).map_err(PyOverflowError::new_err)
    }

    fn __iter__(&self, py: Python<'_>) -> PyResult<Values> {
        let items = self.with(py, |lazy| {
            let collection = lazy.collection().raise()?;
            if let Some(Contents::Map { entries, .. }) = collection.contents().raise()? {
                let keys = entries.map(|entry| Ok((entry?.0, None)));
                return Ok(Box::new(keys) as Items);
            }
            let elements = expecting(collection.elements(), lazy, "array or container")?;
            Ok(Box::new(elements.map(|element| Ok((element?, None)))))
        })?;
        Ok(self.iterator(py, items))
    }

    fn __contains__(this: &Bound<'_, Self>, item: &Bound<'_, PyAny>) -> PyResult<bool> {
        let (py, value) = (this.py(), this.get());
        if value.with(py, |lazy| protocols::is_map(lazy).raise())? {
            let key = Key::of(item)?;
            return value.with(py, |lazy| is_found(key.look_up(lazy)));
        }
        if let Some(text) = value.value_against(item)?
            && text.is_instance_of::<PyString>()
        {
            return text.contains(item);
        }
        for element in this.try_iter()? {
            if element?.eq(item)? {
                return Ok(true);
            }
        }
        Ok(false)
    }

    // Without this, Python would take a number for a count of zeros.
    fn __bytes__<'py>(this: &Bound<'py, Self>) -> PyResult<Bound<'py, PyAny>> {
        let (py, value) = (this.py(), this.get());
        let own = value.with(py, |lazy| {
            let size = lazy.size().filter(|&size| size > 0);
            let is_container = lazy.contents().raise()?.is_some();
            let (Some(size), Some(_), false) = (size, lazy.address(), is_container) else {
                return Ok(None);
            };
            let byte = TypeArgument::Name("uint8_t".to_owned());
            let first = lazy.reinterpret(value.process.get().resolve(py, &byte)?.0);
            let mut bytes = Vec::new();
            for index in 0..size {
                py.check_signals()?;
                bytes.push(first.advance(index).and_then(LazyValue::integer).raise()? as u8);
            }
            Ok(Some(bytes))
        })?;
        match own {
            Some(bytes) => PyBytes::new(py, &bytes).into_bound_py_any(py),
            None => py.get_type::<PyBytes>().call1((this.try_iter()?,)),
        }
    }

    fn __bool__(&self, py: Python<'_>) -> PyResult<bool> {
        self.with(py, |lazy| protocols::is_true(lazy).raise())
    }

    fn __index__<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyAny>> {
        let number = self.number(py)?;
        if number.is_instance_of::<PyFloat>() {
            return self.with(py, |lazy| Err(is_no(lazy, "integer")));
        }
        // A `bool` must become a plain `int`.
        number.pos()
    }

    fn __int__<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyAny>> {
        self.number(py)?.call_method0("__int__")
    }

    fn __float__(&self, py: Python<'_>) -> PyResult<f64> {
        self.number(py)?.extract()
    }

    fn __add__<'py>(&self, other: &Bound<'py, PyAny>) -> PyResult<Bound<'py, PyAny>> {
        self.term(other.py())?.add(other)
    }

    fn __radd__<'py>(&self, other: &Bound<'py, PyAny>) -> PyResult<Bound<'py, PyAny>> {
        other.add(self.term(other.py())?)
    }

    fn __sub__<'py>(&self, other: &Bound<'py, PyAny>) -> PyResult<Bound<'py, PyAny>> {
        self.term(other.py())?.sub(other)
    }

    fn __rsub__<'py>(&self, other: &Bound<'py, PyAny>) -> PyResult<Bound<'py, PyAny>> {
        other.sub(self.term(other.py())?)
    }

    fn __mul__<'py>(&self, other: &Bound<'py, PyAny>) -> PyResult<Bound<'py, PyAny>> {
        self.number(other.py())?.mul(other)
    }

    fn __rmul__<'py>(&self, other: &Bound<'py, PyAny>) -> PyResult<Bound<'py, PyAny>> {
        other.mul(self.number(other.py())?)
    }

    fn __truediv__<'py>(&self, other: &Bound<'py, PyAny>) -> PyResult<Bound<'py, PyAny>> {
        self.number(other.py())?.div(other)
    }

    fn __rtruediv__<'py>(&self, other: &Bound<'py, PyAny>) -> PyResult<Bound<'py, PyAny>> {
        other.div(self.number(other.py())?)
    }

    fn __floordiv__<'py>(&self, other: &Bound<'py, PyAny>) -> PyResult<Bound<'py, PyAny>> {
        self.number(other.py())?.floor_div(other)
    }

    fn __rfloordiv__<'py>(&self, other: &Bound<'py, PyAny>) -> PyResult<Bound<'py, PyAny>> {
        other.floor_div(self.number(other.py())?)
    }

    fn __mod__<'py>(&self, other: &Bound<'py, PyAny>) -> PyResult<Bound<'py, PyAny>> {
        self.number(other.py())?.rem(other)
    }

    fn __rmod__<'py>(&self, other: &Bound<'py, PyAny>) -> PyResult<Bound<'py, PyAny>> {
        other.rem(self.number(other.py())?)
    }

    fn __and__<'py>(&self, other: &Bound<'py, PyAny>) -> PyResult<Bound<'py, PyAny>> {
        self.number(other.py())?.bitand(other)
    }

    fn __rand__<'py>(&self, other: &Bound<'py, PyAny>) -> PyResult<Bound<'py, PyAny>> {
        other.bitand(self.number(other.py())?)
    }

    fn __or__<'py>(&self, other: &Bound<'py, PyAny>) -> PyResult<Bound<'py, PyAny>> {
        self.number(other.py())?.bitor(other)
    }

    fn __ror__<'py>(&self, other: &Bound<'py, PyAny>) -> PyResult<Bound<'py, PyAny>> {
        other.bitor(self.number(other.py())?)
    }

    fn __xor__<'py>(&self, other: &Bound<'py, PyAny>) -> PyResult<Bound<'py, PyAny>> {
        self.number(other.py())?.bitxor(other)
    }

    fn __rxor__<'py>(&self, other: &Bound<'py, PyAny>) -> PyResult<Bound<'py, PyAny>> {
        other.bitxor(self.number(other.py())?)
    }

    fn __lshift__<'py>(&self, other: &Bound<'py, PyAny>) -> PyResult<Bound<'py, PyAny>> {
        self.number(other.py())?.lshift(other)
    }

    fn __rlshift__<'py>(&self, other: &Bound<'py, PyAny>) -> PyResult<Bound<'py, PyAny>> {
        other.lshift(self.number(other.py())?)
    }

    fn __rshift__<'py>(&self, other: &Bound<'py, PyAny>) -> PyResult<Bound<'py, PyAny>> {
        self.number(other.py())?.rshift(other)
    }

    fn __rrshift__<'py>(&self, other: &Bound<'py, PyAny>) -> PyResult<Bound<'py, PyAny>> {
        other.rshift(self.number(other.py())?)
    }

    fn __neg__<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyAny>> {
        self.number(py)?.neg()
    }

    fn __invert__<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyAny>> {
        self.number(py)?.bitnot()
    }

    fn __richcmp__<'py>(
        &self,
        other: &Bound<'py, PyAny>,
        operator: CompareOp,
    ) -> PyResult<Bound<'py, PyAny>> {
        let py = other.py();
        let own = self.value_against(other)?;
        let Ok(other) = other.cast::<Self>().map(Bound::get) else {
            return match own {
                Some(own) => own.rich_compare(other, operator),
                None if other.is_none() => Ok(py.NotImplemented().into_bound(py)),
                None => self.value(py)?.rich_compare(other, operator),
            };
        };
        if let (Some(own), Some(other)) = (own, other.simple_value(py)?) {
            return own.rich_compare(other, operator);
        }
        let is_same = self.process.is(&other.process)
            && self.address(py) == other.address(py)
            && self.lazy.get(py).ty().storage() == other.lazy.get(py).ty().storage();
        match operator {
            CompareOp::Eq => is_same.into_bound_py_any(py),
            CompareOp::Ne => (!is_same).into_bound_py_any(py),
            _ => Ok(py.NotImplemented().into_bound(py)),
        }
    }

    fn __hash__(&self, py: Python<'_>) -> PyResult<isize> {
        match self.simple_value(py)? {
            Some(simple) => simple.hash(),
            None => self.address(py).into_bound_py_any(py)?.hash(),
        }
    }

    fn __str__(&self, py: Python<'_>) -> PyResult<String> {
        if let Some(simple) = self.simple_value(py)? {
            return Ok(simple.to_string());
        }
        self.with(py, |lazy| {
            let reading = lazy.read().raise()?;
            let text = written(|out| Show::new().reading(&reading).write_text(out)).raise()?;
            Ok(text.trim_end().to_owned())
        })
    }

    fn __format__<'py>(&self, py: Python<'py>, spec: &str) -> PyResult<Bound<'py, PyAny>> {
        let shown = match self.simple_value(py)? {
            Some(simple) => simple,
            None => self.__str__(py)?.into_bound_py_any(py)?,
        };
        shown.call_method1("__format__", (spec,))
    }

    fn __repr__(&self, py: Python<'_>) -> PyResult<String> {
        self.with(py, |lazy| {
            let name = Printable(lazy.type_name());
            Ok(match lazy.address() {
                Some(address) => format!("<Value {name} at {address:#x}>"),
                None => format!("<Value {name} = {:#x}>", lazy.integer().raise()?),
            })
        })
    }

    fn __traverse__(&self, visit: PyVisit<'_>) -> Result<(), PyTraverseError> {
        visit.call(&self.process)
    }
}

/// Elements or nodes, or the keys of a map with their values.
type Items = Box<dyn Iterator<Item = field_model::Result<(Lazy, Option<Lazy>)>>>;

/// The elements of a container, or the nodes of a list. Each is found when it is asked for.
#[pyclass(frozen, module = "fieldmodel._native")]
struct Values {
    items: UnderGil<RefCell<Items>>,
    process: Py<Process>,
}

#[pymethods]
impl Values {
    fn __iter__(this: Bound<'_, Self>) -> Bound<'_, Self> {
        this
    }

    fn __next__<'py>(&self, py: Python<'py>) -> PyResult<Option<Bound<'py, PyAny>>> {
        // `list` does not look for Ctrl-C, and a damaged length can be endless.
        py.check_signals()?;
        let (process, owner) = (self.process.get(), self.process.bind(py));
        let Ok(mut items) = self.items.get(py).try_borrow_mut() else {
            return Err(PyValueError::new_err("the iterator is already in use"));
        };
        match process.reading(py, || items.next().transpose().raise())? {
            Some((element, None)) => Value::new(owner, element).into_bound_py_any(py),
            Some((key, Some(value))) => {
                (Value::new(owner, key), Value::new(owner, value)).into_bound_py_any(py)
            }
            // No loop ends as if all were well, however short it was.
            None => {
                return process
                    .watch
                    .check(&process.watched_files(py))
                    .map(|()| None);
            }
        }
        .map(Some)
    }

    fn __traverse__(&self, visit: PyVisit<'_>) -> Result<(), PyTraverseError> {
        visit.call(&self.process)
    }
}
