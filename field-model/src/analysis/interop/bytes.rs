//! Judges fields that names could not match, by what the other side keeps in the same bytes.

use foldhash::HashMap;

use super::com::Com;
use super::fields::{Class, Field};

/// The sizes that an integer can have.
const WIDTHS: [u64; 5] = [1, 2, 4, 8, 16];

/// A set of bytes, as sorted ranges that neither touch nor overlap.
#[derive(Default)]
pub(super) struct Ranges(Vec<(u64, u64)>);

impl FromIterator<(u64, u64)> for Ranges {
    fn from_iter<I: IntoIterator<Item = (u64, u64)>>(ranges: I) -> Self {
        let wide = crate::layout::merged(
            ranges
                .into_iter()
                .map(|(start, end)| (start.into(), end.into())),
        );
        Self(
            wide.into_iter()
                .map(|(start, end)| (start as u64, end as u64))
                .collect(),
        )
    }
}

impl Ranges {
    /// The first range that ends after `start`.
    fn after(&self, start: u64) -> Option<&(u64, u64)> {
        self.0.get(self.0.partition_point(|range| range.1 <= start))
    }

    pub(super) fn contains(&self, (start, end): (u64, u64)) -> bool {
        self.after(start)
            .is_some_and(|range| range.0 <= start && end <= range.1)
    }

    pub(super) fn touches(&self, (start, end): (u64, u64)) -> bool {
        self.after(start).is_some_and(|range| range.0 < end)
    }

    /// The first byte from `start` on that is not in the set.
    pub(super) fn first_gap(&self, start: u64) -> u64 {
        self.after(start)
            .filter(|range| range.0 <= start)
            .map_or(start, |range| range.1)
    }

    pub(super) fn end(&self) -> u64 {
        self.0.last().map_or(0, |range| range.1)
    }
}

/// What a native type keeps in each of its bytes, through every arm of its unions.
pub(super) struct Contents {
    /// Elements by class, width, and offset modulo the width.
    elements: HashMap<(Class, u64, u64), Ranges>,
    integers: Ranges,
    /// Byte arrays, and structs that were matched whole.
    opaque: Ranges,
    /// For each of [`Com::ALL`], the fields that can take it.
    com: [Ranges; 2],
    all: Ranges,
    /// The bytes that several fields share.
    shared: Ranges,
    size: u64,
}

impl Contents {
    pub(super) fn new<'a, 'g: 'a>(
        fields: impl Iterator<Item = &'a Field<'g>> + Clone,
        size: u64,
    ) -> Self {
        let range = |field: &Field<'_>| (field.start, field.end);
        let mut elements = HashMap::<_, Vec<_>>::default();
        for field in fields.clone().filter(|field| field.width > 0) {
            elements
                .entry((field.class, field.width, field.start % field.width))
                .or_default()
                .push(range(field));
        }
        // In bits, since bit fields share a unit without being a union.
        let bits = |field: &Field<'_>| {
            let (start, end) = (8 * u128::from(field.start), 8 * u128::from(field.end));
            let within = field
                .member
                .bits()
                .map(|bits| (start + u128::from(bits.offset), u128::from(bits.width)));
            within.map_or((start, end), |(first, width)| (first, first + width))
        };
        let mut sorted: Vec<_> = fields.clone().map(bits).collect();
        sorted.sort_unstable();
        let overlap = |reach: &mut u128, (start, end): (u128, u128)| {
            let shared = end.min(std::mem::replace(reach, end.max(*reach)));
            Some((start < shared).then(|| ((start / 8) as u64, shared.div_ceil(8) as u64)))
        };
        Self {
            elements: elements
                .into_iter()
                .map(|(key, ranges)| (key, ranges.into_iter().collect()))
                .collect(),
            integers: fields
                .clone()
                .filter(|field| field.class == Class::Integer)
                .map(range)
                .collect(),
            opaque: fields
                .clone()
                .filter(|field| field.is_blob() || field.class == Class::Struct)
                .map(range)
                .collect(),
            com: Com::ALL.map(|com| {
                fields
                    .clone()
                    .filter(|field| field.takes(com))
                    .map(range)
                    .collect()
            }),
            all: fields.map(range).collect(),
            shared: sorted.into_iter().scan(0, overlap).flatten().collect(),
            size,
        }
    }

    fn has(&self, class: Class, width: u64, start: u64, end: u64) -> bool {
        let ranges = start
            .checked_rem(width)
            .and_then(|phase| self.elements.get(&(class, width, phase)));
        ranges.is_some_and(|ranges| ranges.contains((start, end)))
    }

    /// Whether native code would understand what C# keeps in `field`.
    pub(super) fn admits(&self, field: &Field<'_>) -> bool {
        let (start, end, width) = (field.start, field.end, field.width);
        let alike = |class| self.has(class, width, start, end);
        let is_padding = !self.all.touches((start, end));
        if end > self.size {
            return false;
        }
        if let Some(com) = field.com {
            return is_padding
                || self.com[com as usize].contains((start, end))
                    && (alike(Class::Pointer) || alike(Class::Integer));
        }
        if is_padding || self.opaque.contains((start, end)) || field.is_blob() && !field.is_text() {
            return true;
        }
        match field.class {
            Class::Float | Class::Struct => alike(field.class),
            _ if alike(Class::Integer) || alike(Class::Pointer) => true,
            _ => {
                !field.is_bool()
                    && !field.is_text()
                    && (self.joins(start, end) || self.splits(field))
            }
        }
    }

    /// Whether the bytes are some whole integers in a row, as a `long` is for a `FILETIME`.
    fn joins(&self, start: u64, end: u64) -> bool {
        let starts = |&width: &u64| {
            start.saturating_add(width) <= end
                && self.has(Class::Integer, width, start, start + width)
        };
        let ends = |&width: &u64| {
            end - start >= width && self.has(Class::Integer, width, end - width, end)
        };
        self.integers.contains((start, end)) && WIDTHS.iter().any(starts) && WIDTHS.iter().any(ends)
    }

    /// Whether it is an even part of a wider integer, as `Low` and `High` are.
    fn splits(&self, field: &Field<'_>) -> bool {
        WIDTHS
            .iter()
            .filter(|&&whole| whole > field.width && field.width > 0)
            .any(|&whole| {
                let starts = (0..whole / field.width)
                    .filter_map(|part| field.start.checked_sub(part * field.width));
                starts
                    .into_iter()
                    .any(|start| self.has(Class::Integer, whole, start, field.end))
            })
    }

    /// Whether it is in a union, of which C# need not have every arm.
    pub(super) fn is_shared(&self, field: &Field<'_>) -> bool {
        self.shared.touches(field.used())
    }
}
