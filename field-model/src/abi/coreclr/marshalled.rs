//! The marshalled view: the layout that `Marshal.SizeOf` and `Marshal.OffsetOf` report.

use super::ordered;
use crate::abi::clr::{
    Blittable, Cause, Declaration, Extent, FieldRange, Intrinsic, Machine, NativeField,
    NativeShape, Refusal, Shape,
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
    let own_refusal = fields
        .iter()
        .enumerate()
        .find_map(|(index, field)| Some(field.extent.err()?.at(index)));
    let inherited_refusal = base
        .and_then(|base| base.refusal)
        .map(|_| Cause::UnmarshallableBase.into());
    let base = base.map_or(Extent::EMPTY, |base| Extent {
        size: base.size_as_base(),
        ..base.extent
    });
    let extents = fields
        .iter()
        .map(|field| (field.extent.unwrap_or(Extent::scalar(1)), field.offset));
    let mut extent = ordered::place(declaration, base, extents, ranges)?;
    if let (Some(length), [element]) = (declaration.inline_length, &ranges[..]) {
        extent.size = match managed.blittable {
            Blittable::Yes if machine.is_before_10() => managed.size,
            // With a stated `Pack` or `Size`, those runtimes convert the first element alone.
            _ if machine.is_before_10() && (declaration.pack != 0 || declaration.size != 0) => {
                extent.size
            }
            _ => element.size.saturating_mul(length.unsigned_abs().into()),
        };
    }
    if extent.size >= MAX_SIZE {
        return Err(Cause::TooLarge.into());
    }
    extent.size = extent.size.max(1);

    let mut unconverted = NativeShape::unconverted(managed).extent;
    if machine.is_before_10() {
        unconverted.size = managed.first_size;
    }
    if matches!(
        declaration.intrinsic,
        Some(Intrinsic::Wide(_) | Intrinsic::Vector)
    ) {
        extent = unconverted;
    }
    Ok(NativeShape {
        extent,
        as_field: if managed.blittable == Blittable::Yes {
            unconverted
        } else {
            extent
        },
        refusal: own_refusal.or(inherited_refusal),
        zero_sized: managed.zero_sized,
    })
}
