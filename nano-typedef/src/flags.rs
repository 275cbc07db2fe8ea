//! The flag words of types, fields and methods.

use bitflags::bitflags;

use crate::Value;
use crate::column::wrapped_column;

bitflags! {
    /// The flags of a [`TypeDef`](crate::rows::TypeDef). Two groups of bits are numbers:
    /// see [`scope`](Self::scope) and [`semantics`](Self::semantics).
    #[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash)]
    pub struct TypeDefFlags: u16 {
        /// Marked `[Serializable]`. The processor sets it on every enum too.
        const SERIALIZABLE = 0x0008;
        /// Has no instances of its own.
        const ABSTRACT = 0x0040;
        /// Cannot be a base class.
        const SEALED = 0x0080;
        /// Its name means something to tools.
        const SPECIAL_NAME = 0x0100;
        /// Derives directly from `System.Delegate`.
        const DELEGATE = 0x0200;
        /// Derives directly from `System.MulticastDelegate`, as every C# delegate does.
        const MULTICAST_DELEGATE = 0x0400;
        /// Unused: the processor never sets it.
        const PATCHED = 0x0800;
        /// Its static constructor may run at any time before a static field is used.
        const BEFORE_FIELD_INIT = 0x1000;
        /// Had declarative security in the assembly.
        const HAS_SECURITY = 0x2000;
        /// Declares `Finalize`, and is not `System.Object`.
        const HAS_FINALIZER = 0x4000;
        /// Had custom attributes in the assembly. The processor may have dropped them all.
        const HAS_ATTRIBUTES = 0x8000;
        const _ = !0;
    }

    /// The flags of a [`FieldDef`](crate::rows::FieldDef). The low bits are a number: see [`access`](Self::access).
    #[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash)]
    pub struct FieldDefFlags: u16 {
        /// Left out when its object is serialized.
        const NOT_SERIALIZED = 0x0008;
        /// Belongs to the type and not to an instance.
        const STATIC = 0x0010;
        /// `readonly`.
        const INIT_ONLY = 0x0020;
        /// A constant. The processor drops those.
        const LITERAL = 0x0040;
        /// Its name means something to tools, as an enum's `value__` does.
        const SPECIAL_NAME = 0x0100;
        /// Had a constant value in the assembly.
        const HAS_DEFAULT = 0x0200;
        /// Has initial bytes.
        const HAS_FIELD_RVA = 0x0400;
        /// Hidden from reflection.
        const NO_REFLECTION = 0x0800;
        /// Had custom attributes in the assembly.
        const HAS_ATTRIBUTES = 0x8000;
        const _ = !0;
    }

    /// The flags of a [`MethodDef`](crate::rows::MethodDef). The low bits are a number: see [`access`](Self::access).
    #[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash)]
    pub struct MethodDefFlags: u32 {
        /// Takes no `this`.
        const STATIC = 0x0000_0010;
        /// Cannot be overridden.
        const FINAL = 0x0000_0020;
        /// Is dispatched on the instance's type.
        const VIRTUAL = 0x0000_0040;
        /// Hides only the base methods with the same signature.
        const HIDE_BY_SIG = 0x0000_0080;
        /// Overrides nothing.
        const NEW_SLOT = 0x0000_0100;
        /// Has no implementation.
        const ABSTRACT = 0x0000_0200;
        /// Its name means something to tools, as an accessor's does.
        const SPECIAL_NAME = 0x0000_0400;
        /// Unused: the processor never sets it.
        const NATIVE_PROFILED = 0x0000_0800;
        /// `.ctor`.
        const CONSTRUCTOR = 0x0000_1000;
        /// `.cctor`.
        const STATIC_CONSTRUCTOR = 0x0000_2000;
        /// `Finalize`.
        const FINALIZER = 0x0000_4000;
        /// A delegate's constructor.
        const DELEGATE_CONSTRUCTOR = 0x0001_0000;
        /// A delegate's `Invoke`.
        const DELEGATE_INVOKE = 0x0002_0000;
        /// A delegate's `BeginInvoke`.
        const DELEGATE_BEGIN_INVOKE = 0x0004_0000;
        /// A delegate's `EndInvoke`.
        const DELEGATE_END_INVOKE = 0x0008_0000;
        /// v2: an instance of a generic method.
        const IS_GENERIC_INSTANCE = 0x0010_0000;
        /// v2: it mentions a generic parameter.
        const CONTAINS_GENERIC_PARAMETER = 0x0020_0000;
        /// Runs under its object's lock.
        const SYNCHRONIZED = 0x0100_0000;
        /// Runs under one lock for the whole program.
        const GLOBALLY_SYNCHRONIZED = 0x0200_0000;
        /// Unused: the processor never sets it.
        const PATCHED = 0x0400_0000;
        /// The program starts here.
        const ENTRY_POINT = 0x0800_0000;
        /// Unused: the processor never sets it.
        const REQUIRE_SEC_OBJECT = 0x1000_0000;
        /// Unused: the processor never sets it.
        const HAS_SECURITY = 0x2000_0000;
        /// Its byte code ends with a table of exception handlers.
        const HAS_EXCEPTION_HANDLERS = 0x4000_0000;
        /// Had custom attributes in the assembly.
        const HAS_ATTRIBUTES = 0x8000_0000;
        const _ = !0;
    }
}

wrapped_column!([] TypeDefFlags: u16, Self::from_bits_retain, |flags| flags.bits(), |_| Value::TypeDefFlags(flags));
wrapped_column!([] FieldDefFlags: u16, Self::from_bits_retain, |flags| flags.bits(), |_| Value::FieldDefFlags(flags));
wrapped_column!([] MethodDefFlags: u32, Self::from_bits_retain, |flags| flags.bits(), |_| Value::MethodDefFlags(flags));

/// Who can see a type. The discriminants are the bits in [`TypeDefFlags`].
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[allow(missing_docs)]
pub enum Scope {
    NotPublic,
    Public,
    NestedPublic,
    NestedPrivate,
    NestedFamily,
    NestedAssembly,
    #[doc(alias = "NestedFamANDAssem")]
    NestedFamilyAndAssembly,
    #[doc(alias = "NestedFamORAssem")]
    NestedFamilyOrAssembly,
}

/// What sort of type it is. The discriminants are the bits in [`TypeDefFlags`].
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[allow(missing_docs)]
pub enum Semantics {
    Class = 0x00,
    ValueType = 0x10,
    Interface = 0x20,
    Enum = 0x30,
}

/// Who can use a field or method. The discriminants are the bits in their flags.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[allow(missing_docs)]
pub enum Access {
    PrivateScope,
    Private,
    FamilyAndAssembly,
    Assembly,
    Family,
    FamilyOrAssembly,
    Public,
}

impl Access {
    fn from_bits(bits: u32) -> Option<Self> {
        use Access::*;
        [
            PrivateScope,
            Private,
            FamilyAndAssembly,
            Assembly,
            Family,
            FamilyOrAssembly,
            Public,
        ]
        .get(bits as usize & 7)
        .copied()
    }
}

impl Scope {
    /// Whether this is a scope for a type inside another.
    pub fn is_nested(self) -> bool {
        !matches!(self, Self::NotPublic | Self::Public)
    }
}

impl TypeDefFlags {
    /// The bits under `ScopeMask`, `0x0007`.
    #[doc(alias = "ScopeMask")]
    pub fn scope(self) -> Scope {
        use Scope::*;
        let scopes = [
            NotPublic,
            Public,
            NestedPublic,
            NestedPrivate,
            NestedFamily,
            NestedAssembly,
            NestedFamilyAndAssembly,
            NestedFamilyOrAssembly,
        ];
        scopes[usize::from(self.bits() & 7)]
    }

    /// The bits under `SemanticsMask`, `0x0030`.
    #[doc(alias = "SemanticsMask")]
    pub fn semantics(self) -> Semantics {
        use Semantics::*;
        [Class, ValueType, Interface, Enum][usize::from(self.bits() >> 4 & 3)]
    }

    /// Whether either delegate flag is set.
    pub fn is_delegate(self) -> bool {
        self.intersects(Self::DELEGATE | Self::MULTICAST_DELEGATE)
    }
}

impl FieldDefFlags {
    /// The low three bits. `None` for 7, which has no meaning.
    pub fn access(self) -> Option<Access> {
        Access::from_bits(self.bits().into())
    }
}

impl MethodDefFlags {
    /// The low three bits. `None` for 7, which has no meaning.
    pub fn access(self) -> Option<Access> {
        Access::from_bits(self.bits())
    }
}
