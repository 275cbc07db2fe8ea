//! The rules that depend on a field's owner and on its siblings.

use alloc::vec::Vec;
use core::iter::successors;

use super::{Mention, Report, Rule, cls_name};
use crate::coded_index::TypeDefOrRef;
use crate::flags::{Access, FieldAttributes as Flags, TypeAttributes};
use crate::limits::{MAX_DEPTH, MAX_SIGNATURE_LENGTH};
use crate::name_index::hash;
use crate::signature::{Primitive, Type};
use crate::table::{Field, TypeDef};
use crate::{Handle, Name};

type Fields<'m> = [Handle<'m, Field>];

pub(super) fn check<'m>(report: &mut Report<'m>, ty: Handle<'m, TypeDef>) {
    // A run that cannot be read has been reported under the rules of ownership.
    let fields: Vec<_> = ty.fields().into_iter().flatten().collect();
    if fields.is_empty() {
        return;
    }
    let is_module = ty.id().get() == 1;
    let is_exported = report.cls && (is_module || is_exported(ty));
    if is_module {
        fields.iter().for_each(|&field| check_global(report, field));
    }
    check_duplicates(report, &fields);
    check_enum(report, ty, &fields, is_exported);
    if is_exported {
        let visible: Vec<_> = fields
            .into_iter()
            .filter(|field| field.flags().access().is_some_and(is_visible))
            .collect();
        check_cls(report, ty, &visible);
    }
}

fn is_visible(access: Access) -> bool {
    matches!(
        access,
        Access::Public | Access::Family | Access::FamilyOrAssembly
    )
}

fn is_exported(ty: Handle<'_, TypeDef>) -> bool {
    successors(Some(ty), |ty| ty.enclosing_type().ok()?)
        .take(MAX_DEPTH)
        .all(|ty| is_visible(ty.flags().access()))
}

fn check_global<'m>(report: &mut Report<'m>, field: Handle<'m, Field>) {
    if !field.flags().contains(Flags::STATIC) {
        report.add(
            Rule::GlobalFieldStatic,
            field,
            "a global field is not Static",
        );
    }
    match field.flags().access() {
        Some(Access::Public | Access::Private | Access::CompilerControlled) | None => {}
        // C++/CLI gives every global this access, those of its own runtime library too, and .NET loads them.
        Some(Access::Assembly)
            if report
                .metadata
                .image()
                .is_some_and(|image| image.is_mixed_mode()) => {}
        Some(access) => report.add(
            Rule::GlobalFieldAccess,
            field,
            format_args!("a global field's access is {access:?}"),
        ),
    }
    report.add(Rule::GlobalFieldCls, field, "the field is global");
}

/// What makes two fields the same; `None` for one that takes no part in the comparison.
fn identity<'m>(field: Handle<'m, Field>) -> Option<(Name<'m>, &'m [u8])> {
    let name = field.name().ok().filter(|name| !name.is_empty())?;
    let signature = field
        .signature()
        .ok()?
        .clamped(0, MAX_SIGNATURE_LENGTH)
        .bytes();
    (field.flags().access() != Some(Access::CompilerControlled)).then_some((name, signature))
}

fn check_duplicates<'m>(report: &mut Report<'m>, fields: &Fields<'m>) {
    let mut keyed: Vec<_> = fields
        .iter()
        .filter_map(|&field| Some((identity(field)?, field)))
        .collect();
    keyed.sort_by_key(|entry| entry.0);
    for same in keyed.chunk_by(|a, b| a.0 == b.0) {
        let first = same[0].1;
        // One row that FieldPtr names twice is that table's fault.
        for &(_, field) in same.iter().filter(|entry| entry.1.id() != first.id()) {
            report.add(
                Rule::FieldDuplicate,
                field,
                format_args!("{} has the same name and signature", Mention(first)),
            );
        }
    }
}

fn check_cls<'m>(report: &mut Report<'m>, ty: Handle<'m, TypeDef>, visible: &Fields<'m>) {
    let mut keyed = Vec::new();
    for &field in visible {
        if ty.flags().contains(TypeAttributes::INTERFACE) {
            report.add(
                Rule::FieldInInterface,
                field,
                "the field belongs to an interface",
            );
        }
        let Some(identity) = identity(field) else {
            continue;
        };
        if let Some(fault) = cls_name::fault(identity.0) {
            report.add(Rule::FieldNameCls, field, fault);
        }
        // Only a hash is kept, since any number of fields may share one long name.
        keyed.push((
            hash(cls_name::folded(identity.0).as_bytes()),
            identity,
            field,
        ));
    }
    keyed.sort_by_key(|entry| (entry.0, entry.1));
    // Exact duplicates are errors, and have been reported as such.
    keyed.dedup_by_key(|entry| entry.1);
    for same in keyed.chunk_by_mut(|a, b| a.0 == b.0) {
        same.sort_by_key(|entry| entry.2.id());
        let (_, (name, _), first) = same[0];
        for entry in same[1..]
            .iter()
            .filter(|entry| cls_name::folded(entry.1.0) == cls_name::folded(name))
        {
            report.add(
                Rule::FieldDuplicateCls,
                entry.2,
                format_args!("the name conflicts with {}", Mention(first)),
            );
        }
    }
}

fn check_enum<'m>(
    report: &mut Report<'m>,
    ty: Handle<'m, TypeDef>,
    fields: &Fields<'m>,
    is_exported: bool,
) {
    match ty.is_enum() {
        Ok(true) => {}
        Ok(false) => return check_not_enum(report, ty, fields),
        Err(_) => return,
    }
    let instance_fields = fields
        .iter()
        .filter(|field| !field.flags().contains(Flags::STATIC));
    for (index, &field) in instance_fields.enumerate() {
        use Primitive::*;
        if is_exported && index > 0 {
            report.add(
                Rule::EnumSingleField,
                field,
                "the enum already has an instance field",
            );
        }
        match field.ty().as_ref().map(Type::unmodified) {
            Ok(Type::Primitive(U1 | I2 | I4 | I8)) | Err(_) => {}
            Ok(Type::Primitive(other @ (Boolean | Char | I1 | U2 | U4 | U8 | I | U))) => {
                if is_exported {
                    report.add(
                        Rule::EnumTypeCls,
                        field,
                        format_args!("the underlying type is {}", other.name()),
                    );
                }
            }
            Ok(_) => report.add(
                Rule::EnumType,
                field,
                "the enum's underlying type is not integral",
            ),
        }
    }
}

/// No flag says that a type is an enum. One is meant to be if it has an enum's value field, or an enum as an ancestor.
fn check_not_enum<'m>(report: &mut Report<'m>, ty: Handle<'m, TypeDef>, fields: &Fields<'m>) {
    let is_value = |field: &&Handle<'m, Field>| {
        field.flags().contains(Flags::RT_SPECIAL_NAME)
            && field.name().is_ok_and(|name| name == "value__")
    };
    let mut ancestors = successors(Some(ty), |ty| match ty.extends() {
        Ok(Some(TypeDefOrRef::TypeDef(base))) => ty.metadata().get(base).ok(),
        _ => None,
    })
    .take(MAX_DEPTH);
    if let Some(&field) = fields.iter().find(is_value) {
        report.add(
            Rule::EnumBase,
            field,
            "this is an enum's value field, but the type's base is not System.Enum",
        );
    } else if ancestors.any(|ancestor| ancestor.is_enum() == Ok(true)) {
        report.add(
            Rule::EnumBase,
            fields[0],
            "the type derives from System.Enum through another enum",
        );
    }
}
