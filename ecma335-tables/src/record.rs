//! Rows of any table as named columns, for listings.

use core::fmt;

use crate::column::Kind;
use crate::{
    Blob, BlobIndex, Error, ErrorKind, Guid, GuidIndex, Metadata, Name, StringIndex, TableId, Token,
};

/// A row whose table is known only at run time.
#[derive(Clone, Copy)]
pub struct Record<'m> {
    metadata: &'m Metadata<'m>,
    token: Token,
}

/// The value in one column of a [`Record`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Cell<'m> {
    /// A plain number, or the position at which a list starts.
    Number(u32),
    /// A set of flags.
    Flags(u32),
    /// An entry of `#Strings`.
    String(Name<'m>),
    /// An entry of `#Blob`.
    Blob(Blob<'m>),
    /// An entry of `#GUID`.
    Guid(Guid),
    /// A row, which may or may not exist.
    Token(Token),
    /// An index that names no row or GUID.
    Null,
    /// An index that cannot be followed.
    Invalid(Error),
}

impl Metadata<'_> {
    /// Every row of a table. [`TableId::ALL`] lists the tables.
    pub fn records(&self, table: TableId) -> impl ExactSizeIterator<Item = Record<'_>> {
        (1..self.row_count(table) + 1).map(move |row| Record::new(self, Token::new(table, row)))
    }

    /// The row with this token, if it exists.
    pub fn record(&self, token: Token) -> Option<Record<'_>> {
        (1..=self.row_count(token.table()))
            .contains(&token.row())
            .then(|| Record::new(self, token))
    }
}

impl<'m> Record<'m> {
    pub(crate) fn new(metadata: &'m Metadata<'m>, token: Token) -> Self {
        Self { metadata, token }
    }

    /// The table and the row id.
    pub fn token(self) -> Token {
        self.token
    }

    /// Where the row starts in the input.
    pub fn file_offset(self) -> usize {
        self.metadata
            .tables
            .file_offset(self.token.table(), self.token.row())
    }

    /// The name and value of each column, in the order in which they are stored.
    pub fn columns(self) -> impl ExactSizeIterator<Item = (&'static str, Cell<'m>)> {
        let table = self.token.table();
        table
            .schema()
            .columns
            .iter()
            .enumerate()
            .map(move |(column, &(name, kind))| {
                (
                    name,
                    self.cell(
                        kind,
                        self.metadata.tables.cell(table, self.token.row(), column),
                    ),
                )
            })
    }

    fn cell(self, kind: Kind, raw: u32) -> Cell<'m> {
        let row = |token: Token| {
            if token.row() == 0 {
                Cell::Null
            } else {
                Cell::Token(token)
            }
        };
        match kind {
            Kind::Number { .. } | Kind::List { .. } => Ok(Cell::Number(raw)),
            Kind::Flags { .. } => Ok(Cell::Flags(raw)),
            Kind::String => self.metadata.string(StringIndex(raw)).map(Cell::String),
            Kind::Blob => self.metadata.blob(BlobIndex(raw)).map(Cell::Blob),
            Kind::Guid => self
                .metadata
                .guid(GuidIndex(raw))
                .map(|guid| guid.map_or(Cell::Null, Cell::Guid)),
            Kind::Row(table) => Ok(row(Token::new(table, raw))),
            Kind::Coded(coding) => coding.token(raw).map(row).ok_or_else(|| {
                Error::new(
                    self.token.table().name(),
                    self.file_offset(),
                    ErrorKind::Invalid("coded index", raw),
                )
            }),
        }
        .unwrap_or_else(Cell::Invalid)
    }
}

/// One line: the token, table, row id and byte offset, then `column=value` for each column.
impl fmt::Display for Record<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "{} {}[{}] @{:#x}",
            self.token,
            self.token.table().name(),
            self.token.row(),
            self.file_offset()
        )?;
        self.columns()
            .try_for_each(|(name, cell)| write!(f, " {name}={cell}"))
    }
}

impl fmt::Debug for Record<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

/// Strings are quoted and escaped. A blob shows its first 64 bytes, since every row may name the same huge one.
impl fmt::Display for Cell<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        const SHOWN: usize = 64;
        match self {
            Self::Number(number) => write!(f, "{number}"),
            Self::Flags(flags) => write!(f, "{flags:#x}"),
            Self::String(name) => write!(f, "{name:?}"),
            Self::Blob(blob) => {
                f.write_str("[")?;
                blob.bytes()
                    .iter()
                    .take(SHOWN)
                    .try_for_each(|byte| write!(f, "{byte:02x}"))?;
                match blob.bytes().len() {
                    0..=SHOWN => f.write_str("]"),
                    length => write!(f, "... {length} bytes]"),
                }
            }
            Self::Guid(guid) => write!(f, "{guid}"),
            Self::Token(token) => write!(f, "{}[{}]", token.table().name(), token.row()),
            Self::Null => f.write_str("null"),
            Self::Invalid(error) => write!(f, "<{error}>"),
        }
    }
}
