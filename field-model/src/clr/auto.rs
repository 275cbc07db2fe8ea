//! Auto layout: references, then scalars from large to small, then structs in their order.

use std::cmp::Reverse;

use smallvec::SmallVec;

use super::{Declaration, Extent, Field, Machine, Place, Storage};

/// Places the fields after `base_size` bytes of a base class.
pub(super) fn place(
    machine: Machine,
    declaration: &Declaration,
    base_size: u64,
    align8: bool,
    fields: &[Field<'_>],
    places: &mut Vec<Place>,
) -> Extent {
    let pointer = machine.pointer();
    // Where eight-byte alignment is a must, it is the object that is aligned, not its first field.
    let bias = if machine.needs_align8() && !declaration.is_value { pointer } else { 0 };
    let mut next = base_size + bias;
    if declaration.aligns_base {
        next = next.next_multiple_of(if align8 { 8 } else { pointer });
    }

    places.extend(fields.iter().map(|field| Place { offset: 0, size: field.storage.size(machine) }));
    let mut simple: SmallVec<[usize; 32]> =
        (0..fields.len()).filter(|&index| !matches!(fields[index].storage, Storage::Value(_))).collect();
    simple.sort_by_key(|&index| (Reverse(places[index].size), !matches!(fields[index].storage, Storage::Reference)));
    let mut largest_alignment = if simple.is_empty() { 1 } else { pointer };

    let mut fillers: SmallVec<[usize; 32]> = SmallVec::new();
    let mut filled = next;
    while !next.is_multiple_of(pointer)
        && let Some(position) = filler(filled, &simple, fields, places)
    {
        let index = simple.remove(position);
        filled += places[index].size;
        fillers.push(index);
    }
    for index in fillers.into_iter().chain(simple) {
        let place = &mut places[index];
        place.offset = next.next_multiple_of(place.size) - bias;
        next = place.end() + bias;
    }

    let mut has_references = false;
    for (field, place) in fields.iter().zip(places) {
        has_references |= field.storage.has_references();
        if let Storage::Value(shape) = field.storage {
            let alignment = shape.field_alignment(machine);
            largest_alignment = largest_alignment.max(alignment);
            place.offset = round_up(next, alignment) - bias;
            next = place.end() + bias;
        }
    }

    let size = next - bias;
    if !declaration.is_value {
        return Extent { size, alignment: if align8 { 8 } else { pointer } };
    }
    let size = size.max(1);
    let alignment = match size {
        _ if align8 => 8,
        small if small <= pointer => small.next_power_of_two(),
        _ if has_references => pointer,
        _ => largest_alignment,
    };
    Extent { size: round_up(size, alignment), alignment }
}

/// The runtime rounds with a mask. That differs from a true multiple for the odd alignments of some inline arrays.
fn round_up(value: u64, alignment: u64) -> u64 {
    (value + alignment - 1) & !(alignment - 1)
}

/// Which of the `waiting` fields, largest first, goes into the gap that a base class left at `offset`.
fn filler(offset: u64, waiting: &[usize], fields: &[Field<'_>], places: &[Place]) -> Option<usize> {
    let room = 1 << offset.trailing_zeros();
    let first = waiting.partition_point(|&index| places[index].size > room);
    if first == 0 {
        // No larger field is left, so the usual order wastes nothing.
        return None;
    }
    // References stay together, and no smaller field takes their place.
    let size = places[*waiting.get(first)?].size;
    (first..waiting.len())
        .take_while(|&position| places[waiting[position]].size == size)
        .find(|&position| !matches!(fields[waiting[position]].storage, Storage::Reference))
}
