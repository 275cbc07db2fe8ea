//! The managed view: where the fields of an object or a struct lie in memory.

use super::{auto, native_form, ordered, references};
use crate::abi::clr::{
    Blittable, Cause, Declaration, Extent, Field, FieldRange, Intrinsic, Machine, Mode,
    ReferenceMap, Refusal, Scalar, Shape, Storage,
};

/// The runtime keeps an offset in 27 bits, and the last few values are markers.
const MAX_OFFSET: u64 = (1 << 27) - 8;
/// It counts the instance fields of a type and its bases in 16 bits.
const MAX_FIELDS: usize = u16::MAX as usize;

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
    ranges.clear();
    let field_count = fields.len() + base.map_or(0, |base| base.field_count);
    if field_count > MAX_FIELDS {
        return Err(Cause::TooManyFields.into());
    }
    check_declaration(machine, declaration, base, fields)?;

    let own_references = fields.iter().any(|field| field.storage.has_references());
    let has_references = own_references || base.is_some_and(|base| base.has_references);
    let blittable = blittable(machine, declaration, base, fields);
    let is_ordered = declaration.mode == Mode::Sequential
        && !has_references
        && base.is_none_or(|base| base.is_ordered);
    // Before .NET 10, a blittable type kept its order whatever its bases were.
    let keeps_order = is_ordered || machine.is_before_10() && blittable == Blittable::Yes;
    let mode = if declaration.mode == Mode::Sequential && !keeps_order {
        Mode::Auto
    } else {
        declaration.mode
    };
    if machine.is_before_10() && mode != declaration.mode {
        // It also laid the fields out in order first, which some alignments make fail.
        let extents = fields
            .iter()
            .map(|field| (field.storage.extent(machine), field.offset));
        ordered::place(declaration, Extent::EMPTY, extents, &mut Vec::new())?;
    }
    let align8 = machine.needs_align8()
        && (mode == Mode::Auto || declaration.packing() >= 8)
        && (base.is_some_and(|base| base.align8) || fields.iter().any(wants_align8));

    let base_size = base.map_or(0, Shape::size_as_base);
    let Extent {
        mut size,
        mut alignment,
    } = if mode == Mode::Auto {
        auto::place(machine, declaration, base_size, align8, fields, ranges)
    } else {
        let counts = |base: &Shape| {
            !machine.is_before_10()
                || base.is_ordered
                || base.mode == Mode::Explicit && base.blittable == Blittable::Yes
        };
        let base = Extent {
            size: base_size,
            alignment: base
                .filter(|base| counts(base))
                .map_or(1, |base| base.alignment),
        };
        let fields = fields
            .iter()
            .map(|field| (field.storage.extent(machine), field.offset));
        ordered::place(declaration, base, fields, ranges)?
    };
    let zero_sized = mode != Mode::Auto && size == 0;
    if zero_sized {
        size = 1;
    }
    check_offsets(ranges)?;
    let first_size = size;
    if mode == Mode::Explicit {
        references::check(machine, fields, ranges)?;
        size = adjust_explicit(machine, declaration, base, size, own_references, ranges);
        check_offsets(ranges)?;
    }

    let count = declaration
        .inline_length
        .map_or(1, |length| length.unsigned_abs().into());
    if mode == Mode::Auto && count > 1 && alignment == size.min(machine.pointer()) {
        // The runtime stores no alignment that it can work out from the size, and then multiplies the size.
        alignment = size.saturating_mul(count).min(machine.pointer());
    }
    size = size.saturating_mul(count);
    if size
        > if mode == Mode::Auto || count > 1 {
            MAX_OFFSET
        } else {
            i32::MAX as u64
        }
    {
        return Err(Cause::TooLarge.into());
    }
    if declaration.intrinsic == Some(Intrinsic::Vector) {
        size = machine.vector_size();
    }

    let is_traced = declaration.is_value && (has_references || declaration.by_ref_like);
    Ok(Shape {
        size,
        alignment: declaration
            .intrinsic
            .and_then(|intrinsic| machine.alignment_of(intrinsic))
            .unwrap_or(alignment),
        mode,
        is_ordered,
        blittable,
        has_references,
        by_ref_like: declaration.by_ref_like,
        is_generic: declaration.is_generic,
        has_layout: declaration.mode != Mode::Auto,
        has_auto_part: declaration.mode == Mode::Auto || fields.iter().any(has_auto_part),
        first_size: if mode == Mode::Explicit {
            first_size
        } else {
            size
        },
        misplaced: (mode == Mode::Auto && !base_size.is_multiple_of(8))
            .then(|| auto::misplaced(base_size, ranges))
            .flatten(),
        has_uninitialized_alignment: mode == Mode::Explicit
            && !machine.is_before_10()
            && declaration.packing() > 1
            && base.is_some_and(|base| base.mode == Mode::Auto || base.has_uninitialized_alignment),
        intrinsic: declaration.intrinsic,
        zero_sized,
        references: if is_traced {
            references::map(fields, ranges, size, count, declaration.by_ref_like)
        } else {
            ReferenceMap::default()
        },
        align8,
        field_count,
    })
}

fn check_declaration(
    machine: Machine,
    declaration: &Declaration,
    base: Option<&Shape>,
    fields: &[Field<'_>],
) -> Result<(), Refusal> {
    if declaration.mode != Mode::Auto {
        if !declaration.packing().is_power_of_two() || declaration.pack > 128 {
            return Err(Cause::BadPack.into());
        }
        if base.is_some_and(|base| !base.has_layout) {
            return Err(Cause::AutoBase.into());
        }
    }
    if matches!(declaration.mode, Mode::CStruct | Mode::CUnion) {
        if fields.is_empty() || declaration.inline_length.is_some() {
            return Err(Cause::BadExtendedLayout.into());
        }
        if let Some(index) = fields
            .iter()
            .position(|field| field.storage.has_references() || has_auto_part(field))
        {
            return Err(Cause::NotPlainData.at(index));
        }
    }
    if let Some(length) = declaration.inline_length
        && (length <= 0
            || fields.len() != 1
            || declaration.mode == Mode::Explicit
            || declaration.size != 0 && !machine.is_before_10())
    {
        return Err(Cause::BadInlineArray.into());
    }
    let is_by_ref = |field: &Field<'_>| {
        matches!(
            field.storage,
            Storage::ByRef
                | Storage::Value(Shape {
                    by_ref_like: true,
                    ..
                })
        )
    };
    match fields.iter().position(is_by_ref) {
        Some(index) if !declaration.by_ref_like => Err(Cause::ByRefInOrdinaryType.at(index)),
        _ => Ok(()),
    }
}

fn check_offsets(ranges: &[FieldRange]) -> Result<(), Refusal> {
    if ranges.iter().any(|range| range.offset > MAX_OFFSET) {
        Err(Cause::TooLarge.into())
    } else {
        Ok(())
    }
}

fn has_auto_part(field: &Field<'_>) -> bool {
    matches!(
        field.storage,
        Storage::Value(Shape {
            has_auto_part: true,
            ..
        })
    )
}

fn wants_align8(field: &Field<'_>) -> bool {
    matches!(
        field.storage,
        Storage::Scalar(Scalar::Int64 | Scalar::Float64)
            | Storage::Value(Shape { align8: true, .. })
    )
}

/// The runtime goes over explicit layout a second time. That adds the base's size to each offset once more,
/// and takes the tail padding and the stated size from a class. Returns the final size.
fn adjust_explicit(
    machine: Machine,
    declaration: &Declaration,
    base: Option<&Shape>,
    first_size: u64,
    own_references: bool,
    ranges: &mut [FieldRange],
) -> u64 {
    let unit = if own_references { machine.pointer() } else { 1 };
    let shift = base.map_or(0, |base| base.size).next_multiple_of(unit);
    for range in &mut *ranges {
        range.offset += shift;
    }
    let end = ranges
        .iter()
        .map(|range| range.end())
        .max()
        .unwrap_or(shift);
    if declaration.is_value {
        first_size
    } else {
        end
    }
    .next_multiple_of(unit)
}

fn blittable(
    machine: Machine,
    declaration: &Declaration,
    base: Option<&Shape>,
    fields: &[Field<'_>],
) -> Blittable {
    if declaration.mode == Mode::Auto {
        return Blittable::AutoLayout;
    }
    if base.is_some_and(|base| base.blittable != Blittable::Yes) {
        return Blittable::Base;
    }
    let ansi = declaration.char_set.is_ansi(machine.windows);
    fields
        .iter()
        .position(|field| !native_form::is_blittable(field, ansi))
        .map_or(Blittable::Yes, Blittable::Field)
}
