//! Compares a C# struct with a native one.

use foldhash::HashSet;

use super::outcome::Outcome;
use super::report::{Mismatch, Problem, Verdict};
use super::sides::Sides;
use crate::graph::{Cause, Definition, TypeId};
use crate::layout::Alignments;

/// Adds the C# structs that were compared as part of this one to `entered`.
pub(super) fn compare<'g>(
    managed: Definition<'g>,
    native: Definition<'g>,
    alignments: &Alignments,
    entered: &mut HashSet<TypeId>,
) -> Outcome<'g> {
    if let Some(reason) =
        managed.placement().reason().filter(|why| matches!(why.cause, Cause::Unloadable | Cause::NotMarshallable))
    {
        let fix =
            "give it sequential or explicit layout, and each field a type or `MarshalAs` with a native form".to_owned();
        let mismatch = Mismatch {
            problem: Problem::Refused,
            field: None,
            native_field: None,
            message: reason.message.clone(),
            fix,
        };
        return Outcome { offset: 0, ..Outcome::of(Verdict::Differs(mismatch)) };
    }
    let mut sides = match Sides::new(managed, native) {
        Ok(sides) => sides,
        Err(why) => return Outcome::of(Verdict::Unknown(why)),
    };
    entered.extend(&sides.managed.entered);
    let nested = sides.nested();
    let Some(mut fault) = sides.first_fault() else { return Outcome { nested, ..Outcome::of(Verdict::Agrees) } };
    // Order is too weak to prove a fault, but it names the field better than bytes do.
    if sides.link_in_order() {
        fault = sides.first_fault().unwrap_or(fault);
    }
    Outcome { nested, offset: fault.offset, ..Outcome::of(Verdict::Differs(sides.explain(fault, alignments))) }
}
