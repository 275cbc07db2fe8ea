//! What the records say of a class's non-virtual part.

use super::footprint::{Assumed, Footprint};
use super::{Class, Solver};
use crate::abi::classes::{Why, absent, alignment_of, held_class};
use crate::graph::{Definition, Encoding, Kind, Member, MemberKind, Node, PointerKind};

/// No scalar is aligned to more.
const SCALAR_ALIGNMENT: u64 = 8;

/// A base or field.
pub(super) struct Part {
    pub(super) offset: u64,
    pub(super) is_base: bool,
    /// What it may be. For a field, each `size` is the whole field's.
    pub(super) footprints: Vec<Footprint>,
}

pub(super) struct Outline {
    pub(super) size: u64,
    pub(super) pointer_size: u64,
    pub(super) parts: Vec<Part>,
    pub(super) has_vtable_pointer: bool,
    /// The offset of a virtual-base pointer that no base supplies.
    pub(super) virtual_base_pointer: Option<u64>,
    pub(super) has_bit_fields: bool,
    /// The widest hole between two fields.
    pub(super) widest_hole: u64,
}

impl<'g> Solver<'g> {
    /// Where the last member of the non-virtual part ends, as far as is known.
    pub(super) fn data_end(&self, definition: Definition<'g>) -> u64 {
        self.end(definition, |base| base.base_size)
    }

    pub(super) fn end(
        &self,
        definition: Definition<'g>,
        size_of: impl Fn(&Class) -> Option<u64>,
    ) -> u64 {
        let end = |member: Member<'g>| {
            let size = if member.kind().is_base() {
                size_of(self.class(member)?)
            } else {
                member.size()
            };
            member.offset()?.checked_add(size?)
        };
        let members = definition
            .members()
            .filter(|member| member.kind().is_placed() && !member.kind().is_virtual_part());
        members.filter_map(end).max().unwrap_or(0)
    }

    pub(super) fn evident_alignment(&self, definition: Definition<'g>) -> Option<u64> {
        let mut alignment = 1;
        for member in definition
            .members()
            .filter(|member| member.kind().is_placed())
        {
            let natural = match (held_class(member), member.ty().innermost().size()) {
                (None, Some(scalar)) => alignment_of(scalar).min(SCALAR_ALIGNMENT),
                _ if member.kind().is_base() => self
                    .class(member)
                    .map_or(1, |base| base.evident_alignment.max(1)),
                _ => 1,
            };
            if member.offset()? % natural != 0 {
                return None;
            }
            alignment = alignment.max(natural);
        }
        Some(alignment)
    }

    /// The size as a base of the many classes for which it takes no measuring: those whose tail is no more than the
    /// padding for one of their scalars.
    pub(super) fn evident_base_size(
        &self,
        definition: Definition<'g>,
        alignment: u64,
    ) -> Option<u64> {
        let (size, end) = (definition.size()?, self.data_end(definition));
        (end > 0 && size.saturating_sub(end) < alignment).then_some(size)
    }

    /// MSVC puts nothing in the tail padding of a base. So a member that starts there shows that the base has one of its
    /// smaller footprints, although its own records allow a simpler one.
    pub(super) fn narrow_bases(&mut self, definition: Definition<'g>) {
        let mut starts = Vec::new();
        for base in definition.members_of(&[MemberKind::Base]) {
            let (
                Some(offset),
                Some(Class {
                    footprints: Some(Ok(footprints)),
                    base_size,
                    ..
                }),
            ) = (base.offset(), self.class(base))
            else {
                continue;
            };
            if starts.is_empty() {
                let takes_room = |member: &Member<'g>| match member.kind() {
                    MemberKind::Base => self
                        .class(*member)
                        .is_some_and(|class| class.base_size != Some(0)),
                    kind => kind == MemberKind::Field,
                };
                starts.extend(
                    definition
                        .members()
                        .filter(takes_room)
                        .filter_map(Member::offset)
                        .chain([u64::MAX]),
                );
                starts.sort_unstable();
            }
            let next = starts.get(starts.partition_point(|&start| start <= offset));
            let room = next
                .map(|next| next - offset)
                .filter(|&room| Some(room) < *base_size);
            let size = footprints
                .iter()
                .map(|footprint| footprint.size)
                .filter(|&size| Some(size) <= room)
                .max();
            if let (Some(size), Some(class)) = (
                size,
                held_class(base).and_then(|it| self.classes.get_mut(&it.id())),
            ) {
                class.base_size = Some(size);
            }
        }
    }

    /// Whether a plain base supplies the virtual-base pointer.
    pub(super) fn shares_pointer(&self, definition: Definition<'g>) -> bool {
        let mut bases = definition.members_of(&[MemberKind::Base]);
        let pointer = definition
            .members_of(&[MemberKind::VirtualBasePointer])
            .next()
            .and_then(Member::offset);
        // A pointer of the class's own comes after its last base, so any base with an unknown end may hold it.
        let has_indirect = definition
            .members_of(&[MemberKind::IndirectVirtualBase])
            .next()
            .is_some();
        bases.any(|base| match self.class(base) {
            Some(class) => !class.virtual_bases.is_empty(),
            None => has_indirect && base.offset() <= pointer,
        })
    }

    pub(super) fn outline(&self, definition: Definition<'g>) -> Result<Outline, Why> {
        if definition.incomplete().is_some() {
            return Err(format!("the records of `{}` are damaged", definition.name()).into());
        }
        let mut outline = Outline {
            size: definition.size().unwrap_or(0),
            pointer_size: self.records.pointer_size(definition.id()).into(),
            parts: Vec::new(),
            has_vtable_pointer: false,
            virtual_base_pointer: None,
            has_bit_fields: false,
            widest_hole: 0,
        };
        let mut fields_end = None::<u64>;
        for member in definition.members() {
            let Some(offset) = member.offset() else {
                continue;
            };
            match member.kind() {
                MemberKind::VtablePointer => outline.has_vtable_pointer = true,
                MemberKind::VirtualBasePointer if !self.shares_pointer(definition) => {
                    outline.virtual_base_pointer = Some(offset);
                }
                MemberKind::Base => outline.parts.push(Part {
                    offset,
                    is_base: true,
                    footprints: self.footprints(member)?.to_vec(),
                }),
                MemberKind::Field => {
                    let size = member.size().ok_or_else(|| absent(member.ty()))?;
                    let footprints = self.field_footprints(
                        definition.kind(),
                        member,
                        size,
                        outline.pointer_size,
                    )?;
                    outline.parts.push(Part {
                        offset,
                        is_base: false,
                        footprints,
                    });
                    outline.has_bit_fields |= member.bits().is_some();
                    outline.widest_hole = outline
                        .widest_hole
                        .max(fields_end.map_or(0, |end| offset.saturating_sub(end)));
                    fields_end = fields_end.max(Some(offset.saturating_add(size)));
                }
                _ => {}
            }
        }
        // It keeps sums of sizes and offsets far from overflow, too.
        let fits = |part: &Part| {
            part.footprints
                .iter()
                .any(|footprint| part.offset.saturating_add(footprint.size) <= outline.size)
        };
        let pointer_fits = outline
            .virtual_base_pointer
            .is_none_or(|offset| offset < outline.size);
        if outline.size >> 48 != 0 || !pointer_fits || !outline.parts.iter().all(fits) {
            return Err(
                format!("the members of `{}` do not fit its size", definition.name()).into(),
            );
        }
        Ok(outline)
    }

    /// The footprints of the class that a member is, or is an array of.
    fn footprints(&self, member: Member<'_>) -> Result<&[Footprint], Why> {
        match self
            .class(member)
            .and_then(|class| class.footprints.as_ref())
        {
            Some(footprints) => footprints.as_deref().map_err(Why::clone),
            None => Err(absent(member.ty())),
        }
    }

    fn field_footprints(
        &self,
        owner: Kind,
        field: Member<'g>,
        size: u64,
        pointer_size: u64,
    ) -> Result<Vec<Footprint>, Why> {
        if held_class(field).is_some() {
            let mut footprints: Vec<_> = self
                .footprints(field)?
                .iter()
                .map(|&footprint| Footprint { size, ..footprint })
                .collect();
            footprints.sort_unstable_by_key(|it| (it.alignment, it.required, it.assumed));
            footprints.dedup();
            return Ok(footprints);
        }
        let element = field.ty().innermost();
        let each = element.size().ok_or_else(|| absent(field.ty()))?;
        let alignments = match element.node() {
            // A pointer to data is made of ints. On x86, MSVC aligns one of several words to 8 all the same.
            Node::Pointer {
                kind: PointerKind::Member,
                target,
                ..
            } => match element.graph().get(target).node() {
                _ if pointer_size == 4 && each > 4 => [4, 8],
                Node::Function { .. } => [pointer_size; 2],
                _ if each > 4 => [4, pointer_size],
                _ => [4; 2],
            },
            // 128-bit integers are aligned to their size, and complex numbers to half of it.
            Node::Primitive { encoding, .. }
                if each > SCALAR_ALIGNMENT || encoding == Encoding::Other =>
            {
                [alignment_of(each), alignment_of(each).div_ceil(2)]
            }
            // Bit fields add no alignment to a union, and the first of a unit may be in an anonymous one.
            _ => match field.bits() {
                Some(bits) if bits.offset == 0 => [
                    1,
                    if owner == Kind::Union {
                        1
                    } else {
                        alignment_of(each)
                    },
                ],
                _ => [alignment_of(each); 2],
            },
        };
        let footprint = |alignment| Footprint {
            size,
            alignment,
            required: 0,
            assumed: Assumed::empty(),
        };
        let mut footprints = alignments.map(footprint).to_vec();
        footprints.dedup();
        Ok(footprints)
    }
}
