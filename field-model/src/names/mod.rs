//! How each language spells, shortens and matches a name.

pub(crate) mod bindings;
pub(crate) mod csharp;
mod lookup;
pub(crate) mod query;
pub(crate) mod rust;
mod spelling;
pub(crate) mod stable;
pub(crate) mod suggestion;
pub(crate) mod template;
pub(crate) mod unnamed;

pub use lookup::Named;
pub(crate) use lookup::split_member;
