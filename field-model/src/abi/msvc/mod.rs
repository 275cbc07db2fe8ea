//! Solves classes of Microsoft's C++ ABI: the size of each as a base, the offsets of virtual bases and of their
//! `vtordisp` words, and the vtable slots of overrides. Debug information leaves all of these out.
//!
//! The recorded members that it starts from are those of CodeView. A virtual base has its index in the vbtable, and a
//! method that adds a slot has its offset in the vtable. Every class with virtual bases has a vbptr, even if it shares
//! that with a base.
//!
//! `describing` is enough for most classes. For the others, `outline` gathers what the records say, `fitting` finds the
//! footprints of the non-virtual part that agree with it, and `virtual_bases` lays those out: in each order from
//! `ordering`, by way of `placing`. `measuring` keeps the result. `fingerprint` hashes all that these read.

mod class;
mod describing;
mod evidence;
mod fingerprint;
mod fitting;
mod footprint;
mod measuring;
mod ordering;
mod outline;
mod placing;
mod virtual_bases;

use self::class::Classes;
pub(crate) use self::evidence::{Evidence, MemberFunction};
pub(super) use self::fingerprint::fingerprint;
use self::placing::Layers;
use super::classes::{budget_for, parts, parts_first};
use super::solution::Solution;
use super::vtable::msvc::Vftables;
use crate::budget::Budget;
use crate::graph::{MemberKind, RecordedClass};
use crate::walk::post_order;

struct Solver<'a, 'g> {
    classes: Classes<'g>,
    vftables: Vftables<'g>,
    evidence: &'a Evidence,
    budget: Budget,
    solution: &'a mut Solution,
}

/// Solves `roots`, which have a base or a virtual method, and all that they derive from.
pub(super) fn solve(
    roots: &[RecordedClass<'_>],
    pointer_size: u8,
    evidence: &Evidence,
    solution: &mut Solution,
) {
    let mut solver = Solver {
        classes: Classes::new(pointer_size.into()),
        vftables: Vftables::new(pointer_size.into()),
        evidence,
        budget: budget_for(roots),
        solution,
    };
    let mut layers = Layers::default();
    for class in parts_first(roots.iter().copied(), MemberKind::is_base) {
        solver.describe(class);
        if solver
            .classes
            .get(class.id())
            .is_some_and(|class| class.base_size.is_none())
        {
            solver.measure_with_parts(class, &mut layers);
        }
    }
    for class in solver.classes.iter() {
        if let Some(size) = class.base_size {
            solver.solution.set_base_size(class.recorded, size);
        }
    }
}

impl<'g> Solver<'_, 'g> {
    /// Measures `class` after its bases and fields. In a cycle, one class finds a part unmeasured and reports that.
    fn measure_with_parts(&mut self, class: RecordedClass<'g>, layers: &mut Layers) {
        let classes = &self.classes;
        let order = post_order([class], RecordedClass::id, |class| {
            parts(class, MemberKind::is_placed).filter(|part| !classes.is_measured(part.id()))
        });
        for class in order.sorted {
            self.describe(class);
            self.measure(class, layers);
        }
    }
}
