//! Layout rules, as functions of plain descriptions of types. They know no file format.
//!
//! For C++, `rules` states each ABI once. `declared` applies the rules to a declaration, as a compiler does. `msvc` and
//! `itanium` go the other way: they try the rules under each set of `assumptions` to find what a file leaves open, when
//! `inheritance` asks them to. `vtable` holds all that is about vtables, and `passing` how a value travels in a
//! call.

mod assumptions;
pub(crate) mod classes;
#[cfg(feature = "ecma335")]
pub(crate) mod clr;
#[cfg(feature = "ecma335")]
pub(crate) mod coreclr;
pub(crate) mod declared;
mod families;
pub(crate) mod inheritance;
pub(crate) mod itanium;
#[cfg(feature = "ecma335")]
pub(crate) mod mono;
pub(crate) mod msvc;
pub(crate) mod overriding;
pub(crate) mod passing;
mod rules;
mod solution;
#[cfg(test)]
mod tests;
pub(crate) mod vtable;
