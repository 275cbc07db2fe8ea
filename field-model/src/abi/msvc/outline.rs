//! What the records say of a class's non-virtual part.

use std::ops::Range;

use super::class::Classes;
use super::footprint::{Footprint, simplified};
use crate::abi::classes::{Why, absent, alignment_of, damaged, held_class};
use crate::graph::{Encoding, Kind, Member, MemberKind, Node, PointerKind, RecordedClass};

/// No scalar is aligned to more.
pub(super) const SCALAR_ALIGNMENT: u64 = 8;

/// A non-virtual base or a field.
pub(super) struct Component {
    pub(super) offset: u64,
    pub(super) is_base: bool,
    /// Its positions among those of the outline.
    footprints: Range<usize>,
}

pub(super) struct Outline {
    pub(super) size: u64,
    pub(super) pointer_size: u64,
    pub(super) components: Vec<Component>,
    /// Those of all components.
    footprints: Vec<Footprint>,
    /// Whether it has a vfptr that no base supplies.
    pub(super) has_own_vfptr: bool,
    /// The offset of a vbptr that no base supplies.
    pub(super) own_vbptr: Option<u64>,
    pub(super) has_bit_fields: bool,
    /// The widest hole between two fields.
    pub(super) widest_hole: u64,
}

impl Outline {
    /// The bases and fields of `class` must have been measured.
    pub(super) fn new(classes: &Classes<'_>, class: RecordedClass<'_>) -> Result<Self, Why> {
        if class.is_incomplete() {
            return Err(damaged(class));
        }
        let mut outline = Self {
            size: class.size().unwrap_or(0),
            pointer_size: classes.pointer_size,
            components: Vec::with_capacity(class.members().len()),
            footprints: Vec::with_capacity(4 * class.members().len()),
            has_own_vfptr: false,
            own_vbptr: None,
            has_bit_fields: false,
            widest_hole: 0,
        };
        let mut fields_end = None::<u64>;
        for member in class.members() {
            let Some(offset) = member.offset() else {
                continue;
            };
            match member.kind() {
                MemberKind::VtablePointer => outline.has_own_vfptr = true,
                MemberKind::VirtualBasePointer if !classes.shares_vbptr(class) => {
                    outline.own_vbptr = Some(offset)
                }
                MemberKind::Base => {
                    let footprints = classes.footprints(member.ty())?;
                    outline.add(offset, true, footprints.iter().copied());
                }
                MemberKind::Field => {
                    let size = member.size().ok_or_else(|| absent(member.ty()))?;
                    outline.add_field(classes, class, member, offset, size)?;
                    outline.has_bit_fields |= member.bits().is_some();
                    if let Some(end) = fields_end {
                        outline.widest_hole = outline.widest_hole.max(offset.saturating_sub(end));
                    }
                    fields_end = fields_end.max(Some(offset.saturating_add(size)));
                }
                _ => {}
            }
        }
        if !outline.fits_its_size() {
            return Err(format!("the members of `{}` do not fit its size", class.name()).into());
        }
        Ok(outline)
    }

    /// What `component` may be. For a field, each size is the whole field's.
    pub(super) fn footprints_of(&self, component: &Component) -> &[Footprint] {
        &self.footprints[component.footprints.clone()]
    }

    fn add(&mut self, offset: u64, is_base: bool, footprints: impl Iterator<Item = Footprint>) {
        let first = self.footprints.len();
        self.footprints.extend(footprints);
        self.components.push(Component {
            offset,
            is_base,
            footprints: first..self.footprints.len(),
        });
    }

    fn add_field(
        &mut self,
        classes: &Classes<'_>,
        owner: RecordedClass<'_>,
        field: Member<'_>,
        offset: u64,
        size: u64,
    ) -> Result<(), Why> {
        if held_class(field).is_some() {
            // Those that differ only in their sizes as a base are one here.
            let of_class = classes.footprints(field.ty())?.iter();
            let distinct = simplified(of_class.map(|footprint| footprint.with_size(0)));
            self.add(
                offset,
                false,
                distinct.map(|footprint| footprint.with_size(size)),
            );
        } else {
            let alignments = scalar_alignments(owner, field, classes.pointer_size)?;
            let count = if alignments[0] == alignments[1] { 1 } else { 2 };
            let footprints = alignments.map(|alignment| Footprint::certain(size, alignment, 0));
            self.add(offset, false, footprints.into_iter().take(count));
        }
        Ok(())
    }

    /// This keeps sums of sizes and offsets far from overflow, too.
    fn fits_its_size(&self) -> bool {
        self.size < 1 << 48
            && self.own_vbptr.is_none_or(|offset| offset < self.size)
            && self
                .components
                .iter()
                .all(|component| self.may_hold(component))
    }

    fn may_hold(&self, component: &Component) -> bool {
        let mut footprints = self.footprints_of(component).iter();
        footprints
            .any(|footprint| component.offset.saturating_add(footprint.extent.size) <= self.size)
    }
}

/// The alignments that a field which holds no class may have. Where there is only one, it is given twice.
pub(super) fn scalar_alignments(
    owner: RecordedClass<'_>,
    field: Member<'_>,
    pointer_size: u64,
) -> Result<[u64; 2], Why> {
    let scalar = field.ty().innermost();
    let size = scalar.size().ok_or_else(|| absent(field.ty()))?;
    let natural = alignment_of(size);
    match scalar.node() {
        Node::Pointer {
            kind: PointerKind::Member,
            target,
            ..
        } => {
            let is_to_function = matches!(scalar.graph().get(target).node(), Node::Function { .. });
            return Ok(member_pointer_alignments(
                size,
                is_to_function,
                pointer_size,
            ));
        }
        // 128-bit integers are aligned to their size, and complex numbers to half of it.
        Node::Primitive { encoding, .. }
            if size > SCALAR_ALIGNMENT || encoding == Encoding::Other =>
        {
            return Ok([natural, natural.div_ceil(2)]);
        }
        _ => {}
    }
    // Bit fields add no alignment to a union, and the first of a unit may be in an anonymous one.
    let starts_unit = field.bits().is_some_and(|bits| bits.offset == 0);
    if !starts_unit {
        Ok([natural; 2])
    } else if owner.kind() == Kind::Union {
        Ok([1; 2])
    } else {
        Ok([1, natural])
    }
}

/// A pointer to data is made of ints. On x86, MSVC aligns one of several words to 8 all the same.
fn member_pointer_alignments(size: u64, is_to_function: bool, pointer_size: u64) -> [u64; 2] {
    if pointer_size == 4 && size > 4 {
        [4, 8]
    } else if is_to_function {
        [pointer_size; 2]
    } else if size > 4 {
        [4, pointer_size]
    } else {
        [4; 2]
    }
}
