//! A reading as JSON.

use std::io::Write;

use serde::ser::{Serialize, SerializeMap, Serializer};

use super::write_json;
use crate::Result;
use crate::analysis::values::{Object, Pointee, Reading, Value};

/// Writes one JSON value: an object for a struct, a list for an array, a number for a scalar or a pointer, and `null`
/// for memory that is absent. docs/read.md has the other cases.
pub(super) fn write_reading(reading: &Reading<'_>, out: &mut dyn Write) -> Result<()> {
    write_json(&Json(&reading.root, reading.follows_pointers), out)
}

/// An object, and whether pointers were to be followed. Without that, even one to text is a number.
struct Json<'a, 'g>(&'a Object<'g>, bool);

struct Fields<'a, 'g>(&'a Object<'g>, bool);

impl Serialize for Fields<'_, '_> {
    fn serialize<S: Serializer>(&self, out: S) -> Result<S::Ok, S::Error> {
        out.collect_map(
            self.0
                .fields()
                .into_iter()
                .map(|(name, field)| (name, Json(field, self.1))),
        )
    }
}

impl Serialize for Json<'_, '_> {
    fn serialize<S: Serializer>(&self, out: S) -> Result<S::Ok, S::Error> {
        let &Self(object, follows) = self;
        match &object.value {
            Value::Absent => out.serialize_none(),
            Value::Unknown(why) => out.collect_map([("unknown", why)]),
            Value::Bool(value) => value.serialize(out),
            Value::Signed(value) => value.serialize(out),
            Value::Unsigned(value) => value.serialize(out),
            // JSON has no such numbers, and `null` would say that it is absent.
            Value::Float(value) if !value.is_finite() => value.to_string().serialize(out),
            Value::Float(value) if object.ty.size() == Some(4) => (*value as f32).serialize(out),
            Value::Float(value) => value.serialize(out),
            Value::Bytes(bytes) => bytes.serialize(out),
            Value::Text(text) => text.text.serialize(out),
            Value::Array(elements, _) => {
                out.collect_seq(elements.iter().map(|element| Json(element, follows)))
            }
            Value::Struct(_) => Fields(object, follows).serialize(out),
            Value::Variant(variant, _) => {
                out.collect_map([(variant.name(), Fields(object, follows))])
            }
            Value::Pointer(address, Pointee::NotFollowed | Pointee::Vtable(_)) => {
                address.serialize(out)
            }
            Value::Pointer(address, _) if !follows => address.serialize(out),
            Value::Pointer(address, pointee) => {
                let mut map = out.serialize_map(None)?;
                map.serialize_entry("address", address)?;
                match pointee {
                    Pointee::Object(target) => {
                        map.serialize_entry("type", &target.ty.to_string())?;
                        map.serialize_entry("value", &Json(target, follows))?;
                    }
                    Pointee::Text(text) => map.serialize_entry(
                        if text.is_cut { "text_start" } else { "text" },
                        &text.text,
                    )?,
                    _ => map.serialize_entry("cycle", &true)?,
                }
                map.end()
            }
        }
    }
}
