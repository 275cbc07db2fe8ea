//! A reading as JSON.

use std::io::Write;

use serde::ser::{Serialize, SerializeMap, Serializer};

use super::json::{write_json, write_value};
use crate::Result;
use crate::analysis::values::{Object, Pointee, Reading, Text, Value, WalkReading};

/// Writes one JSON value: an object for a struct, a list for an array, a number for a scalar or a pointer, and `null`
/// for memory that is absent. docs/read.md has the other cases.
pub(super) fn write_reading(reading: &Reading<'_>, out: &mut dyn Write) -> Result<()> {
    write_json(&Json(&reading.root, reading.follows_pointers), out)
}

/// Writes a list, with each node on a line as soon as it is read.
pub(super) fn write_walk(walk: &WalkReading<'_, '_>, out: &mut dyn Write) -> Result<()> {
    let mut is_empty = true;
    for node in walk.nodes()? {
        let node = node?;
        out.write_all(if is_empty { b"[\n" } else { b",\n" })?;
        write_value(&Json(&node.root, node.follows_pointers), out)?;
        is_empty = false;
    }
    Ok(out.write_all(if is_empty { b"[]\n" } else { b"\n]\n" })?)
}

/// An object, and whether plain pointers were to be followed. Without that, even one to text is a number.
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
            Value::Damaged(why) => out.collect_map([("damaged", why)]),
            Value::Empty => out.collect_map([("empty", true)]),
            Value::Bool(value) => value.serialize(out),
            Value::Signed(value) => value.serialize(out),
            Value::Unsigned(value) => value.serialize(out),
            // JSON has no such numbers, and `null` would say that it is absent.
            Value::Float(value) if !value.is_finite() => value.to_string().serialize(out),
            Value::Float(value) if object.ty.size() == Some(4) => (*value as f32).serialize(out),
            Value::Float(value) => value.serialize(out),
            Value::Bytes(bytes) => bytes.serialize(out),
            Value::Text(text) if text.is_cut => out.collect_map([(text_key(text), &text.text)]),
            Value::Text(text) => text.text.serialize(out),
            Value::Array(elements, _) | Value::Sequence(elements) => {
                out.collect_seq(elements.iter().map(|element| Json(element, follows)))
            }
            Value::Map(entries) => out.collect_seq(
                entries
                    .iter()
                    .map(|(key, value)| [Json(key, follows), Json(value, follows)]),
            ),
            Value::Struct(_) | Value::Selection(_) => Fields(object, follows).serialize(out),
            Value::Variant(variant, _) => {
                out.collect_map([(variant.name(), Fields(object, follows))])
            }
            Value::Inner(None, inner) if object.wraps_empty() => {
                out.collect_map([("value", Json(inner, follows))])
            }
            Value::Inner(None, inner) => Json(inner, follows).serialize(out),
            Value::Inner(Some(index), inner) => {
                let mut map = out.serialize_map(None)?;
                map.serialize_entry("index", index)?;
                map.serialize_entry("value", &Json(inner, follows))?;
                map.end()
            }
            Value::Pointer(address, _) if !follows => address.serialize(out),
            Value::Pointer(address, pointee) | Value::SmartPointer(address, pointee) => {
                serialize_pointer(*address, pointee, follows, out)
            }
        }
    }
}

fn serialize_pointer<S: Serializer>(
    address: u64,
    pointee: &Pointee<'_>,
    follows: bool,
    out: S,
) -> Result<S::Ok, S::Error> {
    if matches!(pointee, Pointee::NotFollowed | Pointee::Vtable(_)) {
        return address.serialize(out);
    }
    let mut map = out.serialize_map(None)?;
    map.serialize_entry("address", &address)?;
    match pointee {
        Pointee::Object(target) => {
            map.serialize_entry("type", &target.type_name())?;
            map.serialize_entry("value", &Json(target, follows))?;
        }
        Pointee::Text(text) => map.serialize_entry(text_key(text), &text.text)?,
        _ => map.serialize_entry("cycle", &true)?,
    }
    map.end()
}

fn text_key(text: &Text) -> &'static str {
    if text.is_cut { "text_start" } else { "text" }
}
