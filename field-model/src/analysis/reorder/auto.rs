//! Reorders the fields of a .NET type with auto layout, as far as their declared order decides their offsets.
//!
//! CoreCLR sorts references and scalars itself, and then places the struct fields in their declared order. Mono moves
//! the fields that hold references to the front, and places the others in their declared order.

use super::search::{self, Block, Item};
use crate::graph::{Abi, Definition, Kind, MemberKind, PointerKind, Shape};
use crate::layout::{Alignments, Placed};

/// The members in the best order, the size in that order, and whether no order is smaller. `None` if the declared order
/// decides nothing, or if these rules do not explain the present offsets.
pub(super) fn smallest<'g>(
    owner: Definition<'g>,
    size: u64,
    mut members: Vec<Placed<'g>>,
    alignments: &Alignments,
) -> Option<(Vec<Placed<'g>>, u64, bool)> {
    let is_mono = owner.abi()? == Abi::Mono;
    let keeps_order = |placed: &&Placed<'_>| {
        let ty = placed.member.ty().storage();
        let held = ty.definition().filter(|held| held.kind() == Kind::Struct);
        let is_reference =
            matches!(ty.shape(), Shape::Pointer { kind, .. } if kind != PointerKind::Raw);
        let is_plain_data =
            !is_reference && held.is_none_or(|held| held.blittable() == Some(Ok(())));
        placed.member.kind() == MemberKind::Field
            && if is_mono {
                is_plain_data
            } else {
                held.is_some()
            }
    };
    members.sort_by_key(|placed| placed.start);
    let fixed = members.len() - members.iter().rev().take_while(keeps_order).count();
    let item = |placed: &Placed<'_>| {
        Item::new(alignments.of(placed.member.ty()), placed.end - placed.start)
    };
    let items =
        Some(Vec::from_iter(members[fixed..].iter().map(item))).filter(|items| items.len() > 1)?;

    let start = members[..fixed]
        .iter()
        .map(|placed| placed.end)
        .max()
        .unwrap_or(0);
    let alignment = items.iter().map(|item| item.alignment).fold(
        owner.alignment().filter(|it| it.is_power_of_two())?,
        u64::max,
    );
    // CoreCLR rounds a class only on the heap, where a smaller saving than that is none.
    let is_rounded = is_mono || owner.kind() == Kind::Struct;
    let round = |end| Item::new(alignment, 0).after(end).0;
    let lay_out = |order: &[usize]| {
        let (mut moved, mut cursor) = (members[..fixed].to_vec(), start);
        for &at in order {
            let (start, end) = items[at].after(cursor);
            moved.push(Placed {
                start,
                end,
                ..members[fixed + at]
            });
            cursor = end;
        }
        (moved, if is_rounded { round(cursor) } else { cursor })
    };
    let (replayed, replayed_size) = lay_out(&Vec::from_iter(0..items.len()));
    if replayed_size != size
        || replayed
            .iter()
            .zip(&members)
            .any(|(new, old)| new.start != old.start)
    {
        return None;
    }
    let blocks = Vec::from_iter(items.iter().map(|&item| Block::from([item])));
    let (order, proven) = search::smallest(&blocks, start, alignment, round);
    let (moved, new_size) = lay_out(&order);
    // CoreCLR rounds a struct that fits in a pointer to a power of two instead.
    let new_size = if !is_mono && is_rounded && new_size < 8 {
        new_size.next_power_of_two()
    } else {
        new_size
    };
    Some(if round(new_size) < round(size) {
        (moved, new_size, proven)
    } else {
        (members, size, proven)
    })
}
