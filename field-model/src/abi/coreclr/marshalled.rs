//! The marshalled view: the layout that `Marshal.SizeOf` and `Marshal.OffsetOf` report.

use super::ordered;
use crate::abi::clr::{
    Blittable, Cause, Declaration, Extent, FieldRange, Machine, NativeField, NativeShape, Refusal,
    Shape,
};

/// The runtime gives up on a native layout of this size.
const MAX_SIZE: u64 = 0x7fff_fff0;

/// Lays out a type for native code, and fills `ranges` with one entry for each field.
pub(crate) fn marshal(
    machine: Machine,
    declaration: &Declaration,
    managed: &Shape,
    base: Option<&NativeShape>,
    fields: &[NativeField],
    ranges: &mut Vec<FieldRange>,
) -> Result<NativeShape, Refusal> {
    ranges.clear();
    if !managed.has_layout {
        return Err(Cause::AutoLayout.into());
    }
    let mut start = Extent::EMPTY;
    if let Some(base) = base {
        start.size = base.size_as_base();
        start.alignment = base.extent.alignment;
    }
    let extents = fields
        .iter()
        .map(|field| (field.extent.unwrap_or(Extent::scalar(1)), field.offset));
    let mut extent = ordered::place(declaration, start, extents, ranges)?;
    if declaration.inline_length.is_some()
        && let [element] = ranges[..]
    {
        let has_pack_or_size = declaration.pack != 0 || declaration.size != 0;
        if machine.is_before_10() && managed.blittable == Blittable::Yes {
            extent.size = managed.size;
        } else if machine.is_before_10() && has_pack_or_size {
            // Those runtimes then convert the first element alone.
        } else {
            extent.size = element.size.saturating_mul(declaration.element_count());
        }
    }
    if extent.size >= MAX_SIZE {
        return Err(Cause::TooLarge.into());
    }
    extent.size = extent.size.max(1);

    let mut unconverted = NativeShape::unconverted(managed).extent;
    if machine.is_before_10() {
        unconverted.size = managed.first_size;
    }
    if managed.is_wide() {
        extent = unconverted;
    }
    Ok(NativeShape {
        extent,
        as_field: if managed.blittable == Blittable::Yes {
            unconverted
        } else {
            extent
        },
        refusal: first_refusal(base, fields),
        zero_sized: managed.zero_sized,
    })
}

fn first_refusal(base: Option<&NativeShape>, fields: &[NativeField]) -> Option<Refusal> {
    for (index, field) in fields.iter().enumerate() {
        if let Err(cause) = field.extent {
            return Some(cause.at(index));
        }
    }
    base?.refusal.and(Some(Cause::UnmarshallableBase.into()))
}
