//! The languages of units, as far as they differ in what their entries mean.

use gimli::constants as dw;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Language {
    /// C and Objective-C. A type inside a struct is not in that struct's scope.
    C,
    /// C++ and Objective-C++, and a unit that names no language.
    Cpp,
    Rust,
    Go,
    Zig,
    D,
    /// Its arrays start at 1, and their first index changes fastest.
    Fortran,
    /// Any other whose arrays start at 0, such as Java.
    ZeroBased,
    /// Any other whose arrays start at 1, such as Ada.
    OneBased,
    Unknown,
}

impl Language {
    pub(super) fn of(language: gimli::DwLang) -> Self {
        // The bare numbers are from the registry of languages that follows DWARF 5.
        match language {
            dw::DW_LANG_C89
            | dw::DW_LANG_C
            | dw::DW_LANG_C99
            | dw::DW_LANG_C11
            | dw::DW_LANG_C17 => Self::C,
            dw::DW_LANG_ObjC | gimli::DwLang(0x3e) => Self::C,
            dw::DW_LANG_C_plus_plus
            | dw::DW_LANG_C_plus_plus_03
            | dw::DW_LANG_C_plus_plus_11
            | dw::DW_LANG_C_plus_plus_14
            | dw::DW_LANG_ObjC_plus_plus
            | gimli::DwLang(0x2a | 0x2b | 0x30 | 0x3a) => Self::Cpp,
            dw::DW_LANG_Rust => Self::Rust,
            dw::DW_LANG_Go => Self::Go,
            dw::DW_LANG_Zig => Self::Zig,
            dw::DW_LANG_D => Self::D,
            dw::DW_LANG_Fortran77
            | dw::DW_LANG_Fortran90
            | dw::DW_LANG_Fortran95
            | dw::DW_LANG_Fortran03
            | dw::DW_LANG_Fortran08
            | dw::DW_LANG_Fortran18 => Self::Fortran,
            dw::DW_LANG_Ada2005 | dw::DW_LANG_Ada2012 => Self::OneBased,
            other => match other.default_lower_bound() {
                Some(0) => Self::ZeroBased,
                Some(1) => Self::OneBased,
                _ => Self::Unknown,
            },
        }
    }

    /// The index of an array's first element, where the array does not state it.
    pub(super) fn lower_bound(self) -> Option<i128> {
        match self {
            Self::Fortran | Self::OneBased => Some(1),
            Self::Unknown => None,
            _ => Some(0),
        }
    }

    /// Whether an array without a length is a flexible one, and a module is no scope.
    pub(super) fn is_c_family(self) -> bool {
        matches!(self, Self::C | Self::Cpp)
    }
}
