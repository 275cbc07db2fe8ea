//! The ways to name a row: typed ids, tokens and the starts of lists.

use core::{cmp::Ordering, fmt, hash, marker::PhantomData};

use crate::{Table, TableId};

/// The id of a row in table `T`, counted from 1; 0 means no row. [`Metadata::get`](crate::Metadata::get) checks it.
#[doc(alias = "RID")]
pub struct Row<T>(u32, PhantomData<fn() -> T>);

/// Where a run of `T` starts: a position, from 1, in `T`'s Ptr table if there is one, and otherwise in `T`.
pub struct List<T>(u32, PhantomData<fn() -> T>);

/// Derives would ask the same traits of `T`, which is only a tag.
macro_rules! tagged_number {
    ($name:ident) => {
        impl<T> $name<T> {
            /// Wraps a number, unchecked.
            #[inline]
            pub const fn new(number: u32) -> Self {
                Self(number, PhantomData)
            }

            /// The number, as a table stores it.
            #[inline]
            pub const fn get(self) -> u32 {
                self.0
            }
        }

        impl<T> Clone for $name<T> {
            fn clone(&self) -> Self {
                *self
            }
        }

        impl<T> Copy for $name<T> {}

        impl<T> Default for $name<T> {
            fn default() -> Self {
                Self::new(0)
            }
        }

        impl<T> PartialEq for $name<T> {
            fn eq(&self, other: &Self) -> bool {
                self.0 == other.0
            }
        }

        impl<T> Eq for $name<T> {}

        impl<T> PartialOrd for $name<T> {
            fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
                Some(self.cmp(other))
            }
        }

        impl<T> Ord for $name<T> {
            fn cmp(&self, other: &Self) -> Ordering {
                self.0.cmp(&other.0)
            }
        }

        impl<T> hash::Hash for $name<T> {
            fn hash<H: hash::Hasher>(&self, state: &mut H) {
                self.0.hash(state);
            }
        }

        impl<T> fmt::Debug for $name<T> {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.debug_tuple(stringify!($name)).field(&self.0).finish()
            }
        }
    };
}
pub(crate) use tagged_number;

tagged_number!(Row);
tagged_number!(List);

impl<T: Table> Row<T> {
    /// The same row, with its table as a value.
    #[inline]
    pub fn token(self) -> Token {
        Token::new(T::ID, self.0)
    }
}

/// A row of any table. It prints as tools show it: `0x04000001` is the first `Field`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Token {
    table: TableId,
    row: u32,
}

impl Token {
    /// Names a row, unchecked.
    #[inline]
    pub const fn new(table: TableId, row: u32) -> Self {
        Self { table, row }
    }

    /// Splits a 32-bit token, if its top byte is the number of a table.
    pub fn from_u32(token: u32) -> Option<Self> {
        Some(Self::new(
            TableId::from_number((token >> 24) as u8)?,
            token & 0x00ff_ffff,
        ))
    }

    /// The 32-bit form: the table's number in the top byte, and the row id in the other three.
    #[inline]
    pub const fn to_u32(self) -> u32 {
        (self.table as u32) << 24 | self.row & 0x00ff_ffff
    }

    /// The table.
    #[inline]
    pub const fn table(self) -> TableId {
        self.table
    }

    /// The row id.
    #[inline]
    pub const fn row(self) -> u32 {
        self.row
    }

    /// The typed id, if the table is `T`.
    #[inline]
    pub fn cast<T: Table>(self) -> Option<Row<T>> {
        (self.table == T::ID).then_some(Row::new(self.row))
    }
}

impl fmt::Display for Token {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:#010x}", self.to_u32())
    }
}
