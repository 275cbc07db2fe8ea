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
    let is_managed_sequential = declaration.mode == Mode::Sequential
        && !has_references
        && base.is_none_or(|base| base.is_managed_sequential);
    // Before .NET 10, a blittable type kept its order whatever its bases were.
    let keeps_order =
        is_managed_sequential || machine.is_before_10() && blittable == Blittable::Yes;
    let mut mode = declaration.mode;
    if mode == Mode::Sequential && !keeps_order {
        mode = Mode::Auto;
        if machine.is_before_10() {
            // It also laid the fields out in order first, which some alignments make fail.
            place_in_order(machine, declaration, None, fields, &mut Vec::new())?;
        }
    }
    let align8 = machine.needs_align8()
        && (mode == Mode::Auto || declaration.packing() >= 8)
        && (base.is_some_and(|base| base.align8) || fields.iter().any(wants_align8));

    let base_size = base.map_or(0, Shape::size_as_base);
    let mut extent = match mode {
        Mode::Auto => auto::place(machine, declaration, base_size, align8, fields, ranges),
        _ => place_in_order(machine, declaration, base, fields, ranges)?,
    };
    let zero_sized = mode != Mode::Auto && extent.size == 0;
    if zero_sized {
        extent.size = 1;
    }
    check_offsets(ranges)?;
    let placed_size = extent.size;
    if mode == Mode::Explicit {
        references::check(machine, fields, ranges)?;
        extent.size = adjust_explicit(
            machine,
            declaration,
            base,
            placed_size,
            own_references,
            ranges,
        );
        check_offsets(ranges)?;
    }
    let Extent { size, alignment } = whole_extent(machine, declaration, mode, extent)?;

    let mut misplaced = None;
    if mode == Mode::Auto && !base_size.is_multiple_of(8) {
        misplaced = auto::misplaced(base_size, ranges);
    }
    let mut reference_map = ReferenceMap::default();
    if declaration.is_value && (has_references || declaration.by_ref_like) {
        let count = declaration.element_count();
        reference_map = references::map(fields, ranges, size, count, declaration.by_ref_like);
    }
    Ok(Shape {
        size,
        alignment,
        mode,
        is_managed_sequential,
        blittable,
        has_references,
        by_ref_like: declaration.by_ref_like,
        is_generic: declaration.is_generic,
        has_layout: declaration.mode != Mode::Auto,
        has_auto_part: declaration.mode == Mode::Auto || fields.iter().any(has_auto_part),
        first_size: if mode == Mode::Explicit {
            placed_size
        } else {
            size
        },
        misplaced,
        has_uninitialized_alignment: has_uninitialized_alignment(machine, declaration, base),
        intrinsic: declaration.intrinsic,
        zero_sized,
        references: reference_map,
        align8,
        field_count,
    })
}

/// Places the fields in their order, or at their own offsets.
fn place_in_order(
    machine: Machine,
    declaration: &Declaration,
    base: Option<&Shape>,
    fields: &[Field<'_>],
    ranges: &mut Vec<FieldRange>,
) -> Result<Extent, Refusal> {
    let mut start = Extent::EMPTY;
    if let Some(base) = base {
        start.size = base.size_as_base();
        // Before .NET 10, only some bases passed their alignment on.
        let is_blittable_explicit = base.mode == Mode::Explicit && base.blittable == Blittable::Yes;
        if !machine.is_before_10() || base.is_managed_sequential || is_blittable_explicit {
            start.alignment = base.alignment;
        }
    }
    let extents = fields
        .iter()
        .map(|field| (field.storage.extent(machine), field.offset));
    ordered::place(declaration, start, extents, ranges)
}

/// The extent of a type whose declared fields take `fields`. It differs for an inline array, and for a type that the
/// runtime knows by name.
fn whole_extent(
    machine: Machine,
    declaration: &Declaration,
    mode: Mode,
    fields: Extent,
) -> Result<Extent, Refusal> {
    let (count, pointer) = (declaration.element_count(), machine.pointer());
    let mut size = fields.size.saturating_mul(count);
    let mut alignment = fields.alignment;
    if mode == Mode::Auto && count > 1 && alignment == fields.size.min(pointer) {
        // The runtime stores no alignment that it can work out from the size, and then multiplies the size.
        alignment = size.min(pointer);
    }
    let max_size = if mode == Mode::Auto || count > 1 {
        MAX_OFFSET
    } else {
        i32::MAX as u64
    };
    if size > max_size {
        return Err(Cause::TooLarge.into());
    }
    if let Some(intrinsic) = declaration.intrinsic {
        alignment = machine.alignment_of(intrinsic).unwrap_or(alignment);
        if intrinsic == Intrinsic::Vector {
            size = machine.vector_size();
        }
    }
    Ok(Extent { size, alignment })
}

fn has_uninitialized_alignment(
    machine: Machine,
    declaration: &Declaration,
    base: Option<&Shape>,
) -> bool {
    declaration.mode == Mode::Explicit
        && !machine.is_before_10()
        && declaration.packing() > 1
        && base.is_some_and(|base| base.mode == Mode::Auto || base.has_uninitialized_alignment)
}

fn check_declaration(
    machine: Machine,
    declaration: &Declaration,
    base: Option<&Shape>,
    fields: &[Field<'_>],
) -> Result<(), Refusal> {
    if declaration.mode != Mode::Auto {
        if !declaration.has_valid_pack() {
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
        for (index, field) in fields.iter().enumerate() {
            if field.storage.has_references() || has_auto_part(field) {
                return Err(Cause::NotPlainData.at(index));
            }
        }
    }
    if let Some(length) = declaration.inline_length {
        let has_size = declaration.size != 0 && !machine.is_before_10();
        if length <= 0 || fields.len() != 1 || declaration.mode == Mode::Explicit || has_size {
            return Err(Cause::BadInlineArray.into());
        }
    }
    if !declaration.by_ref_like
        && let Some(index) = fields.iter().position(is_by_ref_like)
    {
        return Err(Cause::ByRefInOrdinaryType.at(index));
    }
    Ok(())
}

fn is_by_ref_like(field: &Field<'_>) -> bool {
    match field.storage {
        Storage::ByRef => true,
        Storage::Value(shape) => shape.by_ref_like,
        Storage::Scalar(_) | Storage::Reference => false,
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
    matches!(field.storage, Storage::Value(shape) if shape.has_auto_part)
}

fn wants_align8(field: &Field<'_>) -> bool {
    match field.storage {
        Storage::Scalar(scalar) => matches!(scalar, Scalar::Int64 | Scalar::Float64),
        Storage::Value(shape) => shape.align8,
        Storage::Reference | Storage::ByRef => false,
    }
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
    if declaration.is_value {
        return first_size.next_multiple_of(unit);
    }
    let end = ranges.iter().map(|range| range.end()).max();
    end.unwrap_or(shift).next_multiple_of(unit)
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
    for (index, field) in fields.iter().enumerate() {
        if !native_form::is_blittable(field, ansi) {
            return Blittable::Field(index);
        }
    }
    Blittable::Yes
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::abi::clr::testing::*;
    use crate::{Runtime, Target};

    const NET10: Machine = x64(Runtime::Net10);

    fn on_net10(
        declaration: Declaration,
        fields: &[Field<'_>],
    ) -> Result<(Vec<u64>, u64), Refusal> {
        layout(lay_out, NET10, declaration, fields)
    }

    fn shape_of(declaration: Declaration, storages: &[Storage<'_>]) -> Shape {
        let fields = in_order(storages);
        lay_out(NET10, &declaration, None, &fields, &mut Vec::new()).unwrap()
    }

    /// ECMA-335 II.10.7: a field lies at a multiple of `.pack` or of its natural alignment, whichever is less.
    #[test]
    fn pack_limits_the_alignment_of_each_field() {
        let fields = in_order(&[BYTE, LONG, SHORT]);
        for (pack, offsets, size) in [
            (0, [0, 8, 16], 24),
            (1, [0, 1, 9], 11),
            (2, [0, 2, 10], 12),
            (4, [0, 4, 12], 16),
            (128, [0, 8, 16], 24),
        ] {
            let declaration = Declaration {
                pack,
                ..structure(Mode::Sequential)
            };
            assert_eq!(on_net10(declaration, &fields), Ok((offsets.into(), size)));
        }
    }

    /// ECMA-335 II.22.8: `PackingSize` is one of 0, 1, 2, 4, 8, 16, 32, 64 and 128.
    #[test]
    fn any_other_pack_is_refused() {
        for pack in [3, 12, 256] {
            let declaration = Declaration {
                pack,
                ..structure(Mode::Sequential)
            };
            assert_eq!(
                on_net10(declaration, &in_order(&[INT])),
                Err(Cause::BadPack.into())
            );
        }
    }

    /// ECMA-335 II.10.7: `.size` is the least that an instance takes.
    #[test]
    fn size_adds_bytes_and_never_cuts_a_field() {
        for (stated, size) in [(100, 100), (13, 13), (2, 8)] {
            let declaration = Declaration {
                size: stated,
                ..structure(Mode::Sequential)
            };
            assert_eq!(
                on_net10(declaration, &in_order(&[LONG])),
                Ok((vec![0], size))
            );
        }
    }

    /// ECMA-335 II.22.8: a value type has a size that is not zero.
    #[test]
    fn an_empty_struct_takes_one_byte() {
        for mode in [Mode::Auto, Mode::Sequential, Mode::Explicit] {
            assert_eq!(on_net10(structure(mode), &[]), Ok((vec![], 1)));
        }
    }

    /// ECMA-335 II.10.7: fields may overlap, but a reference with no value, and it lies at a multiple of its size.
    #[test]
    fn a_reference_is_aligned_and_overlaps_only_references() {
        let explicit = |fields: &[_]| on_net10(structure(Mode::Explicit), &at_offsets(fields));
        assert_eq!(explicit(&[(0, LONG), (2, INT)]), Ok((vec![0, 2], 8)));
        assert_eq!(explicit(&[(0, OBJECT), (0, OBJECT)]), Ok((vec![0, 0], 8)));
        assert_eq!(
            explicit(&[(0, OBJECT), (7, BYTE)]),
            Err(Cause::OverlappedReference.at(1))
        );
        assert_eq!(
            explicit(&[(4, OBJECT)]),
            Err(Cause::MisalignedReference.at(0))
        );

        // The reference of this struct comes first, so only its second half may be shared.
        let pair = shape_of(structure(Mode::Sequential), &[LONG, OBJECT]);
        let pair = Storage::Value(&pair);
        assert_eq!(explicit(&[(0, pair), (8, INT)]), Ok((vec![0, 8], 16)));
        assert_eq!(
            explicit(&[(0, pair), (0, INT)]),
            Err(Cause::OverlappedReference.at(1))
        );
    }

    /// ECMA-335 II.22.8: the classes with layout in a chain start at the one that derives from `System.Object`.
    #[test]
    fn a_class_with_layout_needs_a_base_with_layout() {
        let base = shape_of(class(Mode::Auto), &[INT]);
        let derived = lay_out(
            NET10,
            &class(Mode::Sequential),
            Some(&base),
            &[],
            &mut Vec::new(),
        );
        assert_eq!(derived.unwrap_err(), Cause::AutoBase.into());
    }

    /// The runtime's `PlaceInstanceFields`.
    #[test]
    fn auto_layout_has_references_then_scalars_by_size_then_structs() {
        let inner = shape_of(structure(Mode::Sequential), &[SHORT]);
        let fields = in_order(&[Storage::Value(&inner), BYTE, LONG, OBJECT, INT]);
        assert_eq!(
            on_net10(class(Mode::Auto), &fields),
            Ok((vec![22, 20, 8, 0, 16], 24))
        );
    }

    #[test]
    fn small_fields_fill_the_gap_after_a_base() {
        let base = shape_of(class(Mode::Auto), &[BYTE]);
        let (fields, mut ranges) = (in_order(&[LONG, INT, SHORT, BYTE]), Vec::new());
        lay_out(NET10, &class(Mode::Auto), Some(&base), &fields, &mut ranges).unwrap();
        assert_eq!(offsets(&ranges), [8, 4, 2, 1]);
    }

    /// .NET 10 gives these for `Hit` in fixtures/dotnet/Standard.cs.
    #[test]
    fn a_reference_turns_sequential_layout_to_auto() {
        let fields = in_order(&[BYTE, OBJECT, BYTE, LONG, BYTE]);
        let expected = (vec![16, 0, 17, 8, 18], 24);
        assert_eq!(on_net10(structure(Mode::Sequential), &fields), Ok(expected));
    }

    /// The System V ABI for i386 aligns `long long` to 4, and Windows to 8.
    #[test]
    fn the_alignment_of_a_long_on_x86_follows_the_system() {
        for (windows, expected) in [(true, (vec![0, 8], 16)), (false, (vec![0, 4], 12))] {
            let machine = Machine {
                target: Target::X86,
                windows,
                ..NET10
            };
            let fields = in_order(&[INT, LONG]);
            assert_eq!(
                layout(lay_out, machine, structure(Mode::Sequential), &fields),
                Ok(expected)
            );
        }
    }

    /// The runtime's design of `InlineArrayAttribute`.
    #[test]
    fn an_inline_array_repeats_its_one_field() {
        let array = |length| Declaration {
            inline_length: Some(length),
            ..structure(Mode::Sequential)
        };
        assert_eq!(on_net10(array(5), &in_order(&[INT])), Ok((vec![0], 20)));
        for (length, storages) in [(0, &[INT][..]), (2, &[INT, INT])] {
            let refused = on_net10(array(length), &in_order(storages));
            assert_eq!(refused, Err(Cause::BadInlineArray.into()));
        }
    }

    /// C# lets only a `ref struct` have a `ref` field.
    #[test]
    fn a_ref_field_needs_a_ref_struct() {
        let (ordinary, fields) = (
            structure(Mode::Sequential),
            in_order(&[INT, Storage::ByRef]),
        );
        assert_eq!(
            on_net10(ordinary, &fields),
            Err(Cause::ByRefInOrdinaryType.at(1))
        );
        let by_ref_like = Declaration {
            by_ref_like: true,
            ..ordinary
        };
        assert_eq!(on_net10(by_ref_like, &fields), Ok((vec![0, 8], 16)));
    }
}
