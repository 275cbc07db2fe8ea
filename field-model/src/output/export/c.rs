//! A C11 header.

use std::io::{Result, Write};

use super::comments::{self, line, note};
use super::declarations::{
    AliasesAfter, Header, alignment_prefix, fits_int, is_anonymous, is_c_enum, literal,
    member_names, scalar,
};
use super::plan::{Alias, Body, Dialect, Enum, Enumerator, Plan, Record};
use super::reserved;
use crate::parallel;

/// How many records a thread formats at a time.
const RECORDS_PER_JOB: usize = 32;

/// How many are formatted before they are written.
const RECORDS_PER_BATCH: usize = 64 * RECORDS_PER_JOB;

pub(super) static DIALECT: Dialect = Dialect {
    is_reserved: reserved::in_c,
    global_enumerators: true,
    // C++ forbids it inside an anonymous union or struct.
    allows_owner_name: |group| !group.items.iter().any(|item| is_anonymous(group, item)),
    has_typedefs: true,
    has_vtables: true,
    has_symbols: true,
    ..Dialect::COMMON
};

pub(super) fn write(plan: &Plan<'_>, out: &mut dyn Write) -> Result<()> {
    let header = &mut Header::for_c(plan, out);
    header.prelude()?;
    if !plan.records.is_empty() {
        writeln!(header.out)?;
    }
    for record in &plan.records {
        let code = format_args!("typedef {} {1} {1};", record.keyword(), record.name);
        line(header.out, 0, code, &comments::of_declaration(plan, record))?;
    }
    for enumeration in &plan.enums {
        write_enum(header.out, enumeration)?;
    }
    let aliases = AliasesAfter::new(plan);
    write_aliases(header, aliases.enums())?;
    for batch in Vec::from_iter(plan.defined()).chunks(RECORDS_PER_BATCH) {
        let jobs = batch.chunks(RECORDS_PER_JOB);
        let texts = parallel::jobs(jobs, |job| format_records(plan, job, &aliases));
        for text in texts {
            header.out.write_all(&text?)?;
        }
    }
    header.hidden.clear();
    header.symbols()
}

fn format_records(
    plan: &Plan<'_>,
    records: &[(&Record<'_>, &Body<'_>)],
    aliases: &AliasesAfter<'_, '_>,
) -> Result<Vec<u8>> {
    let mut text = Vec::new();
    let header = &mut Header::for_c(plan, &mut text);
    for (record, body) in records {
        write_record(header, record, body)?;
        write_aliases(header, aliases.record(record))?;
    }
    Ok(text)
}

fn write_enum(out: &mut dyn Write, enumeration: &Enum<'_>) -> Result<()> {
    let Enum {
        name, underlying, ..
    } = enumeration;
    writeln!(out)?;
    note(out, 0, &comments::renamed(enumeration.source.ty(), name))?;
    let (opening, closing) = if is_c_enum(enumeration) {
        (format!("typedef enum {name} {{"), format!("}} {name};"))
    } else {
        writeln!(out, "typedef {} {name};", scalar(*underlying))?;
        ("enum {".to_owned(), "};".to_owned())
    };
    let (small, large): (Vec<_>, Vec<_>) = enumeration
        .enumerators
        .iter()
        .partition(|enumerator| fits_int(enumerator.value));
    if !small.is_empty() {
        writeln!(out, "{opening}")?;
        for enumerator in small {
            let code = format_args!("{} = {},", enumerator.name, literal(enumerator.value));
            line(out, 1, code, &enumerator_comment(enumerator))?;
        }
        writeln!(out, "{closing}")?;
    }
    for enumerator in large {
        let value = literal(enumerator.value);
        let code = format_args!("static const {name} {} = {value};", enumerator.name);
        line(out, 0, code, &enumerator_comment(enumerator))?;
    }
    writeln!(out, "FIELDMODEL_SIZE({name}, {});", underlying.size())
}

/// The enum's name before a value's is no news.
fn enumerator_comment(enumerator: &Enumerator<'_>) -> String {
    if enumerator.name.ends_with(&*enumerator.member.name()) {
        return String::new();
    }
    comments::renamed_enumerator(enumerator)
}

fn write_aliases(header: &mut Header<'_, '_>, aliases: &[&Alias<'_>]) -> Result<()> {
    if aliases.is_empty() {
        return Ok(());
    }
    header.hidden.clear();
    writeln!(header.out)?;
    for alias in aliases {
        header.alias(alias, &alias.name)?;
    }
    Ok(())
}

fn write_record<'a>(
    header: &mut Header<'a, '_>,
    record: &Record<'_>,
    body: &'a Body<'_>,
) -> Result<()> {
    header.hidden.clear();
    header.hidden.extend(member_names(&body.group));
    writeln!(header.out)?;
    note(header.out, 0, &comments::of_record(header.plan, record))?;
    if let Some(pack) = body.pack {
        writeln!(header.out, "#pragma pack(push, {pack})")?;
    }
    let (keyword, align) = (record.keyword(), alignment_prefix(body));
    writeln!(header.out, "{keyword} {align}{} {{", record.name)?;
    header.items(record, &body.group, 1)?;
    writeln!(header.out, "}};")?;
    if body.pack.is_some() {
        writeln!(header.out, "#pragma pack(pop)")?;
    }
    header.assertions(&record.name, body, 0)
}
