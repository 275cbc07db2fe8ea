//! The macro that derives sizes, readers, writers and listings from the declaration in `rows`.

use alloc::vec::Vec;
use core::fmt::Debug;

use crate::rows::RowId;
use crate::{Format, Index, Table, Value};

/// Sets of formats, for the columns that only some have.
pub(crate) mod only {
    use crate::Format;

    pub(crate) const V1: u8 = 1 << Format::V1 as u8;
    pub(crate) const V2_LATE: u8 = 1 << Format::V2Late as u8;
    pub(crate) const V2: u8 = 1 << Format::V2Early as u8 | V2_LATE;
}

pub(crate) mod sealed {
    pub trait Sealed {}
}

/// A row of one of the tables. A column that a format lacks reads as its default, and is not written.
pub trait Row: sealed::Sealed + Copy + Default + Debug + Eq + 'static {
    /// The table that holds these rows.
    const TABLE: Table;

    /// The size of a row, in bytes.
    fn size(format: Format) -> usize;

    /// Decodes the row at the start of `bytes`. `None` if they are too few.
    fn read(bytes: &[u8], format: Format) -> Option<Self>;

    /// Appends the row's bytes.
    fn write(&self, format: Format, out: &mut Vec<u8>);

    /// The name and value of each column, in the order of their bytes.
    fn columns(&self, format: Format) -> Vec<(&'static str, Value)>;

    /// Widens an index, to be kept beside those of other tables.
    fn id(index: Index<Self>) -> RowId;
}

impl<R: Row> From<Index<R>> for RowId {
    fn from(index: Index<R>) -> Self {
        R::id(index)
    }
}

macro_rules! has_column {
    ($format:ident) => {
        true
    };
    ($format:ident $set:ident) => {
        $crate::schema::only::$set & 1 << $format as u8 != 0
    };
}

macro_rules! tables {
    ($(
        $(#[$doc:meta])*
        $row:ident = $alias:literal {
            $($(#[$column_doc:meta])* $column:ident: $ty:ty $([$set:ident])?,)*
        }
    )*) => {
        /// A row of any table.
        #[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
        #[non_exhaustive]
        pub enum RowId {
            $(#[doc = concat!("A [`", stringify!($row), "`].")] $row(Index<$row>),)*
        }

        impl RowId {
            /// The row at a position in a table. `None` if the table is a heap.
            pub fn new(table: Table, index: u16) -> Option<Self> {
                match table {
                    $(Table::$row => Some(Self::$row(Index::new(index))),)*
                    _ => None,
                }
            }

            /// The row's table.
            pub fn table(self) -> Table {
                match self { $(Self::$row(_) => Table::$row,)* }
            }

            /// The row's position in its table.
            pub fn index(self) -> u16 {
                match self { $(Self::$row(index) => index.get(),)* }
            }
        }

        impl Table {
            /// The size of the table's rows, in bytes. `None` for a heap.
            pub fn row_size(self, format: Format) -> Option<usize> {
                match self {
                    $(Self::$row => Some($row::size(format)),)*
                    _ => None,
                }
            }

            pub(crate) fn columns(self, row: &[u8], format: Format) -> Option<Vec<(&'static str, Value)>> {
                match self {
                    $(Self::$row => Some($row::read(row, format)?.columns(format)),)*
                    _ => None,
                }
            }
        }

        $(
            $(#[$doc])*
            #[doc = concat!("\n\nThe interpreter calls it `", $alias, "`.")]
            #[doc(alias = $alias)]
            #[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash)]
            #[non_exhaustive]
            pub struct $row {
                $($(#[$column_doc])* pub $column: $ty,)*
            }

            impl $crate::schema::sealed::Sealed for $row {}

            // Tables that are alike in all formats never look at `format`.
            #[allow(unused_variables, unused_assignments)]
            impl Row for $row {
                const TABLE: Table = Table::$row;

                #[inline(always)]
                fn size(format: Format) -> usize {
                    0 $(+ if has_column!(format $($set)?) { <$ty>::SIZE } else { 0 })*
                }

                #[inline(always)]
                fn read(bytes: &[u8], format: Format) -> Option<Self> {
                    #[inline(always)]
                    fn read_as(bytes: &[u8], format: Format) -> Option<$row> {
                        let (bytes, mut at, mut row) = (bytes.get(..$row::size(format))?, 0, $row::default());
                        $(if has_column!(format $($set)?) {
                            row.$column = Column::read(&bytes[at..]);
                            at += <$ty>::SIZE;
                        })*
                        Some(row)
                    }
                    // One copy for each format, so that every column's offset is a constant.
                    match format {
                        Format::V1 => read_as(bytes, Format::V1),
                        Format::V2Early => read_as(bytes, Format::V2Early),
                        Format::V2Late => read_as(bytes, Format::V2Late),
                    }
                }

                fn write(&self, format: Format, out: &mut Vec<u8>) {
                    $(if has_column!(format $($set)?) {
                        self.$column.write(out);
                    })*
                }

                fn columns(&self, format: Format) -> Vec<(&'static str, Value)> {
                    let all = [$((has_column!(format $($set)?), stringify!($column), self.$column.value(format))),*];
                    all.into_iter().filter(|column| column.0).map(|(_, name, value)| (name, value)).collect()
                }

                #[inline(always)]
                fn id(index: Index<Self>) -> RowId {
                    RowId::$row(index)
                }
            }
        )*
    };
}

pub(crate) use {has_column, tables};
