//! The format's versions, its tables, and the tokens that name their rows.

use core::fmt;

/// A layout of the image format.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Format {
    /// Marker `NFMRK1`: what shipping devices run. It has no generics.
    V1,
    /// Marker `NFMRK2`, before July 2025.
    V2Early,
    /// Marker `NFMRK2`, since July 2025: `FieldDef` and `FieldRef` rows start with their owner's name.
    V2Late,
}

impl Format {
    /// The tables of this format, in the order in which an image holds them.
    pub const fn tables(self) -> &'static [Table] {
        use Table::*;
        match self {
            Self::V1 => &[
                AssemblyRef,
                TypeRef,
                FieldRef,
                MethodRef,
                TypeDef,
                FieldDef,
                MethodDef,
                Attribute,
                TypeSpec,
                Resource,
                ResourceData,
                Strings,
                Signatures,
                ByteCode,
                ResourceFile,
            ],
            Self::V2Early | Self::V2Late => &[
                AssemblyRef,
                TypeRef,
                FieldRef,
                MethodRef,
                TypeDef,
                FieldDef,
                MethodDef,
                GenericParam,
                MethodSpec,
                TypeSpec,
                Attribute,
                Resource,
                ResourceData,
                Strings,
                Signatures,
                ByteCode,
                ResourceFile,
            ],
        }
    }

    /// The size of the header, in bytes.
    pub const fn header_size(self) -> usize {
        match self {
            Self::V1 => 124,
            Self::V2Early | Self::V2Late => 128,
        }
    }

    /// The token of a row. `None` if this format has no such table.
    #[inline]
    pub fn token(self, table: Table, index: u16) -> Option<Token> {
        let number = self.tables().iter().position(|&listed| listed == table)?;
        Some(Token((number as u32) << 24 | u32::from(index)))
    }
}

impl fmt::Display for Format {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::V1 => "v1",
            Self::V2Early => "v2 (early)",
            Self::V2Late => "v2 (late)",
        })
    }
}

macro_rules! table_names {
    ($($(#[$doc:meta])* $table:ident,)*) => {
        /// A section of an image: a table of rows, or a heap of bytes.
        #[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
        #[non_exhaustive]
        #[doc(alias("NanoCLRTable", "CLR_TABLESENUM"))]
        pub enum Table { $($(#[$doc])* $table,)* }

        impl Table {
            pub(crate) const COUNT: usize = [$(Self::$table),*].len();

            /// The variant's name.
            pub const fn name(self) -> &'static str {
                match self { $(Self::$table => stringify!($table),)* }
            }
        }
    };
}

table_names! {
    /// Assemblies that this one needs.
    AssemblyRef,
    /// Types of other assemblies.
    TypeRef,
    /// Fields of other assemblies or of generic instances.
    FieldRef,
    /// Methods of other assemblies or of generic instances.
    MethodRef,
    /// Types defined here.
    TypeDef,
    /// Fields defined here.
    FieldDef,
    /// Methods defined here.
    MethodDef,
    /// Generic parameters. Not in v1.
    GenericParam,
    /// Instances of generic methods. Not in v1.
    MethodSpec,
    /// Types given by a signature.
    TypeSpec,
    /// Custom attributes.
    Attribute,
    /// The index of the resources.
    Resource,
    /// A heap: the resources' bytes.
    ResourceData,
    /// A heap: names and string literals.
    Strings,
    /// A heap: signatures, attribute arguments and fields' initial bytes.
    Signatures,
    /// A heap: method bodies.
    ByteCode,
    /// The resource files that were merged in.
    ResourceFile,
}

impl fmt::Display for Table {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

/// A row's name on the device: its table's position in [`Format::tables`] in the top byte, and its index from 0.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Token(pub u32);

impl fmt::Display for Token {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:#010x}", self.0)
    }
}
