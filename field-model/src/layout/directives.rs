//! The packing and the alignments that a C or C++ declaration must state to get its layout.

use foldhash::HashMap;

use super::alignment::{Alignments, LARGEST_NATURAL};
use super::padding::Gap;
use super::placed::Placed;
use super::placing::{Packing, Placer, parts_to_place};
use crate::graph::{Definition, Language, Member, MemberKind};

/// An alignment that a declaration states.
#[derive(Clone, Copy, Debug)]
pub(crate) struct StatedAlignment {
    pub(crate) bytes: u64,
    /// Whether the file does not record it, and it is the least that explains a gap.
    pub(crate) is_inferred: bool,
}

/// What a declaration says beside its members.
#[derive(Debug)]
pub(crate) struct Directives<'g> {
    pub(crate) packing: Packing,
    /// That of the type, if it is more than its members give it.
    pub(crate) alignment: Option<StatedAlignment>,
    pub(crate) members: HashMap<Member<'g>, StatedAlignment>,
}

impl<'g> Directives<'g> {
    /// `alignments` must cover `owner`.
    pub(crate) fn of(owner: Definition<'g>, alignments: &Alignments) -> Self {
        let mut directives = Self {
            packing: Packing::Natural,
            alignment: None,
            members: HashMap::default(),
        };
        if owner.language() != Language::Cpp {
            return directives;
        }
        let placed = owner.placed().ok();
        let natural = alignments.of_members(owner);
        let mut is_explained = true;
        if let Some((size, members)) = &placed {
            let parts = parts_to_place(owner, members, alignments);
            let inferred = alignments.of(owner.ty());
            match Placer::fitting(owner, *size, &parts, alignments) {
                Some(placer) => directives.packing = placer.packing,
                None if inferred < natural => directives.packing = Packing::Pragma(inferred),
                None => is_explained = false,
            }
        }

        let recorded = |bytes| StatedAlignment {
            bytes,
            is_inferred: false,
        };
        let mut from_members = match directives.packing {
            Packing::Natural => natural,
            Packing::Pragma(most) => natural.min(most),
            Packing::Attribute => 1,
        };
        for field in owner.fields() {
            let stated = match directives.packing {
                Packing::Attribute => field.alignment(),
                _ => alignments.raised_on(field),
            };
            if let Some(bytes) = stated {
                directives.members.insert(field, recorded(bytes));
                if directives.packing == Packing::Attribute {
                    from_members = from_members.max(bytes);
                }
            }
        }
        let stated = owner.alignment().filter(|&bytes| bytes > from_members);
        directives.alignment = stated.map(recorded);
        if let Some((size, members)) = placed.filter(|_| !is_explained) {
            directives.infer(owner, size, &members, alignments);
        }
        directives
    }

    /// Adds the alignments that explain the deliberate gaps.
    fn infer(
        &mut self,
        owner: Definition<'g>,
        size: u64,
        members: &[Placed<'g>],
        alignments: &Alignments,
    ) {
        let mut field_at = HashMap::default();
        for placed in members {
            if placed.member.kind() == MemberKind::Field && placed.member.bits().is_none() {
                field_at.entry(placed.start).or_insert(placed.member);
            }
        }
        let mut most = alignments.of(owner.ty());
        for gap in alignments.padding(size, members).deliberate {
            let Some(bytes) = least_alignment_for(gap, size) else {
                continue;
            };
            // Where alignments are recorded, only that of an anonymous member is lost. A small gap is a bit field.
            if owner.graph().records_alignment() && bytes <= LARGEST_NATURAL {
                continue;
            }
            let inferred = StatedAlignment {
                bytes,
                is_inferred: true,
            };
            match field_at.get(&(gap.offset + gap.size)) {
                Some(&field) if alignments.of_member(field) < bytes => {
                    self.members.insert(field, inferred);
                }
                None if gap.offset + gap.size == size && bytes > most => {
                    self.alignment = Some(inferred);
                }
                _ => {}
            }
            most = most.max(bytes);
        }
    }
}

/// The least alignment that leaves `gap` in a type of `size` bytes, if any does.
fn least_alignment_for(gap: Gap, size: u64) -> Option<u64> {
    let alignment = gap.size.checked_add(1)?.checked_next_power_of_two()?;
    let fits = (gap.offset + gap.size).is_multiple_of(alignment) && size.is_multiple_of(alignment);
    fits.then_some(alignment)
}
