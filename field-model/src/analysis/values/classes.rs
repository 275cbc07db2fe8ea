//! The real class of an object, which its vtable pointer tells.

use foldhash::HashMap;

use crate::abi::classes::{VIRTUAL_BASES, held_class, is_vtable_pointer};
use crate::graph::{Definition, Graph, Member, MemberKind, Symbol};
use crate::layout::Likeness;
use crate::limits;
use crate::names::vtable_symbols::ClassKey;

pub(super) fn is_table_pointer(member: Member<'_>) -> bool {
    is_vtable_pointer(member) || member.kind() == MemberKind::VirtualBasePointer
}

/// The symbols and the classes of a program.
pub(super) struct Classes<'g> {
    /// In the order of their addresses.
    symbols: Vec<&'g Symbol>,
    by_key: HashMap<ClassKey, Vec<Definition<'g>>>,
}

impl<'g> Classes<'g> {
    pub(super) fn new(graph: &'g Graph) -> Self {
        let (mut symbols, mut by_key) = (
            Vec::from_iter(&graph.symbols),
            HashMap::<_, Vec<_>>::default(),
        );
        symbols.sort_by_key(|symbol| symbol.address);
        let may_have_table = |class: &Definition<'_>| {
            class
                .members()
                .any(|it| it.kind().is_base() || is_table_pointer(it))
        };
        for class in graph
            .types()
            .filter(|_| !symbols.is_empty())
            .filter(may_have_table)
        {
            by_key
                .entry(ClassKey::of_class(class))
                .or_default()
                .push(class);
        }
        Self { symbols, by_key }
    }

    /// The class whose table holds `address`, which counts from the image's base. A linker may fold the equal tables
    /// of several classes into one, and then there is no answer.
    pub(super) fn with_table_at(&self, address: u64) -> Option<Definition<'g>> {
        // An Itanium vtable starts before the address that points to it, and may end at it.
        let candidates = [address, address.checked_sub(1)?]
            .into_iter()
            .map(|inside| {
                let before = &self.symbols[..self
                    .symbols
                    .partition_point(|symbol| symbol.address <= inside)];
                let start = before.last().map(|symbol| symbol.address);
                let there = before
                    .iter()
                    .rev()
                    .take_while(|symbol| Some(symbol.address) == start);
                let holds = there.filter(|symbol| {
                    (symbol.address == address) != symbol.name.starts_with("_ZTV")
                });
                let keys = holds.flat_map(|symbol| ClassKey::of_symbol(&symbol.name));
                Likeness::distinct(
                    keys.filter_map(|key| self.by_key.get(&key))
                        .flatten()
                        .copied(),
                )
            });
        candidates
            .into_iter()
            .find(|found| !found.is_empty())
            .and_then(|found| (found.len() == 1).then(|| found[0]))
    }
}

/// The parts of a whole object of `class`, with their offsets: the object itself, and each base whose offset is known.
/// The bases that are virtual are left out unless `is_whole`.
pub(super) fn parts(class: Definition<'_>, is_whole: bool) -> Vec<(Definition<'_>, u64)> {
    let virtual_bases = class.members_of(VIRTUAL_BASES).filter(|_| is_whole);
    let mut parts = vec![(class, 0)];
    parts.extend(virtual_bases.filter_map(|base| Some((held_class(base)?, base.offset()?))));
    let mut next = 0;
    while let Some(&(part, start)) = parts
        .get(next)
        .filter(|_| parts.len() < limits::INTEROP_FIELDS)
    {
        let bases = part.members_of(&[MemberKind::Base]);
        parts.extend(
            bases.filter_map(|base| Some((held_class(base)?, start.checked_add(base.offset()?)?))),
        );
        next += 1;
    }
    parts
}

/// A pointer to a table that `class` has wherever it lies, with its offset.
pub(super) fn table_pointer(class: Definition<'_>) -> Option<(Member<'_>, u64)> {
    // A virtual base at offset 0 shares its pointer with the class.
    let shared = class
        .members_of(VIRTUAL_BASES)
        .filter(|base| base.offset() == Some(0))
        .filter_map(held_class);
    let mut parts = [class]
        .into_iter()
        .chain(shared)
        .flat_map(|class| parts(class, false));
    parts.find_map(|(part, start)| {
        let pointer = part.members().find(|&member| is_table_pointer(member))?;
        Some((pointer, start.checked_add(pointer.offset()?)?))
    })
}
