//! Finds where the fields of a C# struct disagree with those of a native one.

use super::bytes::{ByteSet, NativeBytes};
use super::field::Field;
use super::report::Problem;
use super::sides::Sides;
use super::values::character_size;
use crate::graph::Encoding;

/// Something wrong at `offset`, with the fields of each side that it concerns.
#[derive(Clone, Copy)]
pub(super) struct Fault {
    pub(super) offset: u64,
    pub(super) problem: Problem,
    pub(super) managed: Option<usize>,
    pub(super) native: Option<usize>,
}

impl Fault {
    /// One between a C# field and its native partner.
    pub(super) fn between(offset: u64, problem: Problem, index: usize, partner: usize) -> Self {
        Self {
            offset,
            problem,
            managed: Some(index),
            native: Some(partner),
        }
    }

    /// C# lacks the bytes of a native field from `offset` on.
    fn missing(offset: u64, native: usize) -> Self {
        Self {
            offset,
            problem: Problem::Missing,
            managed: None,
            native: Some(native),
        }
    }

    /// The sizes differ. It comes after the fault of any field.
    const SIZE: Self = Self {
        offset: u64::MAX,
        problem: Problem::Size,
        managed: None,
        native: None,
    };
}

impl<'g> Sides<'g> {
    /// The faults that matched fields would have at any offset.
    pub(super) fn faults_of_types(&self) -> Vec<Fault> {
        let mut faults = Vec::new();
        for (index, partner) in self.links.pairs() {
            let (managed, native) = self.fields(index, partner);
            if managed.is_struct() || native.is_bit_field() || managed.is_filler() {
                continue;
            }
            let moved = Field {
                start: native.start,
                end: native.start.saturating_add(managed.size()),
                ..managed.clone()
            };
            if let Some(problem) = disagreement(&moved, native) {
                faults.push(Fault::between(native.start, problem, index, partner));
            }
        }
        faults
    }

    pub(super) fn first_fault(&self) -> Option<Fault> {
        let mut faults = Vec::new();
        let mut faults_of_padding = 0;
        for (index, partner) in self.links.pairs() {
            let (managed, native) = self.fields(index, partner);
            if let Some(problem) = disagreement(managed, native) {
                let offset = managed.start.min(native.start);
                faults.push(Fault::between(offset, problem, index, partner));
                if managed.is_filler() && native.is_filler() {
                    faults_of_padding += 1;
                }
            }
        }
        let bytes = NativeBytes::new(&self.native);
        faults.extend(self.first_misfit(&bytes));
        faults.extend(self.first_missing(&bytes));
        if self.managed.size != self.native.size {
            faults.push(Fault::SIZE);
        }
        // Padding that is divided in another way is a fault only if it moves something.
        if faults.len() == faults_of_padding {
            return None;
        }
        faults.into_iter().min_by_key(|fault| fault.offset)
    }

    /// The fault of the first C# field that has no partner, and that does not suit the native bytes either.
    fn first_misfit(&self, bytes: &NativeBytes) -> Option<Fault> {
        let (index, managed) = self
            .unmatched_managed()
            .filter(|(_, field)| is_misfit(field, bytes))
            .min_by_key(|(_, field)| field.start)?;
        // It is held against the native field that it runs into: best one at its offset, and one without a partner.
        let nearest = self
            .native
            .leaves()
            .filter(|(_, native)| native.overlaps(managed.range()))
            .min_by_key(|&(partner, native)| {
                (
                    native.start != managed.start,
                    self.links.backward[partner].is_some(),
                )
            });
        if let Some((partner, native)) = nearest
            && self.links.backward[partner].is_none()
        {
            let problem = disagreement(managed, native).unwrap_or(Problem::Width);
            let offset = managed.start.min(native.start);
            return Some(Fault::between(offset, problem, index, partner));
        }
        Some(Fault {
            offset: managed.start,
            problem: Problem::Extra,
            managed: Some(index),
            native: None,
        })
    }

    /// The fault of the first native field whose bytes C# does not all have.
    fn first_missing(&self, bytes: &NativeBytes) -> Option<Fault> {
        let covered = ByteSet::of(&self.managed, |_| true);
        let used = ByteSet::of(&self.managed, |field| !field.only_aligns());
        let (index, native) = self
            .unmatched_native()
            .filter(|(_, field)| !covered.contains(field.used()) && !bytes.is_shared(field))
            .filter(|(_, field)| !self.is_skipped_on_purpose(field, &covered, &used))
            .min_by_key(|(_, field)| field.used().0)?;
        // A member of which C# has no byte is missing as a whole, and not part by part.
        let root = &self.native.all[native.root];
        if native.root != index && !covered.touches(root.used()) && root.end > self.managed.size {
            return Some(Fault::missing(root.start, native.root));
        }
        let (start, _) = native.used();
        let mut inside = self
            .managed
            .leaves()
            .filter(|(_, field)| field.overlaps(native.used()) && !field.only_aligns());
        let Some((first, managed)) = inside.next() else {
            return Some(Fault::missing(start, index));
        };
        if self.links.forward[first].is_some() {
            return Some(Fault::missing(start, index));
        }
        // One C# field for some of its bytes is too narrow.
        if managed.start == start && inside.next().is_none() {
            return Some(Fault::between(start, Problem::Width, first, index));
        }
        Some(Fault::missing(covered.first_gap(start), index))
    }

    /// Explicit offsets, and a `Size` beyond the last field, skip native fields on purpose. Padding needs no field.
    /// `used` is `covered` without the fields that only give an alignment.
    fn is_skipped_on_purpose(&self, native: &Field<'g>, covered: &ByteSet, used: &ByteSet) -> bool {
        let managed = &self.managed;
        if native.end > managed.size {
            return false;
        }
        let natural_size = covered.end().checked_next_multiple_of(managed.alignment);
        let states_size = natural_size.is_some_and(|natural| managed.size > natural);
        let is_passed_over = managed.is_explicit || states_size && native.start >= used.end();
        is_passed_over && !used.touches(native.used()) || native.is_filler()
    }
}

fn is_misfit(managed: &Field<'_>, bytes: &NativeBytes) -> bool {
    let loses_data = managed.is_truncated && !managed.is_filler();
    !managed.is_repaired && (loses_data || !bytes.admits(managed))
}

/// What is wrong with two fields that stand for each other. Signedness is not: bindings choose it freely.
fn disagreement(managed: &Field<'_>, native: &Field<'_>) -> Option<Problem> {
    let starts_alike = managed.start == native.start;
    if managed.is_repaired {
        return (!starts_alike).then_some(Problem::Offset);
    }
    if managed.is_truncated && starts_alike {
        return Some(Problem::Encoding);
    }
    if managed.is_integer() && holds_bit_field(managed, native) {
        return None;
    }
    // Its alignment is not a pointer's either, so this comes before the offset.
    if managed.in_place_of(native).is_some() {
        return Some(Problem::Encoding);
    }
    if !starts_alike {
        return Some(Problem::Offset);
    }
    if managed.end != native.end {
        return Some(Problem::Width);
    }
    disagreement_of_elements(managed, native)
}

/// Whether `native` is a bit field, and `managed` has all its bits and lies within its storage unit.
fn holds_bit_field(managed: &Field<'_>, native: &Field<'_>) -> bool {
    let (first, end) = native.used();
    native.is_bit_field()
        && (native.start..=first).contains(&managed.start)
        && (end..=native.end).contains(&managed.end)
}

/// As [`disagreement`], for two fields that take the same bytes.
fn disagreement_of_elements(managed: &Field<'_>, native: &Field<'_>) -> Option<Problem> {
    let widths_differ = managed.width != native.width;
    if managed.com.is_some_and(|com| !native.takes(com)) {
        return Some(Problem::Encoding);
    }
    if widths_differ && managed.is_text() && native.element.encoding() == Some(Encoding::Char) {
        return Some(Problem::Width);
    }
    if managed.is_blob() || native.is_blob() {
        return None;
    }
    if managed.is_float() != native.is_float() {
        return Some(Problem::Encoding);
    }
    // Integers in a row may be one wider one, as long as neither side means elements of its own.
    if widths_differ && (managed.is_array && native.is_array || managed.is_float()) {
        return Some(Problem::Width);
    }
    if managed.is_text()
        && let Some(size) = character_size(managed.element)
        && let Some(native_size) = character_size(native.element)
        && size != native_size
    {
        return Some(Problem::Encoding);
    }
    None
}
