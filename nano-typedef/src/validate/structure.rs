//! Whether an image's parts can be read and fit together.

use alloc::collections::BTreeSet;
use alloc::format;

use super::{Report, Rule, flags};
use crate::rows::*;
use crate::{
    Cause, Format, ImageSet, Index, Record, Result, Rows, Semantics, SignatureId, Table, TypeId,
    Unknown, Value,
};

pub(super) fn check<'a>(report: &mut Report<'_, 'a>, set: &ImageSet<'a>) {
    header(report);
    columns(report);
    attribute_owners(report);
    signatures(report);
    types(report, set);
    unowned_rows(report);
    stub_indexes(report);
    resources(report);
}

fn header(report: &mut Report<'_, '_>) {
    let (image, header) = (report.image, report.image.header());
    let crcs = [
        (
            Rule::HeaderCrc,
            header.header_crc,
            image.computed_header_crc(),
        ),
        (Rule::BodyCrc, header.body_crc, image.computed_body_crc()),
    ];
    for (rule, stored, computed) in crcs {
        if stored != computed {
            report.header(
                rule,
                format_args!(
                    "the stored CRC is {stored:#010x}, and the bytes give {computed:#010x}"
                ),
            );
        }
    }
    if header.string_table_version != 1 {
        let edition = header.string_table_version;
        report.header(
            Rule::StringTableVersion,
            format_args!("it uses edition {edition} of the built-in strings, not 1"),
        );
    }
    if let Err(error) = image.assembly_name() {
        report.header(Rule::String, format_args!("the assembly's name: {error}"));
    }
    for &table in image.format().tables() {
        let (offset, len) = (image.table_offset(table), image.table(table).len());
        if (offset - image.offset()) % 4 != 0 {
            report.at(
                Rule::TableBounds,
                offset,
                format_args!("{table} does not start on a multiple of four bytes"),
            );
        }
        if let Some(size) = table
            .row_size(image.format())
            .filter(|size| len % size != 0)
        {
            report.at(
                Rule::TableBounds,
                offset,
                format_args!("{table} has {len} bytes, and its rows have {size} each"),
            );
        }
    }
}

fn columns(report: &mut Report<'_, '_>) {
    let image = report.image;
    for row in image.records() {
        for (column, value) in row.columns {
            let (rule, result) = match value {
                Value::String(id) => (Rule::String, image.name(id).map(drop)),
                Value::Row(RowId::TypeSpec(_)) if image.format() == Format::V1 => (
                    Rule::RowIndex,
                    Err(image.row_error(row.id, Cause::NoTarget)),
                ),
                Value::Row(target) => (Rule::RowIndex, image.check_row(target).map(drop)),
                Value::None if matches!(column, "scope" | "owner" | "method" | "constructor") => (
                    Rule::RowIndex,
                    Err(image.row_error(row.id, Cause::NoTarget)),
                ),
                Value::Code(at) if usize::from(at.0) >= image.table(Table::ByteCode).len() => (
                    Rule::CodeOffset,
                    Err(image.no_such_offset(Table::ByteCode, at.0.into())),
                ),
                _ => continue,
            };
            if let Err(error) = result {
                report.row(
                    rule,
                    row.id,
                    format_args!("column {column}: {}", error.cause()),
                );
            }
        }
    }
}

/// The processor does not renumber owners when it drops unused rows, so this is common, and a device loads the image.
fn attribute_owners(report: &mut Report<'_, '_>) {
    let image = report.image;
    let (mut first, mut count) = (None, 0);
    for attribute in image.rows::<Attribute>() {
        let owner = attribute.owner().ok_or(attribute.error(Cause::NoTarget));
        if report
            .check(Rule::RowIndex, attribute.index(), owner)
            .is_some_and(|owner| image.check_row(owner).is_err())
        {
            (first, count) = (first.or(Some(attribute.index())), count + 1);
        }
    }
    if let Some(first) = first {
        let message = format!(
            "the owner of {count} of {} attributes does not exist; the processor does not renumber owners when it drops \
             unused code, so reflection may miss an attribute or find it elsewhere",
            image.row_count(Table::Attribute)
        );
        report.row(Rule::AttributeOwner, first, message);
    }
}

fn decode_all<R: Row, T>(report: &mut Report<'_, '_>, decode: impl Fn(&R) -> Result<T>) {
    for row in report.image.rows::<R>() {
        report.check(Rule::Signature, row.index(), decode(&row));
    }
}

fn signatures(report: &mut Report<'_, '_>) {
    let image = report.image;
    decode_all(report, |field: &FieldRef| image.field_type(field.signature));
    decode_all(report, |method: &MethodRef| {
        image.method_signature(method.signature)
    });
    decode_all(report, |ty: &TypeDef| image.interfaces(ty));
    decode_all(report, |field: &FieldDef| {
        image
            .field_type(field.signature)
            .and(image.default_value(field))
    });
    decode_all(report, |method: &MethodDef| image.locals(method));
    decode_all(report, |spec: &MethodSpec| {
        image.instantiation(spec.instantiation)
    });
    decode_all(report, |spec: &TypeSpec| {
        image.type_signature(spec.signature)
    });
    decode_all(report, |parameter: &GenericParam| {
        (parameter.signature != SignatureId::NONE)
            .then(|| image.type_signature(parameter.signature))
            .transpose()
    });
    // The processor writes arguments that cannot be decoded, and a device minds only if it reflects on them.
    decode_all(report, |attribute: &Attribute| {
        crate::signature::Reader::new(image, attribute.arguments)
    });

    for method in image.rows::<MethodDef>() {
        if let Some(signature) = report.check(
            Rule::Signature,
            method.index(),
            image.method_signature(method.signature),
        ) {
            let (counted, listed) = (
                method.argument_count,
                signature.parameters.len() + usize::from(signature.has_this()),
            );
            if usize::from(counted) != listed {
                let message =
                    format!("its row counts {counted} arguments, and its signature {listed}");
                report.row(Rule::Signature, method.index(), message);
            }
        }
        generic_params(
            report,
            method.index().into(),
            image.method_generic_params(&method),
        );
    }
}

fn generic_params(report: &mut Report<'_, '_>, owner: RowId, run: Result<Rows<'_, GenericParam>>) {
    let mut run = report
        .check(Rule::GenericParamRun, owner, run)
        .into_iter()
        .flatten()
        .zip(0..);
    if let Some((stray, _)) =
        run.find(|(parameter, at)| parameter.owner.get() != Some(owner) || parameter.number != *at)
    {
        let message = format!(
            "generic parameter {} has another owner or position",
            stray.token()
        );
        report.row(Rule::GenericParamRun, owner, message);
    }
}

/// The rows of a run, if it is in bounds and the type has it to itself.
fn own_run<'a, R: Row>(
    report: &mut Report<'_, '_>,
    rule: Rule,
    ty: Index<TypeDef>,
    run: Result<Rows<'a, R>>,
) -> impl Iterator<Item = Record<R>> + use<'a, R> {
    let mut run = report.check(rule, ty, run);
    let taken = run
        .clone()
        .into_iter()
        .flatten()
        .find(|row| report.owners.of(row.index()) != Some(ty));
    if let Some(row) = taken {
        let other = report
            .owners
            .of(row.index())
            .and_then(|other| report.image.type_name(other).ok());
        let other = other.as_deref().unwrap_or("another type");
        report.row(
            rule,
            ty,
            format_args!("its run includes {}, which belongs to {other}", row.token()),
        );
        run = None;
    }
    run.into_iter().flatten()
}

fn types<'a>(report: &mut Report<'_, 'a>, set: &ImageSet<'a>) {
    let image = report.image;
    let mut names = BTreeSet::new();
    for ty in image.rows::<TypeDef>() {
        let (index, id) = (
            ty.index(),
            TypeId {
                image: report.position,
                index: ty.index(),
            },
        );
        flags::of_type(report, &ty);
        for (is_static, run) in [
            (true, image.static_fields(&ty)),
            (false, image.instance_fields(&ty)),
        ] {
            own_run(report, Rule::FieldRun, index, run)
                .for_each(|field| flags::of_field(report, &field, is_static));
        }
        let (statics, instances) = (ty.first_static_field.at(), ty.first_instance_field.at());
        let overlap_end = (statics + usize::from(ty.static_field_count))
            .min(instances + usize::from(ty.instance_field_count));
        if statics.max(instances) < overlap_end {
            report.row(
                Rule::FieldRun,
                index,
                "its static and instance fields overlap",
            );
        }
        for (position, method) in
            own_run(report, Rule::MethodRun, index, image.methods(&ty)).enumerate()
        {
            flags::of_method(report, &ty, &method, position);
        }
        generic_params(report, index.into(), image.generic_params(&ty));

        if image
            .type_name(index)
            .is_err_and(|error| error.cause() == Cause::TooDeep)
        {
            report.row(Rule::TypeCycle, index, Cause::TooDeep);
        }
        if let Err(why @ Unknown::DroppedBase { .. }) = set.base(id) {
            report.row(Rule::DroppedBase, index, why);
        }
        if set.first_slot(id) == Err(Unknown::Cycle) {
            report.row(
                Rule::TypeCycle,
                index,
                "its chain of base classes never ends",
            );
        } else if set
            .heap_cost(id)
            .is_ok_and(|cost| cost.is_some_and(|cost| cost.structs == Err(Unknown::Cycle)))
        {
            report.row(
                Rule::TypeCycle,
                index,
                "its struct fields contain each other without end",
            );
        }
        if let (Ok(namespace), Ok(name)) = (image.name(ty.namespace), image.name(ty.name))
            && !names.insert((ty.enclosing_type.get().map(RowId::index), namespace, name))
        {
            report.row(
                Rule::DuplicateType,
                index,
                "an earlier type has the same name, and references find that one",
            );
        }
    }
}

fn unowned_rows(report: &mut Report<'_, '_>) {
    for table in [Table::FieldDef, Table::MethodDef] {
        for row in (0..report.image.row_count(table)).filter_map(|index| RowId::new(table, index)) {
            if report.owners.of(row).is_none() {
                report.row(
                    Rule::UnownedRow,
                    row,
                    "no type's run includes it; a type has room for 255 members of each kind",
                );
            }
        }
    }
}

/// The stub generator numbers only the static fields of the types that it writes stubs for.
fn stub_indexes(report: &mut Report<'_, '_>) {
    let image = report.image;
    if image.header().native_checksum == 0 {
        return;
    }
    let (mut on_device, mut in_stubs) = (0, 0);
    for ty in image
        .rows::<TypeDef>()
        .filter(|ty| ty.static_field_count > 0)
    {
        let has_stub = matches!(
            ty.flags.semantics(),
            Semantics::Class | Semantics::ValueType
        ) && !ty.flags.is_delegate()
            && !image
                .type_name(ty.index())
                .is_ok_and(|name| name.starts_with("<PrivateImplementationDetails>"));
        if has_stub && on_device != in_stubs {
            let message = format!(
                "its static fields start at index {on_device} on the device, but at {in_stubs} in the processor's \
                 stubs; native code that uses their FIELD_STATIC__ constants reaches other fields"
            );
            report.row(Rule::StubIndex, ty.index(), message);
        }
        on_device += u32::from(ty.static_field_count);
        in_stubs += if has_stub {
            u32::from(ty.static_field_count)
        } else {
            0
        };
    }
}

fn resources(report: &mut Report<'_, '_>) {
    let image = report.image;
    for resource in image.resources() {
        report.check(
            Rule::Resource,
            resource.index(),
            image.resource_data(&resource),
        );
    }
    let len = image.resources().len() as u64;
    for file in image.rows::<ResourceFile>() {
        let (first, count) = (file.first_resource, file.resource_count);
        if count > 0 && u64::from(first) + u64::from(count) > len {
            report.row(
                Rule::Resource,
                file.index(),
                format_args!("it has {count} resources from row {first} on, of {len} in all"),
            );
        }
    }
}
