//! Auto layout: references, then scalars from large to small, then structs in their order.

use crate::abi::clr::{Declaration, Extent, Field, FieldRange, Machine, Storage};

/// Scalars and references are grouped by size. The size of class `n` is `1 << n`.
const CLASSES: usize = 4;

const UNPLACED: u64 = u64::MAX;

/// Places the fields after `base_size` bytes of a base class.
pub(super) fn place(
    machine: Machine,
    declaration: &Declaration,
    base_size: u64,
    align8: bool,
    fields: &[Field<'_>],
    ranges: &mut Vec<FieldRange>,
) -> Extent {
    let pointer = machine.pointer();
    // Where eight-byte alignment is a must, it is the object that is aligned, not its first field.
    let bias = if machine.needs_align8() && !declaration.is_value {
        pointer
    } else {
        0
    };
    let mut next = base_size + bias;
    if declaration.aligns_base {
        next = next.next_multiple_of(if align8 { 8 } else { pointer });
    }

    ranges.extend(fields.iter().map(|field| FieldRange {
        offset: UNPLACED,
        size: field.storage.size(machine),
    }));
    let is_simple = |field: &Field<'_>| !matches!(field.storage, Storage::Value(_));
    let mut waiting = [0; CLASSES];
    for (_, range) in fields
        .iter()
        .zip(&*ranges)
        .filter(|(field, _)| is_simple(field))
    {
        waiting[range.size.ilog2() as usize] += 1;
    }
    let mut largest_alignment = if waiting == [0; CLASSES] { 1 } else { pointer };
    if !next.is_multiple_of(pointer) {
        next = fill_gap(machine, next, &mut waiting, fields, ranges);
    }

    let mut starts = [0; CLASSES];
    for class in (0..CLASSES).rev().filter(|&class| waiting[class] > 0) {
        starts[class] = next.next_multiple_of(machine.scalar_alignment(1 << class));
        next = starts[class] + (waiting[class] << class);
    }
    for references in [true, false] {
        for (field, range) in fields.iter().zip(&mut *ranges) {
            if range.offset == UNPLACED && is_simple(field) && is_reference(field) == references {
                let start = &mut starts[range.size.ilog2() as usize];
                range.offset = *start;
                *start += range.size;
            }
        }
    }

    let mut has_references = false;
    for (field, range) in fields.iter().zip(ranges) {
        has_references |= field.storage.has_references();
        if let Storage::Value(shape) = field.storage {
            let alignment = shape.field_alignment(machine);
            largest_alignment = largest_alignment.max(alignment);
            range.offset = round_up(next, alignment);
            next = range.end();
        }
        // Only the fault in `fill_gap` can put a field before the bias, and the runtime then refuses the offset.
        range.offset = range.offset.checked_sub(bias).unwrap_or(u32::MAX.into());
    }

    let size = next - bias;
    if !declaration.is_value {
        return Extent {
            size,
            alignment: if align8 { 8 } else { pointer },
        };
    }
    let size = size.max(1);
    let alignment = match size {
        _ if align8 => 8,
        small if small <= pointer => small.next_power_of_two(),
        _ if has_references => pointer,
        _ => largest_alignment,
    };
    Extent {
        size: round_up(size, alignment),
        alignment,
    }
}

/// The runtime rounds with a mask. That differs from a true multiple for the odd alignments of some inline arrays.
fn round_up(value: u64, alignment: u64) -> u64 {
    (value + alignment - 1) & !(alignment - 1)
}

fn is_reference(field: &Field<'_>) -> bool {
    matches!(field.storage, Storage::Reference)
}

/// Puts small fields into the gap that a base class left at `next`, and returns where they end.
///
/// .NET 10 has a fault here, which this repeats. When it seeks a second field of class 1, it also takes a struct
/// of size 1. The field that it meant is then left without room, and ends up on top of another.
fn fill_gap(
    machine: Machine,
    mut next: u64,
    waiting: &mut [u64; CLASSES],
    fields: &[Field<'_>],
    ranges: &mut [FieldRange],
) -> u64 {
    let is_struct = |index: usize| matches!(fields[index].storage, Storage::Value(_));
    let class_of = |index: usize, ranges: &[FieldRange]| match ranges[index].size {
        1 if is_struct(index) && !machine.is_before_10() => 1,
        _ if is_struct(index) => CLASSES,
        size => size.ilog2() as usize,
    };
    let mut first: [_; CLASSES] = std::array::from_fn(|class| {
        (0..fields.len())
            .find(|&index| !is_struct(index) && class_of(index, ranges) == class)
            .unwrap_or(fields.len())
    });
    // The largest class whose size divides `next` is the most that fits. Without a larger field, nothing is wasted.
    while let Some((fitting, larger)) = waiting.split_at_checked(next.trailing_zeros() as usize + 1)
        && larger.iter().any(|&count| count > 0)
        && let Some(class) = fitting.iter().rposition(|&count| count > 0)
    {
        let mut of_class =
            (first[class]..fields.len()).filter(|&index| class_of(index, ranges) == class);
        let is_free =
            |&index: &usize| ranges[index].offset == UNPLACED && !is_reference(&fields[index]);
        // References stay together, and no smaller field takes their place.
        let Some(index) = of_class.clone().find(is_free) else {
            break;
        };
        if index == first[class] {
            first[class] = of_class.nth(1).unwrap_or(fields.len());
        }
        ranges[index].offset = next;
        next += 1 << class;
        waiting[class] -= 1;
    }
    next
}

/// The first field that the fault in [`fill_gap`] has put on top of another, or of the base class.
pub(super) fn misplaced(base_size: u64, ranges: &[FieldRange]) -> Option<usize> {
    let mut order: Vec<usize> = (0..ranges.len()).collect();
    order.sort_by_key(|&index| ranges[index].offset);
    let mut end = base_size;
    order
        .into_iter()
        .find(|&index| ranges[index].offset < std::mem::replace(&mut end, ranges[index].end()))
}
