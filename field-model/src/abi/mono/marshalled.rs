//! The marshalled view: the layout that Mono's `Marshal.SizeOf` and `Marshal.OffsetOf` report.

use crate::abi::clr::unmanaged_type::*;
use crate::abi::clr::{
    Cause, Declaration, Extent, FieldRange, Form, Holder, Machine, MarshalAs, Marshalled, Mode,
    NativeField, NativeShape, Refusal, Scalar, Unit,
};

const POINTER: Unit = Unit::Converted(Scalar::Pointer);

/// Lays out a type for native code, and fills `ranges` with one entry for each field.
///
/// Mono refuses to marshal a type with auto layout, and yet gives it a size as a field or a base of another.
pub(crate) fn marshal(
    declaration: &Declaration,
    base: Option<&NativeShape>,
    fields: &[NativeField],
    ranges: &mut Vec<FieldRange>,
) -> Result<NativeShape, Refusal> {
    ranges.clear();
    let base_size = base.map_or(0, |base| base.as_field.size);
    let (mut size, mut alignment) = (base_size, 1);
    for (index, field) in fields.iter().enumerate() {
        let extent = field.extent.map_err(|cause| cause.at(index))?;
        let offset = if declaration.mode == Mode::Explicit {
            alignment = alignment.max(extent.alignment);
            field.offset.ok_or(Cause::NoOffset.at(index))?.into()
        } else {
            let packed = extent.alignment.min(declaration.packing());
            alignment = alignment.max(packed);
            size.next_multiple_of(packed)
        };
        size = size.max(offset.saturating_add(extent.size));
        if size > i32::MAX as u64 {
            return Err(Cause::TooLarge.into());
        }
        ranges.push(FieldRange {
            offset,
            size: extent.size,
        });
    }
    let stated = base_size + u64::from(declaration.size);
    if declaration.mode != Mode::Auto {
        size = size.max(stated);
    }
    if declaration.mode == Mode::Explicit {
        alignment = match declaration.pack {
            pack @ 1..=8 => alignment.min(pack.into()),
            // A stated size that holds the fields is kept, at the cost of all alignment.
            _ if stated != 0 && stated == size => 1,
            _ => alignment.min(8),
        };
    }
    let extent = Extent {
        size: size.next_multiple_of(alignment),
        alignment,
    };
    let refusal = (declaration.mode == Mode::Auto).then_some(Cause::AutoLayout.into());
    Ok(NativeShape {
        extent: Extent {
            size: extent.size.max(1),
            ..extent
        },
        as_field: extent,
        refusal,
        zero_sized: false,
    })
}

/// What a field becomes. On a form that it does not know, Mono ends the process.
pub(crate) fn native_form(
    machine: Machine,
    ty: Marshalled<'_>,
    marshal_as: Option<MarshalAs>,
    holder: Holder,
) -> Result<Form, Cause> {
    let MarshalAs { kind, count, .. } = marshal_as.unwrap_or(MarshalAs::DEFAULT);
    let character = if holder.ansi {
        Scalar::Int8
    } else {
        Scalar::Char
    };
    let unit = match (ty, kind) {
        (Marshalled::String, BY_VAL_TSTR) => {
            return Ok(Form::inline(Unit::Converted(character), count));
        }
        (Marshalled::Array(&element), BY_VAL_ARRAY) => {
            return Ok(Form::inline(
                element_unit(machine, element, character)?,
                count,
            ));
        }
        (Marshalled::Array(_), DEFAULT | LP_ARRAY | SAFE_ARRAY) => POINTER,
        (Marshalled::Scalar(Scalar::Bool), DEFAULT | BOOL) => Unit::Converted(Scalar::Int32),
        (Marshalled::Scalar(Scalar::Bool), VARIANT_BOOL) => Unit::Converted(Scalar::Int16),
        (Marshalled::Scalar(Scalar::Bool), I1 | U1) => Unit::Unchanged(Scalar::Bool),
        (Marshalled::Scalar(Scalar::Char), U1) => Unit::Converted(Scalar::Int8),
        (Marshalled::Scalar(Scalar::Char), U2) => Unit::Unchanged(Scalar::Char),
        (Marshalled::Scalar(Scalar::Char), DEFAULT) => element_unit(machine, ty, character)?,
        (Marshalled::Scalar(Scalar::Bool | Scalar::Char), _) => return Err(Cause::BadMarshalAs),
        (Marshalled::Scalar(scalar), _) => Unit::Unchanged(scalar),
        (Marshalled::String, DEFAULT) => Unit::Text(character),
        (Marshalled::String, LP_STR | LP_UTF8_STR | ANSI_BSTR) => Unit::Text(Scalar::Int8),
        (Marshalled::String, LP_WSTR | BSTR) => Unit::Text(Scalar::Char),
        (Marshalled::String, LP_TSTR | TBSTR) => POINTER,
        (Marshalled::String | Marshalled::Array(_), _) => return Err(Cause::BadMarshalAs),
        (Marshalled::Never, _) => return Err(Cause::NoNativeForm),
        (Marshalled::Struct(_) | Marshalled::Guid, _) => Unit::Nested,
        (_, CUSTOM) | (Marshalled::ArgumentStruct(_), _) => POINTER,
        (_, IDISPATCH) => Unit::Com("IDispatch"),
        (_, INTERFACE | IUNKNOWN) => Unit::Com("IUnknown"),
        (Marshalled::Delegate, DEFAULT | FUNCTION_PTR) | (Marshalled::Handle, DEFAULT) => POINTER,
        (Marshalled::Object, STRUCT) => Unit::Bytes(Extent::scalar(16)),
        // Any other class lies in place, and these have no fields.
        (Marshalled::Object | Marshalled::ComObject, DEFAULT | STRUCT) => {
            Unit::Bytes(Extent::scalar(1))
        }
        (
            Marshalled::LayoutClass | Marshalled::StringBuilder | Marshalled::Handle,
            DEFAULT | STRUCT,
        ) => Unit::Nested,
        _ => return Err(Cause::BadMarshalAs),
    };
    Ok(Form::single(unit))
}

/// Mono ignores `ArraySubType`. An element takes the native size of its own class, as if that were a struct.
fn element_unit(
    machine: Machine,
    element: Marshalled<'_>,
    character: Scalar,
) -> Result<Unit, Cause> {
    Ok(match element {
        Marshalled::Scalar(Scalar::Bool) => Unit::Converted(Scalar::Int32),
        Marshalled::Scalar(Scalar::Char) if character != Scalar::Char => Unit::Converted(character),
        Marshalled::Scalar(scalar) => Unit::Unchanged(scalar),
        // The length and the first character.
        Marshalled::String => Unit::Bytes(Extent {
            size: 8,
            alignment: 4,
        }),
        Marshalled::Object
        | Marshalled::ComObject
        | Marshalled::Array(_)
        | Marshalled::AnyArray => Unit::Bytes(Extent::EMPTY),
        Marshalled::PointerTo(_) => Unit::Bytes(Extent {
            size: machine.pointer(),
            alignment: 1,
        }),
        Marshalled::Delegate | Marshalled::Never => return Err(Cause::NoNativeForm),
        _ => Unit::Nested,
    })
}
