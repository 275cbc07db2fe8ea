//! A raw record or table row, in one form for all formats.

use std::borrow::Cow;

/// A record, a table row, or a member inside a record.
pub(crate) struct Record {
    /// The format's own name for it: `LF_STRUCTURE`, `TypeDef`.
    pub(crate) kind: Cow<'static, str>,
    /// Its type index or token.
    pub(crate) id: Option<u32>,
    /// Where it starts: in the type stream for CodeView, and in the file or image for tables.
    pub(crate) offset: Option<u64>,
    pub(crate) columns: Vec<(Cow<'static, str>, Cell)>,
    pub(crate) members: Vec<Record>,
}

#[derive(serde::Serialize)]
#[serde(untagged)]
pub(crate) enum Cell {
    Number(i128),
    /// Flags, an index or a token: a number that text shows in hexadecimal.
    Hex(u64),
    /// A name from the file, which text shows in quotes.
    Text(String),
    /// Words of our own, or bytes in hexadecimal.
    Words(String),
    #[cfg(any(feature = "codeview", feature = "nano"))]
    List(Vec<Cell>),
}

impl Record {
    pub(crate) fn new(
        kind: impl Into<Cow<'static, str>>,
        id: Option<u32>,
        offset: Option<u64>,
    ) -> Self {
        Self {
            kind: kind.into(),
            id,
            offset,
            columns: Vec::new(),
            members: Vec::new(),
        }
    }

    pub(crate) fn push(&mut self, column: impl Into<Cow<'static, str>>, cell: Cell) {
        self.columns.push((column.into(), cell));
    }
}
