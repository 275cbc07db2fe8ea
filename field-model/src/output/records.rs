//! A file's raw records or rows, as text and JSON.

use std::borrow::Cow;
use std::fmt;
use std::io::Write;

use serde::ser::{Serialize, SerializeMap, Serializer};

use super::json::write_json;
use crate::import::record::{Cell, Record};
use crate::open::File;
use crate::text::Printable;
use crate::{Report, Result};

impl fmt::Display for Cell {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Number(number) => write!(f, "{number}"),
            Self::Hex(number) => write!(f, "{number:#x}"),
            Self::Text(text) => write!(f, "{text:?}"),
            Self::Words(words) => Printable(words).fmt(f),
            #[cfg(any(feature = "codeview", feature = "nano"))]
            Self::List(cells) => {
                f.write_str("[")?;
                for (position, cell) in cells.iter().enumerate() {
                    write!(f, "{}{cell}", if position > 0 { ", " } else { "" })?;
                }
                f.write_str("]")
            }
        }
    }
}

impl fmt::Display for Record {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.id.map_or(Ok(()), |id| write!(f, "{id:#010x} "))?;
        f.write_str(&self.kind)?;
        self.offset
            .map_or(Ok(()), |offset| write!(f, " @{offset:#x}"))?;
        self.columns
            .iter()
            .try_for_each(|(column, cell)| write!(f, " {column}={cell}"))?;
        self.members
            .iter()
            .try_for_each(|member| write!(f, "\n    {member}"))
    }
}

struct Columns<'a>(&'a [(Cow<'static, str>, Cell)]);

impl Serialize for Columns<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_map(self.0.iter().map(|(column, cell)| (column, cell)))
    }
}

impl Serialize for Record {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut map = serializer.serialize_map(None)?;
        map.serialize_entry("record", &self.kind)?;
        self.id
            .map_or(Ok(()), |id| map.serialize_entry("id", &id))?;
        self.offset
            .map_or(Ok(()), |offset| map.serialize_entry("offset", &offset))?;
        map.serialize_entry("columns", &Columns(&self.columns))?;
        if !self.members.is_empty() {
            map.serialize_entry("members", &self.members)?;
        }
        map.end()
    }
}

struct Records<'a> {
    file: &'a File,
    kinds: &'a [&'a str],
}

impl Report for Records<'_> {
    fn write_text(&self, out: &mut dyn Write) -> Result<()> {
        self.file
            .each_record(self.kinds, |record| Ok(writeln!(out, "{record}")?))
    }

    fn write_json(&self, out: &mut dyn Write) -> Result<()> {
        self.file
            .each_record(self.kinds, |record| write_json(record, out))
    }
}

impl File {
    /// The report of the raw records or rows. With `kinds`, only those of these kinds, such as `LF_UNION` or `Field`.
    ///
    /// They are read as they are written. The JSON has one object on each line.
    pub fn records<'a>(&'a self, kinds: &'a [&'a str]) -> impl Report + 'a {
        Records { file: self, kinds }
    }

    /// Writes the text of its [`records`](Self::records).
    pub fn write_records(&self, kinds: &[&str], out: &mut dyn Write) -> Result<()> {
        self.records(kinds).write_text(out)
    }
}
