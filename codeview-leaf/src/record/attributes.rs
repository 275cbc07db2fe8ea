//! The access and flags of a member.

use core::fmt;

use super::column::transparent;

/// A member's attributes: access in bits 0 and 1, the kind of method in bits 2 to 4, then five flags.
#[doc(alias = "CV_fldattr_t")]
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Attributes(pub u16);

transparent!(Attributes);

/// Who may use a member.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Access {
    /// Not given.
    None,
    /// `private`.
    Private,
    /// `protected`.
    Protected,
    /// `public`.
    Public,
}

/// How a method is called.
#[doc(alias = "mprop")]
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum MethodKind {
    /// Neither virtual nor static. Members that are not methods have this kind too.
    Plain,
    /// It overrides a virtual method of a base.
    Virtual,
    /// `static`.
    Static,
    /// `friend`.
    Friend,
    /// It is virtual and takes a new slot of the vtable.
    IntroducingVirtual,
    /// It overrides a virtual method of a base with `= 0`.
    PureVirtual,
    /// It is pure and takes a new slot of the vtable.
    PureIntroducingVirtual,
    /// The one value of the three bits that has no meaning.
    Reserved,
}

impl Attributes {
    /// Public, and nothing more.
    pub const PUBLIC: Self = Self::new(Access::Public, MethodKind::Plain);

    /// Attributes with no flags.
    pub const fn new(access: Access, kind: MethodKind) -> Self {
        Self(access as u16 | (kind as u16) << 2)
    }

    /// Who may use the member.
    #[inline]
    pub fn access(self) -> Access {
        [
            Access::None,
            Access::Private,
            Access::Protected,
            Access::Public,
        ][usize::from(self.0 & 3)]
    }

    /// How the method is called.
    #[inline]
    pub fn method_kind(self) -> MethodKind {
        use MethodKind::*;
        [
            Plain,
            Virtual,
            Static,
            Friend,
            IntroducingVirtual,
            PureVirtual,
            PureIntroducingVirtual,
            Reserved,
        ][usize::from(self.0 >> 2 & 7)]
    }

    /// Whether the method takes a new slot of the vtable. Only such a method records its slot.
    #[inline]
    pub fn introduces_virtual(self) -> bool {
        self.0 & 0b1_0100 == 0b1_0000
    }

    /// Whether the method is virtual, in any of the four ways.
    #[inline]
    pub fn is_virtual(self) -> bool {
        matches!(self.0 >> 2 & 7, 1 | 4..=6)
    }

    /// Whether the method is declared `= 0`.
    #[inline]
    pub fn is_pure(self) -> bool {
        matches!(self.0 >> 2 & 7, 5 | 6)
    }

    /// `pseudo`: the compiler declared the method, and made no code for it.
    #[inline]
    pub fn is_pseudo(self) -> bool {
        self.0 & 1 << 5 != 0
    }

    /// `noinherit`: nothing may derive from the class.
    #[inline]
    pub fn is_not_inheritable(self) -> bool {
        self.0 & 1 << 6 != 0
    }

    /// `noconstruct`: the class has no instances.
    #[inline]
    pub fn is_not_constructible(self) -> bool {
        self.0 & 1 << 7 != 0
    }

    /// `compgenx`: the compiler declared the method, and made code for it.
    #[inline]
    pub fn is_compiler_generated(self) -> bool {
        self.0 & 1 << 8 != 0
    }

    /// `sealed`: the method is `final`.
    #[inline]
    pub fn is_sealed(self) -> bool {
        self.0 & 1 << 9 != 0
    }
}

/// Words joined by `|`, such as `public|virtual|sealed`.
impl fmt::Display for Attributes {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(["none", "private", "protected", "public"][self.access() as usize])?;
        let kinds = [
            "",
            "|virtual",
            "|static",
            "|friend",
            "|intro_virtual",
            "|pure_virtual",
            "|pure_intro",
            "|reserved",
        ];
        f.write_str(kinds[self.method_kind() as usize])?;
        for (bit, word) in (5..).zip([
            "|pseudo",
            "|noinherit",
            "|noconstruct",
            "|compgenx",
            "|sealed",
        ]) {
            if self.0 & 1 << bit != 0 {
                f.write_str(word)?;
            }
        }
        match self.0 & 0xfc00 {
            0 => Ok(()),
            unused => write!(f, "|{unused:#x}"),
        }
    }
}
