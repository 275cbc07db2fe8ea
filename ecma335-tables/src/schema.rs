//! The macro that turns the list of tables into row types, accessors, and the data behind sizing, listing and writing.

use crate::{Handle, TableId, column::Kind};

/// `Assembly` and `AssemblyRef` have the most columns.
pub(crate) const MAX_COLUMNS: usize = 9;

/// One more than the highest table number.
pub(crate) const TABLE_SLOTS: usize = 0x38;

pub(crate) struct Schema {
    pub(crate) name: &'static str,
    pub(crate) columns: &'static [(&'static str, Kind)],
    /// The column by which rows are looked up, and by which a well-formed table is usually sorted.
    pub(crate) key: Option<usize>,
}

/// A row type of the [`table`](crate::table) module.
pub trait Table: Columns {
    /// The table's number.
    const ID: TableId;
}

/// Nobody outside the crate can name this trait, which seals [`Table`].
pub trait Columns: Copy + core::fmt::Debug + 'static {
    fn read(row: Handle<'_, Self>) -> Self;
    fn to_cells(self) -> [u32; MAX_COLUMNS];
}

macro_rules! tables {
    ($($(#[$doc:meta])* $number:literal $name:ident $(by $key:ident)? { $($column:ident: $ty:ty),* $(,)? })*) => {
        /// The number of a table.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
        #[non_exhaustive]
        #[repr(u8)]
        pub enum TableId {
            $($(#[$doc])* $name = $number,)*
        }

        impl TableId {
            /// Every table, in the order in which they are stored.
            pub const ALL: &[Self] = &[$(Self::$name),*];

            /// The table with this number.
            pub const fn from_number(number: u8) -> Option<Self> {
                match number {
                    $($number => Some(Self::$name),)*
                    _ => None,
                }
            }

            /// The table's name.
            pub const fn name(self) -> &'static str {
                self.schema().name
            }

            #[inline]
            pub(crate) const fn schema(self) -> &'static $crate::schema::Schema {
                match self {
                    $(Self::$name => &$name::SCHEMA,)*
                }
            }
        }

        $(
            $(#[$doc])*
            #[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
            pub struct $name {
                $(#[doc = concat!("The `", stringify!($column), "` column, as stored.")] pub $column: $ty,)*
            }

            const _: () = {
                use $crate::column::Stored;
                use $crate::schema::{Columns, MAX_COLUMNS, Schema};
                use $crate::{Column, Handle, Table};

                #[allow(non_camel_case_types)]
                enum Position {
                    $($column),*
                }

                impl $name {
                    const SCHEMA: Schema = Schema {
                        name: stringify!($name),
                        columns: &[$((stringify!($column), <$ty>::KIND)),*],
                        key: [$(Some(Position::$key as usize),)? None][0],
                    };
                }

                impl Table for $name {
                    const ID: TableId = TableId::$name;
                }

                impl Columns for $name {
                    #[inline(always)]
                    fn read(row: Handle<'_, Self>) -> Self {
                        Self { $($column: row.stored(Position::$column as usize)),* }
                    }

                    fn to_cells(self) -> [u32; MAX_COLUMNS] {
                        let mut cells = [0; MAX_COLUMNS];
                        $(cells[Position::$column as usize] = self.$column.to_raw();)*
                        cells
                    }
                }

                impl<'m> Handle<'m, $name> {$(
                    #[doc = concat!("Reads the `", stringify!($column), "` column, a `", stringify!($ty), "`.")]
                    #[inline(always)]
                    pub fn $column(self) -> <$ty as Column>::Value<'m> {
                        self.stored::<$ty>(Position::$column as usize).resolve(self)
                    }
                )*}
            };
        )*
    };
}
pub(crate) use tables;
