//! Reorders the fields of a .NET type with auto layout, as far as their declared order decides their offsets.
//!
//! CoreCLR sorts references and scalars itself, and then places the struct fields in their declared order. Mono moves
//! the fields that hold references to the front, and places the others in their declared order.

use super::groups::{Aim, Blocks};
use super::heap::{self, Heap};
use super::reordering::{self, FieldRun, Reordering};
use super::search::Block;
use crate::graph::{Abi, Definition, Kind, Member, MemberKind, PointerKind, Shape};
use crate::layout::{Alignments, Item, Placed, round_up};

/// `None` if the declared order decides nothing, or if these rules do not explain the present offsets.
pub(super) fn reorder<'g>(
    owner: Definition<'g>,
    size: u64,
    mut members: Vec<Placed<'g>>,
    alignments: &Alignments,
    aim: Aim,
) -> Option<Reordering<'g>> {
    let is_mono = owner.abi()? == Abi::Mono;
    members.sort_by_key(|placed| placed.start);
    let in_order = members.iter().rev();
    let count = in_order
        .take_while(|placed| keeps_order(placed.member, is_mono))
        .count();
    if count < 2 {
        return None;
    }
    let (fixed, movable) = members.split_at(members.len() - count);
    let mut alignment = owner.alignment().filter(|bytes| bytes.is_power_of_two())?;
    let mut blocks = Vec::with_capacity(count);
    for placed in movable {
        let item = Item::new(alignments.of(placed.member.ty()), placed.end - placed.start);
        alignment = alignment.max(item.alignment);
        blocks.push(Block::from([item]));
    }
    let start = fixed.iter().map(|placed| placed.end).max().unwrap_or(0);

    let size_for = |end: u64| match (is_mono, owner.kind()) {
        // CoreCLR rounds a struct that fits in a pointer to a power of two.
        (false, Kind::Struct) if end < 8 => round_up(end, alignment).next_power_of_two(),
        (false, Kind::Struct) | (true, _) => round_up(end, alignment),
        // It rounds a class only on the heap.
        (false, _) => end,
    };
    let lay_out = |order: &[usize]| {
        let (mut moved, mut cursor) = (fixed.to_vec(), start);
        for &number in order {
            let (start, end) = blocks[number][0].after(cursor);
            moved.push(movable[number].shifted(movable[number].start, start));
            cursor = end;
        }
        (moved, size_for(cursor))
    };
    let (replayed, replayed_size) = lay_out(&Vec::from_iter(0..count));
    let mut pairs = replayed.iter().zip(&members);
    if replayed_size != size || pairs.any(|(new, old)| new.start != old.start) {
        return None;
    }

    let heap = Heap::of(owner);
    let arrangement = Blocks {
        blocks: &blocks,
        stays: &vec![false; count],
        start,
        byte: 1,
        size: &|end| heap::taken(heap, size_for(end)),
    }
    .arrange(aim);
    let (moved, new_size) = lay_out(&arrangement.order);
    let saved = heap::taken(heap, size).saturating_sub(heap::taken(heap, new_size));
    if saved == 0 && (aim != Aim::LeastWaste || new_size >= size) {
        return Some(Reordering {
            is_smallest: arrangement.is_smallest,
            ..Reordering::unchanged(size, members)
        });
    }
    let runs = Vec::from_iter(movable.iter().map(|placed| FieldRun {
        first: placed.member,
        last: placed.member,
        is_union: false,
    }));
    Some(Reordering {
        saved,
        heap_size: heap.map(|_| heap::taken(heap, new_size)),
        is_smallest: arrangement.is_smallest,
        moves: reordering::moves(&runs, &arrangement),
        has_fewest_moves: arrangement.has_fewest_moves,
        ..Reordering::unchanged(new_size, moved)
    })
}

/// Whether the runtime places `member` in the order of its declaration.
fn keeps_order(member: Member<'_>, is_mono: bool) -> bool {
    if member.kind() != MemberKind::Field {
        return false;
    }
    let ty = member.ty().storage();
    let held = ty.definition().filter(|held| held.kind() == Kind::Struct);
    if !is_mono {
        return held.is_some();
    }
    let is_reference =
        matches!(ty.shape(), Shape::Pointer { kind, .. } if kind != PointerKind::Raw);
    !is_reference && held.is_none_or(|held| held.blittable() == Some(Ok(())))
}
