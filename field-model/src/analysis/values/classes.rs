//! The real class of an object, which its vtable pointer tells.

use foldhash::HashMap;

use crate::abi::classes::is_vtable_pointer;
use crate::budget::Budget;
use crate::graph::{Definition, Graph, Member, MemberKind, Symbol};
use crate::layout::distinct;
use crate::names::vtable_symbols::ClassKey;
use crate::walk::Subobject;

pub(super) fn is_table_pointer(member: Member<'_>) -> bool {
    is_vtable_pointer(member) || member.kind() == MemberKind::VirtualBasePointer
}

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

/// The offset of the one subobject of an object of `whole` that has the name of `class`. It is `None` if there are
/// several.
pub(super) fn offset_of_base(
    whole: Definition<'_>,
    class: Definition<'_>,
    budget: &mut Budget,
) -> Option<u64> {
    let mut found = None;
    let mut walk = whole.subobjects();
    while let Some(visit) = walk.next_within(budget) {
        let here = visit.ok()?;
        if here.depth() > 0 && !here.is_base() {
            walk.skip_inside();
            continue;
        }
        let has_name = here
            .record()
            .is_some_and(|base| base.name_bytes() == class.name_bytes());
        if has_name && let Some(offset) = here.offset() {
            if found.is_some() {
                return None;
            }
            found = Some(offset);
        }
    }
    found
}

/// A pointer to a table that `class` has wherever it lies, with its offset. One in a nearer base is preferred, and one
/// in a virtual base comes last.
pub(super) fn table_pointer<'g>(
    class: Definition<'g>,
    budget: &mut Budget,
) -> Option<(Member<'g>, u64)> {
    let mut pointers = Vec::new();
    let mut is_in_virtual_base = false;
    let mut walk = class.subobjects();
    while let Some(visit) = walk.next_within(budget) {
        let here = visit.ok()?;
        let Some(member) = here.member() else {
            continue;
        };
        if here.depth() == 1 {
            is_in_virtual_base = member.kind().is_virtual_part();
        }
        if is_table_pointer(member)
            && let Some(offset) = here.offset()
        {
            pointers.push(((is_in_virtual_base, here.depth()), member, offset));
        }
        if !moves_with_class(&here) {
            walk.skip_inside();
        }
    }
    let (_, pointer, offset) = pointers.into_iter().min_by_key(|&(rank, ..)| rank)?;
    Some((pointer, offset))
}

/// Whether it is a base that lies at the same distance from the class in any object. A virtual base at offset 0 shares
/// its pointer with the class.
fn moves_with_class(subobject: &Subobject<'_>) -> bool {
    match subobject.member() {
        Some(base) if base.kind() == MemberKind::Base => true,
        Some(base) if base.kind().is_base() => subobject.offset() == Some(0),
        _ => false,
    }
}
