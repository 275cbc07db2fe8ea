//! Auto layout: references, then scalars from large to small, then structs in their order.

use crate::abi::clr::{Declaration, Extent, Field, FieldRange, Machine, Storage};
use crate::sorting::Sort;

/// Scalars and references are grouped by the logarithm of their size: 1, 2, 4 and 8 bytes.
const SIZE_CLASSES: usize = 4;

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
    let object_alignment = if align8 { 8 } else { pointer };
    // Where eight-byte alignment is a must, it is the object that is aligned, not its first field.
    let bias = if machine.needs_align8() && !declaration.is_value {
        pointer
    } else {
        0
    };
    let mut start = base_size + bias;
    if declaration.aligns_base {
        start = start.next_multiple_of(object_alignment);
    }

    let mut placer = Placer::new(machine, start, fields, ranges);
    if !start.is_multiple_of(pointer) {
        placer.fill_gap_after_base();
    }
    placer.place_scalars_and_references();
    placer.place_structs();
    let size = placer.end - bias;
    for range in ranges {
        // Only the fault in filling the gap can put a field before the bias, and the runtime then refuses the offset.
        range.offset = range.offset.checked_sub(bias).unwrap_or(u32::MAX.into());
    }

    if !declaration.is_value {
        return Extent {
            size,
            alignment: object_alignment,
        };
    }
    let size = size.max(1);
    let alignment = struct_alignment(machine, size, align8, fields);
    Extent {
        size: round_up(size, alignment),
        alignment,
    }
}

fn struct_alignment(machine: Machine, size: u64, align8: bool, fields: &[Field<'_>]) -> u64 {
    let pointer = machine.pointer();
    if align8 {
        return 8;
    }
    if size <= pointer {
        return size.next_power_of_two();
    }
    if fields.iter().any(|field| field.storage.has_references()) {
        return pointer;
    }
    // Any scalar counts as a pointer here, even a byte.
    let alignment_of = |field: &Field<'_>| match field.storage {
        Storage::Value(shape) => shape.field_alignment(machine),
        _ => pointer,
    };
    fields.iter().map(alignment_of).fold(1, u64::max)
}

/// The runtime rounds with a mask. That differs from a true multiple for the odd alignments of some inline arrays.
fn round_up(value: u64, alignment: u64) -> u64 {
    (value + alignment - 1) & !(alignment - 1)
}

struct Placer<'p> {
    machine: Machine,
    fields: &'p [Field<'p>],
    /// One for each field.
    ranges: &'p mut [FieldRange],
    /// For each size class, how many of its scalars and references have no room yet.
    waiting: [u64; SIZE_CLASSES],
    /// Where the fields that have room end.
    end: u64,
}

impl<'p> Placer<'p> {
    fn new(
        machine: Machine,
        start: u64,
        fields: &'p [Field<'p>],
        ranges: &'p mut Vec<FieldRange>,
    ) -> Self {
        let mut waiting = [0; SIZE_CLASSES];
        for field in fields {
            let size = field.storage.size(machine);
            ranges.push(FieldRange {
                offset: UNPLACED,
                size,
            });
            if !matches!(field.storage, Storage::Value(_)) {
                waiting[size.ilog2() as usize] += 1;
            }
        }
        Self {
            machine,
            fields,
            ranges,
            waiting,
            end: start,
        }
    }

    fn is_reference(&self, index: usize) -> bool {
        matches!(self.fields[index].storage, Storage::Reference)
    }

    fn is_placed(&self, index: usize) -> bool {
        self.ranges[index].offset != UNPLACED
    }

    /// `None` for a struct.
    fn size_class(&self, index: usize) -> Option<usize> {
        match self.fields[index].storage {
            Storage::Value(_) => None,
            _ => Some(self.ranges[index].size.ilog2() as usize),
        }
    }

    /// Puts small fields into the gap that a base class left.
    fn fill_gap_after_base(&mut self) {
        let count = self.fields.len();
        // Where the search for a field of each size class starts.
        let mut first = [count; SIZE_CLASSES];
        for index in (0..count).rev() {
            if let Some(class) = self.size_class(index) {
                first[class] = index;
            }
        }
        while let Some(class) = self.size_class_for_gap() {
            let mut candidates = (first[class]..count).filter(|&it| self.passes_for(it, class));
            // References stay together, and no smaller field takes their place.
            let is_free = |&index: &usize| !self.is_placed(index) && !self.is_reference(index);
            let Some(index) = candidates.clone().find(is_free) else {
                break;
            };
            if index == first[class] {
                first[class] = candidates.nth(1).unwrap_or(count);
            }
            self.ranges[index].offset = self.end;
            self.end += 1 << class;
            self.waiting[class] -= 1;
        }
    }

    /// The largest size class that has a field and is aligned at `end`. `None` if no larger field waits, as nothing
    /// is wasted then.
    fn size_class_for_gap(&self) -> Option<usize> {
        let aligned_classes = self.end.trailing_zeros() as usize + 1;
        let (fitting, larger) = self.waiting.split_at_checked(aligned_classes)?;
        if larger.iter().all(|&count| count == 0) {
            return None;
        }
        fitting.iter().rposition(|&count| count > 0)
    }

    /// Whether the runtime takes a field for one of this size class while it fills the gap.
    ///
    /// .NET 10 has a fault here, which this repeats. When it seeks a second field of two bytes, it also takes a struct
    /// of one. The field that it meant is then left without room, and ends up on top of another.
    fn passes_for(&self, index: usize, class: usize) -> bool {
        match self.size_class(index) {
            Some(own) => own == class,
            None => class == 1 && self.ranges[index].size == 1 && !self.machine.is_before_10(),
        }
    }

    /// The size classes lie from large to small, and references come first in theirs.
    fn place_scalars_and_references(&mut self) {
        let mut next_of_class = [0; SIZE_CLASSES];
        for class in (0..SIZE_CLASSES).rev() {
            if self.waiting[class] > 0 {
                let alignment = self.machine.scalar_alignment(1 << class);
                next_of_class[class] = self.end.next_multiple_of(alignment);
                self.end = next_of_class[class] + (self.waiting[class] << class);
            }
        }
        for wants_references in [true, false] {
            for index in 0..self.fields.len() {
                if let Some(class) = self.size_class(index)
                    && !self.is_placed(index)
                    && self.is_reference(index) == wants_references
                {
                    self.ranges[index].offset = next_of_class[class];
                    next_of_class[class] += self.ranges[index].size;
                }
            }
        }
    }

    fn place_structs(&mut self) {
        for (field, range) in self.fields.iter().zip(&mut *self.ranges) {
            if let Storage::Value(shape) = field.storage {
                range.offset = round_up(self.end, shape.field_alignment(self.machine));
                self.end = range.end();
            }
        }
    }
}

/// The first field that the fault in filling the gap has put on top of another, or of the base class.
pub(super) fn misplaced(base_size: u64, ranges: &[FieldRange]) -> Option<usize> {
    let mut order: Vec<usize> = (0..ranges.len()).collect();
    order.order_by_key(|&index| ranges[index].offset);
    let mut end = base_size;
    for index in order {
        if ranges[index].offset < end {
            return Some(index);
        }
        end = ranges[index].end();
    }
    None
}
