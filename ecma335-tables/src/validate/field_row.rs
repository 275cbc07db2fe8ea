//! The rules that a `Field` row must meet whoever owns it.

use super::{Report, Rule, field_signature};
use crate::Handle;
use crate::coded_index::{HasConstant, HasFieldMarshal};
use crate::flags::FieldAttributes as Flags;
use crate::table::{Constant, Field, FieldMarshal, FieldRva};

pub(super) fn check<'m>(report: &mut Report<'m>, field: Handle<'m, Field>) {
    check_flags(report, field);
    check_owned_rows(report, field);
    match field.name() {
        Ok(name) if name.is_empty() && report.is_whole() => {
            report.add(Rule::FieldName, field, "the name is empty")
        }
        Err(error) if report.is_whole() => {
            report.add(
                Rule::FieldName,
                field,
                format_args!("the name cannot be read: {error}"),
            );
        }
        _ => {}
    }
    if report.is_whole()
        && let Err(fault) = field_signature::check(field)
    {
        report.add(Rule::FieldSignature, field, fault);
    }
}

fn check_flags<'m>(report: &mut Report<'m>, field: Handle<'m, Field>) {
    let flags = field.flags();
    let undefined = flags.bits() & !Flags::all().bits();
    if undefined != 0 {
        report.add(
            Rule::FieldFlags,
            field,
            format_args!("flag bits {undefined:#06x} are not defined"),
        );
    }
    if flags.access().is_none() {
        report.add(
            Rule::FieldAccess,
            field,
            "the access is 7, which is not defined",
        );
    }
    if flags.contains(Flags::LITERAL | Flags::INIT_ONLY) {
        report.add(
            Rule::FieldLiteralInitOnly,
            field,
            "the field is both Literal and InitOnly",
        );
    }
    if flags.contains(Flags::LITERAL) && !flags.contains(Flags::STATIC) {
        report.add(
            Rule::FieldLiteralStatic,
            field,
            "the field is Literal but not Static",
        );
    }
    if flags.contains(Flags::RT_SPECIAL_NAME) && !flags.contains(Flags::SPECIAL_NAME) {
        report.add(
            Rule::FieldSpecialName,
            field,
            "the field has RTSpecialName but not SpecialName",
        );
    }
}

fn check_owned_rows<'m>(report: &mut Report<'m>, field: Handle<'m, Field>) {
    let mut expect_one = |rule, flag, table, rows: usize| {
        if rows > 1 || rows == 0 && report.is_whole() {
            report.add(
                rule,
                field,
                format_args!("{flag} is set, but the field has {rows} {table} rows"),
            );
        }
    };
    if field.flags().contains(Flags::HAS_FIELD_MARSHAL) {
        let rows = field.coded_children::<HasFieldMarshal, FieldMarshal>();
        expect_one(
            Rule::FieldMarshalRow,
            "HasFieldMarshal",
            "FieldMarshal",
            rows.len(),
        );
    }
    if field.flags().contains(Flags::HAS_DEFAULT) {
        let rows = field.coded_children::<HasConstant, Constant>();
        expect_one(Rule::FieldConstantRow, "HasDefault", "Constant", rows.len());
    }
    if field.flags().contains(Flags::HAS_FIELD_RVA) {
        expect_one(
            Rule::FieldRvaRow,
            "HasFieldRVA",
            "FieldRVA",
            field.children::<FieldRva>().len(),
        );
    }
}
