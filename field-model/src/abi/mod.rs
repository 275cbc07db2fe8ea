//! Layout rules, as functions of plain descriptions of types. They know no file format.

#[cfg(feature = "ecma335")]
pub(crate) mod clr;
#[cfg(feature = "ecma335")]
pub(crate) mod coreclr;
#[cfg(feature = "codeview")]
pub(crate) mod msvc;
