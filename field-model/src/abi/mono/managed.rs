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
    if !declaration.has_valid_pack() {
        return Err(Cause::BadPack.into());
    }
    ranges.clear();
    for field in fields {
        let size = field.storage.size(machine);
        ranges.push(FieldRange { offset: 0, size });
    }
    let mut base_extent = Extent::EMPTY;
    if let Some(base) = base {
        base_extent.size = base.size;
        base_extent.alignment = base.alignment;
    }
    let extent = match declaration.mode {
        Mode::Explicit => place_explicit(machine, declaration, base_extent, fields, ranges)?,
        _ => place_in_order(machine, declaration, base_extent, fields, ranges),
    };
    if machine.header() + extent.size > i32::MAX as u64 {
        return Err(Cause::TooLarge.into());
    }
    let mode = match declaration.mode {
        Mode::Auto if declaration.is_value => Mode::Sequential,
        declared => declared,
    };
    Ok(Shape {
        mode,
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
    let is_auto_class = declaration.mode == Mode::Auto && !declaration.is_value;
    let mut end = base.size;
    let mut extent = Extent {
        size: base.size + u64::from(declaration.size),
        alignment: base.alignment,
    };
    // Each pass takes the fields that have references, or those that have none, or all.
    let passes: &[Option<bool>] = if is_auto_class {
        &[Some(true), Some(false)]
    } else {
        &[None]
    };
    for wants_references in passes {
        for (field, range) in fields.iter().zip(&mut *ranges) {
            let has_references = field.storage.has_references();
            if wants_references.is_some_and(|wanted| wanted != has_references) {
                continue;
            }
            let mut alignment = packed_alignment(machine, declaration, field);
            // The collector needs references aligned, whatever `Pack` says.
            if has_references {
                alignment = alignment.max(machine.pointer());
            }
            extent.alignment = extent.alignment.max(alignment);
            range.offset = end.next_multiple_of(alignment);
            end = range.end();
        }
        extent.size = extent.size.max(end).next_multiple_of(extent.alignment);
    }
    extent
}

fn packed_alignment(machine: Machine, declaration: &Declaration, field: &Field<'_>) -> u64 {
    let own = field.storage.extent(machine).alignment;
    own.min(declaration.packing())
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
        alignment = alignment.max(packed_alignment(machine, declaration, field));
        size = size.max(range.end());
    }
    if declaration.size == 0 {
        size = size.next_multiple_of(alignment);
    }
    Ok(Extent { size, alignment })
}

/// The values are those that Mono 6.8 gives for fixtures/dotnet/Standard.cs and Order.cs.
#[cfg(test)]
mod tests {
    use super::*;
    use crate::Runtime;
    use crate::abi::clr::testing::*;

    fn on_mono(declaration: Declaration, fields: &[Field<'_>]) -> (Vec<u64>, u64) {
        layout(lay_out, x64(Runtime::Mono), declaration, fields).unwrap()
    }

    #[test]
    fn a_struct_keeps_its_order_although_it_has_a_reference() {
        let fields = in_order(&[BYTE, OBJECT, BYTE, LONG, BYTE]);
        assert_eq!(
            on_mono(structure(Mode::Sequential), &fields),
            (vec![0, 8, 16, 24, 32], 40)
        );
    }

    #[test]
    fn an_auto_class_has_its_references_first_and_the_rest_in_order() {
        let fields = in_order(&[BYTE, LONG, SHORT, OBJECT, LONG, BYTE]);
        assert_eq!(
            on_mono(class(Mode::Auto), &fields),
            (vec![8, 16, 24, 0, 32, 40], 48)
        );
    }

    #[test]
    fn a_stated_size_is_rounded_up_to_the_alignment() {
        let declaration = Declaration {
            size: 13,
            ..structure(Mode::Sequential)
        };
        assert_eq!(on_mono(declaration, &in_order(&[LONG])), (vec![0], 16));
    }
}
