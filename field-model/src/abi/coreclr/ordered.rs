//! Sequential and explicit placement, which the managed and the marshalled view share.

use crate::abi::clr::{Cause, Declaration, Extent, FieldRange, Mode, Refusal};

/// Places the fields after `base`, in order or at their own offsets. The size that it returns may be 0.
pub(super) fn place(
    declaration: &Declaration,
    base: Extent,
    fields: impl Iterator<Item = (Extent, Option<u32>)>,
    ranges: &mut Vec<FieldRange>,
) -> Result<Extent, Refusal> {
    let packing = declaration.packing();
    let mut alignment = base.alignment.min(packing);
    let mut end = base.size;
    for (index, (field, offset)) in fields.enumerate() {
        let field_alignment = field.alignment.min(packing);
        if !field_alignment.is_power_of_two() {
            return Err(Cause::BadAlignment.at(index));
        }
        alignment = alignment.max(field_alignment);
        let offset = match declaration.mode {
            Mode::Explicit => base.size + u64::from(offset.ok_or(Cause::NoOffset.at(index))?),
            Mode::CUnion => 0,
            _ => end.next_multiple_of(field_alignment),
        };
        end = end.max(offset.saturating_add(field.size));
        if end > u32::MAX.into() {
            return Err(Cause::TooLarge.into());
        }
        ranges.push(FieldRange {
            offset,
            size: field.size,
        });
    }
    // A stated size replaces the tail padding, even when it is too small to hold the fields.
    let size = match declaration.size {
        0 => end.next_multiple_of(alignment),
        stated => end.max(base.size + u64::from(stated)),
    };
    Ok(Extent { size, alignment })
}
