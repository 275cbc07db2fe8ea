//! The kinds of column, and what each gives when it is read.

use crate::coded_index::{Coded, CodedIndex, Coding};
use crate::{
    Blob, BlobIndex, ErrorKind, Guid, GuidIndex, Handle, List, Member, Metadata, Name, Result, Row,
    StringIndex, Table, TableId,
};

/// What decides a column's width and meaning.
#[derive(Clone, Copy, Debug)]
pub enum Kind {
    Number {
        width: u8,
    },
    Flags {
        width: u8,
    },
    String,
    Blob,
    Guid,
    Row(TableId),
    List {
        target: TableId,
        pointer: Option<TableId>,
    },
    Coded(&'static Coding),
}

/// How a column is stored. Nobody outside the crate can name this trait, which seals [`Column`].
pub trait Stored: Copy {
    const KIND: Kind;
    fn from_raw(raw: u32) -> Self;
    fn to_raw(self) -> u32;
}

/// The type of a column. The [`table`](crate::table) module lists what each gives.
pub trait Column: Stored {
    /// What the column's accessor on a [`Handle`] returns.
    type Value<'m>;

    #[doc(hidden)]
    fn resolve<T: Table>(self, row: Handle<'_, T>) -> Self::Value<'_>;
}

/// Declares a column type: its kind, its conversions from and to the stored number, and what it resolves to.
macro_rules! column {
    ([$($generics:tt)*] $ty:ty, $kind:expr, $from:expr, $to:expr) => {
        $crate::column::column!([$($generics)*] $ty, $kind, $from, $to, |value, _row| -> Self { value });
    };
    ([$($generics:tt)*] $ty:ty, $kind:expr, $from:expr, $to:expr,
     |$value:ident, $row:ident| -> $resolved:ty $body:block) => {
        impl<$($generics)*> $crate::column::Stored for $ty {
            const KIND: $crate::column::Kind = $kind;

            #[inline(always)]
            fn from_raw(raw: u32) -> Self {
                $from(raw)
            }

            #[inline]
            fn to_raw(self) -> u32 {
                $to(self)
            }
        }

        impl<$($generics)*> $crate::Column for $ty {
            type Value<'m> = $resolved;

            #[inline(always)]
            fn resolve<T: $crate::Table>(self, $row: $crate::Handle<'_, T>) -> Self::Value<'_> {
                let $value = self;
                $body
            }
        }
    };
}
pub(crate) use column;

column!([] u8, Kind::Number { width: 1 }, |raw| raw as u8, u32::from);
column!([] u16, Kind::Number { width: 2 }, |raw| raw as u16, u32::from);
column!([] u32, Kind::Number { width: 4 }, u32::from, u32::from);
column!([U: Table] Row<U>, Kind::Row(U::ID), Row::new, Row::get);
column!([U: Member] List<U>, Kind::List { target: U::ID, pointer: U::POINTER }, List::new, List::get);
column!([] StringIndex, Kind::String, StringIndex, |index: Self| index.0, |index, row| -> Result<Name<'m>> {
    if T::ID == TableId::Field && row.id().get().is_multiple_of(Metadata::READ_AHEAD) {
        row.metadata().read_field_names_ahead(row.id().get());
    }
    row.metadata().string(index)
});
column!([] BlobIndex, Kind::Blob, BlobIndex, |index: Self| index.0, |index, row| -> Result<Blob<'m>> {
    row.metadata().blob(index)
});
column!([] GuidIndex, Kind::Guid, GuidIndex, |index: Self| index.0, |index, row| -> Result<Option<Guid>> {
    row.metadata().guid(index)
});
column!([C: CodedIndex] Coded<C>, Kind::Coded(C::CODING), Coded::new, Coded::get, |coded, row| -> Result<Option<C>> {
    resolve_coded(coded, row)
});

#[inline]
fn resolve_coded<C: CodedIndex, T: Table>(
    coded: Coded<C>,
    row: Handle<'_, T>,
) -> Result<Option<C>> {
    if coded.get() >> C::CODING.tag_bits == 0 {
        return Ok(None);
    }
    coded
        .decode()
        .map(Some)
        .ok_or_else(|| row.error(ErrorKind::Invalid("coded index", coded.get())))
}
