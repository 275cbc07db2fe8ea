//! The class that a vtable belongs to.

use foldhash::HashMap;

use super::classes::is_table_pointer;
use crate::graph::{Definition, Graph, Symbol};
use crate::layout::distinct;
use crate::names::vtable_symbols::ClassKey;

/// Tells the class of a vtable, from the symbols and the classes of a program.
pub(super) struct VtableIndex<'g> {
    /// In the order of their addresses.
    symbols: Vec<&'g Symbol>,
    by_key: HashMap<ClassKey, Vec<Definition<'g>>>,
}

impl<'g> VtableIndex<'g> {
    pub(super) fn new(graph: &'g Graph) -> Self {
        let mut symbols = Vec::from_iter(&graph.symbols);
        symbols.sort_by_key(|symbol| symbol.address);
        let mut by_key = HashMap::<_, Vec<_>>::default();
        if !symbols.is_empty() {
            for class in graph.types().filter(|&class| may_have_table(class)) {
                let key = ClassKey::of_class(class);
                by_key.entry(key).or_default().push(class);
            }
        }
        Self { symbols, by_key }
    }

    /// The class whose table holds `address`, which counts from the image's base. A linker may fold the equal tables
    /// of several classes into one, and then there is no answer.
    pub(super) fn class_at(&self, address: u64) -> Option<Definition<'g>> {
        // An Itanium vtable starts before the address that points to it, and may end at it.
        for inside in [address, address.checked_sub(1)?] {
            let mut classes = Vec::new();
            for symbol in self.last_symbols_up_to(inside) {
                let points_to_start = !symbol.name.starts_with("_ZTV");
                if points_to_start == (symbol.address == address) {
                    classes.extend(self.classes_of(symbol));
                }
            }
            match distinct(classes)[..] {
                [] => {}
                [only] => return Some(only),
                _ => return None,
            }
        }
        None
    }

    /// The symbols that have the highest address that is not above `address`.
    fn last_symbols_up_to(&self, address: u64) -> impl Iterator<Item = &'g Symbol> {
        let end = self
            .symbols
            .partition_point(|symbol| symbol.address <= address);
        let before = &self.symbols[..end];
        let start = before.last().map(|symbol| symbol.address);
        let backwards = before.iter().rev().copied();
        backwards.take_while(move |symbol| Some(symbol.address) == start)
    }

    fn classes_of(&self, table: &'g Symbol) -> impl Iterator<Item = Definition<'g>> {
        let keys = ClassKey::of_symbol(&table.name).into_iter();
        keys.filter_map(|key| self.by_key.get(&key))
            .flatten()
            .copied()
    }
}

fn may_have_table(class: Definition<'_>) -> bool {
    class
        .members()
        .any(|member| member.kind().is_base() || is_table_pointer(member))
}
