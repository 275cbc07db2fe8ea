//! Judges fields that names could not match, by what the other side keeps in the same bytes.

use foldhash::HashMap;

use super::com::Com;
use super::field::{Field, Representation};
use super::fields::Fields;
use crate::layout::merged;

/// The sizes that an integer can have.
const INTEGER_WIDTHS: [u64; 5] = [1, 2, 4, 8, 16];

/// A set of bytes, as sorted ranges that neither touch nor overlap.
pub(super) struct ByteSet(Vec<(u64, u64)>);

impl ByteSet {
    fn new(ranges: impl IntoIterator<Item = (u64, u64)>) -> Self {
        let wide = ranges
            .into_iter()
            .map(|(start, end)| (start.into(), end.into()));
        let ranges = merged(wide).into_iter();
        Self(
            ranges
                .map(|(start, end)| (start as u64, end as u64))
                .collect(),
        )
    }

    /// The bytes of the leaves of `fields` that `counts` accepts.
    pub(super) fn of(fields: &Fields<'_>, counts: impl Fn(&Field<'_>) -> bool) -> Self {
        let counted = fields.leaves().filter(|(_, field)| counts(field));
        Self::new(counted.map(|(_, field)| field.range()))
    }

    /// The first range that ends after `offset`.
    fn after(&self, offset: u64) -> Option<(u64, u64)> {
        let position = self.0.partition_point(|&(_, end)| end <= offset);
        self.0.get(position).copied()
    }

    pub(super) fn contains(&self, (start, end): (u64, u64)) -> bool {
        self.after(start)
            .is_some_and(|(from, to)| from <= start && end <= to)
    }

    pub(super) fn touches(&self, (start, end): (u64, u64)) -> bool {
        self.after(start).is_some_and(|(from, _)| from < end)
    }

    /// The first byte from `start` on that is not in the set.
    pub(super) fn first_gap(&self, start: u64) -> u64 {
        match self.after(start) {
            Some((from, to)) if from <= start => to,
            _ => start,
        }
    }

    pub(super) fn end(&self) -> u64 {
        self.0.last().map_or(0, |&(_, end)| end)
    }
}

/// Elements that can be read in each other's place.
#[derive(PartialEq, Eq, Hash)]
struct ElementKind {
    representation: Representation,
    width: u64,
    /// Their offset modulo their width.
    phase: u64,
}

impl ElementKind {
    fn at(representation: Representation, width: u64, offset: u64) -> Option<Self> {
        Some(Self {
            representation,
            width,
            phase: offset.checked_rem(width)?,
        })
    }
}

/// What a native type keeps in each of its bytes, through every arm of its unions.
pub(super) struct NativeBytes {
    elements: HashMap<ElementKind, ByteSet>,
    integers: ByteSet,
    /// Byte arrays, and structs that were matched whole.
    opaque: ByteSet,
    /// For each of [`Com::ALL`], the fields that can take it.
    com: [ByteSet; 2],
    all: ByteSet,
    /// The bytes that several fields share.
    shared: ByteSet,
    size: u64,
}

impl NativeBytes {
    pub(super) fn new(native: &Fields<'_>) -> Self {
        let mut ranges = HashMap::<_, Vec<_>>::default();
        for (_, field) in native.leaves() {
            if let Some(kind) = ElementKind::at(field.representation, field.width, field.start) {
                ranges.entry(kind).or_default().push(field.range());
            }
        }
        let elements = ranges
            .into_iter()
            .map(|(kind, ranges)| (kind, ByteSet::new(ranges)));
        Self {
            elements: elements.collect(),
            integers: ByteSet::of(native, |field| field.is_integer()),
            opaque: ByteSet::of(native, |field| field.is_blob() || field.is_struct()),
            com: Com::ALL.map(|com| ByteSet::of(native, |field| field.takes(com))),
            all: ByteSet::of(native, |_| true),
            shared: shared_bytes(native),
            size: native.size,
        }
    }

    /// Whether the bytes of `range` are elements of this sort.
    fn has(&self, representation: Representation, width: u64, range: (u64, u64)) -> bool {
        let kind = ElementKind::at(representation, width, range.0);
        let bytes = kind.and_then(|kind| self.elements.get(&kind));
        bytes.is_some_and(|bytes| bytes.contains(range))
    }

    /// Whether native code would understand what C# keeps in `field`.
    pub(super) fn admits(&self, field: &Field<'_>) -> bool {
        let range = field.range();
        if field.end > self.size {
            return false;
        }
        let is_padding = !self.all.touches(range);
        if is_padding {
            return true;
        }
        let is_in_integers_or_pointers = self.has(Representation::Integer, field.width, range)
            || self.has(Representation::Pointer, field.width, range);
        if let Some(com) = field.com {
            return self.com[com as usize].contains(range) && is_in_integers_or_pointers;
        }
        if self.opaque.contains(range) || field.is_blob() && !field.is_text() {
            return true;
        }
        if field.is_float() || field.is_struct() {
            return self.has(field.representation, field.width, range);
        }
        if is_in_integers_or_pointers {
            return true;
        }
        let is_number = !field.is_bool() && !field.is_text();
        is_number && (self.joins_integers(field) || self.splits_integer(field))
    }

    /// Whether it takes some whole integers in a row, as a `long` does for a `FILETIME`.
    fn joins_integers(&self, field: &Field<'_>) -> bool {
        let (start, end) = field.range();
        let mut starts_with_one = false;
        let mut ends_with_one = false;
        for width in INTEGER_WIDTHS {
            if width <= field.size() {
                starts_with_one |= self.has(Representation::Integer, width, (start, start + width));
                ends_with_one |= self.has(Representation::Integer, width, (end - width, end));
            }
        }
        starts_with_one && ends_with_one && self.integers.contains((start, end))
    }

    /// Whether it is an even part of a wider integer, as `Low` and `High` are.
    fn splits_integer(&self, field: &Field<'_>) -> bool {
        for width in INTEGER_WIDTHS {
            if width <= field.width || field.width == 0 {
                continue;
            }
            for parts_before in 0..width / field.width {
                if let Some(start) = field.start.checked_sub(parts_before * field.width)
                    && self.has(Representation::Integer, width, (start, field.end))
                {
                    return true;
                }
            }
        }
        false
    }

    /// Whether it is in a union, of which C# need not have every arm.
    pub(super) fn is_shared(&self, field: &Field<'_>) -> bool {
        self.shared.touches(field.used())
    }
}

/// The bytes in which fields overlap. They are compared in bits, since bit fields share a unit without being a union.
fn shared_bytes(fields: &Fields<'_>) -> ByteSet {
    let mut sorted = Vec::from_iter(fields.leaves().map(|(_, field)| bit_range(field)));
    sorted.sort_unstable();
    let mut shared = Vec::new();
    let mut covered_up_to = 0;
    for (start, end) in sorted {
        let shared_up_to = end.min(covered_up_to);
        if start < shared_up_to {
            shared.push(((start / 8) as u64, shared_up_to.div_ceil(8) as u64));
        }
        covered_up_to = covered_up_to.max(end);
    }
    ByteSet::new(shared)
}

fn bit_range(field: &Field<'_>) -> (u128, u128) {
    let start = 8 * u128::from(field.start);
    let Some(bits) = field.member.bits() else {
        return (start, 8 * u128::from(field.end));
    };
    let first = start + u128::from(bits.offset);
    (first, first + u128::from(bits.width))
}
