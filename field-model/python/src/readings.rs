//! What was read from memory, as Python's plain values.

use field_model::analysis::values::{Object, Pointee, Reading, Value};
use pyo3::IntoPyObjectExt;
use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyDict, PyList, PyTuple};

use crate::errors::{UnreadableError, warn};

/// Raises if there is nothing at all to give.
pub(crate) fn require_present(reading: &Reading<'_>) -> PyResult<()> {
    if reading.is_absent || matches!(reading.root.value, Value::Damaged(_)) {
        let why = field_model::Printable(reading.omissions().join("; "));
        return Err(UnreadableError::new_err(why.to_string()));
    }
    Ok(())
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
        Value::Unknown(why) => helper("Unknown")?.call1((why,)),
        other => scalar(py, other),
    }
}

/// A number, a `bool` or an address. Anything else is `None`.
pub(crate) fn scalar<'py>(py: Python<'py>, value: &Value<'_>) -> PyResult<Bound<'py, PyAny>> {
    match *value {
        Value::Bool(value) => value.into_bound_py_any(py),
        // An integer of 128 bits takes five calls into Python.
        Value::Signed(wide) => match i64::try_from(wide) {
            Ok(narrow) => narrow.into_bound_py_any(py),
            Err(_) => wide.into_bound_py_any(py),
        },
        Value::Unsigned(wide) => match u64::try_from(wide) {
            Ok(narrow) => narrow.into_bound_py_any(py),
            Err(_) => wide.into_bound_py_any(py),
        },
        Value::Float(value) => value.into_bound_py_any(py),
        Value::Pointer(address, _) | Value::SmartPointer(address, _) => {
            address.into_bound_py_any(py)
        }
        _ => Ok(py.None().into_bound(py)),
    }
}
