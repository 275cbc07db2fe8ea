//! Tells the padding that the source asks for, by a raised alignment, from the padding that it merely suffers.

use super::alignment::{Alignments, LARGEST_NATURAL};
use super::padding::{Gap, Padding};
use super::placed::Placed;
use crate::graph::{Definition, Kind, Language, MemberKind, Shape};

impl Alignments {
    /// The padding of a type with this size and these members, with what is deliberate set apart.
    pub(crate) fn padding(&self, size: u64, members: &[Placed<'_>]) -> Padding {
        self.set_deliberate_apart(Padding::of(size, members), size, members)
    }

    /// The same, where `padding` is already measured.
    pub(crate) fn set_deliberate_apart(
        &self,
        mut padding: Padding,
        size: u64,
        members: &[Placed<'_>],
    ) -> Padding {
        let owner = members
            .first()
            .and_then(|first| first.member.owner().definition());
        let Some(owner) = owner.filter(|&owner| padding.bytes() > 0 && may_raise_alignment(owner))
        else {
            return padding;
        };

        if self.is_natural(owner, &padding) {
            return padding;
        }

        let mut aligned_starts = Vec::new();
        for placed in members {
            if self.is_over_aligned(placed.member) {
                aligned_starts.push(placed.start);
            }
        }
        aligned_starts.sort_unstable();
        let ordinary = self.ordinary(owner);
        let too_wide = too_wide_for_nature(members, ordinary);
        let (deliberate, holes) = padding.holes.iter().partition(|hole| {
            let end = hole.offset + hole.size;
            hole.size >= too_wide || aligned_starts.binary_search(&end).is_ok()
        });
        (padding.deliberate, padding.holes) = (deliberate, holes);

        let is_raised = self.of(owner.ty()) > ordinary;
        if padding.tail > 0 && (is_raised || padding.tail >= too_wide) {
            padding.deliberate.push(Gap {
                offset: size - padding.tail,
                size: padding.tail,
            });
            padding.tail = 0;
        }
        padding
    }

    /// Whether nothing in `owner` is known to be over-aligned, and no gap is as wide as its alignment.
    fn is_natural(&self, owner: Definition<'_>, padding: &Padding) -> bool {
        let alignment = self.of(owner.ty());
        owner.alignment().is_none()
            && padding.tail < alignment
            && padding.holes.iter().all(|hole| hole.size < alignment)
            && !owner
                .members()
                .any(|member| member.kind().is_placed() && self.is_over_aligned(member))
    }
}

impl Padding {
    /// How many of the bytes that a smaller order has `saved` can have been waste. Closing a small hole may let an
    /// aligned group end a cache line earlier, and the rest of that line was deliberate.
    pub(crate) fn waste_among(&self, saved: u64) -> u64 {
        if self.deliberate.is_empty() {
            saved
        } else {
            saved.min(self.bytes())
        }
    }
}

/// C# cannot, and the parts of a Rust enum all state the enum's alignment.
fn may_raise_alignment(owner: Definition<'_>) -> bool {
    match owner.language() {
        Language::Cpp => true,
        Language::Rust => !owner.has_variants() && !owner.is_debugger_helper(),
        _ => false,
    }
}

/// The smallest gap that the natural alignment of `members` cannot leave. Such a gap comes from an `alignas` or an
/// unnamed bit field that the file does not record.
fn too_wide_for_nature(members: &[Placed<'_>], ordinary: u64) -> u64 {
    let mut least = ordinary;
    for placed in members {
        let member = placed.member;
        // Virtual bases bring padding of their own, and rustc states every alignment.
        if member.kind().is_virtual_part() || member.language() != Language::Cpp {
            return u64::MAX;
        }
        // A class may need more than its members show.
        let is_scalar = match member.ty().innermost().shape() {
            Shape::Primitive { .. } | Shape::Pointer { .. } => true,
            Shape::Definition(held) => held.kind() == Kind::Enum,
            _ => false,
        };
        if !is_scalar || member.kind() != MemberKind::Field {
            least = least.max(LARGEST_NATURAL);
        }
    }
    least
}
