//! Places the parts of a type as a compiler would, and finds the packing under which that gives the recorded offsets.
//!
//! No debug format records packing. Positions here count bits, since outside Windows a bit field starts at the next
//! free bit, whatever comes before it.

use std::borrow::Cow;

use smallvec::SmallVec;

use super::alignment::Alignments;
use super::nesting::{Part, parts};
use super::placed::Placed;
use super::sharing::narrowed;
use crate::Os;
use crate::graph::{Abi, Definition, Kind, Language, Member, MemberKind, Shape};

/// Something that is placed at the next multiple of its alignment.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Item {
    pub(crate) alignment: u64,
    pub(crate) size: u64,
    /// For a bit field, the size of its type: it starts at once if it then lies within an aligned unit of that size.
    /// Anything else has 0.
    pub(crate) unit: u64,
}

impl Item {
    pub(crate) fn new(alignment: u64, size: u64) -> Self {
        Self {
            alignment,
            size,
            unit: 0,
        }
    }

    /// Where it starts and ends, if it follows `cursor`.
    pub(crate) fn after(self, cursor: u64) -> (u64, u64) {
        let used = cursor & (self.alignment - 1);
        let start = if used.saturating_add(self.size) <= self.unit {
            cursor
        } else {
            round_up(cursor, self.alignment)
        };
        (start, start.saturating_add(self.size))
    }
}

/// `alignment` is a power of two, which spares a division.
pub(crate) fn round_up(position: u64, alignment: u64) -> u64 {
    position
        .checked_add(alignment - 1)
        .map_or(u64::MAX, |sum| sum & !(alignment - 1))
}

/// How the source lowers the alignment of a type's members.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Packing {
    Natural,
    /// `#pragma pack`: no member is aligned to more.
    Pragma(u64),
    /// `__attribute__((packed))`: a member has only the alignment that is stated for it.
    Attribute,
}

/// Whether bit fields share their storage units with other members, as they do outside Windows.
pub(crate) fn shares_units(owner: Definition<'_>) -> bool {
    owner.abi() == Some(Abi::Itanium) && owner.graph().system() != Os::Windows
}

/// The parts of `owner` as a [`Placer`] takes them.
pub(crate) fn parts_to_place<'g>(
    owner: Definition<'g>,
    members: &[Placed<'g>],
    alignments: &Alignments,
) -> Vec<Part<'g>> {
    let members = if shares_units(owner) {
        narrowed(members)
    } else {
        Cow::Borrowed(members)
    };
    parts(owner, &members, alignments)
}

/// A type as what stays in front, its fields, and what follows them.
pub(crate) struct Placer<'a, 'g> {
    alignments: &'a Alignments,
    pub(crate) packing: Packing,
    /// All parts, and what each is placed as if it is placed whole.
    parts: &'a [Part<'g>],
    wholes: Vec<Item>,
    front: &'a [Part<'g>],
    pub(crate) fields: &'a [Part<'g>],
    virtual_parts: &'a [Part<'g>],
    /// The bit at which the first field may go.
    pub(crate) start: u64,
    /// That of the whole.
    pub(crate) alignment: u64,
    /// That of the part without virtual bases.
    own_alignment: u64,
    byte_bits: u64,
    shares_units: bool,
}

impl<'a, 'g> Placer<'a, 'g> {
    /// The placer with the least packing that puts each of `parts` where it is, and gives `size`.
    pub(crate) fn fitting(
        owner: Definition<'g>,
        size: u64,
        parts: &'a [Part<'g>],
        alignments: &'a Alignments,
    ) -> Option<Self> {
        let is_union = owner.kind() == Kind::Union;
        packings(owner, alignments)
            .into_iter()
            .map(|packing| Self::new(owner, parts, alignments, packing))
            .find(|placer| {
                if is_union {
                    placer.reproduces_union(size)
                } else {
                    placer.reproduces(size)
                }
            })
    }

    fn new(
        owner: Definition<'g>,
        parts: &'a [Part<'g>],
        alignments: &'a Alignments,
        packing: Packing,
    ) -> Self {
        let first = parts.iter().position(Part::is_field).unwrap_or(parts.len());
        let end = parts
            .iter()
            .rposition(Part::is_field)
            .map_or(first, |last| last + 1);
        let mut placer = Self {
            alignments,
            packing,
            parts,
            wholes: Vec::with_capacity(parts.len()),
            front: &parts[..first],
            fields: &parts[first..end],
            virtual_parts: &parts[end..],
            start: 0,
            alignment: 1,
            own_alignment: 1,
            byte_bits: owner.graph().byte_bits(),
            shares_units: shares_units(owner),
        };
        let stated = match owner.alignment() {
            None if packing != Packing::Natural && owner.language() == Language::Cpp => 1,
            _ => alignments.of(owner.ty()),
        };
        placer.alignment = stated;
        // The Itanium ABI puts virtual bases right after the last field.
        let rounds_own_part = owner.abi() != Some(Abi::Itanium);
        for (position, part) in parts.iter().enumerate() {
            let alignment = placer.alignment_of(part);
            placer.alignment = placer.alignment.max(alignment);
            if rounds_own_part && position < end {
                placer.own_alignment = placer.own_alignment.max(alignment);
            }
            placer.wholes.push(placer.aligned_to(part, alignment));
        }
        let mut start: u64 = 0;
        for part in placer.front {
            start = match part {
                // MSVC inserts a hidden pointer last, by moving what follows it by a multiple of the alignment.
                Part::Member(pointer) if !pointer.member.kind().is_base() => start.saturating_add(
                    round_up(pointer.end.saturating_sub(start), placer.own_alignment),
                ),
                _ => start.max(part.end()),
            };
        }
        placer.start = placer.bits(start);
        placer
    }

    fn bits(&self, bytes: u64) -> u64 {
        bytes.saturating_mul(self.byte_bits)
    }

    fn alignment_bits(&self, alignment: u64) -> u64 {
        alignment.checked_mul(self.byte_bits).unwrap_or(1 << 63)
    }

    fn alignment_of_member(&self, member: Member<'_>) -> u64 {
        match self.packing {
            Packing::Natural => self.alignments.of_member(member),
            Packing::Pragma(most) => self.alignments.of_member(member).min(most),
            Packing::Attribute => member.alignment().unwrap_or(1),
        }
    }

    /// The most that any member of `part` needs.
    fn alignment_of(&self, part: &Part<'g>) -> u64 {
        let mut most = 1;
        part.members(&mut |placed| most = most.max(self.alignment_of_member(placed.member)));
        most
    }

    /// What `parts` are placed as, in order: one item for each bit field that stands by itself, and for each other part.
    pub(crate) fn items(&self, parts: &[Part<'g>]) -> SmallVec<[Item; 1]> {
        let mut items = SmallVec::new();
        for part in parts {
            match part {
                Part::Unit(fields) if self.shares_units => {
                    items.extend(fields.iter().map(|field| self.bit_field(field.member)));
                }
                _ => items.push(self.whole(part)),
            }
        }
        items
    }

    #[inline]
    fn whole(&self, part: &Part<'g>) -> Item {
        match self.parts.element_offset(part) {
            Some(position) => self.wholes[position],
            None => self.aligned_to(part, self.alignment_of(part)),
        }
    }

    fn aligned_to(&self, part: &Part<'g>, alignment: u64) -> Item {
        let taken = part.end() - part.start();
        let size = match part {
            Part::Union(_) | Part::Struct(_) => round_up(taken, alignment),
            // Only an attribute would let another member into the tail padding of a field.
            Part::Member(placed) if placed.member.kind() == MemberKind::Field => {
                placed.member.size().unwrap_or(taken)
            }
            _ => taken,
        };
        Item::new(self.alignment_bits(alignment), self.bits(size))
    }

    fn bit_field(&self, field: Member<'_>) -> Item {
        let width = field.bits().map_or(0, |bits| bits.width.into());
        if field.alignment().is_some() {
            return Item::new(self.alignment_bits(self.alignment_of_member(field)), width);
        }
        // In a packed type a bit field takes the very next bit.
        if self.packing != Packing::Natural {
            return Item::new(1, width);
        }
        // Its unit may have been cut to fit, where its type is aligned to less than its size.
        let declared = match field.ty().without_bits().shape() {
            Shape::Stored { declared, .. } => declared,
            _ => field.ty(),
        };
        Item {
            alignment: self.alignment_bits(self.alignments.of(declared)),
            size: width,
            unit: self.bits(declared.size().unwrap_or(0)),
        }
    }

    /// Places `parts` from the bit `cursor` on, and returns the bit after them. `each` gets every member as it is now
    /// and as it is then.
    pub(crate) fn place(
        &self,
        parts: &[Part<'g>],
        mut cursor: u64,
        each: &mut impl FnMut(Placed<'g>, Placed<'g>),
    ) -> u64 {
        for part in parts {
            match part {
                Part::Unit(fields) if self.shares_units => {
                    for &field in fields {
                        let (start, end) = self.bit_field(field.member).after(cursor);
                        each(field, field.moved_to_bit(start));
                        cursor = end;
                    }
                }
                _ => {
                    let (start, end) = self.whole(part).after(cursor);
                    let start = start >> self.byte_bits.trailing_zeros();
                    part.members(&mut |placed| each(placed, placed.shifted(part.start(), start)));
                    cursor = end;
                }
            }
        }
        cursor
    }

    /// The bases and hidden pointers before the fields.
    pub(crate) fn members_in_front(&self) -> Vec<Placed<'g>> {
        let mut members = Vec::new();
        for part in self.front {
            part.members(&mut |placed| members.push(placed));
        }
        members
    }

    /// Places what follows the fields, which end at the bit `end`, and returns the size in bytes.
    pub(crate) fn close(&self, end: u64, each: &mut impl FnMut(Placed<'g>, Placed<'g>)) -> u64 {
        let own = round_up(end, self.alignment_bits(self.own_alignment));
        let end = self.place(self.virtual_parts, own, each);
        round_up(end.div_ceil(self.byte_bits), self.alignment)
    }

    fn reproduces(&self, size: u64) -> bool {
        let mut is_same = true;
        let mut compare = |old: Placed<'g>, new: Placed<'g>| is_same &= old.starts_with(&new);
        let end = self.place(self.fields, self.start, &mut compare);
        let new_size = self.close(end, &mut compare);
        // An empty C++ class takes a byte.
        let has_size = new_size == size || new_size == 0 && size == 1;
        is_same && has_size && self.fields.iter().all(|part| self.reproduces_inside(part))
    }

    fn reproduces_union(&self, size: u64) -> bool {
        let end = self.fields.iter().map(Part::end).max().unwrap_or(0);
        round_up(end, self.alignment) == size
            && self.fields.iter().all(|arm| self.reproduces_inside(arm))
    }

    /// Groups nest no deeper than [`UNION_DEPTH`](crate::limits::UNION_DEPTH).
    fn reproduces_inside(&self, part: &Part<'g>) -> bool {
        match part {
            Part::Member(_) | Part::Unit(_) => true,
            Part::Union(group) => group.parts.iter().all(|arm| self.reproduces_inside(arm)),
            Part::Struct(group) => {
                let mut is_same = true;
                self.place(&group.parts, 0, &mut |old, new| {
                    is_same &= old.shifted(group.start, 0).starts_with(&new);
                });
                is_same && group.parts.iter().all(|part| self.reproduces_inside(part))
            }
        }
    }
}

/// The packings that `owner` may have, the least first.
fn packings(owner: Definition<'_>, alignments: &Alignments) -> SmallVec<[Packing; 8]> {
    let mut all = SmallVec::new();
    if owner.language() != Language::Cpp {
        all.push(Packing::Pragma(alignments.of(owner.ty())));
        return all;
    }
    all.push(Packing::Natural);
    all.extend([16, 8, 4, 2].map(Packing::Pragma));
    // In C++ the attribute passes over bases, and over fields that are not plain data.
    if shares_units(owner) && owner.c_dialect().may_be_c() {
        all.push(Packing::Attribute);
    }
    all.push(Packing::Pragma(1));
    all
}
