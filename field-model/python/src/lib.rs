//! The native half of the Python package. It only converts between Python's objects and `field_model`'s.

mod checks;
mod errors;
mod file;
mod function;
mod member;
mod reports;
mod ty;
mod values;
mod work;

use pyo3::prelude::*;

/// Runs the `fieldmodel` command, and returns its exit status.
#[pyfunction]
fn main(py: Python<'_>, words: Vec<std::ffi::OsString>) -> u8 {
    py.detach(|| field_model_cli::run(words))
}

#[pymodule(name = "_native")]
fn native(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_class::<file::Source>()?;
    module.add_class::<file::Global>()?;
    module.add_class::<function::Export>()?;
    module.add_class::<function::Function>()?;
    module.add_class::<member::Location>()?;
    module.add_class::<member::Member>()?;
    module.add_class::<ty::Type>()?;
    module.add_function(wrap_pyfunction!(main, module)?)?;
    checks::add_to(module)?;
    reports::add_to(module)?;
    module.add("__version__", env!("CARGO_PKG_VERSION"))
}
