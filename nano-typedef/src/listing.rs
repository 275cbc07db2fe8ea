//! Every row as named columns, for listings and for checks that treat all tables alike.

use alloc::format;
use alloc::string::{String, ToString};
use alloc::vec::Vec;

use crate::rows::RowId;
use crate::{Image, Table, Token, Value};

/// A row of any table, column by column.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct ListedRow {
    /// Its table and position.
    pub id: RowId,
    /// Its token.
    pub token: Token,
    /// Its position in the file.
    pub offset: usize,
    /// The name and value of each column that the image's format has.
    pub columns: Vec<(&'static str, Value)>,
}

impl Image<'_> {
    /// The rows of one table. A heap has none.
    pub fn list(&self, table: Table) -> impl Iterator<Item = ListedRow> {
        (0..self.row_count(table)).filter_map(move |index| {
            let id = RowId::new(table, index)?;
            let offset = self.row_offset(id);
            let columns = table.columns(&self.bytes()[offset - self.offset()..], self.format())?;
            Some(ListedRow {
                id,
                token: self.token(id)?,
                offset,
                columns,
            })
        })
    }

    /// The rows of all tables, in the order of the file.
    pub fn records(&self) -> impl Iterator<Item = ListedRow> {
        self.format()
            .tables()
            .iter()
            .flat_map(|&table| self.list(table))
    }

    /// A column's value for people to read: a string's text (not escaped), a row's token, the names of flags.
    pub fn value_text(&self, value: Value) -> String {
        fn flags<F>(
            bits: u32,
            mut words: String,
            names: impl Iterator<Item = (&'static str, F)>,
        ) -> String {
            words.extend(names.flat_map(|(name, _)| [" | ", name]));
            format!("{bits:#06x} ({words})")
        }
        let access = |access: Option<crate::Access>| {
            access.map_or("?".into(), |access| format!("{access:?}"))
        };
        match value {
            Value::None => "none".into(),
            Value::Number(number) => number.to_string(),
            Value::Version(version) => version.to_string(),
            Value::String(id) => self
                .name(id)
                .map_or_else(|error| format!("<{error}>"), String::from),
            Value::Signature(crate::SignatureId(at)) | Value::Code(crate::CodeOffset(at)) => {
                format!("{at:#06x}")
            }
            Value::Row(row) | Value::First(row) => format!("{}[{}]", row.table(), row.index()),
            Value::DataType(code) => format!("{code:?}"),
            Value::TypeDefFlags(all) => flags(
                all.bits().into(),
                format!("{:?} | {:?}", all.scope(), all.semantics()),
                all.iter_names(),
            ),
            Value::FieldDefFlags(all) => {
                flags(all.bits().into(), access(all.access()), all.iter_names())
            }
            Value::MethodDefFlags(all) => flags(all.bits(), access(all.access()), all.iter_names()),
        }
    }
}
