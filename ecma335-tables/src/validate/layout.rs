//! The rules of the `FieldLayout` and `ClassLayout` tables.

use alloc::vec::Vec;

use super::{Mention, Report, Rule, Subject};
use crate::Handle;
use crate::flags::{FieldAttributes, LayoutKind, TypeAttributes};
use crate::signature::{Primitive, Type};
use crate::table::{ClassLayout, Field, FieldLayout, TypeDef};

/// The smallest pointer of any platform. What is misaligned or overlaps at this size does so at every size.
const POINTER_SIZE: u32 = 4;

/// Runtimes read offsets and sizes as signed.
const MAX_NUMBER: u32 = i32::MAX as u32;

pub(super) fn check_rows(report: &mut Report<'_>) {
    let metadata = report.metadata;
    metadata
        .rows()
        .for_each(|row| check_field_layout(report, row));
    metadata
        .rows()
        .for_each(|row| check_class_layout(report, row));
}

fn check_field_layout<'m>(report: &mut Report<'m>, row: Handle<'m, FieldLayout>) {
    let subject = Subject {
        field: report.metadata.get(row.field()).ok(),
        ..Subject::row(row)
    };
    if row.offset() > MAX_NUMBER {
        report.add(
            Rule::LayoutOffset,
            subject,
            format_args!("the offset is {}", row.offset().cast_signed()),
        );
    }
    let Some(field) = subject.field else {
        return report.add(
            Rule::LayoutField,
            subject,
            format_args!("there is no field {}", row.field().get()),
        );
    };
    if let Some(layout) = field
        .owner()
        .map(|ty| ty.flags().layout())
        .filter(|&layout| layout != LayoutKind::Explicit)
    {
        report.add(
            Rule::LayoutNotExplicit,
            subject,
            format_args!("the field has an offset, but its type's layout is {layout:?}"),
        );
    }
    if field.flags().contains(FieldAttributes::STATIC) {
        report.add(
            Rule::LayoutStatic,
            subject,
            "the field has an offset, but is static",
        );
    }
    if let Some(first) = field
        .children::<FieldLayout>()
        .next()
        .filter(|first| first.id() != row.id())
    {
        report.add(
            Rule::LayoutDuplicate,
            subject,
            format_args!(
                "the field has offset {} here, and {} in {}",
                row.offset(),
                first.offset(),
                first.token()
            ),
        );
    }
}

fn check_class_layout<'m>(report: &mut Report<'m>, row: Handle<'m, ClassLayout>) {
    let subject = Subject {
        ty: report.metadata.get(row.parent()).ok(),
        ..Subject::row(row)
    };
    let (pack, size) = (row.packing_size(), row.class_size());
    if pack > 128 || pack != 0 && !pack.is_power_of_two() {
        report.add(
            Rule::ClassLayoutPacking,
            subject,
            format_args!("Pack is {pack}"),
        );
    }
    if size > MAX_NUMBER {
        report.add(
            Rule::ClassLayoutSize,
            subject,
            format_args!("Size is {}", size.cast_signed()),
        );
    }
    let Some(ty) = subject.ty else {
        return report.add(
            Rule::ClassLayoutParent,
            subject,
            format_args!("there is no type {}", row.parent().get()),
        );
    };
    if ty.flags().contains(TypeAttributes::INTERFACE) {
        report.add(Rule::ClassLayoutParent, subject, "the type is an interface");
    } else if ty.flags().layout() == LayoutKind::Auto && (pack, size) != (0, 0) {
        report.add(
            Rule::ClassLayoutAuto,
            subject,
            format_args!("Pack is {pack} and Size is {size}, but layout is auto"),
        );
    }
    if let Some(first) = ty.class_layout().filter(|first| first.id() != row.id()) {
        report.add(
            Rule::ClassLayoutDuplicate,
            subject,
            format_args!("{} names the same type", first.token()),
        );
    }
}

pub(super) fn check_explicit_type<'m>(report: &mut Report<'m>, ty: Handle<'m, TypeDef>) {
    if ty.flags().layout() != LayoutKind::Explicit {
        return;
    }
    let (mut references, mut scalars) = (Vec::new(), Vec::new());
    for field in ty
        .fields()
        .into_iter()
        .flatten()
        .filter(|field| !field.flags().contains(FieldAttributes::STATIC))
    {
        match (field.explicit_offset(), field.ty().map(|ty| storage(&ty))) {
            (None, _) if report.is_whole() => {
                report.add(Rule::LayoutMissing, field, "the field has no offset")
            }
            (Some(offset @ ..=MAX_NUMBER), Ok(Storage::Reference)) => {
                references.push((offset, field))
            }
            (Some(offset @ ..=MAX_NUMBER), Ok(Storage::Scalar(size))) => {
                scalars.push((offset, offset + size, field))
            }
            _ => {}
        }
    }
    // No collector ever sees the types of a WinMD file: its unions overlay COM pointers and inline arrays freely.
    if !references.is_empty() && !report.metadata.is_winmd() {
        check_references(report, ty, &references, scalars);
    }
}

fn check_references<'m>(
    report: &mut Report<'m>,
    ty: Handle<'m, TypeDef>,
    references: &[(u32, Handle<'m, Field>)],
    mut scalars: Vec<(u32, u32, Handle<'m, Field>)>,
) {
    // Each scalar now stands for the one that reaches furthest among those that start no later than it does.
    scalars.sort_by_key(|scalar| scalar.0);
    for index in 1..scalars.len() {
        let (_, end, field) = scalars[index - 1];
        if end > scalars[index].1 {
            scalars[index] = (scalars[index].0, end, field);
        }
    }
    // A base class with fields shifts every offset by its size, which is not known here.
    let starts_at_zero = ty.base_name().is_ok_and(|base| {
        base.is_some_and(|base| base.is("System", "Object") || base.is("System", "ValueType"))
    });
    for &(offset, field) in references {
        if starts_at_zero && offset % POINTER_SIZE != 0 {
            report.add(
                Rule::LayoutReferenceAlignment,
                field,
                format_args!("the reference at offset {offset} is misaligned on every platform"),
            );
        }
        let before_its_end =
            &scalars[..scalars.partition_point(|scalar| scalar.0 < offset + POINTER_SIZE)];
        if let Some(&(_, _, other)) = before_its_end.last().filter(|scalar| scalar.1 > offset) {
            report.add(
                Rule::LayoutReferenceOverlap,
                field,
                format_args!(
                    "the reference at offset {offset} overlaps {}",
                    Mention(other)
                ),
            );
        }
    }
}

enum Storage {
    Reference,
    /// Not a reference, and at least this many bytes.
    Scalar(u32),
    /// A struct may hold references of its own, and may then share an offset with one.
    Unknown,
}

fn storage(ty: &Type) -> Storage {
    match ty.unmodified() {
        Type::Primitive(Primitive::String | Primitive::Object)
        | Type::Class(_)
        | Type::SzArray(_)
        | Type::Array(_) => Storage::Reference,
        Type::GenericInstance(instance) if !instance.is_value_type => Storage::Reference,
        Type::Primitive(Primitive::I | Primitive::U)
        | Type::Pointer(_)
        | Type::FunctionPointer(_) => Storage::Scalar(POINTER_SIZE),
        Type::Primitive(primitive) => primitive.size().map_or(Storage::Unknown, Storage::Scalar),
        _ => Storage::Unknown,
    }
}
