//! Python's buffers and functions as memory, and readings as Python's values.

use std::cell::RefCell;

use field_model::analysis::values::{Object, Pointee, Reading, Value};
use field_model::memory::{Bytes, Memory};
use pyo3::IntoPyObjectExt;
use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyDict, PyList, PyTuple};

use crate::errors::{Raise, warn};

/// A function `read(address, size)` that returns bytes.
struct Callback<'py> {
    function: Bound<'py, PyAny>,
    /// What it raised. It is not called again after that.
    raised: RefCell<Option<PyErr>>,
}

impl Memory for Callback<'_> {
    fn read(&self, address: u64, buffer: &mut [u8]) -> usize {
        if self.raised.borrow().is_some() {
            return 0;
        }
        let answer = self.function.call1((address, buffer.len()));
        let copied =
            answer.and_then(|answer| Ok(answer.cast::<PyBytes>()?.as_bytes().read(0, buffer)));
        copied
            .map_err(|error| self.raised.replace(Some(error)))
            .unwrap_or(0)
    }
}

/// Runs `read` on `memory`, which is a buffer that starts at the address `base`, or a function.
pub(crate) fn read<'g, 'py>(
    memory: &Bound<'py, PyAny>,
    base: u64,
    depth: usize,
    read: impl FnOnce(&dyn Memory) -> field_model::Result<Reading<'g>>,
) -> PyResult<Bound<'py, PyAny>> {
    let py = memory.py();
    let reading = match memory.cast::<PyBytes>() {
        Ok(bytes) => read(&Bytes::new(base, bytes.as_bytes())),
        Err(_) => {
            let function = py
                .import("fieldmodel._memory")?
                .call_method1("reader", (memory, base))?;
            let callback = Callback {
                function,
                raised: RefCell::new(None),
            };
            let reading = read(&callback);
            callback.raised.into_inner().map_or(Ok(reading), Err)?
        }
    };
    converted(py, &reading.raise()?, depth)
}

pub(crate) fn converted<'py>(
    py: Python<'py>,
    reading: &Reading<'_>,
    depth: usize,
) -> PyResult<Bound<'py, PyAny>> {
    warn(py, reading.omissions())?;
    value(py, &reading.root, depth > 0)
}

fn value<'py>(py: Python<'py>, object: &Object<'_>, follows: bool) -> PyResult<Bound<'py, PyAny>> {
    let fields = || {
        let all = PyDict::new(py);
        object
            .fields()
            .into_iter()
            .try_for_each(|(name, field)| all.set_item(name, value(py, field, follows)?))
            .map(|()| all)
    };
    let helper = |name: &str| py.import("fieldmodel._memory")?.getattr(name);
    match &object.value {
        Value::Bool(value) => value.into_bound_py_any(py),
        Value::Signed(value) => value.into_bound_py_any(py),
        Value::Unsigned(value) => value.into_bound_py_any(py),
        Value::Float(value) => value.into_bound_py_any(py),
        Value::Bytes(bytes) => PyBytes::new(py, bytes).into_bound_py_any(py),
        Value::Text(text) => text.text.as_str().into_bound_py_any(py),
        Value::Inner(_, inner) if object.wraps_empty() => {
            PyTuple::new(py, [self::value(py, inner, follows)?])?.into_bound_py_any(py)
        }
        Value::Inner(_, inner) => self::value(py, inner, follows),
        Value::Sequence(elements) => {
            let list = PyList::empty(py);
            for element in elements {
                list.append(value(py, element, follows)?)?;
            }
            list.into_bound_py_any(py)
        }
        Value::Map(entries) => {
            let list = PyList::empty(py);
            for (key, entry) in entries {
                list.append((value(py, key, follows)?, value(py, entry, follows)?))?;
            }
            list.into_bound_py_any(py)
        }
        Value::SmartPointer(address, Pointee::Object(target)) => {
            helper("Pointer")?.call1((address, value(py, target, follows)?, target.type_name()))
        }
        Value::Damaged(why) => helper("Unknown")?.call1((format!("it is damaged: {why}"),)),
        Value::Empty => PyTuple::empty(py).into_bound_py_any(py),
        Value::Struct(_) | Value::Selection(_) => fields()?.into_bound_py_any(py),
        Value::Variant(variant, _) => {
            pyo3::types::IntoPyDict::into_py_dict([(variant.name(), fields()?)], py)?
                .into_bound_py_any(py)
        }
        Value::Array(elements, text) => {
            let byte = |element: &Object<'_>| match element.value {
                _ if element.ty.size() != Some(1) || element.ty.definition().is_some() => None,
                Value::Signed(byte) if text.is_some() => Some(byte as u8),
                Value::Unsigned(byte) => Some(byte as u8),
                _ => None,
            };
            match elements
                .iter()
                .map(byte)
                .collect::<Option<Vec<_>>>()
                .filter(|bytes| !bytes.is_empty())
            {
                Some(bytes) => PyBytes::new(py, &bytes).into_bound_py_any(py),
                None => PyList::new(
                    py,
                    elements
                        .iter()
                        .map(|it| value(py, it, follows))
                        .collect::<PyResult<Vec<_>>>()?,
                )?
                .into_bound_py_any(py),
            }
        }
        Value::Pointer(address, Pointee::Object(target)) if follows => {
            helper("Pointer")?.call1((address, value(py, target, follows)?, target.type_name()))
        }
        Value::Pointer(address, Pointee::Text(text)) if follows => {
            helper("Pointer")?.call1((address, &text.text, "str"))
        }
        Value::Pointer(address, _) | Value::SmartPointer(address, _) => {
            address.into_bound_py_any(py)
        }
        Value::Unknown(why) => helper("Unknown")?.call1((why,)),
        _ => Ok(py.None().into_bound(py)),
    }
}
