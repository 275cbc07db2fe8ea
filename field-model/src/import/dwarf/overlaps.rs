//! Finds the members of a struct that overlap, or that pass its end.
//!
//! DWARF records unions as unions. So either means that something was misread, and the layout is then unknown.

use super::item::{Flags, Item, Part, Role, Tag};
use super::sizes::Sizes;
use crate::limits;
use crate::sorting::Sort;
use crate::text::lossy;

/// A field or a base, with its first bit in the struct or union that declares it.
pub(super) struct PlacedPart<'n, 'a> {
    pub(super) part: &'n Part<'a>,
    pub(super) start: u128,
    /// For a bit field, its width.
    pub(super) width: Option<u32>,
}

/// Why `fields` cannot be those of `owner`, which has `size` bytes, if they cannot.
pub(super) fn contradiction(
    sizes: Sizes<'_, '_>,
    owner: &Item<'_>,
    size: Option<u64>,
    fields: &mut [PlacedPart<'_, '_>],
) -> Option<String> {
    let byte_bits = u128::from(sizes.byte_bits());
    fields.order_by_key(|field| field.start);
    let mut furthest: Option<(u128, &Part<'_>)> = None;
    for (index, field) in fields.iter().enumerate() {
        let part = field.part;
        let bytes = part
            .stated_size()
            .or_else(|| sizes.of(part.ty))
            .unwrap_or(0);
        let mut end = field.start.saturating_add(
            field
                .width
                .map_or(u128::from(bytes) * byte_bits, u128::from),
        );
        let owner_end = size.map_or(u128::MAX, |size| u128::from(size) * byte_bits);
        let next = fields
            .get(index + 1)
            .map_or(owner_end, |next| next.start.min(owner_end));
        let is_entered = end > next || furthest.is_some_and(|(end, _)| end > field.start);
        if is_entered && field.width.is_none() && part.stated_size().is_none() {
            end = field
                .start
                .saturating_add(sizes.data_bits(part.ty, &mut { limits::DWARF_DEPTH }));
        }
        if end == field.start {
            continue;
        }
        // Rust describes the unsized tail of a struct as one of its elements.
        let is_unsized = owner.has(Flags::RUST) && index + 1 == fields.len();
        if end > owner_end && !is_unsized {
            return Some(format!(
                "{} passes the end of the type, so something in it was misread",
                label(part)
            ));
        }
        if owner.tag == Tag::Union || part.has(Flags::IN_VARIANT) {
            continue;
        }
        if let Some((_, before)) = furthest.filter(|&(end, _)| end > field.start) {
            let (first, second) = (label(before), label(part));
            return Some(format!(
                "{first} and {second} overlap outside a union, so something in it was misread"
            ));
        }
        furthest = Some((end, part));
    }
    None
}

fn label(part: &Part<'_>) -> String {
    if part.role == Role::Base {
        "a base".to_owned()
    } else if part.name.is_empty() {
        "an anonymous member".to_owned()
    } else {
        format!("`{}`", lossy(part.name))
    }
}
