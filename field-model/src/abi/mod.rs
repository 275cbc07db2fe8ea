//! Layout rules, as functions of plain descriptions of types. They know no file format.

#[cfg(feature = "ecma335")]
pub(crate) mod coreclr;
