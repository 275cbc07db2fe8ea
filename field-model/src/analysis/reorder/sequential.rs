//! Reorders the fields of a type that is laid out in the order of its declaration.

use super::groups::{Aim, Blocks};
use super::heap::{self, Heap};
use super::intent;
use super::reordering::{self, FieldRun, Reordering};
use crate::graph::{Abi, Definition};
use crate::layout::{Alignments, Part, Placed, Placer};

/// `placer` must give `owner` its `size`, and its `members` their offsets. For [`Aim::Size`], only the saving counts.
pub(super) fn reorder<'g>(
    owner: Definition<'g>,
    size: u64,
    members: Vec<Placed<'g>>,
    placer: &Placer<'_, 'g>,
    alignments: &Alignments,
    aim: Aim,
) -> Result<Reordering<'g>, String> {
    let runs: Vec<&[Part<'g>]> = placer
        .fields
        .chunk_by(|one, next| matches!((one, next), (Part::Unit(_), Part::Unit(_))))
        .collect();
    let (stays, anchors) = intent::anchors(owner, &runs, alignments);
    let heap = Heap::of(owner);
    let blocks = Blocks {
        blocks: &Vec::from_iter(runs.iter().map(|run| placer.items(run))),
        stays: &stays,
        start: placer.start,
        byte: owner.graph().byte_bits(),
        size: &|end| heap::taken(heap, placer.close(end, &mut |_, _| {})),
    };
    let arrangement = blocks.arrange(aim);
    let is_itanium = owner.abi() == Some(Abi::Itanium);
    if aim == Aim::Size && !(is_itanium && members.iter().any(is_empty_base)) {
        let taken = (blocks.size)(blocks.end_of(&arrangement.order, placer.start));
        return Ok(Reordering {
            saved: heap::taken(heap, size).saturating_sub(taken),
            ..Reordering::unchanged(size, members)
        });
    }

    let mut moved = placer.members_in_front();
    let mut add = |_, new| moved.push(new);
    let mut cursor = placer.start;
    for &number in &arrangement.order {
        cursor = placer.place(runs[number], cursor, &mut add);
    }
    let new_size = placer.close(cursor, &mut add);
    let saved = heap::taken(heap, size).saturating_sub(heap::taken(heap, new_size));
    let is_tighter = aim == Aim::LeastWaste && arrangement.is_moved.contains(&true);
    if saved == 0 && !is_tighter {
        let mut answer = Reordering::unchanged(size, members);
        answer.is_smallest = arrangement.is_smallest;
        // They explain why waste is left.
        if alignments.padding(size, &answer.members).bytes() > 0 {
            answer.anchors = anchors;
        }
        return Ok(answer);
    }
    // What follows depends on the very order, so a saving counts only if the order that would be shown has it.
    if aim == Aim::Size {
        return reorder(owner, size, members, placer, alignments, Aim::FewestMoves);
    }
    if is_itanium && intent::may_meet_empty_base(&members, &moved) {
        let why = "an empty base may not share its address with a member of its type, which moves members";
        return Err(why.to_owned());
    }

    let mut answer = Reordering {
        saved,
        heap_size: heap.map(|_| heap::taken(heap, new_size)),
        is_smallest: arrangement.is_smallest,
        has_fewest_moves: arrangement.has_fewest_moves,
        anchors,
        ..Reordering::unchanged(new_size, moved)
    };
    let named = Vec::from_iter(runs.iter().filter_map(|run| field_run(run)));
    answer.moves = reordering::moves(&named, &arrangement);
    answer.has_constructor = intent::has_constructor(owner);
    answer.assumptions = intent::assumptions(
        owner,
        &members,
        &answer.members,
        (size, new_size),
        placer.alignment,
    );
    answer.joined_bit_fields = intent::joined_bit_fields(&named, &arrangement.order);
    Ok(answer)
}

fn is_empty_base(base: &Placed<'_>) -> bool {
    base.member.kind().is_base() && base.start == base.end
}

/// Every part has a member, so there is always one.
fn field_run<'g>(run: &[Part<'g>]) -> Option<FieldRun<'g>> {
    let (mut first, mut last) = (None, None);
    for part in run {
        part.members(&mut |placed| {
            first.get_or_insert(placed.member);
            last = Some(placed.member);
        });
    }
    Some(FieldRun {
        first: first?,
        last: last?,
        is_union: matches!(run, [Part::Union(_)]),
    })
}
