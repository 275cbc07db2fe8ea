//! Flags that contradict each other, or the row that they are in.

use super::{Report, Rule};
use crate::rows::{FieldDef, MethodDef, RowId, TypeDef};
use crate::{CodeOffset, DataType, FieldDefFlags, MethodDefFlags, Record, Semantics, TypeDefFlags};

fn report_all(report: &mut Report<'_, '_>, rule: Rule, row: RowId, faults: &[(bool, &str)]) {
    for (_, message) in faults.iter().filter(|(is_broken, _)| *is_broken) {
        report.row(rule, row, message);
    }
}

pub(super) fn of_type(report: &mut Report<'_, '_>, ty: &Record<TypeDef>) {
    let (flags, semantics, enclosing) = (ty.flags, ty.flags.semantics(), ty.enclosing_type.get());
    let is_interface = semantics == Semantics::Interface;
    let is_value = matches!(semantics, Semantics::ValueType | Semantics::Enum);
    // The stock core library has such an enum, `BindingFlags`, and devices load it.
    let lost_its_value = semantics == Semantics::Enum
        && ty.data_type == DataType::VALUETYPE
        && ty.instance_field_count == 0;
    if lost_its_value {
        let message =
            "the processor dropped this enum's value field, and wrote a struct's data type for it";
        report.row(Rule::EnumValue, ty.index(), message);
    }
    let faults = [
        (
            flags.scope().is_nested() && enclosing.is_none(),
            "its scope is a nested one, but no type encloses it",
        ),
        (
            !flags.scope().is_nested() && enclosing.is_some(),
            "a type encloses it, but its scope is not a nested one",
        ),
        (
            matches!(enclosing, Some(RowId::TypeRef(_))),
            "the type that encloses it is in another assembly",
        ),
        (
            is_interface && !flags.contains(TypeDefFlags::ABSTRACT),
            "it is an interface, but not abstract",
        ),
        (
            is_interface && flags.contains(TypeDefFlags::SEALED),
            "it is an interface, but sealed",
        ),
        (
            is_interface && ty.extends.get().is_some(),
            "it is an interface, but has a base class",
        ),
        (
            is_interface && ty.instance_field_count > 0,
            "it is an interface, but has instance fields",
        ),
        (
            is_value && !flags.contains(TypeDefFlags::SEALED),
            "it is a value type, but not sealed",
        ),
        (
            is_value && flags.contains(TypeDefFlags::ABSTRACT),
            "it is a value type, but abstract",
        ),
        (
            flags.is_delegate() && semantics != Semantics::Class,
            "it is a delegate, but not a class",
        ),
        (
            flags.contains(TypeDefFlags::DELEGATE | TypeDefFlags::MULTICAST_DELEGATE),
            "it is both kinds of delegate",
        ),
        (
            semantics == Semantics::Enum && !ty.data_type.is_integral() && !lost_its_value,
            "it is an enum, but its data type is no integer",
        ),
        (
            semantics == Semantics::ValueType && ty.data_type == DataType::CLASS,
            "it is a struct with a class's data type",
        ),
        (
            !is_value && ty.data_type == DataType::VALUETYPE,
            "it is a reference type with a struct's data type",
        ),
    ];
    report_all(report, Rule::TypeFlags, ty.index().into(), &faults);
}

pub(super) fn of_field(report: &mut Report<'_, '_>, field: &Record<FieldDef>, in_static_run: bool) {
    let has = |flags| field.flags.contains(flags);
    let faults = [
        (
            field.flags.access().is_none(),
            "its access is 7, which has no meaning",
        ),
        (
            in_static_run && !has(FieldDefFlags::STATIC),
            "it is among the static fields, but not static",
        ),
        (
            !in_static_run && has(FieldDefFlags::STATIC),
            "it is among the instance fields, but static",
        ),
        (
            has(FieldDefFlags::LITERAL) && !has(FieldDefFlags::STATIC),
            "it is a constant, but not static",
        ),
        (
            has(FieldDefFlags::LITERAL | FieldDefFlags::INIT_ONLY),
            "it is both a constant and read-only",
        ),
    ];
    report_all(report, Rule::FieldFlags, field.index().into(), &faults);
}

/// `position` is the method's among those of `ty`.
pub(super) fn of_method(
    report: &mut Report<'_, '_>,
    ty: &TypeDef,
    method: &Record<MethodDef>,
    position: usize,
) {
    use MethodDefFlags as F;
    let has = |flags| method.flags.contains(flags);
    let virtuals = usize::from(ty.virtual_method_count);
    let instances = virtuals + usize::from(ty.instance_method_count);
    let has_this = report
        .image
        .method_signature(method.signature)
        .map(|signature| signature.has_this());
    let faults = [
        (
            method.flags.access().is_none(),
            "its access is 7, which has no meaning",
        ),
        (
            has(F::VIRTUAL) != (position < virtuals),
            "its virtual flag disagrees with its type's count of virtual methods",
        ),
        (
            has(F::STATIC) != (position >= instances),
            "its static flag disagrees with its type's count of static methods",
        ),
        (
            has_this == Ok(has(F::STATIC)),
            "its static flag disagrees with its signature",
        ),
        (
            has(F::ABSTRACT) && !has(F::VIRTUAL),
            "it is abstract, but not virtual",
        ),
        (
            has(F::ABSTRACT) && method.code != CodeOffset::NONE,
            "it is abstract, but has a body",
        ),
        (
            has(F::CONSTRUCTOR | F::STATIC),
            "it is an instance constructor, but static",
        ),
        (
            has(F::STATIC_CONSTRUCTOR) && !has(F::STATIC),
            "it is a static constructor, but not static",
        ),
        (
            has(F::ENTRY_POINT) && !has(F::STATIC),
            "it is the entry point, but not static",
        ),
    ];
    report_all(report, Rule::MethodFlags, method.index().into(), &faults);
}
