//! How each language spells, shortens and matches a name.

pub(crate) mod bindings;
pub(crate) mod c_dialect;
pub(crate) mod cpp;
pub(crate) mod csharp;
pub(crate) mod defaults;
mod futures;
pub(crate) mod generics;
pub(crate) mod holders;
pub(crate) mod index;
mod lookup;
pub(crate) mod misspelling;
pub(crate) mod padding;
pub(crate) mod path;
pub(crate) mod pattern;
pub(crate) mod query;
pub(crate) mod rust;
mod scopes;
mod spelling;
pub(crate) mod stable;
pub(crate) mod suggestion;
pub(crate) mod symbol_query;
pub(crate) mod symbols;
pub(crate) mod template;
pub(crate) mod toolchain;
pub(crate) mod unnamed;
pub(crate) mod vtable_symbols;

pub use lookup::Named;
pub(crate) use lookup::{
    Finder, ambiguity, files_named, is_constructor, lookup_in, not_found_in, split_member,
};
