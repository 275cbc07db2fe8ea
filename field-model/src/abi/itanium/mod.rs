//! Solves classes of the Itanium C++ ABI, which GCC and clang follow on every system but Microsoft's, MinGW included. It
//! finds what debug information leaves out: the size of a class as a base, the offsets of virtual bases, and vtable slots.
//!
//! It starts from these recorded members:
//!
//! - Direct bases in the order of the source, a non-virtual one with its offset. Indirect virtual bases may be left out.
//! - A `VtablePointer` in each class that adds one. A `VirtualBasePointer` is removed, since this ABI has none.
//! - Virtual methods, each with its index in the vtable if the file records that.
//!
//! `hierarchy` describes each class. `fitting` finds the layouts that its non-virtual part may have, and
//! `virtual_bases` goes on from those, with `conflicts` to keep two subobjects of one type apart. `footprint` is what
//! that leaves for derived classes. `base_size` does the rest.

mod base_size;
mod class;
mod conflicts;
mod fitting;
mod footprint;
mod hierarchy;
mod virtual_bases;

use self::class::Classes;
pub(crate) use self::class::Platform;
use super::classes::{Why, budget_for, parts_first};
use super::solution::Solution;
use super::vtable::itanium::PrimaryVtables;
use crate::budget::Budget;
use crate::graph::{MemberKind, RecordedClass};

/// Solves `roots`, which have a base or a virtual method, and all that they hold.
pub(super) fn solve(roots: &[RecordedClass<'_>], platform: Platform, solution: &mut Solution) {
    let (mut classes, mut budget) = describe(roots, platform);

    let with_virtual_bases = classes
        .iter()
        .filter(|class| !class.virtual_bases.is_empty());
    for class in parts_first(
        with_virtual_bases.map(|class| class.recorded),
        MemberKind::is_placed,
    ) {
        virtual_bases::measure(&mut classes, class.id(), &mut budget, solution);
    }

    let mut vtables = PrimaryVtables::new(platform.keeps_method_order, &mut budget, solution);
    for class in classes.iter().filter(|class| class.is_dynamic) {
        let primary_base = class.primary_base.map(|base| base.class);
        vtables.add(class.recorded, primary_base, class.missing.as_ref());
    }

    base_size::find_all(&classes, solution);
}

/// For classes whose ABI is not known: their virtual bases and slots are unknown, for the reason `why`. Their sizes as
/// bases are found all the same, since under any ABI a base that is shown too small only leaves out padding.
pub(super) fn solve_undetermined(
    roots: &[RecordedClass<'_>],
    platform: Platform,
    why: &str,
    solution: &mut Solution,
) {
    let why = Why::from(why);
    for &class in roots {
        solution.set_unknown(class, &why);
        solution.remove_vbptr(class);
    }
    let (classes, _) = describe(roots, platform);
    base_size::find_all(&classes, solution);
}

/// `roots` and all that they hold, and what is left of their budget.
fn describe<'g>(roots: &[RecordedClass<'g>], platform: Platform) -> (Classes<'g>, Budget) {
    let order = parts_first(roots.iter().copied(), MemberKind::is_placed);
    let mut budget = budget_for(&order);
    let mut classes = Classes::new(platform);
    for recorded in order {
        let class = hierarchy::describe(&classes, recorded, &mut budget);
        classes.insert(class);
    }
    (classes, budget)
}
