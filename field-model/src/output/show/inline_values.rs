//! A value as one line of text.

use super::Show;
use crate::analysis::values::{Object, Pointee, Text, Value};
use crate::graph::{Encoding, Kind, Type};
use crate::limits;

/// A value that fits on a line, and what there is to say of it.
pub(super) struct Inline {
    pub(super) value: String,
    pub(super) remark: String,
}

fn plain(value: impl Into<String>) -> Inline {
    remarked(value, "")
}

fn remarked(value: impl Into<String>, remark: impl Into<String>) -> Inline {
    Inline {
        value: value.into(),
        remark: remark.into(),
    }
}

fn quoted(text: &Text) -> String {
    format!("{:?}{}", text.text, if text.is_cut { "…" } else { "" })
}

/// What stands for the elements of `object` after the first `shown`, of which `read` were read, if it has any.
pub(super) fn rest_of(object: &Object<'_>, read: usize, shown: usize) -> Option<String> {
    let length = if object.is_cut {
        object.length
    } else {
        Some(read as u64)
    };
    match length.map(|length| length.saturating_sub(shown as u64)) {
        Some(0) => None,
        Some(more) => Some(format!("… {more} more")),
        None => Some("… more".to_owned()),
    }
}

impl Show {
    pub(super) fn inline(&self, object: &Object<'_>) -> Inline {
        match &object.value {
            Value::Absent => plain("<absent>"),
            Value::Empty => plain("<empty>"),
            Value::Unknown(why) => remarked("?", format!("unknown: {why}")),
            Value::Damaged(why) => remarked("<damaged>", why),
            Value::Bool(value) => plain(value.to_string()),
            Value::Signed(value) => integer(object.ty, *value, self.number(*value)),
            Value::Unsigned(value) if self.hex => {
                integer(object.ty, value.cast_signed(), format!("{value:#x}"))
            }
            Value::Unsigned(value) => integer(object.ty, value.cast_signed(), value.to_string()),
            Value::Float(value) if object.ty.size() == Some(4) => {
                plain(format!("{:?}", *value as f32))
            }
            Value::Float(value) => plain(format!("{value:?}")),
            Value::Bytes(bytes) => {
                let digits = Vec::from_iter(bytes.iter().map(|byte| format!("{byte:02x}")));
                plain(format!("<{}>", digits.join(" ")))
            }
            Value::Text(text) | Value::Array(_, Some(text)) => plain(quoted(text)),
            Value::Pointer(address, pointee) | Value::SmartPointer(address, pointee) => {
                self.inline_pointer(pointer_text(object, *address), pointee)
            }
            Value::Array(elements, None) if is_all_absent(elements) => plain("<absent>"),
            Value::Array(elements, None) | Value::Sequence(elements) => {
                let shown = elements.iter().take(limits::READ_SHOWN_NUMBERS);
                let mut parts = Vec::from_iter(shown.map(|element| self.inline(element).value));
                parts.extend(rest_of(object, elements.len(), parts.len()));
                plain(braced(&parts))
            }
            Value::Map(entries) => {
                let mut parts = Vec::new();
                for (key, value) in entries {
                    let (key, value) = (self.inline(key).value, self.inline(value).value);
                    parts.push(format!("[{key}] = {value}"));
                }
                parts.extend(rest_of(object, entries.len(), entries.len()));
                plain(braced(&parts))
            }
            Value::Inner(_, inner) if object.wraps_empty() => {
                plain(braced(&[self.inline(inner).value]))
            }
            Value::Inner(index, inner) => {
                let mut inline = self.inline(inner);
                if let Some(index) = index {
                    inline.remark = with_alternative(*index, inner, &inline.remark);
                }
                inline
            }
            Value::Struct(_) | Value::Selection(_) => self.inline_fields(object),
            Value::Variant(variant, fields) if fields.is_empty() => plain(variant.name()),
            Value::Variant(variant, _) => {
                let Inline { value, remark } = self.inline_fields(object);
                remarked(format!("{} {value}", variant.name()), remark)
            }
        }
    }

    /// Of its fields' remarks, it keeps those that tell why there is no value.
    fn inline_fields(&self, object: &Object<'_>) -> Inline {
        let (mut parts, mut remarks) = (Vec::new(), Vec::new());
        for (name, field) in object.fields() {
            let Inline { value, remark } = self.inline(field);
            parts.push(format!("{name} = {value}"));
            if matches!(field.value, Value::Unknown(_) | Value::Damaged(_)) {
                remarks.push(remark);
            }
        }
        remarked(braced(&parts), remarks.join("; "))
    }

    fn inline_pointer(&self, pointer: String, pointee: &Pointee<'_>) -> Inline {
        match pointee {
            Pointee::NotFollowed => plain(pointer),
            Pointee::Text(text) => plain(format!("{pointer} {}", quoted(text))),
            Pointee::Cycle => remarked(pointer, "a cycle: it points to an object above"),
            Pointee::Vtable(class) => {
                remarked(pointer, format!("the object is a {}", class.name()))
            }
            Pointee::Object(target) => {
                let Inline { value, remark } = self.inline(target);
                remarked(format!("{pointer} -> {value}"), remark)
            }
        }
    }
}

/// The address in `pointer`, with the name of what lies there.
pub(super) fn pointer_text(pointer: &Object<'_>, address: u64) -> String {
    match &pointer.symbol {
        Some(symbol) => format!("{address:#x} <{symbol}>"),
        None => format!("{address:#x}"),
    }
}

/// `remark`, after the words that tell which alternative of a variant is live.
pub(super) fn with_alternative(index: u64, value: &Object<'_>, remark: &str) -> String {
    let ty = crate::names::template::abbreviated(&value.type_name());
    let separator = if remark.is_empty() { "" } else { "; " };
    format!("alternative {index}, {ty}{separator}{remark}")
}

fn braced(parts: &[String]) -> String {
    format!("{{{}}}", parts.join(", "))
}

fn is_all_absent(elements: &[Object<'_>]) -> bool {
    let is_absent = |element: &Object<'_>| matches!(element.value, Value::Absent);
    !elements.is_empty() && elements.iter().all(is_absent)
}

fn integer(ty: Type<'_>, value: i128, digits: String) -> Inline {
    if let Some(definition) = ty.definition()
        && definition.kind() == Kind::Enum
        && let Some(name) = definition.value_name(value)
    {
        return remarked(name, digits);
    }
    if ty.encoding() == Some(Encoding::Char)
        && let Some(character) = u32::try_from(value).ok().and_then(char::from_u32)
        && (character.is_ascii() || ty.size() != Some(1))
    {
        return remarked(digits, format!("{character:?}"));
    }
    plain(digits)
}
