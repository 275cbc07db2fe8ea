//! The managed view: where the fields of an object or a struct lie in Mono's memory.

use crate::abi::clr::{
    Blittable, Cause, Declaration, Extent, Field, FieldRange, Machine, Mode, Refusal, Shape,
};

/// Lays a type out, and fills `ranges` with one entry for each field.
///
/// `base` is `None` for a struct, and for a class that derives from `System.Object`.
pub(crate) fn lay_out(
    machine: Machine,
    declaration: &Declaration,
    base: Option<&Shape>,
    fields: &[Field<'_>],
    ranges: &mut Vec<FieldRange>,
) -> Result<Shape, Refusal> {
    if !declaration.packing().is_power_of_two() || declaration.pack > 128 {
        return Err(Cause::BadPack.into());
    }
    ranges.clear();
    ranges.extend(fields.iter().map(|field| FieldRange {
        offset: 0,
        size: field.storage.size(machine),
    }));
    let base_extent = base.map_or(Extent::EMPTY, |base| Extent {
        size: base.size,
        alignment: base.alignment,
    });
    let extent = match declaration.mode {
        Mode::Explicit => place_explicit(machine, declaration, base_extent, fields, ranges)?,
        _ => place_in_order(machine, declaration, base_extent, fields, ranges),
    };
    if machine.header() + extent.size > i32::MAX as u64 {
        return Err(Cause::TooLarge.into());
    }
    let is_sorted = declaration.mode == Mode::Auto && !declaration.is_value;
    Ok(Shape {
        mode: if declaration.mode == Mode::Auto && !is_sorted {
            Mode::Sequential
        } else {
            declaration.mode
        },
        blittable: Blittable::Unstated,
        has_references: base.is_some_and(|base| base.has_references)
            || fields.iter().any(|field| field.storage.has_references()),
        by_ref_like: declaration.by_ref_like,
        is_generic: declaration.is_generic,
        has_layout: declaration.mode != Mode::Auto,
        ..Shape::plain(extent)
    })
}

/// Fields keep their order, except that an auto class has those with references first.
fn place_in_order(
    machine: Machine,
    declaration: &Declaration,
    base: Extent,
    fields: &[Field<'_>],
    ranges: &mut [FieldRange],
) -> Extent {
    let is_sorted = declaration.mode == Mode::Auto && !declaration.is_value;
    let (mut end, mut alignment) = (base.size, base.alignment);
    let mut size = base.size + u64::from(declaration.size);
    for is_first_pass in [true, false] {
        for (field, range) in fields.iter().zip(&mut *ranges) {
            let has_references = field.storage.has_references();
            if is_first_pass == (is_sorted && has_references) {
                let packed = field
                    .storage
                    .extent(machine)
                    .alignment
                    .min(declaration.packing());
                // The collector needs references aligned, whatever `Pack` says.
                let needed = if has_references {
                    packed.max(machine.pointer())
                } else {
                    packed
                };
                alignment = alignment.max(needed);
                range.offset = end.next_multiple_of(needed);
                end = range.end();
            }
        }
        if is_sorted || !is_first_pass {
            size = size.max(end).next_multiple_of(alignment);
        }
    }
    Extent { size, alignment }
}

/// Offsets count from the start of the object, and so may lie on top of the base class.
fn place_explicit(
    machine: Machine,
    declaration: &Declaration,
    base: Extent,
    fields: &[Field<'_>],
    ranges: &mut [FieldRange],
) -> Result<Extent, Refusal> {
    let (mut size, mut alignment) = (base.size + u64::from(declaration.size), base.alignment);
    for (index, (field, range)) in fields.iter().zip(ranges).enumerate() {
        range.offset = field.offset.ok_or(Cause::NoOffset.at(index))?.into();
        if field.storage.has_references() && !range.offset.is_multiple_of(machine.pointer()) {
            return Err(Cause::MisalignedReference.at(index));
        }
        alignment = alignment.max(
            field
                .storage
                .extent(machine)
                .alignment
                .min(declaration.packing()),
        );
        size = size.max(range.end());
    }
    Ok(Extent {
        size: if declaration.size == 0 {
            size.next_multiple_of(alignment)
        } else {
            size
        },
        alignment,
    })
}
