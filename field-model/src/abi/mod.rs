//! Layout rules, as functions of plain descriptions of types. They know no file format.

pub(crate) mod classes;
#[cfg(feature = "ecma335")]
pub(crate) mod clr;
#[cfg(feature = "ecma335")]
pub(crate) mod coreclr;
pub(crate) mod declared;
#[cfg(any(feature = "codeview", feature = "dwarf"))]
mod families;
#[cfg(any(feature = "codeview", feature = "dwarf"))]
pub(crate) mod itanium;
#[cfg(feature = "ecma335")]
pub(crate) mod mono;
#[cfg(feature = "codeview")]
pub(crate) mod msvc;
pub(crate) mod overriding;
