//! Functions, and the symbols by which a library exports them.

use std::sync::Arc;

use field_model::graph::ExportedSymbol;
use field_model::{Printable, Shape};
use pyo3::prelude::*;

use crate::shared_graph::SharedGraph;
use crate::ty::Type;

/// A function or a method, or an import of a .NET assembly.
#[pyclass(frozen, get_all, module = "fieldmodel")]
pub(crate) struct Function {
    /// Its full name.
    name: String,
    /// Its declaration, as `show` prints it.
    declaration: String,
    /// Its type, or `None` if the file records none.
    signature: Option<Py<Type>>,
    /// The type of its result, or `None` without a signature.
    returns: Option<Py<Type>>,
    /// The name, where that is recorded, and the type of each parameter. It is `None` without a signature.
    parameters: Option<Vec<(Option<String>, Py<Type>)>>,
    /// Whether more arguments may follow them.
    variadic: bool,
    /// `default`, `stdcall`, `fastcall`, `vectorcall` or `other`. It is `None` without a signature.
    convention: Option<&'static str>,
    /// The type of a method's `this`, which is not among its parameters.
    this: Option<Py<Type>>,
    /// The distance of its code from the image's base, in a linked program.
    address: Option<u64>,
    /// Why it has no signature.
    unknown: Option<String>,
    /// The file and the line that declare it.
    source: Option<(String, u32)>,
}

impl Function {
    pub(crate) fn new(
        py: Python<'_>,
        graph: &Arc<SharedGraph>,
        function: field_model::graph::Function<'_>,
    ) -> PyResult<Self> {
        let wrap = |ty| Py::new(py, Type::new(graph, ty));
        let mut wrapped = Self {
            name: function.name().into_owned(),
            declaration: function.declaration(),
            signature: None,
            returns: None,
            parameters: None,
            variadic: false,
            convention: None,
            this: function.this().map(wrap).transpose()?,
            address: function.address(),
            unknown: function.why_no_signature().map(Into::into),
            source: function.source().map(|at| (at.file.into_owned(), at.line)),
        };
        if let Shape::Function {
            returns,
            parameters,
            convention,
            variadic,
            ..
        } = function.signature().shape()
        {
            let mut named = Vec::new();
            for (index, ty) in parameters.enumerate() {
                named.push((function.parameter_name(index).map(Into::into), wrap(ty)?));
            }
            wrapped.signature = Some(wrap(function.signature())?);
            wrapped.returns = Some(wrap(returns)?);
            wrapped.parameters = Some(named);
            wrapped.variadic = variadic;
            wrapped.convention = Some(convention.as_str());
        }
        Ok(wrapped)
    }
}

#[pymethods]
impl Function {
    fn __repr__(&self) -> String {
        format!("<function {}>", Printable(&self.declaration))
    }
}

/// A function or a variable that other programs can link to.
#[pyclass(frozen, get_all, module = "fieldmodel")]
pub(crate) struct Export {
    /// The name that clients link to. It is empty for what a DLL exports by its ordinal alone.
    name: String,
    /// The same as the source has it.
    readable_name: String,
    /// `function`, `variable`, `thread_local` or `unknown`.
    kind: &'static str,
    /// Its ELF symbol version.
    version: Option<String>,
    /// Whether new clients link to this version of its name.
    is_default_version: bool,
    /// Its number in the export table of a DLL.
    ordinal: Option<u32>,
    /// The library and symbol that provide it, if this one only passes it on.
    forwarder: Option<String>,
    /// The function that it stands for, if the debug information tells.
    function: Option<Py<Function>>,
    /// The type of that function or of its variable, if the debug information tells.
    #[pyo3(name = "type")]
    ty: Option<Py<Type>>,
}

impl Export {
    pub(crate) fn new(
        py: Python<'_>,
        graph: &Arc<SharedGraph>,
        symbol: ExportedSymbol<'_>,
    ) -> PyResult<Self> {
        let (mut function, mut ty) = (None, symbol.global().map(|global| global.ty()));
        if let Some(found) = symbol.function() {
            function = Some(Py::new(py, Function::new(py, graph, found)?)?);
            ty = Some(found.signature()).filter(|_| found.has_signature());
        }
        Ok(Self {
            name: symbol.name().into_owned(),
            readable_name: symbol.readable_name().into_owned(),
            kind: symbol.kind().as_str(),
            version: symbol.version().map(Into::into),
            is_default_version: symbol.is_default_version(),
            ordinal: symbol.ordinal(),
            forwarder: symbol.forwarder().map(Into::into),
            function,
            ty: ty.map(|ty| Py::new(py, Type::new(graph, ty))).transpose()?,
        })
    }
}

#[pymethods]
impl Export {
    fn __repr__(&self) -> String {
        format!(
            "<exported {} {}>",
            self.kind,
            Printable(&self.readable_name)
        )
    }
}
