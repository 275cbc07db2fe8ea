//! The kinds of column that rows are made of.

use alloc::vec::Vec;
use core::fmt;
use core::marker::PhantomData;

use crate::rows::{MethodDef, MethodRef, Row, RowId};
use crate::{Format, Table, Version};

/// The 16-bit value that stands for "none" in every kind of index.
pub(crate) const NONE: u16 = 0xffff;

/// A fixed-size, little-endian value. `read` is given at least `SIZE` bytes.
pub(crate) trait Column: Copy {
    const SIZE: usize;
    fn read(bytes: &[u8]) -> Self;
    fn write(self, out: &mut Vec<u8>);
    fn value(self, format: Format) -> Value;
}

/// The value of a column, for code that treats all tables alike.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Value {
    /// An index that points at nothing.
    None,
    /// A count, a size or an id.
    Number(i64),
    /// An assembly's version.
    Version(Version),
    /// A string.
    String(StringId),
    /// A position in the signatures.
    Signature(SignatureId),
    /// A position in the byte code.
    Code(CodeOffset),
    /// A row that this one refers to.
    Row(RowId),
    /// The first row of a run. It means nothing when the run is empty.
    First(RowId),
    /// A kind of value.
    DataType(crate::DataType),
    /// The flags of a type.
    TypeDefFlags(crate::TypeDefFlags),
    /// The flags of a field.
    FieldDefFlags(crate::FieldDefFlags),
    /// The flags of a method.
    MethodDefFlags(crate::MethodDefFlags),
}

macro_rules! integer_columns {
    ($($int:ty),*) => {$(
        impl Column for $int {
            const SIZE: usize = size_of::<$int>();
            #[inline(always)]
            fn read(bytes: &[u8]) -> Self {
                Self::from_le_bytes(bytes.first_chunk().copied().unwrap_or_default())
            }
            fn write(self, out: &mut Vec<u8>) {
                out.extend_from_slice(&self.to_le_bytes());
            }
            fn value(self, _: Format) -> Value {
                Value::Number(self.into())
            }
        }
    )*};
}
integer_columns!(u8, u16, i16, u32);

/// Makes a column of a type that wraps one integer.
macro_rules! wrapped_column {
    ([$($generics:tt)*] $ty:ty: $int:ty, $wrap:expr, |$this:ident| $raw:expr, |$format:pat_param| $value:expr) => {
        impl<$($generics)*> $crate::column::Column for $ty {
            const SIZE: usize = size_of::<$int>();
            #[inline(always)]
            fn read(bytes: &[u8]) -> Self {
                $wrap(<$int as $crate::column::Column>::read(bytes))
            }
            fn write(self, out: &mut alloc::vec::Vec<u8>) {
                let $this = self;
                $crate::column::Column::write($raw, out);
            }
            fn value(self, $format: $crate::Format) -> $crate::Value {
                let $this = self;
                $value
            }
        }
    };
}
pub(crate) use wrapped_column;

impl Column for Version {
    const SIZE: usize = 8;
    fn read(bytes: &[u8]) -> Self {
        let part = |at: usize| u16::read(&bytes[at..]);
        Self {
            major: part(0),
            minor: part(2),
            build: part(4),
            revision: part(6),
        }
    }
    fn write(self, out: &mut Vec<u8>) {
        [self.major, self.minor, self.build, self.revision]
            .into_iter()
            .for_each(|part| part.write(out));
    }
    fn value(self, _: Format) -> Value {
        Value::Version(self)
    }
}

/// A string: an offset into the image's own strings or, counting down from `0xFFFF`, a built-in one.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[doc(alias("CLR_STRING", "StringTableIndex"))]
pub struct StringId(pub u16);
wrapped_column!([] StringId: u16, Self, |id| id.0, |_| Value::String(id));

macro_rules! heap_offsets {
    ($($(#[$doc:meta])* $name:ident => $variant:ident;)*) => {$(
        $(#[$doc])*
        #[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub struct $name(pub u16);

        impl $name {
            /// Points at nothing. This is the default.
            pub const NONE: Self = Self(NONE);
        }

        impl Default for $name {
            fn default() -> Self {
                Self::NONE
            }
        }

        wrapped_column!([] $name: u16, Self, |at| at.0, |_| if at.0 == NONE { Value::None } else { Value::$variant(at) });
    )*};
}

heap_offsets! {
    /// An offset into [`Table::Signatures`].
    #[doc(alias("CLR_SIG", "SignatureTableIndex"))]
    SignatureId => Signature;
    /// An offset into [`Table::ByteCode`].
    #[doc(alias = "RVA")]
    CodeOffset => Code;
}

/// The position of a row in the table of `R`, counted from 0. The default is `0xFFFF`, which is none.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Index<R>(u16, PhantomData<R>);

impl<R> Index<R> {
    /// The index of the row at this position.
    pub const fn new(position: u16) -> Self {
        Self(position, PhantomData)
    }

    /// The row's position.
    pub const fn get(self) -> u16 {
        self.0
    }

    pub(crate) const fn at(self) -> usize {
        self.0 as usize
    }
}

impl<R> Default for Index<R> {
    fn default() -> Self {
        Self::new(NONE)
    }
}

impl<R: Row> fmt::Debug for Index<R> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}[{}]", R::TABLE, self.0)
    }
}

wrapped_column!([R: Row] Index<R>: u16, Self::new, |index| index.0, |_| match index.0 {
    NONE => Value::None,
    _ => Value::First(R::id(index)),
});

/// A row of one of two tables: of `B` if the top bit is set, else of `A`. The default is none.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
#[doc(alias("TypeDefOrRef", "TypeRefOrSpec", "MethodDefOrRef", "TypeOrMethodDef"))]
pub struct Coded<A, B>(u16, PhantomData<(A, B)>);

impl<A: Row, B: Row> Coded<A, B> {
    const SECOND: u16 = 0x8000;

    const fn from_bits(bits: u16) -> Self {
        Self(bits, PhantomData)
    }

    /// Encodes a row. `None` if it is in neither table, or its index needs more than 15 bits.
    pub fn new(row: impl Into<RowId>) -> Option<Self> {
        let row = row.into();
        let tag = [(A::TABLE, 0), (B::TABLE, Self::SECOND)]
            .into_iter()
            .find(|(table, _)| *table == row.table())?
            .1;
        (row.index() < Self::SECOND && tag | row.index() != NONE)
            .then_some(Self::from_bits(tag | row.index()))
    }

    /// The row, unless the column holds `0xFFFF`.
    #[inline]
    pub fn get(self) -> Option<RowId> {
        match self.0 {
            NONE => None,
            bits if bits & Self::SECOND == 0 => Some(A::id(Index::new(bits))),
            bits => Some(B::id(Index::new(bits & !Self::SECOND))),
        }
    }
}

impl<A: Row, B: Row> Default for Coded<A, B> {
    fn default() -> Self {
        Self::from_bits(NONE)
    }
}

impl<A: Row, B: Row> fmt::Debug for Coded<A, B> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.get().fmt(f)
    }
}

wrapped_column!([A: Row, B: Row] Coded<A, B>: u16, Self::from_bits, |coded| coded.0, |_| {
    coded.get().map_or(Value::None, Value::Row)
});

/// A method, named as byte code names it: v1 spends one top bit on the table and v2 spends two.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash)]
pub struct MethodToken(pub u16);

impl MethodToken {
    /// The row that it names in an image of this format.
    pub fn get(self, format: Format) -> Option<RowId> {
        if format == Format::V1 {
            return Coded::<MethodDef, MethodRef>::from_bits(self.0).get();
        }
        let tables = [
            Table::MethodDef,
            Table::MethodRef,
            Table::TypeSpec,
            Table::MethodSpec,
        ];
        RowId::new(tables[usize::from(self.0 >> 14)], self.0 & 0x3fff).filter(|_| self.0 != NONE)
    }
}

wrapped_column!([] MethodToken: u16, Self, |token| token.0, |format| token.get(format).map_or(Value::None, Value::Row));
