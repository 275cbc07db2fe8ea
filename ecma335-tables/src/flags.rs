//! The flag columns (II.23.1). Bits that no specification names are kept.
//!
//! Some groups of bits hold one value and not several flags. Read those with the methods, such as
//! [`FieldAttributes::access`]; their constants are for building a value.

use crate::column::{Kind, column};

/// A set of flags that is also a column type. Its constants are the names of II.23.1.
macro_rules! flag_column {
    ($(#[$doc:meta])* $name:ident: $bits:ty { $($flag:ident = $value:expr,)* }) => {
        bitflags::bitflags! {
            $(#[$doc])*
            #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
            pub struct $name: $bits {
                $(#[doc = concat!("`", stringify!($value), "`")] const $flag = $value;)*
            }
        }

        column!(
            [] $name,
            Kind::Flags { width: size_of::<$bits>() as u8 },
            |raw| Self::from_bits_retain(raw as $bits),
            |flags: Self| u32::from(flags.bits())
        );
    };
}

flag_column! {
    /// The flags of a `TypeDef` or `ExportedType`.
    TypeAttributes: u32 {
        PUBLIC = 0x1,
        NESTED_PUBLIC = 0x2,
        VISIBILITY_MASK = 0x7,
        SEQUENTIAL_LAYOUT = 0x8,
        EXPLICIT_LAYOUT = 0x10,
        INTERFACE = 0x20,
        ABSTRACT = 0x80,
        SEALED = 0x100,
        SPECIAL_NAME = 0x400,
        RT_SPECIAL_NAME = 0x800,
        IMPORT = 0x1000,
        SERIALIZABLE = 0x2000,
        WINDOWS_RUNTIME = 0x4000,
        UNICODE_CLASS = 0x1_0000,
        AUTO_CLASS = 0x2_0000,
        HAS_SECURITY = 0x4_0000,
        BEFORE_FIELD_INIT = 0x10_0000,
        FORWARDER = 0x20_0000,
        CUSTOM_FORMAT_MASK = 0xc0_0000,
    }
}

flag_column! {
    /// The flags of a `Field`.
    FieldAttributes: u16 {
        PRIVATE = 0x1,
        PUBLIC = 0x6,
        ACCESS_MASK = 0x7,
        STATIC = 0x10,
        INIT_ONLY = 0x20,
        LITERAL = 0x40,
        NOT_SERIALIZED = 0x80,
        HAS_FIELD_RVA = 0x100,
        SPECIAL_NAME = 0x200,
        RT_SPECIAL_NAME = 0x400,
        HAS_FIELD_MARSHAL = 0x1000,
        PINVOKE_IMPL = 0x2000,
        HAS_DEFAULT = 0x8000,
    }
}

flag_column! {
    /// The flags of a `MethodDef`.
    MethodAttributes: u16 {
        PRIVATE = 0x1,
        PUBLIC = 0x6,
        ACCESS_MASK = 0x7,
        UNMANAGED_EXPORT = 0x8,
        STATIC = 0x10,
        FINAL = 0x20,
        VIRTUAL = 0x40,
        HIDE_BY_SIG = 0x80,
        NEW_SLOT = 0x100,
        STRICT = 0x200,
        ABSTRACT = 0x400,
        SPECIAL_NAME = 0x800,
        RT_SPECIAL_NAME = 0x1000,
        PINVOKE_IMPL = 0x2000,
        HAS_SECURITY = 0x4000,
        REQUIRE_SEC_OBJECT = 0x8000,
    }
}

flag_column! {
    /// The flags of a `Param`.
    ParamAttributes: u16 {
        IN = 0x1,
        OUT = 0x2,
        LCID = 0x4,
        RETVAL = 0x8,
        OPTIONAL = 0x10,
        HAS_DEFAULT = 0x1000,
        HAS_FIELD_MARSHAL = 0x2000,
    }
}

flag_column! {
    /// The flags of a `GenericParam`.
    GenericParamAttributes: u16 {
        COVARIANT = 0x1,
        CONTRAVARIANT = 0x2,
        REFERENCE_TYPE = 0x4,
        NOT_NULLABLE_VALUE_TYPE = 0x8,
        DEFAULT_CONSTRUCTOR = 0x10,
        ALLOW_BY_REF_LIKE = 0x20,
    }
}

/// Who may use a member or type. The numbers are those of a member's flags.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Access {
    /// Only code that names it by token.
    CompilerControlled = 0,
    /// `private`
    Private = 1,
    /// `private protected`
    FamilyAndAssembly = 2,
    /// `internal`
    Assembly = 3,
    /// `protected`
    Family = 4,
    /// `protected internal`
    FamilyOrAssembly = 5,
    /// `public`
    Public = 6,
}

impl Access {
    #[inline]
    fn of_member(flags: u16) -> Option<Self> {
        use Access::*;
        [
            CompilerControlled,
            Private,
            FamilyAndAssembly,
            Assembly,
            Family,
            FamilyOrAssembly,
            Public,
        ]
        .get(usize::from(flags & 7))
        .copied()
    }
}

/// How a type asks for its fields to be placed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum LayoutKind {
    /// As the runtime likes.
    Auto,
    /// In the order of declaration.
    Sequential,
    /// At the offsets in `FieldLayout`.
    Explicit,
    /// Both layout bits. ECMA-335 and runtimes up to .NET 10 do not allow it; later ones look to an attribute.
    Extended,
}

/// How a type's characters and strings are marshalled.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum CharSet {
    /// One byte each.
    Ansi,
    /// Two bytes each.
    Unicode,
    /// As the platform prefers.
    Auto,
    /// Left to the implementation.
    Custom,
}

impl TypeAttributes {
    /// Who may use the type. A top-level type is `Public` or `Assembly`.
    #[inline]
    pub fn access(self) -> Access {
        use Access::*;
        [
            Assembly,
            Public,
            Public,
            Private,
            Family,
            Assembly,
            FamilyAndAssembly,
            FamilyOrAssembly,
        ][self.bits() as usize & 7]
    }

    /// Whether the visibility is one of those for nested types.
    #[inline]
    pub fn is_nested(self) -> bool {
        self.bits() & 7 > 1
    }

    /// The value of the layout bits.
    #[inline]
    pub fn layout(self) -> LayoutKind {
        use LayoutKind::*;
        [Auto, Sequential, Explicit, Extended][self.bits() as usize >> 3 & 3]
    }

    /// The value of the string format bits.
    #[inline]
    pub fn char_set(self) -> CharSet {
        [
            CharSet::Ansi,
            CharSet::Unicode,
            CharSet::Auto,
            CharSet::Custom,
        ][self.bits() as usize >> 16 & 3]
    }
}

impl FieldAttributes {
    /// Who may use the field; `None` for the one value that means nothing.
    #[inline]
    pub fn access(self) -> Option<Access> {
        Access::of_member(self.bits())
    }
}

impl MethodAttributes {
    /// Who may call the method; `None` for the one value that means nothing.
    #[inline]
    pub fn access(self) -> Option<Access> {
        Access::of_member(self.bits())
    }
}
