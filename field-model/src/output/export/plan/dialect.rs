//! What each exported language allows.

use std::borrow::Cow;

use super::identifiers::identifier;
use super::record::Group;
use crate::output::export::reserved::Role;

/// What a language allows.
pub(crate) struct Dialect {
    /// Makes a name well formed. It may still be reserved, or taken.
    pub(crate) clean: fn(&str) -> Cow<'_, str>,
    pub(crate) is_reserved: fn(&str, Role) -> bool,
    /// The prefixes of the names that a member takes beside its own, where it is reached through methods.
    pub(crate) accessors: &'static [&'static str],
    /// Whether enumerators share one scope with types.
    pub(crate) global_enumerators: bool,
    /// Whether one of these members may have the name of their owner.
    pub(crate) allows_owner_name: fn(&Group<'_>) -> bool,
    /// Whether it is a table, which keeps full names and what takes no bytes, and not source code.
    pub(crate) is_table: bool,
    /// The largest size of a type, in bytes.
    pub(crate) largest: u64,
    /// The most fields that a type can have.
    pub(crate) most_fields: usize,
    /// Whether it can give a type another name.
    pub(crate) has_typedefs: bool,
    /// Whether it has namespaces, bases and virtual methods.
    pub(crate) has_classes: bool,
    /// Whether a vtable pointer among flat members points to a struct of its table.
    pub(crate) has_vtables: bool,
    /// Whether it declares variables and functions.
    pub(crate) has_symbols: bool,
    /// Whether a union or struct within a record must be declared as a type of its own.
    pub(crate) groups_are_types: bool,
    /// Whether its writer needs the members of one record at a time, and so [takes](super::Plan::take_members) them.
    pub(crate) is_streamed: bool,
}

impl Dialect {
    /// What most of the languages share.
    pub(crate) const COMMON: Self = Self {
        clean: identifier,
        is_reserved: |_, _| false,
        accessors: &[],
        global_enumerators: false,
        allows_owner_name: |_| true,
        is_table: false,
        largest: i32::MAX as u64,
        most_fields: usize::MAX,
        has_typedefs: false,
        has_classes: false,
        has_vtables: false,
        has_symbols: false,
        groups_are_types: false,
        is_streamed: false,
    };

    pub(super) fn is_well_formed(&self, name: &str) -> bool {
        (self.clean)(name) == name
    }
}
