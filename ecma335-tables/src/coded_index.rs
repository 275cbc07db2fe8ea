//! Coded indexes (II.24.2.6): columns that can name a row in one of several tables.
//!
//! The low bits are a tag that picks the table, and the rest is the row id. The column is two bytes wide while the
//! largest of its tables has few enough rows for that, and four otherwise.

use core::{cmp::Ordering, fmt, hash, marker::PhantomData};

use crate::{Row, TableId, Token, row::tagged_number, table};
pub(crate) use sealed::Coding;

mod sealed {
    use crate::{TableId, Token};

    #[derive(Debug)]
    pub struct Coding {
        pub(crate) tag_bits: u32,
        pub(crate) tables: &'static [(u32, TableId)],
    }

    impl Coding {
        pub(crate) fn token(&self, raw: u32) -> Option<Token> {
            let tag = raw & ((1 << self.tag_bits) - 1);
            self.tables
                .iter()
                .find(|entry| entry.0 == tag)
                .map(|entry| Token::new(entry.1, raw >> self.tag_bits))
        }
    }

    pub trait Sealed: Sized {
        const CODING: &'static Coding;
        fn from_parts(tag: u32, row: u32) -> Option<Self>;
    }
}

/// One of the enums of this module.
pub trait CodedIndex: sealed::Sealed + Copy {}

/// A coded index as it is stored. Make one from a [`Row`] with `into()`; the default names no row.
pub struct Coded<C>(u32, PhantomData<fn() -> C>);

tagged_number!(Coded);

impl<C: CodedIndex> Coded<C> {
    /// The table and row, unless the tag stands for no table.
    #[inline]
    pub fn decode(self) -> Option<C> {
        let bits = C::CODING.tag_bits;
        C::from_parts(self.0 & ((1 << bits) - 1), self.0 >> bits)
    }
}

macro_rules! coded_indexes {
    ($($(#[$doc:meta])* $name:ident: $bits:literal { $($tag:literal $table:ident),* $(,)? })*) => {$(
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        pub enum $name {
            $(#[doc = concat!("Tag ", $tag, ".")] $table(Row<table::$table>),)*
        }

        impl $name {
            /// The row, with its table as a value.
            #[inline]
            pub fn token(self) -> Token {
                match self {
                    $(Self::$table(row) => row.token(),)*
                }
            }
        }

        impl CodedIndex for $name {}

        impl sealed::Sealed for $name {
            const CODING: &'static Coding = &Coding { tag_bits: $bits, tables: &[$(($tag, TableId::$table)),*] };

            #[inline]
            fn from_parts(tag: u32, row: u32) -> Option<Self> {
                match tag {
                    $($tag => Some(Self::$table(Row::new(row))),)*
                    _ => None,
                }
            }
        }

        impl From<$name> for Coded<$name> {
            #[inline]
            fn from(index: $name) -> Self {
                match index {
                    $($name::$table(row) => Self::new(row.get() << $bits | $tag),)*
                }
            }
        }

        $(impl From<Row<table::$table>> for Coded<$name> {
            #[inline]
            fn from(row: Row<table::$table>) -> Self {
                $name::$table(row).into()
            }
        })*
    )*};
}

coded_indexes! {
    /// A type: defined here, defined elsewhere, or spelled by a signature.
    TypeDefOrRef: 2 { 0 TypeDef, 1 TypeRef, 2 TypeSpec }
    /// What a constant belongs to.
    HasConstant: 2 { 0 Field, 1 Param, 2 Property }
    /// What a custom attribute is applied to.
    #[non_exhaustive]
    HasCustomAttribute: 5 {
        0 MethodDef, 1 Field, 2 TypeRef, 3 TypeDef, 4 Param, 5 InterfaceImpl, 6 MemberRef, 7 Module, 8 DeclSecurity,
        9 Property, 10 Event, 11 StandAloneSig, 12 ModuleRef, 13 TypeSpec, 14 Assembly, 15 AssemblyRef, 16 File,
        17 ExportedType, 18 ManifestResource, 19 GenericParam, 20 GenericParamConstraint, 21 MethodSpec,
    }
    /// What a marshalling descriptor belongs to.
    HasFieldMarshal: 1 { 0 Field, 1 Param }
    /// What a permission set belongs to.
    HasDeclSecurity: 2 { 0 TypeDef, 1 MethodDef, 2 Assembly }
    /// Where a referenced member is found.
    MemberRefParent: 3 { 0 TypeDef, 1 TypeRef, 2 ModuleRef, 3 MethodDef, 4 TypeSpec }
    /// What an accessor method serves.
    HasSemantics: 1 { 0 Event, 1 Property }
    /// A method, defined here or elsewhere.
    MethodDefOrRef: 1 { 0 MethodDef, 1 MemberRef }
    /// What is imported from a native library.
    MemberForwarded: 1 { 0 Field, 1 MethodDef }
    /// Where an exported type or a resource lives.
    Implementation: 2 { 0 File, 1 AssemblyRef, 2 ExportedType }
    /// A custom attribute's constructor.
    CustomAttributeType: 3 { 2 MethodDef, 3 MemberRef }
    /// Where a referenced type is found; a `TypeRef` is the type that encloses it.
    ResolutionScope: 2 { 0 Module, 1 ModuleRef, 2 AssemblyRef, 3 TypeRef }
    /// What a generic parameter belongs to.
    TypeOrMethodDef: 1 { 0 TypeDef, 1 MethodDef }
    /// What a portable PDB's custom record describes.
    #[non_exhaustive]
    HasCustomDebugInformation: 5 {
        0 MethodDef, 1 Field, 2 TypeRef, 3 TypeDef, 4 Param, 5 InterfaceImpl, 6 MemberRef, 7 Module, 8 DeclSecurity,
        9 Property, 10 Event, 11 StandAloneSig, 12 ModuleRef, 13 TypeSpec, 14 Assembly, 15 AssemblyRef, 16 File,
        17 ExportedType, 18 ManifestResource, 19 GenericParam, 20 GenericParamConstraint, 21 MethodSpec,
        22 Document, 23 LocalScope, 24 LocalVariable, 25 LocalConstant, 26 ImportScope,
    }
}
