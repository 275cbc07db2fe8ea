//! The Itanium C++ ABI, which GCC and clang follow on every system but Microsoft's, MinGW included. This pass finds what
//! debug information leaves out: the size of a class as a base, the offsets of virtual bases, and vtable slots.
//!
//! It reads the graph alone. An importer gives it these:
//!
//! - Direct bases in the order of the source, a plain one with its offset. Indirect virtual bases may be left out.
//! - A `VtablePointer` in each class that adds one. A `VirtualBasePointer` is removed, since this ABI has none.
//! - Virtual methods with the `VIRTUAL` flag, and with a `Datum::Slot` where the file records their slot.
//!
//! `hierarchy` describes each class, `footprint` finds the sizes and alignments that it may have, and `virtual_bases`
//! lays those out, with `empty` to keep two empty objects of one type apart. `base_size` and `slots` do the rest.

mod base_size;
mod class;
mod empty;
mod footprint;
mod hierarchy;
mod slots;
mod virtual_bases;

use self::class::Classes;
pub(crate) use self::class::Platform;
use super::classes::{Budget, Edits, VIRTUAL_BASES, Why, budget_for, parts_first};
use super::families::in_families;
use super::overriding::is_virtual;
use crate::graph::{Definition, Graph, Member, MemberKind, TypeId};

/// Completes `classes`: the definitions that have a base or a virtual method.
pub(crate) fn complete(graph: &mut Graph, platform: Platform, classes: &[TypeId]) {
    in_families(graph, classes, TypeId::NONE, |graph, classes| {
        solve(graph, platform, classes)
    });
}

fn solve(graph: &Graph, platform: Platform, classes: &[TypeId]) -> Edits {
    let (order, mut classes, mut budget) = describe(graph, platform, classes);
    let mut edits = Edits::default();
    let has_virtual_bases = |class: &Definition<'_>| {
        classes
            .get(class.id())
            .is_some_and(|it| !it.virtual_bases.is_empty())
    };
    for definition in parts_first(
        order.iter().copied().filter(has_virtual_bases),
        MemberKind::is_placed,
    ) {
        virtual_bases::measure(&mut classes, definition, &mut budget, &mut edits);
    }
    slots::assign(&classes, &order, &mut budget, &mut edits);
    base_size::settle(&classes, &order, &mut edits);
    edits
}

/// For `classes` whose ABI is not known: their virtual bases and slots are unknown, for the reason `why`. Their sizes as
/// bases are found all the same, since under any ABI a base that is shown too small only leaves out padding.
pub(crate) fn complete_undetermined(
    graph: &mut Graph,
    platform: Platform,
    classes: &[TypeId],
    why: &str,
) {
    let (order, described, _) = describe(graph, platform, classes);
    let (mut edits, why) = (Edits::default(), Why::from(why));
    for class in classes.iter().filter_map(|&id| graph.definition(id)) {
        let is_open =
            |member: Member<'_>| is_virtual(member) || VIRTUAL_BASES.contains(&member.kind());
        let open = (0..)
            .zip(class.members())
            .filter(|&(_, member)| is_open(member));
        edits
            .answers
            .extend(open.map(|(index, _)| (class.id(), index, Err(why.clone()))));
        edits.additions.push(class::additions(class, Vec::new()));
    }
    base_size::settle(&described, &order, &mut edits);
    edits.apply(graph, TypeId::NONE);
}

fn describe<'g>(
    graph: &'g Graph,
    platform: Platform,
    roots: &[TypeId],
) -> (Vec<Definition<'g>>, Classes<'g>, Budget) {
    let order = parts_first(
        roots.iter().filter_map(|&id| graph.definition(id)),
        MemberKind::is_placed,
    );
    let (mut classes, mut budget) = (Classes::new(platform), budget_for(order.iter().copied()));
    for &definition in &order {
        let class = hierarchy::describe(&classes, definition, &mut budget);
        classes.insert(class);
    }
    (order, classes, budget)
}
