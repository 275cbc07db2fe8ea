//! Who owns each field: the `FieldList` runs and the `FieldPtr` table.

use alloc::vec;

use super::{Report, Rule, Subject};
use crate::table::{Field, FieldPtr, TableId, TypeDef};

pub(super) fn check(report: &mut Report<'_>) {
    // Without all of the tables, a run that ends past them says nothing new.
    if report.is_whole() {
        check_runs(report);
        check_pointers(report);
    }
}

fn check_runs(report: &mut Report<'_>) {
    let metadata = report.metadata;
    let end = metadata.list_end::<Field>();
    // How many runs begin at each position, less those that end there: linear however much they overlap.
    let mut changes = vec![0i32; end as usize + 1];
    let mut next = end;
    for ty in metadata.rows::<TypeDef>().rev() {
        let start = metadata.list_start::<Field>(ty.id().get());
        if !(1..=end).contains(&start) {
            // With no fields at all, some writers leave the column 0.
            if (start, end) != (0, 1) {
                report.add(
                    Rule::FieldList,
                    ty,
                    format_args!("FieldList is {start}, outside 1 to {end}"),
                );
            }
            continue;
        }
        if start > next {
            report.add(
                Rule::FieldList,
                ty,
                format_args!("FieldList is {start}, past the next type's {next}"),
            );
        } else {
            changes[start as usize] += 1;
            changes[next as usize] -= 1;
        }
        next = start;
    }

    let mut owners = 0;
    for position in 1..end {
        owners += changes[position as usize];
        match (owners, metadata.at_position::<Field>(position)) {
            (1, _) | (_, Err(_)) => {}
            (0, Ok(field)) => report.add(Rule::FieldOwner, field, "no type owns the field"),
            (_, Ok(field)) => report.add(
                Rule::FieldOwner,
                field,
                format_args!("{owners} types own the field"),
            ),
        }
    }
}

fn check_pointers(report: &mut Report<'_>) {
    let metadata = report.metadata;
    let Some(first) = metadata.rows::<FieldPtr>().next() else {
        return;
    };
    if !metadata.streams().iter().any(|stream| stream.name == "#-") {
        report.add(
            Rule::FieldPtrStream,
            Subject::row(first),
            "the table stream is #~, which may have no Ptr tables",
        );
    }
    for pointer in metadata.rows::<FieldPtr>() {
        let Ok(field) = metadata.get(pointer.field()) else {
            let (row, count) = (pointer.field().get(), metadata.row_count(TableId::Field));
            report.add(
                Rule::FieldPtrField,
                Subject::row(pointer),
                format_args!("it names field {row} of {count}"),
            );
            continue;
        };
        if let Some(earlier) = field
            .position()
            .filter(|&position| position != pointer.id().get())
        {
            let subject = Subject {
                field: Some(field),
                ..Subject::row(pointer)
            };
            report.add(
                Rule::FieldPtrDuplicate,
                subject,
                format_args!("FieldPtr row {earlier} names the same field"),
            );
        }
    }
    for field in metadata
        .rows::<Field>()
        .filter(|field| field.position().is_none())
    {
        report.add(
            Rule::FieldPtrMissing,
            field,
            "no FieldPtr row names the field, so no type owns it",
        );
    }
}
