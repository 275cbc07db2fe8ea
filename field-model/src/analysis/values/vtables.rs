//! The class that a vtable belongs to.

use foldhash::HashMap;
use indexmap::IndexSet;

use super::classes::is_table_pointer;
use super::symbols::last_up_to;
use crate::graph::{Definition, Graph, Symbol};
use crate::layout::distinct;
use crate::names::vtable_symbols::ClassKey;

/// The symbols of the tables that a pointer to `address` may point into. `symbols` are in the order of their addresses.
pub(super) fn tables_at(symbols: &[Symbol], address: u64) -> Vec<&Symbol> {
    let mut tables = Vec::new();
    for symbol in last_up_to(symbols, address) {
        if symbol.address == address
            && (symbol.name.starts_with("??_7") || symbol.name.starts_with("??_8"))
        {
            tables.push(symbol);
        }
    }
    // An Itanium vtable starts before the address that points to it, and may end at it.
    for symbol in last_up_to(symbols, address.saturating_sub(1)) {
        let distance = address - symbol.address;
        if symbol.name.starts_with("_ZTV")
            && distance > 0
            && (symbol.size == 0 || distance <= symbol.size)
        {
            tables.push(symbol);
        }
    }
    // An exported table is in two tables of symbols.
    tables.sort_by_key(|table| &table.name);
    tables.dedup_by_key(|table| &table.name);
    tables
}

/// The classes of a graph that may have a vtable, by what their tables' symbols say.
pub(super) struct VtableIndex<'g>(HashMap<ClassKey, Vec<Definition<'g>>>);

impl<'g> VtableIndex<'g> {
    pub(super) fn new(graph: &'g Graph) -> Self {
        let mut by_key = HashMap::<_, Vec<_>>::default();
        for class in graph.types().filter(|&class| may_have_table(class)) {
            by_key
                .entry(ClassKey::of_class(class))
                .or_default()
                .push(class);
        }
        Self(by_key)
    }

    /// The distinct classes that `tables` are of. A linker may fold the equal tables of several into one.
    pub(super) fn classes_of(&self, tables: &[&Symbol]) -> Vec<Definition<'g>> {
        let keys = tables
            .iter()
            .flat_map(|table| ClassKey::of_symbol(&table.name));
        let classes = keys.filter_map(|key| self.0.get(&key)).flatten();
        distinct(IndexSet::<_>::from_iter(classes.copied()))
    }
}

fn may_have_table(class: Definition<'_>) -> bool {
    class
        .members()
        .any(|member| member.kind().is_base() || is_table_pointer(member))
}
