//! The layouts that the non-virtual part of a class may have.
//!
//! Debug information holds offsets and sizes, but not packing, unnamed bit fields or the end of an anonymous struct, and
//! mostly not `alignas`. So a class has one footprint for each choice of them that gives the recorded offsets and size.

use smallvec::{SmallVec, smallvec};

use super::class::{Assumed, Class, Classes, Footprint, Pod};
use crate::abi::classes::{Budget, Why, absent, alignment_of};
use crate::graph::{Encoding, Member, MemberKind, Node, PointerKind};
use crate::limits;

const UNPACKED: u64 = u64::MAX;
/// How far an unnamed bit field after a named one may reach: a change of unit, a unit, and the padding after it.
const UNNAMED_BYTES: u64 = 24;

/// The most alignment that fields and bases get. `#pragma pack` lowers both, and `__attribute__((packed))` only the first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct Packing {
    fields: u64,
    pub(super) bases: u64,
}

/// A layout that has got as far as some member.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct Partial {
    pub(super) packing: Packing,
    /// Where the next member may start.
    pub(super) data_end: u64,
    /// Where the last member ends. It is past `data_end` if that member is an empty base.
    pub(super) end: u64,
    pub(super) alignment: u64,
    pub(super) assumed: Assumed,
}

impl Partial {
    fn with_data(self, end: u64, alignment: u64, assumed: Assumed) -> Self {
        Self {
            data_end: self.data_end.max(end),
            end: self.end.max(end),
            alignment: self.alignment.max(alignment),
            assumed: self.assumed | assumed,
            ..self
        }
    }

    /// What it becomes if the next member is at `offset`. A packing of `pack` would have closed a hole of that size,
    /// unless something unnamed is in it, or the member moved away from an empty object of its own type.
    fn up_to(self, offset: u64, pack: u64, class: &Class<'_>) -> Self {
        let hole = offset.saturating_sub(self.data_end);
        let is_explained =
            hole < pack || (class.holds_empty && class.definition.bases().next().is_some());
        Self {
            assumed: self.assumed | Assumed::UNNAMED_BITS.when(!is_explained),
            ..self
        }
    }

    /// What it becomes with `base` at `offset`, if that offset is aligned.
    pub(super) fn with_base(
        self,
        base: &Class<'_>,
        footprint: Footprint,
        offset: u64,
    ) -> SmallVec<[Self; 2]> {
        let alignment = footprint.alignment.min(self.packing.bases);
        let end = offset.saturating_add(footprint.size.unwrap_or(0));
        if !offset.is_multiple_of(alignment) {
            return SmallVec::new();
        }
        if !base.is_empty {
            return smallvec![self.with_data(end, alignment, footprint.assumed)];
        }
        let end = self.end.max(offset.saturating_add(base.size()));
        let with = |alignment| Self {
            end,
            ..self.with_data(0, alignment, footprint.assumed)
        };
        // clang does not pack an empty base at offset 0.
        let unpacked =
            (offset == 0 && alignment < footprint.alignment).then(|| with(footprint.alignment));
        [with(alignment)].into_iter().chain(unpacked).collect()
    }

    /// Whether a class that ends here has `size` bytes.
    pub(super) fn gives(self, size: u64) -> bool {
        self.end.max(1).checked_next_multiple_of(self.alignment) == Some(size)
    }
}

/// The powers of two from 1 to `most`.
fn powers(most: u64) -> impl Iterator<Item = u64> + Clone {
    (0..=limits::LARGEST_ALIGNMENT.ilog2())
        .map(|bits| 1 << bits)
        .take_while(move |&power| power <= most)
}

/// Each layout of the non-virtual part that fits the recorded offsets and makes at most `most` assumptions.
pub(super) fn non_virtual_part(
    classes: &Classes<'_>,
    class: &Class<'_>,
    most: u32,
    budget: &mut Budget,
) -> Result<Vec<Partial>, Why> {
    let (definition, size, pointer_size) = (class.definition, class.size(), classes.pointer_size());
    if size >> 48 != 0 {
        return Err(format!("`{}` is too large to lay out", definition.name()).into());
    }
    let pragmas = powers(16).map(|pack| Packing {
        fields: pack,
        bases: pack,
    });
    let packings = pragmas.chain([1, UNPACKED].map(|fields| Packing {
        fields,
        bases: UNPACKED,
    }));
    let start = |packing: Packing| {
        let assumed = Assumed::PACK.when(packing.fields != UNPACKED);
        let start = Partial {
            packing,
            data_end: 0,
            end: 0,
            alignment: 1,
            assumed,
        };
        let has_pointer = class.is_dynamic && class.primary.is_none();
        if has_pointer {
            start.with_data(pointer_size, pointer_size.min(packing.fields), assumed)
        } else {
            start
        }
    };
    let mut all: Vec<_> = packings.map(start).collect();
    let mut advance = |step: &dyn Fn(Partial, &mut Vec<Partial>)| {
        let mut next = Vec::new();
        all.iter().for_each(|&partial| step(partial, &mut next));
        budget.spend(next.len() + 1)?;
        next.retain(|partial| partial.end <= size && partial.assumed.count() <= most);
        next.sort_unstable();
        next.dedup();
        all = next;
        Ok::<_, Why>(())
    };

    let mut bases = Vec::new();
    if let Some((primary, true)) = class.primary {
        bases.extend(classes.get(primary).map(|base| (base, 0)));
    }
    for base in definition.members_of(&[MemberKind::Base]) {
        bases.push((classes.needed(base)?, base.offset().unwrap_or(u64::MAX)));
    }
    let mut starts: Vec<_> = bases
        .iter()
        .filter(|(base, _)| !base.may_be_empty)
        .map(|&(_, offset)| offset)
        .collect();
    starts.extend(
        definition
            .fields()
            .filter(|&field| takes_room(classes, field))
            .filter_map(Member::offset),
    );
    starts.sort_unstable();
    bases.sort_by_key(|&(_, offset)| offset);
    for (base, offset) in bases {
        let footprints = as_base(base)?;
        // A member in the tail of a base rules out the base's larger footprints.
        let next = starts
            .get(starts.partition_point(|&start| start <= offset))
            .filter(|_| !base.may_be_empty);
        let fits =
            |footprint: &&Footprint| next.is_none_or(|next| footprint.size <= Some(next - offset));
        advance(&|partial, next| {
            let partial = if base.is_empty {
                partial
            } else {
                partial.up_to(offset, partial.packing.bases, class)
            };
            next.extend(
                footprints
                    .iter()
                    .filter(fits)
                    .flat_map(|&it| partial.with_base(base, it, offset)),
            );
        })?;
    }

    let (fields, mut widest) = (definition.fields().count(), 1);
    for (index, field) in definition.fields().enumerate() {
        let (Some(offset), Some(end)) = (field.offset(), classes.field_end(field)) else {
            return Err(absent(field.ty()));
        };
        let alignments = field_alignments(classes, field)?;
        widest = alignments
            .iter()
            .map(|&(alignment, _)| alignment)
            .fold(widest, u64::max);
        // With `[[no_unique_address]]`, what follows the last field may use its tail padding.
        let last = classes
            .held(field)
            .filter(|_| index + 1 == fields && field.ty().definition().is_some());
        let short = last.map(|held| {
            if held.may_be_empty {
                0
            } else {
                offset.saturating_add(held.data_end)
            }
        });
        advance(&|partial, next| {
            let partial = partial.up_to(offset, partial.packing.fields, class);
            for &(alignment, assumed) in &alignments {
                let alignment = alignment.min(partial.packing.fields);
                if offset.is_multiple_of(alignment) {
                    next.push(partial.with_data(end, alignment, assumed));
                    let assumed = assumed | Assumed::NO_UNIQUE_ADDRESS;
                    next.extend(
                        short
                            .filter(|&it| it < end)
                            .map(|end| partial.with_data(end, alignment, assumed)),
                    );
                }
            }
        })?;
    }

    if let Some(reach) = unnamed_bits_reach(classes, class) {
        advance(&|partial, next| {
            next.push(partial);
            for alignment in powers(8.min(partial.packing.fields)) {
                let ends = partial.data_end..=reach.max(partial.data_end);
                next.extend(
                    ends.map(|end| partial.with_data(end, alignment, Assumed::UNNAMED_BITS)),
                );
            }
        })?;
    }
    // The last fields may be those of an anonymous struct or union, whose tail padding is not used again.
    advance(&|partial, next| {
        let alignments = powers(widest.min(partial.alignment).min(partial.packing.fields));
        next.extend(alignments.map(|to| {
            partial.with_data(partial.data_end.next_multiple_of(to), 1, partial.assumed)
        }));
    })?;
    let most_aligned = definition
        .fields()
        .filter_map(Member::offset)
        .map(alignment_of)
        .max()
        .unwrap_or(0);
    let stated = definition
        .alignment()
        .filter(|stated| stated.is_power_of_two())
        .unwrap_or(1);
    advance(&|partial, next| {
        let partial = partial.with_data(0, stated, Assumed::empty());
        next.push(partial);
        // An anonymous member's alignment is not kept even where the file records it.
        let is_open = !definition.graph().records_alignment() || definition.alignment().is_some();
        for alignment in powers(alignment_of(size)).filter(|_| is_open) {
            let aligned = partial.with_data(0, alignment, Assumed::ALIGNAS);
            next.extend((alignment > partial.alignment).then_some(aligned));
            // It may be on a field of such an anonymous member.
            let end = partial.data_end.next_multiple_of(alignment);
            next.extend(
                (alignment <= most_aligned
                    && alignment <= partial.packing.fields
                    && end > partial.data_end)
                    .then(|| aligned.with_data(end, 1, Assumed::empty())),
            );
        }
    })?;
    Ok(all)
}

fn takes_room(classes: &Classes<'_>, field: Member<'_>) -> bool {
    field.bits().is_none() && !classes.held(field).is_some_and(|held| held.may_be_empty)
}

/// The footprints of a class that is used as a base.
pub(super) fn as_base<'a>(base: &'a Class<'_>) -> Result<&'a [Footprint], Why> {
    match &base.footprints {
        Ok(footprints) if footprints.iter().all(|footprint| footprint.size.is_some()) => {
            Ok(footprints)
        }
        Ok(_) => Err(unexplained(base)),
        Err(why) if why.is_empty() => Err(absent(base.definition.ty())),
        Err(why) => Err(why.clone()),
    }
}

pub(super) fn unexplained(class: &Class<'_>) -> Why {
    format!(
        "no layout by the Itanium ABI gives `{}` its recorded size",
        class.definition.name()
    )
    .into()
}

/// How far the data may go if the class has unnamed bit fields, which is thought of only where it has named ones.
fn unnamed_bits_reach(classes: &Classes<'_>, class: &Class<'_>) -> Option<u64> {
    // Going backward: a bit field may be the last of its struct if it is the last field, or a later one overlaps it.
    let (mut reach, mut lowest_later, mut is_last) = (None, u64::MAX, true);
    for field in class
        .definition
        .members()
        .rev()
        .filter(|member| member.kind() == MemberKind::Field)
    {
        let offset = field.offset().unwrap_or(0);
        if field.bits().is_some() {
            let is_open = is_last || lowest_later <= offset;
            let end = classes
                .field_end(field)
                .filter(|_| is_open)
                .map_or(0, |end| end.saturating_add(UNNAMED_BYTES));
            reach = reach.max(Some(end.min(class.size())));
        }
        if field.bits().is_none_or(|bits| bits.offset == 0) {
            lowest_later = lowest_later.min(offset);
        }
        is_last = false;
    }
    reach
}

/// Each alignment that a field may have, with what that assumes.
fn field_alignments(
    classes: &Classes<'_>,
    field: Member<'_>,
) -> Result<SmallVec<[(u64, Assumed); 4]>, Why> {
    let element = field.ty().innermost();
    let size = element.size().ok_or_else(|| absent(element))?;
    let mut all: SmallVec<[_; 4]> = match classes.held(field).map(|held| &held.footprints) {
        Some(Ok(footprints)) => footprints
            .iter()
            .map(|it| (it.whole_alignment, it.assumed))
            .collect(),
        Some(Err(_)) => powers(alignment_of(size))
            .map(|alignment| (alignment, Assumed::empty()))
            .collect(),
        None => {
            let natural = |size: u64| match alignment_of(size) {
                8 => classes.platform.double_alignment.into(),
                other => other.min(limits::LARGEST_ALIGNMENT),
            };
            let alignments = match element.node() {
                Node::Pointer {
                    kind: PointerKind::Member,
                    ..
                } => [classes.pointer_size(); 2],
                // A complex number is aligned to half its size, and on some processors so is a 128-bit one.
                Node::Primitive { encoding, .. } if size > 8 || encoding == Encoding::Other => {
                    [natural(size), natural(size.div_ceil(2))]
                }
                // On Windows a bit field adds no alignment to a union, and the first of a unit may be in an anonymous one.
                _ if field.bits().is_some_and(|bits| bits.offset == 0)
                    && classes.platform.has_whole_units =>
                {
                    [1, natural(size)]
                }
                _ => [natural(size); 2],
            };
            alignments
                .into_iter()
                .map(|alignment| (alignment, Assumed::empty()))
                .collect()
        }
    };
    let stated = field
        .alignment()
        .filter(|stated| stated.is_power_of_two())
        .unwrap_or(1);
    all.iter_mut()
        .for_each(|(alignment, _)| *alignment = stated.max(*alignment));
    all.sort_unstable();
    all.dedup();
    Ok(all)
}

/// The footprints that a layout of the non-virtual part gives, in a class whose whole alignment is known.
pub(super) fn footprints(
    class: &Class<'_>,
    part: Partial,
    whole: Partial,
) -> impl Iterator<Item = Footprint> + use<> {
    let footprint = |size, assumed| Footprint {
        size: Some(size),
        alignment: part.alignment,
        whole_alignment: whole.alignment,
        assumed: whole.assumed | assumed,
    };
    let as_pod = footprint(
        class.size(),
        Assumed::DEFAULTED.when(class.pod == Pod::Unlikely),
    );
    [footprint(part.end, Assumed::empty())]
        .into_iter()
        .chain((class.pod != Pod::No).then_some(as_pod))
}

/// For a class that the rules do not explain. It may hold a vector type, or unnamed bit fields alone.
pub(super) fn any_footprint(class: &Class<'_>) -> Vec<Footprint> {
    let footprint = |alignment| Footprint {
        size: None,
        alignment,
        whole_alignment: alignment,
        assumed: Assumed::empty(),
    };
    powers(alignment_of(class.size())).map(footprint).collect()
}

/// Keeps the footprints that assume at most one kind more than the simplest, and forgets the kinds that are certain.
pub(super) fn keep_plausible(mut footprints: Vec<Footprint>) -> Vec<Footprint> {
    let least = footprints
        .iter()
        .map(|footprint| footprint.assumed.count())
        .min()
        .unwrap_or(0);
    footprints.retain(|footprint| footprint.assumed.count() <= least + 1);
    let simplest = footprints
        .iter()
        .filter(|footprint| footprint.assumed.count() == least);
    let certain = simplest.fold(Assumed::all(), |certain, footprint| {
        certain & footprint.assumed
    });
    footprints
        .iter_mut()
        .for_each(|footprint| footprint.assumed -= certain);
    footprints.sort_unstable();
    footprints.dedup_by(|next, kept| {
        Footprint {
            assumed: kept.assumed,
            ..*next
        } == *kept
            && next.assumed.contains(kept.assumed)
    });
    footprints.shrink_to_fit();
    footprints
}
