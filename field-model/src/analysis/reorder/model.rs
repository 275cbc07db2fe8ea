//! Lays a type out again, with its fields in any order, as its compiler would.

use super::search::{self, Block, Item};
use crate::Os;
use crate::graph::{Abi, Definition, Member, Shape};
use crate::layout::{Alignments, Part, Placed, parts};

/// Whether other members may lie in the storage unit of a bit field of `owner`. On Windows none may.
pub(super) fn shares_units(owner: Definition<'_>) -> bool {
    owner.abi() == Some(Abi::Itanium) && owner.graph().system() != Os::Windows
}

fn counts_bits(owner: Definition<'_>) -> bool {
    shares_units(owner) && owner.fields().any(|field| field.bits().is_some())
}

/// The parts of `owner`. A bit field that shares its unit is a part of its own, as it is placed by itself.
pub(super) fn parts_to_move<'g>(
    owner: Definition<'g>,
    members: &[Placed<'g>],
    alignments: &Alignments,
) -> Vec<Part<'g>> {
    if !counts_bits(owner) {
        return parts(owner, members, alignments);
    }
    let mut members = members.to_vec();
    for placed in &mut members {
        placed.narrow_bit_field();
    }
    let mut all = Vec::with_capacity(members.len());
    for part in parts(owner, &members, alignments) {
        match part {
            Part::Unit(fields) => {
                all.extend(fields.into_iter().map(|field| Part::Unit(vec![field])))
            }
            other => all.push(other),
        }
    }
    all
}

/// A type as what stays in front, the blocks that may move, and what follows them.
pub(super) struct Model<'a, 'g> {
    alignments: &'a Alignments,
    front: &'a [Part<'g>],
    pub(super) blocks: Vec<&'a [Part<'g>]>,
    flexible: &'a [Part<'g>],
    virtual_parts: &'a [Part<'g>],
    /// The offset where the first field may go.
    start: u64,
    /// That of the whole, which packing makes the most that any member gets.
    pub(super) alignment: u64,
    /// That of the part without virtual bases.
    own_alignment: u64,
    pub(super) is_itanium: bool,
    /// A position counts bytes if this is 1, and otherwise bits, of which a byte has so many.
    scale: u64,
}

impl<'a, 'g> Model<'a, 'g> {
    pub(super) fn new(
        owner: Definition<'g>,
        parts: &'a [Part<'g>],
        alignments: &'a Alignments,
    ) -> Self {
        let first = parts.iter().position(Part::is_field).unwrap_or(parts.len());
        let last = parts
            .iter()
            .rposition(Part::is_field)
            .map_or(first, |last| last + 1);
        let (front, fields, virtual_parts) = (&parts[..first], &parts[first..last], &parts[last..]);
        let (fields, flexible) =
            fields.split_at(fields.len() - usize::from(fields.last().is_some_and(is_flexible)));
        let alignment = alignments.of(owner.ty());
        // The Itanium ABI puts virtual bases right after the last field.
        let is_itanium = owner.abi() == Some(Abi::Itanium);
        let mut own_alignment = 1;
        if !is_itanium {
            for part in &parts[..last] {
                own_alignment = own_alignment.max(part.alignment(alignments).min(alignment));
            }
        }
        let mut start = 0u64;
        for part in front {
            start = match part {
                // MSVC inserts a hidden pointer last, by moving what follows it by a multiple of the alignment.
                Part::Member(placed) if !placed.member.kind().is_base() => {
                    start.saturating_add(rounded(placed.end.saturating_sub(start), own_alignment))
                }
                _ => start.max(part.end()),
            };
        }
        let blocks = fields.chunk_by(|a, b| matches!((a, b), (Part::Unit(_), Part::Unit(_))));
        Self {
            alignments,
            front,
            blocks: blocks.collect(),
            flexible,
            virtual_parts,
            start,
            alignment,
            own_alignment,
            is_itanium,
            scale: if counts_bits(owner) {
                owner.graph().byte_bits()
            } else {
                1
            },
        }
    }

    /// Whether the present order gives the recorded offsets, and `size`.
    pub(super) fn explains(&self, size: u64) -> bool {
        let mut is_faithful = true;
        let present = Vec::from_iter(0..self.blocks.len());
        let replayed = self.lay_out(&present, &mut |part, position| {
            is_faithful &= self.position(part) == position
        });
        is_faithful && replayed == size
    }

    /// The order of the blocks that makes the type smallest while the first `fixed` stay, and whether that is proven.
    pub(super) fn smallest_order(&self, fixed: usize) -> (Vec<usize>, bool) {
        let mut start = self.scaled(self.start);
        for block in &self.blocks[..fixed] {
            start = self.place(block, start, &mut |_, _| {});
        }
        let items = |block: &&[Part<'g>]| block.iter().map(|part| self.item(part)).collect();
        let blocks: Vec<Block> = self.blocks[fixed..].iter().map(items).collect();
        let size = |end| self.close(end, &mut |_, _| {});
        let (order, is_proven) =
            search::smallest(&blocks, start, self.scaled_alignment(self.alignment), size);
        let moved = order.into_iter().map(|block| fixed + block);
        ((0..fixed).chain(moved).collect(), is_proven)
    }

    /// The members with the blocks in `order`, and the size.
    pub(super) fn apply(&self, order: &[usize]) -> Option<(Vec<Placed<'g>>, u64)> {
        let mut moved = Vec::new();
        let size = self.lay_out(order, &mut |part, position| {
            let distance = i128::from(position) - i128::from(self.position(part));
            part.members(&mut |placed| moved.push(self.shifted(placed, distance)));
        });
        Some((moved.into_iter().collect::<Option<_>>()?, size))
    }

    fn shifted(&self, placed: Placed<'g>, distance: i128) -> Option<Placed<'g>> {
        if let Some(bits) = placed.bits().filter(|_| self.scale > 1) {
            let first = u64::try_from(i128::try_from(bits.start).ok()? + distance).ok()?;
            return placed.at_bit(first, self.alignments.of_member(placed.member));
        }
        let shift = |offset: u64| {
            u64::try_from(i128::from(offset) + distance / i128::from(self.scale)).ok()
        };
        Some(Placed {
            start: shift(placed.start)?,
            end: shift(placed.end)?,
            ..placed
        })
    }

    fn scaled(&self, bytes: u64) -> u64 {
        bytes.saturating_mul(self.scale)
    }

    fn scaled_alignment(&self, bytes: u64) -> u64 {
        bytes.checked_mul(self.scale).unwrap_or(1 << 63)
    }

    /// The bit field that `part` is, if bit fields are placed one by one.
    fn bit_field<'p>(&self, part: &'p Part<'g>) -> Option<&'p Placed<'g>> {
        match part {
            Part::Unit(fields) if self.scale > 1 => fields.first(),
            _ => None,
        }
    }

    /// Where `part` is now.
    fn position(&self, part: &Part<'g>) -> u64 {
        match self.bit_field(part).and_then(Placed::bits) {
            Some(bits) => bits.start.try_into().unwrap_or(u64::MAX),
            None => self.scaled(part.start()),
        }
    }

    fn item(&self, part: &Part<'g>) -> Item {
        if let Some(field) = self.bit_field(part) {
            return self.bit_item(field.member);
        }
        let alignment = part.alignment(self.alignments).min(self.alignment);
        let mut size = part.end() - part.start();
        if matches!(part, Part::Union(_)) {
            size = rounded(size, alignment);
        }
        Item::new(self.scaled_alignment(alignment), self.scaled(size))
    }

    fn bit_item(&self, field: Member<'g>) -> Item {
        let width = field.bits().map_or(0, |bits| bits.width.into());
        let declared = match field.ty().without_bits().shape() {
            Shape::Stored { declared, .. } => declared,
            _ => field.ty(),
        };
        let alignment = self.alignments.of(declared);
        if let Some(stated) = field.alignment() {
            Item::new(self.scaled_alignment(stated.min(self.alignment)), width)
        } else if alignment > self.alignment {
            // In a packed type a bit field takes the very next bit.
            Item::new(1, width)
        } else {
            Item {
                alignment: self.scaled_alignment(alignment),
                size: width,
                unit: self.scaled(declared.size().unwrap_or(0)),
            }
        }
    }

    fn place(
        &self,
        parts: &[Part<'g>],
        mut cursor: u64,
        each: &mut dyn FnMut(&Part<'g>, u64),
    ) -> u64 {
        for part in parts {
            let (start, end) = self.item(part).after(cursor);
            each(part, start);
            cursor = end;
        }
        cursor
    }

    /// Gives `each` every part with its position, and returns the size.
    fn lay_out(&self, order: &[usize], each: &mut dyn FnMut(&Part<'g>, u64)) -> u64 {
        for part in self.front {
            each(part, self.position(part));
        }
        let mut cursor = self.scaled(self.start);
        for &block in order {
            cursor = self.place(self.blocks[block], cursor, each);
        }
        self.close(cursor, each)
    }

    /// Places what follows the blocks, which end at the position `end`, and returns the size.
    fn close(&self, end: u64, each: &mut dyn FnMut(&Part<'g>, u64)) -> u64 {
        let own = rounded(
            self.place(self.flexible, end, each),
            self.scaled_alignment(self.own_alignment),
        );
        let whole = self.place(self.virtual_parts, own, each);
        rounded(whole, self.scaled_alignment(self.alignment)) / self.scale
    }
}

fn rounded(end: u64, alignment: u64) -> u64 {
    Item::new(alignment, 0).after(end).0
}

/// `T rest[]`, or `T rest[1]` as older C writes it: the data goes on past the type's end.
fn is_flexible(part: &Part<'_>) -> bool {
    let Part::Member(placed) = part else {
        return false;
    };
    matches!(
        placed.member.ty().storage().shape(),
        Shape::Array {
            count: Some(0 | 1),
            ..
        }
    )
}
