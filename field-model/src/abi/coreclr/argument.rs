//! What a parameter or result of a platform invoke becomes for native code, by its type and its `MarshalAs`.

use super::native_form::{POINTER, element_unit, field_unit, with_com};
use crate::abi::clr::unmanaged_type::*;
use crate::abi::clr::{
    Argument, Blittable, Cause, Machine, MarshalAs, Marshalled, Passing, Scalar, Shape, Unit,
};

/// What a value becomes. For a `ref` parameter, `ty` is the type behind the reference.
pub(crate) fn native_argument(
    machine: Machine,
    ty: Marshalled<'_>,
    marshal_as: Option<MarshalAs>,
    ansi: bool,
    passing: Passing,
) -> Result<Argument, Cause> {
    let MarshalAs { kind, element, .. } = marshal_as.unwrap_or(MarshalAs::DEFAULT);
    let unit = match (ty, kind) {
        (Marshalled::Scalar(_) | Marshalled::Struct(_), CUSTOM)
        | (Marshalled::Guid | Marshalled::Decimal | Marshalled::DateTime, CUSTOM) => {
            return Err(Cause::BadMarshalAs);
        }
        (_, CUSTOM) => POINTER,
        (Marshalled::Guid | Marshalled::Decimal, LP_STRUCT)
        | (Marshalled::LayoutClass, DEFAULT | LP_STRUCT) => {
            return Ok(Argument::AddressOf(Unit::Nested));
        }
        (Marshalled::LayoutClass, STRUCT) => return Err(Cause::BadMarshalAs),
        (Marshalled::Decimal, CURRENCY) if passing == Passing::Result => {
            return Err(Cause::NoArgumentForm);
        }
        (Marshalled::Array(_), DEFAULT | LP_ARRAY) if passing == Passing::Result => {
            return Err(Cause::NoArgumentForm);
        }
        (Marshalled::Array(Marshalled::PointerTo(_)), DEFAULT | LP_ARRAY) => {
            return Ok(Argument::AddressOf(Unit::Unchanged(Scalar::Pointer)));
        }
        (Marshalled::Array(&ty), DEFAULT | LP_ARRAY) => {
            let unit = element_unit(machine, ty, element.unwrap_or(DEFAULT), ansi)?;
            return Ok(Argument::AddressOf(unit));
        }
        (Marshalled::Struct(shape), _) if !can_be_passed(shape, passing) => {
            return Err(Cause::NoArgumentForm);
        }
        (Marshalled::ArgumentStruct(_), _) => POINTER,
        (Marshalled::StringBuilder, DEFAULT | LP_STR | LP_WSTR | LP_TSTR | LP_UTF8_STR) => {
            field_unit(machine, Marshalled::String, kind, ansi)?
        }
        (Marshalled::StringBuilder, _) => return Err(Cause::BadMarshalAs),
        (Marshalled::String, HSTRING) => with_com(machine, POINTER)?,
        (Marshalled::Object, AS_ANY) if passing == Passing::Value => POINTER,
        (Marshalled::Object, DEFAULT) => with_com(machine, Unit::variant(machine))?,
        (Marshalled::Never, _) => return Err(Cause::NoArgumentForm),
        _ => field_unit(machine, ty, kind, ansi)?,
    };
    Ok(Argument::Value(unit))
}

fn can_be_passed(shape: &Shape, passing: Passing) -> bool {
    if shape.is_wide() {
        // `Int128` can be passed by reference, and a vector not at all.
        return !shape.is_generic && passing == Passing::Reference;
    }
    !shape.is_generic || shape.blittable == Blittable::Yes
}

/// Checks a value that crosses as it lies in memory, as all do in an assembly with `DisableRuntimeMarshalling`.
pub(crate) fn check_unconverted(ty: Marshalled<'_>, passing: Passing) -> Result<(), Cause> {
    match ty {
        _ if passing == Passing::Reference => Err(Cause::NeedsMarshalling),
        Marshalled::Scalar(_) | Marshalled::Decimal | Marshalled::Guid => Ok(()),
        Marshalled::Struct(shape) if shape.has_references => Err(Cause::NeedsMarshalling),
        Marshalled::Struct(shape) if shape.is_wide() => Err(Cause::NoArgumentForm),
        Marshalled::Struct(shape) if !shape.has_auto_part => Ok(()),
        Marshalled::Struct(_) | Marshalled::DateTime => Err(Cause::AutoLayout),
        _ => Err(Cause::NeedsMarshalling),
    }
}
