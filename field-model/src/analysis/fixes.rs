//! What would bring a type back within a budget of bytes.

use super::reorder::{Aim, Reorderer, Reordering};
use crate::graph::{Binding, Definition};
use crate::text::counted;

/// How many moves a fix spells out.
const MOVES: usize = 4;

/// For a type that is `excess` bytes too large. `otherwise` is the way to accept that.
pub(crate) fn for_size(
    ty: Definition<'_>,
    excess: u64,
    reorderer: &Reorderer,
    otherwise: &str,
) -> String {
    let shrink = |bytes: u64| {
        let bytes = counted(bytes, "byte");
        format!("remove or narrow members to save {bytes}, or {otherwise}")
    };
    if ty.has_variants() {
        return format!(
            "reordering cannot meet the rule; box what the largest variant holds, or {otherwise}"
        );
    }
    let order = match reorderer.reorder(ty) {
        Ok(order) => order,
        Err(why) => return format!("{}; {}", not_reordered(ty, &why), shrink(excess)),
    };
    // The limit is on the size, which for a .NET class is not what the heap gives back.
    let saved = ty.size().unwrap_or(0).saturating_sub(order.size());
    let size = counted(order.size(), "byte");
    if saved >= excess {
        format!("{}; it then takes {size}", moves(&order))
    } else if saved > 0 {
        let rest = shrink(excess - saved);
        format!("{}, as it still takes {size}; also {rest}", cannot(&order))
    } else {
        format!("{}; {}", cannot(&order), shrink(excess))
    }
}

/// For a type that wastes more than `limit` bytes.
pub(crate) fn for_waste(ty: Definition<'_>, limit: u64, reorderer: &Reorderer) -> String {
    let mut least = None;
    for aim in [Aim::FewestMoves, Aim::LeastWaste] {
        let order = match reorderer.reorder_for(ty, aim) {
            Ok(order) => order,
            Err(why) => {
                let why = not_reordered(ty, &why);
                return format!("{why}; change the sizes of members, or raise the limit");
            }
        };
        let padding = reorderer.alignments.padding(order.size(), &order.members);
        let waste = padding.bytes();
        if waste <= limit {
            return format!(
                "{}; it then wastes {}",
                moves(&order),
                counted(waste, "byte")
            );
        }
        if least.is_none_or(|(_, least)| waste < least) {
            least = Some((cannot(&order), waste));
        }
    }
    let (cannot, waste) = least.unwrap_or_default();
    format!(
        "{cannot}, as it still wastes {}; change the sizes of members, or raise the limit to {waste}",
        counted(waste, "byte")
    )
}

fn cannot(order: &Reordering<'_>) -> &'static str {
    if order.is_smallest() {
        "reordering cannot meet the rule"
    } else {
        "no order that was tried meets the rule"
    }
}

fn not_reordered(ty: Definition<'_>, why: &str) -> String {
    if ty.graph().binding() == Binding::Offset {
        format!("no other order is known to meet the rule, as {why}")
    } else {
        format!("reordering cannot meet the rule, as {why}")
    }
}

fn moves(order: &Reordering<'_>) -> String {
    let all = order.moves();
    let mut steps = Vec::from_iter(all.iter().take(MOVES).map(ToString::to_string));
    if all.len() > MOVES {
        let more = counted((all.len() - MOVES) as u64, "more move");
        steps.push(format!("and make the {more} of its smallest order"));
    }
    let mut text = steps.join(", ");
    if order.changes_initialisation() {
        text += " (its constructors then initialise the members in that order)";
    }
    text
}
