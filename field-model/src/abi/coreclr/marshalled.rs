//! The marshalled view: the layout that `Marshal.SizeOf` and `Marshal.OffsetOf` report.

use super::{Blittable, Cause, Declaration, Extent, Intrinsic, Place, Refusal, Shape, ordered};

/// The runtime gives up on a native layout of this size.
const MAX_SIZE: u64 = 0x7fff_fff0;

/// An instance field in its native form.
#[derive(Clone, Copy, Debug)]
pub(crate) struct NativeField {
    pub(crate) extent: Result<Extent, Cause>,
    /// `FieldOffset`.
    pub(crate) offset: Option<u32>,
}

/// A type's native layout.
#[derive(Clone, Copy, Debug)]
pub(crate) struct NativeShape {
    pub(crate) extent: Extent,
    /// What the types that embed this one take it to be.
    pub(crate) as_field: Extent,
    /// A field, perhaps inherited, has no native form. The runtime then refuses this type, yet counts the field as
    /// one byte and goes on, so that a type which embeds this one still has a size.
    pub(crate) refusal: Option<Refusal>,
    zero_sized: bool,
}

impl NativeShape {
    /// The layout of a type that native code sees as it is.
    pub(crate) fn unconverted(managed: &Shape) -> Self {
        let extent = Extent { size: managed.size, alignment: managed.alignment };
        Self { extent, as_field: extent, refusal: None, zero_sized: managed.zero_sized }
    }

    /// The bytes that come before the fields of a derived class.
    pub(crate) fn size_as_base(&self) -> u64 {
        if self.zero_sized { 0 } else { self.extent.size }
    }
}

/// Lays out a type for native code, and fills `places` with one entry for each field.
pub(crate) fn marshal(
    declaration: &Declaration,
    managed: &Shape,
    base: Option<&NativeShape>,
    fields: &[NativeField],
    places: &mut Vec<Place>,
) -> Result<NativeShape, Refusal> {
    places.clear();
    if !managed.has_layout {
        return Err(Cause::AutoLayout.into());
    }
    let own_refusal = fields.iter().enumerate().find_map(|(index, field)| Some(field.extent.err()?.at(index)));
    let inherited_refusal = base.and_then(|base| base.refusal).map(|_| Cause::UnmarshallableBase.into());
    let base = base.map_or(Extent::EMPTY, |base| Extent { size: base.size_as_base(), ..base.extent });
    let extents = fields.iter().map(|field| (field.extent.unwrap_or(Extent::scalar(1)), field.offset));
    let mut extent = ordered::place(declaration, base, extents, places)?;
    if let (Some(length), [element]) = (declaration.inline_length, &places[..]) {
        extent.size = element.size.saturating_mul(length.unsigned_abs().into());
    }
    if extent.size >= MAX_SIZE {
        return Err(Cause::TooLarge.into());
    }
    extent.size = extent.size.max(1);

    let unconverted = NativeShape::unconverted(managed).extent;
    if matches!(declaration.intrinsic, Some(Intrinsic::Wide(_) | Intrinsic::Vector)) {
        extent = unconverted;
    }
    Ok(NativeShape {
        extent,
        as_field: if managed.blittable == Blittable::Yes { unconverted } else { extent },
        refusal: own_refusal.or(inherited_refusal),
        zero_sized: managed.zero_sized,
    })
}
