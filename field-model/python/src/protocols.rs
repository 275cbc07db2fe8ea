//! What Python's protocols, such as truth and `dir`, say of a lazy value.

use field_model::analysis::values::{Contents, LazyValue, ReadError, Value};
use field_model::{MemberKind, Shape};

/// No more wrappers than this lie inside each other, unless the file is damaged.
const WRAPPERS: usize = 64;

/// What an atomic, an optional or a lock holds; otherwise `value` itself.
pub(crate) fn unwrapped<'p, 'g>(
    mut value: LazyValue<'p, 'g>,
) -> Result<LazyValue<'p, 'g>, ReadError> {
    for _ in 0..WRAPPERS {
        match value.contents()? {
            Some(Contents::Inner(inner) | Contents::Alternative { value: inner, .. }) => {
                value = inner;
            }
            _ => break,
        }
    }
    Ok(value)
}

/// It is false for zero, for a null pointer, and for a container or a wrapper that holds nothing.
pub(crate) fn is_true(value: LazyValue<'_, '_>) -> Result<bool, ReadError> {
    let value = unwrapped(value)?;
    Ok(match (value.scalar()?, value.contents()?) {
        (Some(Value::Bool(truth)), _) => truth,
        (Some(Value::Signed(number)), _) => number != 0,
        (Some(Value::Unsigned(number)), _) => number != 0,
        (Some(Value::Float(number)), _) => number != 0.0,
        (Some(Value::Pointer(address, _)), _) => address != 0,
        (_, Some(Contents::Linked { mut elements, .. })) => elements.next().transpose()?.is_some(),
        (_, Some(Contents::Map { mut entries, .. })) => entries.next().transpose()?.is_some(),
        (_, Some(contents)) if contents.length().is_some() => contents.length() != Some(0),
        _ => !value.is_null()?,
    })
}

/// Whether it is an array that is declared to hold text. One of `unsigned char` more often holds other bytes.
pub(crate) fn is_text_array(value: LazyValue<'_, '_>) -> bool {
    let element = match value.ty().storage().shape() {
        Shape::Array { element, .. } if value.indirection() == 0 => element.storage(),
        _ => return false,
    };
    let Shape::Primitive { name, .. } = element.shape() else {
        return false;
    };
    match &*name {
        // Rust's is wider, and no null ends a row of them.
        "char" => element.size() == Some(1),
        "wchar_t" | "char8_t" | "char16_t" | "char32_t" => true,
        _ => false,
    }
}

/// Whether it is a pointer or a smart pointer, or a wrapper of one.
pub(crate) fn is_pointer(value: LazyValue<'_, '_>) -> Result<bool, ReadError> {
    let value = unwrapped(value)?;
    Ok(matches!(value.scalar()?, Some(Value::Pointer(..)))
        || matches!(value.contents()?, Some(Contents::Pointer { .. })))
}

/// Whether an index into it is a key.
pub(crate) fn is_map(value: LazyValue<'_, '_>) -> Result<bool, ReadError> {
    match value.collection() {
        Ok(collection) => Ok(matches!(collection.contents()?, Some(Contents::Map { .. }))),
        Err(_) => Ok(false),
    }
}

/// The names of its fields, inherited ones included, or of those of what it leads to.
pub(crate) fn field_names(value: LazyValue<'_, '_>) -> Vec<String> {
    let mut object = value.collection().unwrap_or(value);
    object = object.pointee().unwrap_or(object).most_derived();
    let mut names = Vec::new();
    let mut walk = object.ty().subobjects();
    while let Some(Ok(subobject)) = walk.next() {
        if subobject.depth() == 0 || subobject.is_base() {
            continue;
        }
        match subobject.member() {
            Some(member) if member.kind() == MemberKind::Field => {
                names.push(member.name().into_owned());
            }
            Some(_) => {}
            // It is an array.
            None => break,
        }
        walk.skip_inside();
    }
    names
}
