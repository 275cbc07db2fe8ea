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
//! that leaves for derived classes. `base_size` does the rest. `tail_padding` answers for classes that the file does
//! not derive from.

mod base_size;
mod class;
mod conflicts;
mod fitting;
mod footprint;
mod hierarchy;
mod tail_padding;
mod virtual_bases;

pub(crate) use self::class::Platform;
pub(crate) use self::tail_padding::{DataEnd, data_ends};
use super::classes::{Why, parts_first};
use super::solution::Solution;
use super::vtable::itanium::PrimaryVtables;
use crate::graph::{MemberKind, RecordedClass};

/// Solves `roots`, which have a base or a virtual method, and all that they hold.
pub(super) fn solve(roots: &[RecordedClass<'_>], platform: Platform, solution: &mut Solution) {
    let (mut classes, mut budget) = hierarchy::describe_all(roots, platform);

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
    let (classes, _) = hierarchy::describe_all(roots, platform);
    base_size::find_all(&classes, solution);
}
