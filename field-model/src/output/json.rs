//! JSON that is safe to print, for programs.

use std::io::{self, Write};

use serde::Serialize;
use serde_json::{Map, Value as Json};

use crate::Result;

/// Writes `value` as JSON on one line. What a terminal would act on is escaped, beyond what JSON demands.
pub(crate) fn write_json(value: &impl Serialize, out: &mut dyn Write) -> Result<()> {
    write_value(value, out)?;
    Ok(writeln!(out)?)
}

/// Writes one JSON list, with an item on each line.
pub(crate) fn write_json_list(
    items: impl IntoIterator<Item = impl Serialize>,
    out: &mut dyn Write,
) -> Result<()> {
    let mut any = false;
    for item in items {
        out.write_all(if any { b",\n" } else { b"[\n" })?;
        write_value(&item, out)?;
        any = true;
    }
    Ok(out.write_all(if any { b"\n]\n" } else { b"[]\n" })?)
}

pub(crate) fn write_value(value: &impl Serialize, out: &mut dyn Write) -> io::Result<()> {
    Ok(value.serialize(&mut serde_json::Serializer::with_formatter(
        out,
        SafeForTerminals,
    ))?)
}

/// A key that does not apply is left out.
pub(crate) fn without_nulls(object: Json) -> Map<String, Json> {
    let Json::Object(mut object) = object else {
        return Map::new();
    };
    object.retain(|_, value| !value.is_null());
    object
}

struct SafeForTerminals;

impl serde_json::ser::Formatter for SafeForTerminals {
    fn write_string_fragment<W: ?Sized + Write>(
        &mut self,
        out: &mut W,
        mut text: &str,
    ) -> io::Result<()> {
        while let Some((at, found)) = text
            .char_indices()
            .find(|&(_, c)| crate::text::is_unprintable(c))
        {
            write!(out, "{}\\u{:04x}", &text[..at], u32::from(found))?;
            text = &text[at + found.len_utf8()..];
        }
        out.write_all(text.as_bytes())
    }
}
