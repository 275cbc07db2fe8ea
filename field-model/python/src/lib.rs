//! The native half of the Python package. It only converts between Python's objects and `field_model`'s.
//!
//! Every call that reads a file runs either in `work::detached` or in `Watch::around`. Those raise if the file has
//! changed, and keep a forked child from waiting for its parent's threads.

mod analyses;
mod borrowing;
mod choice;
mod errors;
mod exports;
mod file;
mod fork;
mod function;
mod global;
mod member;
mod memory;
mod process;
mod protocols;
mod readings;
mod report;
mod shared_graph;
mod ty;
mod watch;
mod work;

use pyo3::prelude::*;

use crate::errors::Raise;

/// Runs the `fieldmodel` command, and returns its exit status.
#[pyfunction]
fn main(py: Python<'_>, words: Vec<std::ffi::OsString>) -> PyResult<u8> {
    py.detach(|| fork::on_all_cores(|| field_model_cli::run(words)))
        .raise()
}

// `borrowing::UnderGil` needs the GIL.
#[pymodule(name = "_native", gil_used = true)]
fn native(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_class::<file::Source>()?;
    module.add_class::<function::Export>()?;
    module.add_class::<function::Function>()?;
    module.add_class::<global::Global>()?;
    module.add_class::<member::Location>()?;
    module.add_class::<member::Member>()?;
    module.add_class::<process::Process>()?;
    module.add_class::<process::Value>()?;
    module.add_class::<report::Answer>()?;
    module.add_class::<ty::Type>()?;
    module.add_function(wrap_pyfunction!(main, module)?)?;
    module.add_function(wrap_pyfunction!(fork::note_fork, module)?)?;
    analyses::add_to(module)?;
    exports::add_to(module)?;
    module.add("__version__", env!("CARGO_PKG_VERSION"))
}
